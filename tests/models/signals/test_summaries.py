"""Moments, drifts, block means and spectra, against NumPy and closed forms."""

import numpy as np
import pytest

from towlab.models.signals.statistics import (
    block_means,
    mean_uncertainty,
    means_between,
    spectrum,
    summarise,
    summarise_all,
)

NOISE = np.random.default_rng(5).normal(0, 0.3, 600)


@pytest.mark.parametrize(("count", "block"), [(31, 1), (600, 3)])
def test_the_moments_and_the_drift_of_a_noisy_ramp(count, block):
    along = (np.arange(count) + 0.5) / count
    values = 7.3 - 4.6 * along + NOISE[:count]
    summary, blocks = summarise(values), values.reshape(-1, block).mean(axis=1)
    assert (summary.samples, summary.minimum, summary.maximum) == (count, min(values), max(values))
    assert (summary.mean, summary.deviation) == pytest.approx((values.mean(), values.std(ddof=1)))
    middles = along.reshape(-1, block).mean(axis=1)
    line = np.polyfit(middles, blocks, 1)
    assert summary.drift == pytest.approx(line[0])
    # A slope is uncertain by the scatter of the mean over the deviation of the abscissae.
    of_mean = mean_uncertainty(blocks - np.polyval(line, middles))
    assert summary.drift_scatter == pytest.approx(of_mean / along.std(), rel=1e-3)


def test_a_known_drift_is_neither_drift_nor_scatter():
    level = 7.3 + NOISE[:31]
    sloped, plain = summarise(level + 4.6 * np.arange(31) / 31, 4.6), summarise(level)
    assert (sloped.drift, sloped.scatter) == pytest.approx((plain.drift, plain.scatter))


def test_signals_are_summarised_alike_in_any_company():
    signals = [(NOISE, 0.0), (np.full(9, 3.5), 0.0), (NOISE[:31], 0.4), (NOISE.cumsum(), 0.0)]
    together = summarise_all(signals)
    assert [one.scatter for one in together] == [summarise(*one).scatter for one in signals]
    assert (together[1].mean, together[1].scatter, summarise(np.zeros(0)).samples) == (3.5, 0, 0)


def test_blocks_differ_by_one_sample_at_most():
    assert block_means(np.arange(11.0) ** 2, 3) == pytest.approx([5 / 3, 86 / 4, 294 / 4])


def test_means_between_bounds_skip_missing_samples_and_fill_empty_blocks():
    values, bounds = np.array([3.0, 5, 10, 7, 9, 14, 99]), np.array([0, 3, 3, 6])
    assert means_between(values, bounds) == pytest.approx([6, 8, 10])
    values[1] = np.nan
    assert means_between(values, bounds) == pytest.approx([6.5, 8.25, 10])


@pytest.mark.parametrize(("most", "lines"), [(4096, 1000), (250, 250)])
def test_the_spectrum_holds_a_sines_power_at_its_frequency(most, lines):
    frequencies, density = spectrum(3 * np.sin(2 * np.pi * 5 * np.arange(8000) / 100), 0.01, most)
    assert (len(frequencies), frequencies[-1]) == (lines, pytest.approx(50))
    assert frequencies[density.argmax()] == pytest.approx(5)
    assert density.sum() * frequencies[0] == pytest.approx(3**2 / 2)
