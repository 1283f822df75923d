import numpy as np
import pytest
from scipy import signal

from tests.records import correlated_noise
from towlab.models.signals.settling import settled_span
from towlab.models.signals.statistics import summarise
from towlab.models.uncertainty import half_width

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("correlation", "count"), [(0, 50), (0, 2000), (0.8, 500), (0.95, 2000), (0.99, 10_000)]
)
def test_the_95_percent_interval_covers_the_true_mean(correlation, count):
    rng = np.random.default_rng(1)
    trials = [summarise(correlated_noise(rng, count, correlation)) for _ in range(600)]
    covered = np.mean([abs(trial.mean) <= 1.96 * trial.scatter for trial in trials])
    assert 0.90 <= covered <= 0.98


def test_choosing_the_window_keeps_the_interval_honest():
    rng = np.random.default_rng(2)
    covered = []
    for _ in range(300):
        load = 10 + correlated_noise(rng, 400, 0.6)
        summary = summarise(load[slice(*settled_span([np.ones(400)], [load]))])
        covered.append(abs(summary.mean - 10) <= 1.96 * summary.scatter)
    assert 0.90 <= np.mean(covered) <= 0.98


def test_the_uncertainty_follows_autoregressive_theory():
    rng = np.random.default_rng(3)
    found = np.median([summarise(correlated_noise(rng, 50_000, 0.9)).scatter for _ in range(40)])
    assert found == pytest.approx(np.sqrt(1.9 / 0.1 / 50_000), rel=0.08)


def band_noise(rng, hertz, damping):
    noise = signal.lfilter(*signal.iirpeak(hertz, 0.5 / damping, 100), rng.normal(size=3100))[2000:]
    return noise / noise.std()


@pytest.mark.parametrize("whole_cycles", [True, False])
@pytest.mark.parametrize(
    "vibration",
    [
        lambda rng: 1.1 * band_noise(rng, 3.3, 0.05) + 0.45 * band_noise(rng, 0.9, 0.1),
        lambda rng: np.sin(0.134 * np.arange(1100) + rng.uniform(0, 7)),
    ],
    ids=["two resonances", "one tone"],
)
def test_the_mean_of_a_ringing_rig_is_known_as_well_as_its_repeats_show(vibration, whole_cycles):
    rng, trials = np.random.default_rng(4), []
    for _ in range(120):
        load = vibration(rng) + rng.normal(0, 0.1, 1100)
        span = settled_span([np.ones(1100)], [load]) if whole_cycles else (0, 1100)
        summary = summarise(load[slice(*span)])
        trials.append((summary.mean, summary.scatter, summary.dof))
    mean, stated, dof = np.transpose(trials)
    assert 1 / 1.5 < np.median(stated) / mean.std() < 1.5
    assert np.mean(np.abs(mean) < half_width(stated, dof)) >= 0.9
