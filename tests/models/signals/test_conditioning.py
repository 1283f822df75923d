import numpy as np
import pytest
from scipy.special import diric

from towlab.errors import ModelError
from towlab.models.signals.conditioning import Conditioning, despiked, low_passed, pauses, slope

TIME = np.arange(4000) / 200


@pytest.mark.parametrize("frequency", [0.5, 1.5, 2, 3])
def test_the_filter_has_butterworths_gain_twice_and_no_phase(frequency):
    wave = np.sin(2 * np.pi * frequency * TIME)
    gain = 1 / (1 + (frequency / 2) ** 8)
    assert low_passed(TIME, wave, 2)[800:-800] == pytest.approx(gain * wave[800:-800], abs=0.002)


def test_the_filter_follows_uneven_times():
    time = 20 * np.linspace(0, 1, 4000) ** 1.3
    wave = np.sin(4 * np.pi * time)
    assert low_passed(time, wave, 2)[1500:-800] == pytest.approx(wave[1500:-800] / 2, abs=0.003)


def test_a_cut_off_beyond_half_the_rate_is_refused():
    with pytest.raises(ModelError, match="below 100 Hz"):
        low_passed(TIME, TIME, 100.1)


def test_despiking_changes_the_spikes_alone():
    clean = np.sin(3 * TIME) + 5 * (TIME > 10) + np.random.default_rng(0).normal(0, 0.05, 4000)
    spoilt, hit = clean.copy(), [300, 301, 302, 3000]
    spoilt[hit] += [1, 2, 1, -0.6]
    mended = despiked(TIME, spoilt)
    assert np.flatnonzero(mended != spoilt).tolist() == hit
    assert mended[hit] == pytest.approx(clean[hit], abs=0.2)


def test_the_slope_of_a_parabola():
    assert slope(TIME, 1.5 * TIME**2)[30:-30] == pytest.approx(3 * TIME[30:-30])
    assert slope(TIME, 2 * TIME) == pytest.approx(2)


def test_no_step_bridges_a_pause_a_restart_or_a_turn():
    time = np.r_[TIME, TIME + 100, TIME + 120]
    angle = np.r_[90 * TIME, 45 * TIME, 200 + 10 * TIME] % 360
    angle[50] = np.nan
    ((_, rate),) = Conditioning(derivative=True, turn=360, restarts=[8000]).stages(time, angle)
    expected = np.repeat([90.0, 45, 10], 4000)
    expected[50] = np.nan
    assert rate == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("steps", "found"),
    [
        ([0.1] * 40 + [1.1] + [0.1] * 40, [41]),
        ([0.1] * 40 + [0.9] + [0.1] * 40, []),
        ([2] * 40 + [9] + [2] * 40, []),
        ([2] * 40 + [11] + [2] * 40, [41]),
        ([0.1] * 40 + [5] * 40, []),
        ([0, 0, 0, 2] * 20, []),
    ],
)
def test_a_pause_exceeds_a_second_and_five_steps(steps, found):
    assert pauses(np.cumsum([0.0, *steps])) == found


@pytest.mark.parametrize(("rate", "longest"), [(50, 3), (200, 4), (500, 10)])
def test_a_spike_lasts_a_fiftieth_of_a_second_or_three_samples(rate, longest):
    time, clean = 730 + np.arange(600) / rate, 3.7 + 0.01 * (-1.0) ** np.arange(600)
    for length, left in ((longest, 0), (longest + 1, longest + 1)):
        spoilt = clean + 5 * (np.arange(600) >= 300) * (np.arange(600) < 300 + length)
        assert np.count_nonzero(despiked(time, spoilt) > 5) == left


@pytest.mark.parametrize(("height", "kept"), [(5.8, True), (6.2, False)])
def test_a_spike_lies_six_robust_deviations_out(height, kept):
    """The ripple's steps of 0.6 are those of noise with the median deviation 0.6 / √2."""
    values = np.tile([1.0, -1, 1, -1], 100) * 0.3
    values[201] = 0.3 + height * 1.4826 * 0.6 / np.sqrt(2)
    assert (despiked(TIME[:400], values)[201] == values[201]) == kept


def test_a_burst_of_vibration_is_no_spike():
    values = np.random.default_rng(0).normal(0, 0.01, 600)
    values[270:335] += np.sin(2.3 * np.arange(65))
    assert despiked(TIME[:600], values)[290:315] == pytest.approx(values[290:315])


def test_a_slope_is_smoothed_twice_over_a_tenth_of_a_second():
    """The mean of 21 samples has the Dirichlet kernel as its gain, and the difference a sinc."""
    omega = 2 * np.pi * 3.7
    gain = diric(omega / 200, 21) * np.sinc(3.7 * 0.1)
    found = slope(TIME + 730, np.sin(omega * TIME))
    assert found[30:-30] == pytest.approx(gain * omega * np.cos(omega * TIME[30:-30]), abs=1e-6)


@pytest.mark.parametrize(("count", "cutoff"), [(4001, 2.5), (4001, 0.5), (201, 2.5)])
def test_the_filter_mirrors_a_record_at_its_ends(count, cutoff):
    time = np.arange(count) / 200
    wave = np.cos(2 * np.pi * 2 * cutoff * time)
    assert low_passed(time, 3.7 + wave, cutoff) == pytest.approx(3.7 + wave / 257, abs=0.003)
