"""The terms of docs/methods/powering.md, by hand.

A 6 m model of 6 m² runs at 1.6 m/s and Re 1e7, where CF is 0.003. Its ship runs at 8 m/s and
Re 1e9, where CF is 0.075 / 49. The cube root of ks/L is 0.015.
"""

from dataclasses import replace

import numpy as np
import pytest

from towlab.errors import ModelError
from towlab.models.ship.resistance import (
    STANDARD_ROUGHNESS,
    Scaling,
    neighbour_scatter,
    prohaska,
    repeat_scatter,
    through_repeats,
)
from towlab.models.ship.towed_hull import TowedHull

SHIP = Scaling(
    scale=25,
    waterline_length=150,
    wetted_area=3750,
    density=1025,
    viscosity=1.2e-6,
    form_factor=0.225,
    roughness=506.25e-6,
    air_drag_area=410,
    bilge_keel_area=75,
    appendage_factor=0.6,
    model_air_drag_area=0.48,
)
SPEED, DENSITY, VISCOSITY = 1.6, 980.0, 0.96e-6
MODEL_FORCE, SHIP_FORCE = 7526.4, 1.23e8
MODEL_VISCOUS, SHIP_VISCOUS, ROUGHNESS, CORRELATION = 0.003675, 0.001875, 0.000345, 0.00028
MODEL_AIR, SHIP_AIR = 1e-4, 0.49 / 3750
HULL = TowedHull(
    SHIP,
    speed=np.array([1.2, 1.6, 2.1]),
    carriage_speed=np.array([1.2 / 1.01, 1.6 / 1.02, 2.1 / 1.05]),
    cr=np.array([0.0004, 0.0007, 0.0019]),
    wetted_ratio=np.array([1.01, 1.04, 1.09]),
    appendages=np.array([0.0003, 0.00025, 0.0002]),
)


def exactly(value):
    return pytest.approx(value, rel=1e-10, abs=0)


def test_model_and_ship_run_at_one_froude_number():
    assert SHIP.ship_speed(SPEED) == exactly(8)
    assert SHIP.reynolds(SPEED) == exactly(1e9)
    assert SHIP.model_cf(SPEED, VISCOSITY) == exactly(0.003)
    assert SHIP.model_force(SPEED, DENSITY) == exactly(MODEL_FORCE)
    assert SHIP.ship_force(SPEED) == exactly(SHIP_FORCE)


@pytest.mark.parametrize(
    ("keys", "allowance"),
    [
        ({}, ROUGHNESS),
        ({"roughness": None}, 0),
        ({"bowden_roughness": True}, 0.000935),
        ({"bowden_roughness": True, "roughness": STANDARD_ROUGHNESS}, 0.00041),
    ],
)
def test_roughness_allowances(keys, allowance):
    assert replace(SHIP, **keys).roughness_allowance(SPEED) == exactly(allowance)


@pytest.mark.parametrize(("given", "allowance"), [(None, CORRELATION), (4e-4, 4e-4), (0.0, 0)])
def test_the_correlation_allowance_carries_its_error(given, allowance):
    ship = replace(SHIP, correlation_allowance=given, correlation_error=3e-5)
    assert ship.correlation(SPEED) == exactly(allowance + 3e-5)


def test_air_drag_is_referred_to_the_water_and_the_wetted_area():
    assert SHIP.air_allowance == exactly(SHIP_AIR)
    assert SHIP.model_air_allowance(DENSITY) == exactly(MODEL_AIR)


def test_the_form_factor_acts_on_friction_and_not_on_roughness():
    assert SHIP.viscous(SPEED) == exactly(SHIP_VISCOUS + ROUGHNESS)


def test_grigsons_line_lies_below_the_ittc_line_for_the_model_and_above_it_for_the_ship():
    ship = replace(SHIP, grigson_line=True)
    assert 0.97 < ship.model_cf(SPEED, VISCOSITY) / 0.003 < 0.99
    assert 1.04 < (ship.viscous(SPEED) - ROUGHNESS) / SHIP_VISCOUS < 1.06


