"""Derivatives from synthetic captive runs, whose loads are built in SI units."""

import numpy as np
import pytest
from pytest import approx

from tests.dynamic.in_memory import analysed, series
from towlab.analysis.dynamic.captive_runs import CaptiveRun
from towlab.analysis.dynamic.derivatives import Derivatives
from towlab.errors import TowlabError
from towlab.models.dynamic.derivatives import THETA

L, U, MASS, CENTRE, INERTIA = 3.7, 1.3, 410, 0.17, 290
MODEL = {"length": L, "draught": 0.23, "density": 998, "speed": U}
BODY = MODEL | {"mass": MASS, "x_gravity": CENTRE, "yaw_inertia": INERTIA}
FORCE = 499 * U**2 * L * 0.23


def one_run(model=BODY, **row):
    return CaptiveRun(series("runs", "pmm", {"frequency [Hz]": [0.0]}, model), {"run": 1, **row})


@pytest.mark.parametrize(
    ("model", "area"),
    [({}, L**2), ({"draught": 0.23}, L * 0.23), ({"draught": 0.23, "reference_area": 1.9}, 1.9)],
)
def test_loads_refer_to_the_area_that_the_series_states(model, area):
    harmonics = {"fy_amplitude_2": 30, "fy_phase_2": 50, "mz_amplitude": 70, "mz_phase": -20}
    model = {"waterline_length": L, "density": 998, "speed": U, **model}
    run, force = one_run(model, sway_amplitude=0.3, cfy=0.011, **harmonics), 499 * U**2 * area
    assert dict(run.loads("Y")) == approx({0: 0.011, 2: 30 * np.exp(5j * np.pi / 18) / force})
    assert dict(run.loads("N")) == approx({1: 70 * np.exp(-1j * np.pi / 9) / force / L})


def test_a_table_gives_the_parts_with_sin_and_cos_as_forces_or_coefficients():
    run = one_run(mz_in=30, mz_out=70, cfy_in_5=0.03, cfy_out_5=-0.07)
    for axis, order, sine, cosine in (
        ("N", 1, 30 / FORCE / L, 70 / FORCE / L),
        ("Y", 5, 0.03, -0.07),
    ):
        at_one_radian = (dict(run.loads(axis))[order] * np.exp(1j)).real
        assert at_one_radian == approx(sine * np.sin(1) + cosine * np.cos(1))


@pytest.mark.parametrize("given", ["v_prime", "vdot_prime", "r_prime", "rdot_prime"])
@pytest.mark.parametrize(("unit", "frequency"), [("Hz", 0.07), ("deg/s", 25.2)])
def test_a_tabulated_acceleration_is_the_rate_of_its_velocity(given, unit, frequency):
    table = series("runs", "pmm", {f"frequency [{unit}]": [0.0]}, MODEL)
    motion = CaptiveRun(table, {"frequency": frequency, "cfy_in": 0, given: 0.3}).motion()
    prime_time = THETA / (2 * np.pi * 0.07) * U / L
    rate = np.gradient(motion.term(given[0]), prime_time, edge_order=2)
    assert np.allclose(motion.term(f"{given[0]}dot"), rate, atol=1e-4)
    assert motion.term(given.removesuffix("_prime"))[180 if "dot" in given else 0] == approx(0.3)


@pytest.mark.parametrize(
    "row",
    [
        {"drift_angle": 17, "r_prime": 0.4},
        {"sway_velocity": -U * np.sin(np.radians(17)), "yaw_rate": np.degrees(0.4 * U / L)},
    ],
)
def test_a_steady_turn_with_the_bow_to_starboard(row):
    motion, drift = one_run(rudder_angle=25, **row).motion(), np.radians(17)
    found = (motion.u[0], motion.v[0], motion.r[0], motion.rudder)
    assert found == approx((np.cos(drift), -np.sin(drift), 0.4, np.radians(25)))


