import numpy as np
import pytest

from towlab.models.unsteady.fourier import fit_series, gaps, synthesise


def test_a_series_is_a_sum_of_cosines_with_their_phases():
    angle = np.array([0.4, 2.9])
    series = np.array([0.7, 0, 0.3 * np.exp(0.5j)])
    assert synthesise(series, angle) == pytest.approx(0.7 + 0.3 * np.cos(2 * angle + 0.5))


@pytest.mark.parametrize("count", [11, 12])
def test_even_angles_give_the_discrete_transform(count):
    values = np.random.default_rng(1).normal(size=(count, 2))
    expected = np.fft.rfft(values, axis=0)[:6] * 2 / count
    expected[0] /= 2
    assert fit_series(2 * np.pi * np.arange(count) / count, values) == pytest.approx(expected)


def test_gaps_go_round_the_turn_and_skip_repeats():
    found = gaps(np.radians([200, -30, 50, 410, 95]))
    assert np.degrees(found) == pytest.approx([45, 105, 130, 80], abs=1e-4)


def test_uneven_angles_are_weighted_by_the_trapezoidal_rule():
    """The fit's residual is orthogonal to each fitted wave in that rule, whatever is repeated."""
    angle = np.radians([0, 10, 25, 45, 80, 130, 200, 250, 300, 340])
    values = np.random.default_rng(2).normal(size=(10, 1))
    order = np.append(np.arange(10), [3, 3, 7])
    series = fit_series(angle[order], values[order])
    assert 1 < len(series) < 5
    residual = (values - synthesise(series, angle)) * np.exp(
        1j * np.outer(angle, range(len(series)))
    )
    closed = np.vstack([residual, residual[:1]])
    assert np.trapezoid(closed, np.append(angle, 2 * np.pi), axis=0) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("gap", "resolves"), [(124, True), (126, False)])
def test_a_wide_gap_leaves_only_the_mean(gap, resolves):
    angle = np.radians(np.linspace(gap, 360, 30))
    assert (len(fit_series(angle, np.cos(angle)[:, None])) > 1) == resolves


def test_coefficients_that_vary_as_parabolas_are_returned_at_no_offset():
    random = np.random.default_rng(3)
    angle, offset = random.uniform(0, 2 * np.pi, 90), random.uniform(-0.3, 1, 90)
    values = 0.7 + offset**2 + (0.3 - offset + 2 * offset**2) * np.sin(angle)
    series = fit_series(angle, values[:, None], offset)[:, 0]
    assert series[:3] == pytest.approx([0.7, -0.3j, 0])
