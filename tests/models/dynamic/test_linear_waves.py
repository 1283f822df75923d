import numpy as np
import pytest
from pytest import approx

from towlab.models.dynamic.linear_waves import (
    encounter_frequency,
    jonswap,
    wave_number,
    wave_periods,
)

G = 9.80665


def period_of(number, depth):
    return 2 * np.pi / np.sqrt(G * number * np.tanh(number * depth))


@pytest.mark.parametrize("depth", [0.03, 0.7, 4.3, 7.7, 30, np.inf])
def test_the_wave_number_satisfies_the_dispersion_relation(depth):
    assert wave_number(period_of(2.3, depth), depth) == approx(2.3, rel=1e-10)


@pytest.mark.parametrize("heading", [180, 130, 90, 40])
def test_crests_are_met_at_the_speed_with_which_they_close_in(heading):
    period, length = period_of(2.3, 0.7), 2 * np.pi / 2.3
    closing = length / period - 0.6 * np.cos(np.radians(heading))
    assert encounter_frequency(period, 0.6, heading, 0.7) == approx(closing / length)
    assert wave_periods(length / closing, 0.6, heading, 0.7)[0] == approx(period)


def test_following_seas_have_the_three_periods_of_two_quadratics():
    met, speed = 3.7, 0.6
    roots = np.r_[[np.roots([speed / G, -1, sign * 2 * np.pi / met]) for sign in (1, -1)]].ravel()
    assert wave_periods(met, speed, 0) == approx(2 * np.pi / np.sort(roots[roots > 0]))


def test_the_peak_of_a_jonswap_spectrum_is_narrower_on_its_low_side():
    at = np.array([0.93, 1, 1.09, 4]) / 1.7
    ratios = jonswap(at, 0.13, 1.7, 2.9) / jonswap(at, 0.13, 1.7, 1)
    assert ratios / ratios[-1] == approx(2.9 ** np.exp([-0.5, 0, -0.5, -np.inf]))
    m0 = 0.004 * jonswap(np.arange(0, 30, 0.004), 0.13, 1.7, 2.9).sum()
    assert 4 * m0**0.5 == approx(0.13, rel=1e-4)
