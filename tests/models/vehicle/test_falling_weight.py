"""Synthetic tows, integrated numerically and so independent of the closed form under test."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from towlab.errors import ModelError
from towlab.models.fits.fitting import fit_linear
from towlab.models.vehicle import falling_weight as falling
from towlab.models.vehicle.falling_weight import Motion, Tow, TowFit

TRUE = Motion(cd=0.7, added_mass=9.0, release=1.3, origin=0.45)
FIELDS = ("cd", "added_mass", "release", "origin")


def towed(force=6.5, motion=TRUE, end=12):
    def rates(_, state):
        return [state[1], (force - 25 * motion.cd * state[1] ** 2) / (21 + motion.added_mass)]

    time = np.arange(0, end, 0.25)
    path = solve_ivp(rates, (0, end), [0, 0], "DOP853", dense_output=True, rtol=1e-10, atol=1e-10)
    position = motion.origin + path.sol(np.maximum(time - motion.release, 0))[0]
    return Tow(time, position, force, known_mass=21, drag_per_cd=25, noise=0.003)


TOW = towed()


def test_the_travel_solves_the_equation_of_motion():
    assert TOW.travel(TRUE) == pytest.approx(TOW.position, rel=1e-8)
    speed = TOW.terminal_speed(0.7)
    assert 25 * 0.7 * speed**2 == pytest.approx(6.5)
    # The time in which the first acceleration would reach that speed.
    assert TOW.time_constant(TRUE) == pytest.approx(speed / (6.5 / 30))
    assert TOW.rate_of(TOW.time**2) == pytest.approx(2 * TOW.time[1:] - 0.25)


def test_a_long_record_is_averaged_in_whole_blocks():
    time = np.arange(17_003.0)
    short = replace(TOW, time=time, position=3 * time).averaged()
    assert short.time == pytest.approx(np.arange(4, 17_001, 9))
    assert short.position == pytest.approx(3 * short.time)
    assert short.noise == pytest.approx(0.001)


def test_the_first_guess_is_near_for_a_long_tow():
    guess = falling.first_guess(towed(end=60), free_release=True)
    assert guess.cd == pytest.approx(0.7, rel=0.03)
    assert guess.added_mass == pytest.approx(10.5)
    assert (guess.release, guess.origin) == pytest.approx((1.3, 0.45), abs=0.6)


@pytest.mark.parametrize(("travel", "moves"), [(0.03, False), (0.045, True)])
def test_a_tow_must_travel_twenty_times_its_jitter(travel, moves):
    # A zigzag of ± 1 mm counts as a jitter of 8 / sqrt(20) mm, so the limit is 36 mm.
    position = 5 + np.linspace(0, travel, 41) + 0.001 * (-1) ** np.arange(41)
    tow = replace(TOW, time=np.arange(41.0), position=position)
    if moves:
        assert falling.first_guess(tow, free_release=False).cd > 0
    else:
        with pytest.raises(ModelError, match="does not move"):
            falling.first_guess(tow, free_release=False)


@pytest.mark.parametrize("on_velocity", [False, True])
def test_a_fit_finds_the_motion_and_weighs_by_the_noise(on_velocity):
    free = FIELDS[:3] if on_velocity else FIELDS
    found = falling.fit_tow(TOW, Motion(0.8, 7, 1.2, 0.4), free, on_velocity)
    for name in free:
        assert getattr(found.motion, name) == pytest.approx(getattr(TRUE, name), rel=1e-5)
    # A speed is the difference of two positions, 0.25 s apart.
    assert found.fit.sigma == pytest.approx(np.hypot(0.012, 0.012) if on_velocity else 0.003)
    assert [found.cd_uncertainty, found.added_mass_uncertainty] == [*found.fit.uncertainties[:2]]


def test_a_joint_fit_shares_drag_and_mass_but_not_the_release():
    later = replace(TRUE, release=2.1, origin=-0.3)
    starts = [Motion(0.8, 7, 1.2, 0.4), Motion(0.65, 10, 2, -0.2)]
    fit, motions = falling.fit_jointly([TOW, towed(11, later)], starts, free_release=True)
    assert fit.values[:2] == pytest.approx([0.7, 9], rel=1e-5)
    assert vars(motions[0]) == pytest.approx(vars(TRUE), rel=1e-5)
    assert vars(motions[1]) == pytest.approx(vars(later), rel=1e-5)


def test_the_noise_is_found_under_a_smooth_misfit():
    noise = np.random.default_rng(0).normal(0, 0.003, 40_000)
    misfit = np.sin(np.linspace(0, 9, len(noise)))
    assert falling.noise_of(noise + misfit) == pytest.approx(0.003, rel=0.015)


FORCE = np.array([3.0, 4, 5.5, 7, 9, 11, 14])


def test_the_trend_is_a_power_law_only_for_enough_tows():
    values = 0.7 * FORCE**-0.12
    assert falling.trend(FORCE, values).values == pytest.approx([np.log(0.7), -0.12])
    assert falling.trend(FORCE[:4], values[:4]).values == pytest.approx(np.log(values[:4]).mean())


@pytest.mark.parametrize(
    ("chance", "tolerance", "is_off"), [(0.018, 0, True), (0.022, 0, False), (0.018, 0.5, False)]
)
def test_a_tow_is_off_the_trend_at_a_chance_of_two_per_cent(chance, tolerance, is_off):
    """Student's t for a fourth value beside three that scatter by 1 %, with Bonferroni's bound."""
    apart = stats.t.isf(chance / 8, 2) * 0.01 * np.sqrt(4 / 3)
    values = 0.7 * np.exp([0.01, apart, -0.01, 0])
    found = falling.off_trend(FORCE[:4], values, np.full(4, tolerance))
    assert found == pytest.approx({1: np.exp(apart) - 1} if is_off else {})


@pytest.mark.parametrize(("chance", "off"), [(0.0045, {0, 1}), (0.0055, {0})])
def test_a_second_tow_needs_a_quarter_of_that_chance(chance, off):
    apart = stats.t.isf(chance / 10, 3) * 0.01 * np.sqrt(4 / 3 * 5 / 4)
    values = 0.7 * np.exp([3, apart, 0.01, -0.01, 0.01, -0.01])
    assert set(falling.off_trend(np.full(6, 5.0), values, np.zeros(6))) == off


def test_the_error_of_a_mean_follows_the_scatter():
    values = np.array([0.7, 0.74, 0.69, 0.72])
    assert falling.error_of_mean(values, np.full(4, 0.3)) == pytest.approx(stats.sem(values))
    assert falling.error_of_mean(values[:1], np.ones(1)) == 0


def tow_fits(values, covariances):
    fit = fit_linear(np.eye(3, 2), np.ones(3))
    fits = (replace(fit, values=v, covariance=c) for v, c in zip(values, covariances, strict=True))
    return [TowFit(TRUE, 0, 0, each) for each in fits]


def test_unequal_tows_scatter_as_dersimonian_and_laird_say():
    # Weights of 1, 4 and 5 (in 1e4) give the mean 0.719 and Q = 25.7. So the variance between tows
    # is (25.7 - 2) / (10 - 4.2), and 0.1² + 0.4² + 0.5² of it reaches the mean.
    cd, weights = np.array([0.75, 0.73, 0.704]), np.array([1e4, 4e4, 5e4])
    between = 0.42 * 23.7 / 5.8e4
    values = np.column_stack([cd, [9.01, 9, 8.99]])
    uncertainty, dof = falling.joint_uncertainty(
        tow_fits(values, [np.diag([1 / weight, 0.27]) for weight in weights])
    )
    assert uncertainty == pytest.approx([np.sqrt(1e-5 + between), 0.3])
    assert dof == pytest.approx([2 * (1 + 1e-5 / between) ** 2, np.inf])
