"""Gaps, spikes and a wandering level, each at its limit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import signal, stats

from towlab.models.dynamic.screening import levelled, samples_per_wave, screen

SAMPLES = np.arange(4000)
TIME = 13.7 + 0.05 * SAMPLES
WAVE = 7 + 0.3 * np.sin(2 * np.pi * SAMPLES / 100 + 0.1)
DEVIATION = 0.3 * np.sin(0.4 * np.pi) / stats.norm.ppf(0.9)
"""Of a Gaussian sea with the same deciles as the wave."""


def changed(place, by):
    values = WAVE.copy()
    values[place] += by
    return values


@pytest.mark.parametrize(("lost", "bridged"), [(9, True), (11, False)])
def test_a_gap_of_a_tenth_of_a_wave_is_bridged_by_a_line(lost, bridged):
    kept = (SAMPLES < 510) | (510 + lost <= SAMPLES)
    found = screen(TIME[kept], WAVE[kept])
    line = np.interp(SAMPLES, SAMPLES[kept], WAVE[kept])
    assert_allclose(found.values, np.where(kept | bridged, line, np.nan))
    assert (found.start, found.step, found.missing) == approx((13.7, 0.05, 0.05 * lost))
    assert found.duration == approx(200 - (0 if bridged else 0.05 * lost))


@pytest.mark.parametrize(("held", "missing"), [(47, 0), (55, 55)])
def test_a_value_that_stays_for_half_a_wave_is_frozen(held, missing):
    values = WAVE.copy()
    values[520 : 520 + held] = values[520]
    found = screen(TIME, values)
    assert np.flatnonzero(np.isnan(found.values)).tolist() == list(range(520, 520 + missing))


def test_an_uneven_clock_is_interpolated_but_not_across_a_gap():
    places = np.delete(
        SAMPLES + 0.45 * np.sin(SAMPLES / 3) ** 3 * (abs(SAMPLES - 2200) < 1600), np.s_[500:530]
    )
    found = screen(13.7 + 0.05 * places, 7 + 0.3 * np.sin(2 * np.pi * places / 100 + 0.1))
    expected = 7 + 0.3 * np.sin(2 * np.pi * SAMPLES * found.step / 5 + 0.1)
    known = np.isfinite(found.values)
    assert_allclose(found.values[known], expected[known], atol=3e-4)
    assert np.flatnonzero(~known).tolist() == list(range(500, 530))


@pytest.mark.parametrize(("size", "spike"), [(7.7, False), (8.3, True)])
def test_a_slow_excursion_is_a_spike_beyond_eight_standard_deviations(size, spike):
    values = changed(np.s_[1053:1094], (0.3 - size * DEVIATION) * np.hanning(41))
    assert screen(TIME, values).spikes == approx([TIME[1071]] * spike, abs=0.06)


@pytest.mark.parametrize(("size", "length", "spike"), [(1.15, 15, 1), (0.85, 15, 0), (1.15, 16, 0)])
def test_a_jump_is_a_spike_if_it_is_large_and_returns_within_fifteen_samples(size, length, spike):
    values = changed(np.s_[1016 : 1016 + length], size * DEVIATION)
    found = screen(TIME, values)
    assert found.spikes == approx([TIME[1016]] * spike)
    moved = np.flatnonzero(found.values != values)
    assert moved.tolist() == list(range(1016, 1016 + length * spike))


@pytest.mark.parametrize(("size", "spike"), [(7.4, 0), (8.6, 1)])
def test_a_jump_must_be_eight_times_the_usual_step(size, spike):
    coarse = 0.3 * np.sin(2 * np.pi * SAMPLES / 11.03)
    usual = np.percentile(np.abs(np.diff(coarse)), 80) / stats.norm.ppf(0.9)
    values = coarse.copy()
    values[995:997] = coarse[994] + size * usual + [0, 1e-6]
    values[997] = coarse[994]
    assert screen(TIME, values).spikes == approx([TIME[995]] * spike)


@pytest.mark.parametrize(("size", "spike"), [(1.8, 0), (2.2, 1)])
def test_a_spike_on_a_steep_front_shows_by_its_curvature(size, spike):
    """A jump away from this front is too small to count, because the front goes along."""
    values = 0.3 * np.sin(2 * np.pi * SAMPLES / 20.03)
    values[1002] = (values[1001] + values[1003]) / 2 + size * DEVIATION
    found = screen(TIME, values)
    assert found.spikes == approx([TIME[1002]] * spike)


@pytest.mark.parametrize(("size", "spike"), [(15, 0), (17, 1)])
def test_the_curvature_must_be_sixteen_times_the_usual_one(size, spike):
    values = 0.3 * np.sin(2 * np.pi * SAMPLES / 11.03)
    sags = np.abs(values[1:-1] - (values[2:] + values[:-2]) / 2)
    usual = np.percentile(sags, 80) / stats.norm.ppf(0.9)
    values[1001] = (values[1000] + values[1002]) / 2 + size * usual
    assert screen(TIME, values).spikes == approx([TIME[1001]] * spike)


def test_waves_are_counted_through_noise_and_a_trend():
    noisy = np.random.default_rng(0).normal(WAVE, 0.02) + 0.002 * SAMPLES
    assert samples_per_wave(noisy) == approx(100, rel=0.02)


@pytest.mark.parametrize(("share", "taken"), [(0.085, False), (0.12, True)])
def test_a_level_is_taken_out_if_it_wanders_by_a_tenth_of_the_sea(share, taken):
    wave = 0.3 * np.cos(2 * np.pi * SAMPLES / 10)
    tide = share * 0.3 * np.cos(2 * np.pi * SAMPLES / 4000)
    found, wander = levelled(screen(TIME, 7 + 1e-5 * SAMPLES + wave + tide))
    left = wave if taken else 7 + 1e-5 * SAMPLES + wave + tide
    assert_allclose(found.values, left, atol=2e-3)
    assert wander == approx(np.ptp(signal.detrend(tide)) * taken, rel=0.04)
