"""Where a window is trimmed. A ripple of ±1 has the median deviation 1, and so counts as noise
with the standard deviation 1.4826."""

import numpy as np
import pytest

from towlab.models.signals.settling import settled_span

RIPPLE = (-1.0) ** np.arange(240)
GAUGES = [(1, 0), (370, 5e4), (-0.003, 0.7)]
"""A gain and an offset, which must change no window."""


@pytest.mark.parametrize(("gain", "offset"), GAUGES)
@pytest.mark.parametrize(("first", "trimmed"), [(7.2, False), (7.7, True)])
def test_a_trim_removes_something_five_deviations_out(gain, offset, first, trimmed):
    start, stop = settled_span([gain * np.r_[first, RIPPLE[1:60]] + offset / 10])
    assert (start, stop) == (trimmed, 60)


@pytest.mark.parametrize(("gain", "offset"), GAUGES)
@pytest.mark.parametrize(("swing", "start"), [(19, 0), (21, 36)])
def test_a_quiet_spell_is_chosen_only_if_the_rest_is_twenty_times_rougher(
    gain, offset, swing, start
):
    signal = RIPPLE[:60] * np.where(np.arange(60) < 36, swing, 1)
    assert settled_span([gain * signal + offset / 10]) == (start, 60)


@pytest.mark.parametrize("level", [0.003, 370])
@pytest.mark.parametrize(("blip", "start"), [(4e-5, 0), (6e-5, 1)])
def test_a_signal_without_noise_is_not_trimmed_for_its_rounding(level, blip, start):
    assert settled_span([level * np.r_[1 + blip, np.ones(59)]]) == (start, 60)


def test_the_steady_part_is_found_far_from_the_median():
    signal = np.where(np.arange(60) < 36, 300 + 30 * RIPPLE[:60], RIPPLE[:60])
    assert settled_span([signal]) == (36, 60)


def test_where_signals_settle_apart_the_narrower_span_is_taken():
    late = RIPPLE[:60] * np.where(np.arange(60) < 34, 50, 1)
    early = RIPPLE[:60] * np.where(np.arange(60) < 36, 1, 50)
    assert settled_span([early, late]) == (34, 60)


@pytest.mark.parametrize(("fewest", "least"), [(0, 15), (24, 24), (1000, 30)])
def test_a_quarter_is_kept_or_the_fewest_up_to_a_half(fewest, least):
    dying = RIPPLE[:60] * 2.0 ** -(np.arange(60.0) ** 0.6)
    growing = np.where(np.arange(60) < 60 - least, 300, 1) * RIPPLE[:60]
    assert settled_span([growing], fewest=fewest) == (60 - least, 60)
    assert np.ptp(settled_span([dying], fewest=fewest)) >= least


def test_whole_cycles_follow_the_load_that_swings_most_for_its_size():
    along = np.arange(500)
    swinging = 5 + np.sin(2 * np.pi * along / 47.6 + 0.3)
    calm = 5 + 0.02 * np.sin(2 * np.pi * along / 36.3 + 1.1)
    alone = settled_span([], [swinging])
    assert abs(swinging[slice(*alone)].mean() - 5) < abs(swinging.mean() - 5) / 2
    for gains in ((1, 1e4), (1e-3, 1), (-30, 1), (1, -1e-3)):
        together = settled_span([], [gains[0] * swinging, gains[1] * calm])
        assert together == pytest.approx(alone, abs=1)
