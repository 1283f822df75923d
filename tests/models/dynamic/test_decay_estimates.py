"""What follows from a fitted decay, with its uncertainty."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import odeint, quad
from scipy.optimize import approx_fprime

from towlab.models.dynamic import decay
from towlab.models.dynamic.decay_law import equivalent_damping

COEFFICIENTS = np.array([1.7, 3.1, 11.3])
ROOT = np.array([[0.03, 0, 0], [-0.11, 0.05, 0], [0.04, 0.02, 0.07]])
MEASURED = np.array([3.0, -1, 2, 0])
FOUND = decay.Decay(
    COEFFICIENTS,
    ROOT @ ROOT.T,
    17,
    MEASURED,
    MEASURED,
    np.array([4.0, -1, 1, 0]),
    0.0,
    (0.45, 0.05),
)


def by_energy(linear, quadratic, omega, amplitude):
    """The linear damping that takes as much energy from a quarter of a cycle."""

    def work(power):
        return quad(lambda angle: (omega * amplitude * np.sin(angle)) ** power, 0, np.pi / 2)[0]

    return linear + quadratic * work(3) / work(2)


def root(linear, quadratic, stiffness, amplitude):
    """Of the characteristic equation of the equivalent linear oscillator."""
    damping = by_energy(linear, quadratic, stiffness**0.5, amplitude)
    return np.roots([1, damping, stiffness])[0]


def test_the_equivalent_damping_takes_the_same_energy():
    assert equivalent_damping(0.13, 0.7, 2.3, 0.19) == approx(
        by_energy(0.13, 0.7, 2 * np.pi / 2.3, 0.19)
    )


@pytest.mark.parametrize(
    ("name", "arguments", "theory"),
    [
        ("coefficient", [1], lambda c: c[1]),
        ("natural_period", [], lambda c: 2 * np.pi / abs(root(*c, 0.15))),
        ("period", [], lambda c: 2 * np.pi / abs(root(*c, 0.15).imag)),
        ("equivalent", [0.3], lambda c: -2 * root(*c, 0.3).real),
        ("damping_ratio", [0.3], lambda c: -np.cos(np.angle(root(*c, 0.3)))),
    ],
)
def test_each_result_carries_the_whole_covariance(name, arguments, theory):
    spread = np.linalg.norm(approx_fprime(COEFFICIENTS, theory, 1e-6) @ ROOT)
    assert getattr(FOUND, name)(*arguments) == approx((theory(COEFFICIENTS), spread, 17), rel=1e-5)


def test_the_correlation_and_the_misfit():
    assert FOUND.correlation == approx(-0.11 / np.hypot(0.11, 0.05))
    assert FOUND.misfit == approx(np.sqrt(2 / 10))


def motion(times, linear, quadratic, stiffness, level, start, velocity):
    def rates(state, _):
        x, v = state
        return v, -linear * v - quadratic * v * abs(v) - stiffness * (x - level)

    return odeint(rates, (start, velocity), times, rtol=1e-10, atol=1e-12)[:, 0]


def test_a_fit_has_the_covariance_of_least_squares_in_the_units_of_the_record():
    times, true = 31 + 0.09 * np.arange(60), np.array([0.3, 0.9, 11.3, 0.4, 0.55, -0.35])
    clean = motion(times, *true)
    slopes = approx_fprime(true, lambda unknowns: motion(times, *unknowns), 1e-6)
    # Noise that no change of the unknowns can imitate leaves the best fit at the truth.
    noise = np.random.default_rng(0).normal(0, 2e-4, len(times))
    noise -= slopes @ np.linalg.lstsq(slopes, noise)[0]
    found = decay.fit_decay(times, clean + noise)
    assert (*found.coefficients, found.level) == approx(true[:4], rel=2e-4)
    assert (found.measured, found.fitted) == (approx(clean + noise), approx(clean, abs=1e-5))
    variance = found.covariance / np.linalg.inv(slopes.T @ slopes)[:3, :3]
    assert variance == approx(variance[0, 0], rel=0.01)
    of_noise = decay._noise_near_resonance(11.3**0.5 * (times - 31), noise)
    assert (variance[0, 0], found.dof) == approx(of_noise, rel=0.1)
    speed = (motion(times[[0, -1]] + [0, 1e-5], *true)[1] - clean[-1]) / 1e-5
    envelope = np.hypot([0.15, clean[-1] - 0.4], np.array([0.35, speed]) / 11.3**0.5)
    assert found.amplitudes == approx(envelope, rel=0.03)


@pytest.mark.parametrize(("cycles", "lines"), [(20, 17), (5, 13)])
def test_only_noise_within_eight_lines_of_the_resonance_counts(cycles, lines):
    along = np.linspace(0, 2 * np.pi * cycles, 4001)
    near, far = (np.cos((1 + apart / cycles) * along) for apart in (8, 9))
    variance, dof = decay._noise_near_resonance(along, 0.3 * near + 0.5 * far)
    assert dof == 2 * lines - 5
    # By Parseval, the sum of squares of what lies in these lines.
    assert variance * dof == approx(0.3**2 / 2 * 4001, rel=5e-3)


def test_a_knock_is_spread_evenly_over_all_lines():
    along, knock = np.linspace(0, 2 * np.pi * 4.7, 300), np.eye(300)[77]
    variance, dof = decay._noise_near_resonance(along, knock)
    assert (variance * dof, dof) == approx((2 * 13 / 300, 21))


def test_a_finely_sampled_decay_is_averaged_to_sixty_points_in_a_cycle_but_not_across_a_gap():
    times = np.delete(31 + np.arange(1100) / 250, np.s_[502:522])
    values = np.exp(-0.2 * (times - 31)) * np.cos(np.pi * (times - 31))
    found = decay.fit_decay(times, values)
    assert found.times == approx(np.delete(times.reshape(-1, 8).mean(axis=1), 62))
    assert found.period().value == approx(2, rel=1e-4)


@pytest.mark.parametrize("cycles", [1, 4.5])
def test_the_extremes_alone_give_the_period_and_the_decrement(cycles):
    since = np.arange(0, 1.7 * cycles, 0.004)
    values = 4 + np.exp(-0.08 * since) * np.cos(2 * np.pi * since / 1.7)
    period, damping = decay._first_guess(31 + since, values)
    assert (period, damping) == (approx(1.7, rel=0.015), approx(0.16, rel=0.05))
