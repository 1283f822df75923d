"""Spectra that are known line by line."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import approx_fprime

from towlab.errors import ModelError
from towlab.models.dynamic.screening import Screened
from towlab.models.dynamic.spectra import Spectrum, faded, sea_spectrum, welch

DENSITY = np.array([0.1, 0.7, 2.9, 1.9, 1.1, 0.3])
LINES = 0.3 + 0.07 * np.arange(6)
SMALL = Spectrum(LINES, DENSITY, 0.07, 4.5 / 0.07)


def record(values, step=0.05):
    return Screened(0.0, step, values, np.zeros(0), 0.0)


def spectrum(density, segments=1e6):
    lines = 0.01 * np.arange(1, len(density) + 1)
    return Spectrum(lines, np.array(density, dtype=float), 0.01, 100 * segments)


def test_each_segment_adds_the_degrees_of_freedom_of_a_hann_window():
    hann = np.hanning(1000)
    bandwidth = np.mean(hann**4) / np.mean(hann**2) ** 2
    assert SMALL.dof == approx(2 * bandwidth * 4, rel=4e-3)
    assert spectrum(DENSITY, 0.6).dof == 2


def test_the_lines_of_white_noise_scatter_as_their_degrees_of_freedom_say():
    found = welch(record(np.random.default_rng(0).normal(0, 0.3, 40000)), 250)
    assert found.density.mean() == approx(0.3**2 / 10, rel=0.02)
    assert found.density.std() / found.density.mean() == approx(np.sqrt(2 / found.dof), rel=0.1)


def moment(density, order):
    return sum(f**order * s * 0.07 for f, s in zip(LINES, density, strict=True))


@pytest.mark.parametrize(
    ("found", "definition"),
    [
        (Spectrum.significant, lambda s: 4 * moment(s, 0) ** 0.5),
        (lambda s: s.period(0, 1), lambda s: moment(s, 0) / moment(s, 1)),
        (lambda s: s.period(0, 2), lambda s: (moment(s, 0) / moment(s, 2)) ** 0.5),
        (lambda s: s.period(-1, 0), lambda s: moment(s, -1) / moment(s, 0)),
        (lambda s: s.period(2, 4), lambda s: (moment(s, 2) / moment(s, 4)) ** 0.5),
    ],
)
def test_the_scatter_of_each_line_passes_to_the_height_and_the_periods(found, definition):
    # A line is the mean of 4.5 exponential ordinates, and its square is too large by its variance.
    spreads = DENSITY / np.sqrt(4.5 * (1 + 2 / SMALL.dof))
    expected = np.linalg.norm(approx_fprime(DENSITY, definition) * spreads)
    assert found(SMALL)[:2] == approx((definition(DENSITY), expected), rel=1e-5)


def test_a_band_keeps_its_lines_and_tells_where_the_energy_lies():
    assert SMALL.within(0.36, 0.52).density == approx([0.7, 2.9, 1.9])
    assert [SMALL.frequency_above(s) for s in (0.1, 0.5, 0.55)] == approx([0.37, 0.44, 0.51])
    with pytest.raises(ModelError, match="holds no part"):
        SMALL.within(0.36, 0.5)


def test_the_peak_period_is_the_centroid_of_the_top_fifth():
    # Smoothed, the lines from 0.04 Hz read 7, 9, 9, 7.5 and 6, and the later peak reads 7.5.
    found = spectrum([0, 0, 2, 8, 10, 8, 10, 2, 0, 0, 6, 9, 6, 0]).peak_period()
    centroid = (0.05 * 9 + 0.06 * 9 + 0.07 * 7.5) / 25.5
    assert found[:2] == approx((1 / centroid, 0.04 / 12**0.5 / centroid**2))


def two_humps(main, other, height, valley=0.0, segments=1e6):
    lines = np.arange(1, 121)
    humps = [np.exp(-((np.log(lines / at) / 0.2) ** 2)) for at in (main, other)]
    between = (lines > min(main, other)) & (lines < max(main, other))
    return spectrum(np.max([humps[0], height * humps[1], valley * between], axis=0), segments)


@pytest.mark.parametrize(
    ("main", "other", "height", "counts"),
    [(80, 40, 0.27, True), (80, 40, 0.23, False), (40, 80, 0.135, True), (40, 80, 0.115, False)],
)
def test_a_second_peak_needs_a_quarter_of_the_energy_per_octave(main, other, height, counts):
    expected = [100 / main, 100 / other] * counts
    assert two_humps(main, other, height).separate_peaks() == approx(expected, rel=0.02)


@pytest.mark.parametrize(("valley", "counts"), [(0.72, True), (0.78, False)])
def test_a_valley_must_be_a_quarter_deep(valley, counts):
    # Averaging over ±8 % takes 5.3 % from the top of such a hump.
    assert bool(two_humps(40, 90, 0.6, 0.6 * 0.947 * valley).separate_peaks()) == counts


@pytest.mark.parametrize(("depth", "counts"), [(3.15, True), (2.85, False)])
def test_a_valley_must_be_three_standard_deviations_deep(depth, counts):
    """Below 0.125 Hz each line is averaged with its two neighbours."""
    # With 20.5 segments, three lines hold 60 independent ordinates.
    valley = 0.8 * np.exp(-depth * np.sqrt(2 / 60))
    density = [0, 1, 1, 1, valley, valley, valley, 0.8, 0.8, 0.8, 0, 0, 0]
    assert spectrum(density, 20.5).separate_peaks() == approx([100 / 3, 100 / 9] * counts)


def test_the_highest_of_several_further_peaks_is_named():
    density = np.max([two_humps(20, 45, 0.4).density, two_humps(20, 95, 0.6).density], axis=0)
    assert spectrum(density).separate_peaks() == approx([5, 100 / 95], rel=0.02)


def test_a_floor_of_noise_has_its_share_of_the_second_moment():
    density = np.full(60, 0.3)
    density[9:12] += 7
    share, end = spectrum(density).noise_floor()
    of_noise, of_sea = 0.3 * 60 * 61 * 121 / 6, 7 * (10**2 + 11**2 + 12**2)
    assert share == approx(of_noise / (of_noise + of_sea))
    assert end == approx(0.17)  # the first line whose four neighbours miss the sea


@pytest.mark.parametrize("gap", [False, True])
def test_a_sine_keeps_its_variance_beside_a_trend_and_a_gap(gap):
    times = 0.05 * np.arange(3000)
    values = 4 + 0.01 * times + 0.3 * np.cos(2 * np.pi * 0.8 * times)
    values[1000:1400] += np.nan if gap else 0
    found = welch(record(values), 25)
    assert found.moment(0) == approx(0.3**2 / 2, rel=3e-3)
    assert found.frequencies[:2] == approx([0.04, 0.08])
    # A Hann window puts two thirds into the line itself.
    assert found.density[19] * 0.04 == approx(0.3**2 / 3, rel=0.2)
    # Each fade of 1 s keeps 3/8 of its weight squared, and 35/128 of its fourth power.
    length, fades = (130, 4) if gap else (150, 2)
    assert found.duration == approx((length - fades * 5 / 8) ** 2 / (length - fades * 93 / 128))


def test_a_wave_counts_the_same_wherever_it_lies_in_the_record():
    burst = np.cos(np.pi * np.arange(40) / 2) * np.hanning(40)
    places = (30, 333, 700, 1111, 1430)
    found = [welch(record(np.pad(burst, (at, 1460 - at))), 15).moment(0) for at in places]
    assert found == approx([burst @ burst / (1500 - 15)] * 5, rel=3e-3)


def test_a_level_of_its_own_is_taken_from_each_segment():
    swell = np.cos(2 * np.pi * np.arange(6000) / 6000)
    assert welch(record(swell), 5).moment(0) < 0.01 * swell.var()


def test_a_gap_is_faded_out_about_the_trend_of_the_rest():
    wave = np.array([1, -1, -1, 1, 1, -1, -1, 1, np.nan, 1, -1, -1, 1])
    values, weight = faded(record(3 + 0.2 * np.arange(13) + wave), 3)
    assert values == approx(np.nan_to_num(wave))
    angles = [15, 45, 75, 90, 90, 75, 45, 15, 0, 22.5, 67.5, 67.5, 22.5]
    assert weight == approx(np.sin(np.radians(angles)) ** 2)


@pytest.mark.parametrize(
    ("period", "length", "segment"), [(0.8, 400, 40), (4, 900, 200), (4, 240, 50)]
)
def test_a_segment_is_a_round_length_of_fifty_waves_or_a_quarter_of_the_record(
    period, length, segment
):
    found = sea_spectrum(record(np.cos(2 * np.pi * np.arange(0, length, 0.025) / period), 0.025))
    assert found.resolution == approx(1 / segment)
    assert found.frequencies[-1] == approx(10 / period, rel=0.05)