def test_the_ships_resistance():
    # The running area is 1.04 S and the bilge keels 0.02 S. Friction and allowances are 0.0025.
    ct = 1.06 * 0.0025 + 0.0007 + SHIP_AIR + 0.6 * 0.00025
    assert HULL.ship_ct(SPEED) == exactly(ct)
    assert HULL.ship_resistance(SPEED) == exactly(ct * SHIP_FORCE)
    assert SHIP.ship_ct(SPEED, 0.0007) == exactly(1.02 * 0.0025 + 0.0007 + SHIP_AIR)


def test_the_models_resistance_in_other_water():
    ct = 0.0007 + 1.04 * MODEL_VISCOUS + 0.00025 + MODEL_AIR
    assert HULL.model_resistance(SPEED, DENSITY, VISCOSITY) == exactly(ct * MODEL_FORCE)


def test_the_tow_force_leaves_the_propeller_the_ships_loading():
    bare = replace(SHIP, air_drag_area=0, model_air_drag_area=0, bilge_keel_area=0)
    hull, state = replace(HULL, scaling=bare), (SPEED, DENSITY, VISCOSITY)
    left = hull.model_resistance(*state) - hull.friction_correction(*state)
    assert left / MODEL_FORCE == exactly(hull.ship_ct(SPEED))
    assert HULL.friction_correction(*state) == exactly((1.04 * 0.001175 + 0.0001) * MODEL_FORCE)


def test_a_propelled_model_gets_the_blockage_of_the_towed_one():
    carriage = np.array([1.0, HULL.carriage_speed[1:].mean(), 3.0])
    assert HULL.corrected(carriage) == exactly(carriage * [1.01, 1.035, 1.05])


def test_a_hull_is_restored_from_its_arrays():
    restored = TowedHull.from_arrays(SHIP, HULL.arrays())
    assert restored.at(SPEED) == exactly([0.0007, 1.04, 0.00025])
    assert restored.corrected(1.6 / 1.02) == exactly(1.6)


@pytest.mark.parametrize(("given", "exponent"), [((), 4), ((5.5,), 5.5)])
def test_prohaskas_line_parts_viscous_from_wave_resistance(given, exponent):
    froude, cf = np.array([0.11, 0.14, 0.17, 0.2]), np.array([3.6, 3.45, 3.33, 3.24]) / 1000
    ct = 1.17 * cf + 0.13 * froude**exponent
    assert prohaska(froude, ct, cf, *given).values == pytest.approx([1.17, 0.13])
    with pytest.raises(ModelError, match="3 speeds or more"):
        prohaska(froude[[0, 0, 1, 1]], ct, cf)


def test_the_curve_passes_through_the_means_of_repeats_and_adds_no_hump():
    speed, values = np.array([1.1, 1.4999, 1.5001, 1.7, 2.3]), np.array([3.0, 4.6, 5.4, 9, 9])
    assert through_repeats(speed, values, [1.1, 1.5, 1.9]) == pytest.approx([3, 5, 9])
    assert through_repeats(speed[1:3], values[1:3], [1.2, 1.8]) == pytest.approx([5, 5])


def test_repeats_give_their_pooled_relative_scatter():
    errors = np.array([0.01, -0.01, 0.03, 0, -0.03, 0.2])
    speed = np.array([1.2, 1.2, 1.7, 1.7, 1.7, 2.1])
    assert repeat_scatter(speed, 7 * speed**2 * np.exp(errors)) == exactly(np.sqrt(0.002 / 3))


def test_neighbours_give_the_scatter_about_a_smooth_curve():
    # Third differences have the weights 1, -3, 3, -1, so a zigzag of ±1 % gives 8 % / sqrt(20).
    speed = np.linspace(1, 2.4, 8)
    values = np.exp(speed**2 + 0.01 * (-1) ** np.arange(8))
    assert neighbour_scatter(speed, values) == exactly(0.08 / np.sqrt(20))
    assert np.isnan(neighbour_scatter(speed[:5], values[:5]))