@pytest.mark.parametrize("mean", [{"yaw": 9}, {"yaw": 1, "drift_angle": 9}])
def test_the_inertia_in_a_record_follows_from_the_path_of_the_centre_of_gravity(mean):
    row = {"period": 7.3, "sway_amplitude": 0.4, "sway_amplitude_5": 0.002, "sway_phase_5": 90}
    run = one_run(**row, yaw_amplitude=11, yaw_phase=70, **mean)

    def heading(angle):
        return np.radians(9 + 11 * np.cos(angle + np.radians(70)))

    def centre(angle):
        sway = 0.4 * np.cos(angle) - 0.002 * np.sin(5 * angle)
        return 1j * sway + CENTRE * np.exp(1j * heading(angle))

    def acceleration(path):
        return (path(THETA + 1e-4) - 2 * path(THETA) + path(THETA - 1e-4)) / (
            7.3e-4 / 2 / np.pi
        ) ** 2

    force = MASS * acceleration(centre) * np.exp(-1j * heading(THETA))
    moment = INERTIA * acceleration(heading) + CENTRE * force.imag
    for axis, load in (("X", force.real), ("Y", force.imag), ("N", moment / L)):
        assert np.allclose(run.inertia(run.motion(), axis) * FORCE, load, atol=1e-3), axis


def fitted(columns, model=MODEL, **keys):
    return analysed(Derivatives, series("runs", "pmm", columns, model), series="runs", **keys)


def test_every_column_of_a_fit_to_static_drift():
    drift = np.array([-4.0, 3, 8, 13, 19])
    v, side = -np.sin(np.radians(drift)), np.array([-0.017, 0.021, 0.043, 0.079, 0.102])
    tables = fitted({"drift_angle": drift, "cfy": side}, terms={"Y": ["v", "1"]}).tables
    line, covariance = np.polyfit(v, side, 1, cov=True)
    spread, residual = np.sqrt(np.diag(covariance)), side - np.polyval(line, v)
    assert tables["derivatives"]["derivative"].to_list() == ["Yv", "Y0"]
    found = tables["derivatives"]["value", "uncertainty", "dof", "as_measured"].to_numpy()
    assert found == approx(np.c_[line, spread, [3, 3], line])
    found = tables["points"]["v_prime", "r_prime", "measured", "fitted", "residual"].to_numpy()
    assert found == approx(np.c_[v, 0 * v, side, side - residual, residual])
    assert tables["correlations"].rows() == [("Yv", "Y0", approx(-v.mean() / np.mean(v**2) ** 0.5))]
    rms = np.sqrt(residual @ residual / (side @ side))
    assert tables["summary"].rows() == [("Y", 5, approx(rms), "length × draught")]


V = np.array([0.1, 0.2, 0.3])
VDOT = -V * np.array([0.7, 1.1, 1.3])
OWN = MASS / (499 * L**2 * 0.23)
SWAY = {"v_prime": V, "vdot_prime": VDOT, "cfy_in": (-0.25 - OWN) * VDOT}
SWAY["cfy_out"] = -0.3 * V - 0.75 * 1.6 * V**3


@pytest.mark.parametrize(("inertia", "added"), [("included", -0.25), ("removed", -0.25 - OWN)])
def test_a_table_of_pure_sway_loses_its_inertia(inertia, added):
    tables = fitted(SWAY, BODY, terms={"Y": ["v", "vvv", "vdot"]}, inertia=inertia).tables
    found = tables["derivatives"]["value", "as_measured"].to_numpy().T
    assert found == approx(np.array([[-0.3, -1.6, added], [-0.3, -1.6, -0.25 - OWN]]))
    assert tables["points"]["part"].to_list() == ["cos", "sin"] * 3
    assert tables["points"]["measured"].to_numpy() == approx(
        np.c_[SWAY["cfy_out"], added * VDOT].ravel()
    )


def test_inertia_cannot_be_removed_without_the_mass():
    with pytest.raises(TowlabError, match="inertia cannot be removed"):
        fitted(SWAY, terms={"Y": ["v", "vdot"]})


def test_reversed_loads_and_an_assumed_centre_are_reported():
    reversed_loads = SWAY | {"cfy_out": 0.2 * V}
    result = fitted(reversed_loads, MODEL | {"mass": MASS}, terms={"Y": ["v", "vdot"]})
    said = " ".join(result.warnings)
    assert "Yv is positive" in said and "no x_gravity" in said
    assert "Yvdot is positive" not in said
