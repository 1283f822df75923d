"""From the tests of a synthetic model to the power of its ship."""

from math import log10

import numpy as np
import pytest

from tests.analysis.tank.synthetic_ship import (
    AREA,
    DEDUCTION,
    ROTATIVE,
    SPEEDS,
    cf,
    extrapolate,
    propel,
    propelled,
    ship_friction,
    ship_powering,
    ship_resistance,
)
from towlab.errors import ModelError, SpecError
from towlab.models.ship.propulsion_factors import blade_drag_change


def test_ittc78_finds_the_form_factor_and_the_ships_resistance(bench):
    result = extrapolate(bench)
    assert result.tables["summary"]["one_plus_k"][0] == pytest.approx(1.2)
    assert result.tables["prohaska"]["used"].sum() == 8
    expected = np.array([ship_resistance(speed) for speed in SPEEDS])
    assert result.tables["ship"]["resistance"].to_numpy() == pytest.approx(expected)
    assert result.tables["ship"]["effective_power"].to_numpy() == pytest.approx(
        expected * 5 * SPEEDS
    )
    between = result.tables["curve"].row(110, named=True)
    assert between["resistance"] == pytest.approx(ship_resistance(between["speed"] / 5), rel=1e-3)
    assert "Prohaska's line" in bench.figures()


def test_air_drag_and_bilge_keels_add_their_share(bench):
    ship = extrapolate(bench, air_area=400, bilge_keel_area=100).tables["ship"]
    air = 0.8 * 1.225 / 2 * 400 * 4**2
    keels = 513 * 100 * 4**2 * sum(ship_friction(0.8))
    assert ship["resistance"][0] == pytest.approx(ship_resistance(0.8) + air + keels)


def test_runs_without_an_uncertainty_get_one_from_their_scatter(bench):
    speed, noise = np.linspace(0.8, 1.9, 20), np.random.default_rng(7).normal(1, 0.01, 20)
    summary = extrapolate(bench, speed, noise).tables["summary"]
    assert summary["precision"][0] == pytest.approx(noise.std(ddof=1), rel=0.15)
    few = extrapolate(bench, SPEEDS[:3], form_factor=0.2)
    assert few.tables["ship"]["resistance_uncertainty"].null_count() == 3
    assert "state no uncertainty" in few.warnings[0]


def test_extrapolation_refuses_what_would_mislead(bench):
    with pytest.raises(ModelError, match=r"too few points.*widen prohaska_range"):
        extrapolate(bench, SPEEDS[6:])
    with pytest.raises(SpecError, match=r"for 1 \+ k = 1.2 write 0.2"):
        extrapolate(bench, form_factor=1.2)
    with pytest.raises(ModelError, match="gain = -1"):
        extrapolate(bench, factor=-1)


@pytest.mark.parametrize("propellers", [1, 2])
@pytest.mark.parametrize("loads", [[0.5, 0.8], [0.5, 0.65, 0.8], [0.4, 0.55, 0.7, 0.85, 1.0]])
def test_load_variation_gives_the_ships_point(bench, loads, propellers):
    extrapolate(bench)
    slips = 1 + 0.002 * np.cos(np.arange(len(loads)))
    speeds = np.concatenate([1.2 * slips / slips.mean(), 1.6 * slips / slips.mean()])
    result = propel(bench, propelled(speeds, loads * 2, propellers), propellers=propellers)
    for speed, ship in zip((1.2, 1.6), result.tables["ship"].iter_rows(named=True), strict=True):
        found = ship["wake_fraction"], ship["rate"], ship["delivered_power"]
        assert found == pytest.approx(ship_powering(speed, propellers=propellers), rel=3e-3)
        assert ship["thrust_deduction"] == pytest.approx(DEDUCTION, abs=1e-3)
        assert ship["eta_rotative"] == pytest.approx(ROTATIVE, abs=1e-3)
        parts = ship["eta_open_water"] * ship["eta_rotative"] * ship["eta_hull"]
        assert ship["eta_propulsive"] == pytest.approx(parts)
        assert ship["service_power"] == pytest.approx(found[2] / (0.98 * 0.975 * 0.85))
        assert not ship["extrapolated"]
    model = result.tables["model"].row(0, named=True)
    correction = 500 * AREA * 1.2**2 * (1.2 * cf(7.2e6) - sum(ship_friction(1.2)))
    assert model["tow_force"] == pytest.approx(correction, rel=1e-3)
    assert "Load variation" in bench.figures()


def test_blade_drag_matches_holtrops_constant():
    # Holtrop and Mennen (1982) write the same correction for Re 2e6 with the constant 0.003605.
    expected = (2 + 4 * 0.05) * (0.003605 - (1.89 + 1.62 * 5) ** -2.5)
    assert blade_drag_change(0.05, 2e6, 1e5) == pytest.approx(expected, rel=2e-3)


def test_the_propeller_is_corrected_to_full_scale(bench):
    extrapolate(bench)
    blade = {"blades": 4, "pitch_ratio": 0.9, "chord_ratio": 0.3, "thickness_ratio": 0.05}
    result = propel(bench, propelled([1.2], 0.7), propeller_scale=blade | {"reynolds": 2e6})
    change = 2.2 * (0.003605 - (1.89 + 1.62 * log10(1.8 / 30e-6)) ** -2.5)
    expected = ship_powering(1.2, 0.3 * change * 0.9 * 1.2, -0.25 * change * 1.2)
    found = result.tables["ship"].select("wake_fraction", "rate", "delivered_power").row(0)
    assert found == pytest.approx(expected, rel=1e-5)


def test_a_nozzles_thrust_joins_the_identity_and_a_fit_may_stand_for_the_series(bench):
    extrapolate(bench)
    runs = propelled([1.2], 0.7)
    runs |= {"thrust": 0.8 * runs["thrust"], "nozzle_thrust": 0.2 * runs["thrust"]}
    propel(bench, runs, nozzle=0.2)
    bench.analyze("open_water_fit", "faired", series="screw")
    ship = propel(bench, runs, open_water="faired").tables["ship"]
    assert ship["delivered_power"][0] == pytest.approx(ship_powering(1.2)[2], rel=1e-5)


def test_what_lies_outside_the_data_says_so(bench):
    extrapolate(bench)
    result = propel(bench, propelled([1.2, 1.2, 1.2, 2.3], [0.8, 0.9, 1.0, 0.7]))
    assert result.tables["ship"]["extrapolated"].to_list() == [True]
    assert any("run 4" in warning for warning in result.warnings)
    assert any("is extrapolated" in warning for warning in result.warnings)


def test_self_propulsion_refuses_what_would_mislead(bench):
    extrapolate(bench)
    runs = propelled(1.2, [0.5, 0.65, 0.8])
    with pytest.raises(ModelError, match="check its gain"):
        propel(bench, runs | {"tow_force": -runs["tow_force"]})
    with pytest.raises(ModelError, match="without a tow force"):
        propel(bench, {name: value for name, value in runs.items() if name != "tow_force"})
    with pytest.raises(ModelError, match="far outside the open-water curve"):
        propel(bench, runs | {"rate": runs["rate"] / 2})
