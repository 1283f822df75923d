"""Transfer functions between records that are known at every instant."""

import numpy as np
import pytest
from pytest import approx

from towlab.models.dynamic.screening import Screened
from towlab.models.dynamic.transfer import transfer

RANDOM = np.random.default_rng(0)
HERTZ = np.fft.rfftfreq(40000, 0.025)
LINES = np.exp(2j * np.pi * RANDOM.random(len(HERTZ))) * (HERTZ > 0.2) * (HERTZ < 1.5)
AT = np.array([0.6013, 0.6521, 0.7037, 0.7544, 0.8012, 0.8533])


def record(start=100.0, length=400.0, step=0.2, factor=1.0, delay=0.0):
    """Part of one sea of 1000 s, sampled on its own clock."""
    whole = np.fft.irfft(factor * LINES * np.exp(-2j * np.pi * HERTZ * delay))
    cut = slice(round(start / 0.025), round((start + length) / 0.025), round(step / 0.025))
    return Screened(start, step, whole[cut], np.zeros(0), 0.0)


def complex_gain(found):
    return found.gain * np.exp(1j * np.radians(found.phase))


@pytest.mark.parametrize("clock", [(100, 400, 0.2), (131.075, 300, 0.125), (71.35, 460, 0.25)])
def test_the_gain_and_the_lead_do_not_depend_on_the_clocks(clock):
    found = transfer(record(), record(*clock, 1.7 * np.exp(0.9j)), AT, 0.02)
    assert complex_gain(found) == approx(1.7 * np.exp(0.9j), rel=4e-3)
    assert (found.coherence, found.delay) == (approx(1, abs=1e-3), approx(0, abs=1e-9))


def test_records_whose_common_time_is_no_whole_number_of_steps_keep_their_phase():
    found = transfer(record(step=0.1), record(131.05, step=0.075), AT, 0.05)
    assert found.phase == approx(0, abs=1)


def test_a_delay_turns_the_phase_at_the_very_frequency_that_is_asked_for():
    found = transfer(record(), record(delay=12.5), AT, 0.08)
    assert found.delay == approx(12.5, abs=0.2)
    assert complex_gain(found) == approx(np.exp(-2j * np.pi * AT * 12.5), abs=0.04)


@pytest.mark.parametrize(("resolution", "limit"), [(0.05, 40), (0.016, 100)])
@pytest.mark.parametrize("sign", [1, -1])
def test_delays_are_searched_up_to_two_segments_and_a_quarter_of_the_record(
    resolution, limit, sign
):
    within, beyond = (
        transfer(record(), record(delay=sign * share * limit), AT, resolution).delay
        for share in (0.9, 1.04)
    )
    assert within == approx(sign * 0.9 * limit, rel=0.02)
    assert beyond == approx(sign * limit)


def with_noise(clean):
    noise = np.random.default_rng(1).normal(0, clean.values.std(), len(clean.values))
    return Screened(clean.start, clean.step, clean.values + noise, np.zeros(0), 0.0)


@pytest.mark.parametrize("gap", [0, 300])
def test_the_uncertainty_follows_from_the_coherence_and_the_independent_lines(gap):
    response = with_noise(record(factor=1.7))
    response.values[700 : 700 + gap] = np.nan
    found = transfer(record(), response, AT, 0.05)
    # A band of ±30 lines under a Hann weight of 62 holds two thirds as many independent ones.
    # The fades at the ends cost a tenth of them, and a gap its share of the record.
    lines = 2 / 3 * 62 * 0.9 * (1 - gap / 2000)
    noise_over_signal = 1 / found.coherence - 1
    assert found.relative_uncertainty == approx(np.sqrt(noise_over_signal / (2 * lines)))
    assert noise_over_signal.mean() == approx(1.3 / 2.5, rel=0.25)


def test_a_gap_in_one_record_is_taken_out_of_both():
    cause = record()
    cause.values[700:1000] = np.nan
    found = transfer(cause, record(factor=1.7, step=0.125), AT, 0.02)
    assert (complex_gain(found), found.coherence) == (approx(1.7, rel=3e-3), approx(1, abs=1e-3))


def test_a_band_reaches_one_and_a_half_lines_of_the_spectrum_to_each_side():
    """The response holds a tone of its own at 0.7 Hz."""
    response = record()
    response.values[:] += np.cos(2 * np.pi * 0.7 * 0.2 * np.arange(2000)) * response.values.std()
    coherence = transfer(record(), response, np.array([0.6, 0.64, 0.76, 0.8]), 0.05).coherence
    assert (coherence > 0.99).tolist() == [True, False, False, True]


def test_a_gap_is_faded_out_over_a_twenty_fifth_of_a_segment():
    """The response is a knock 0.9 s into a fade of 2 s, and its cause a knock clear of the gap."""
    cause, response = record(factor=0), record(factor=0)
    cause.values[980], response.values[1004] = 1, 1
    response.values[995:1000] = np.nan
    found = transfer(cause, response, AT, 0.02)
    assert found.gain == approx(np.sin(np.pi / 2 * 0.9 / 2) ** 2, rel=0.01)
