from math import asin, atan, degrees, pi, radians, sqrt

import numpy as np
import pytest

from towlab.errors import SpecError
from towlab.models.vehicle.submerged_body import lamb_added_mass, lift_slope


@pytest.fixture
def vehicle(bench):
    plain = {"water": {"density": 1000}, "mass": 10.0, "volume": 0.011}
    return lambda **keys: bench.analyze("vehicle", **plain | keys)


@pytest.mark.parametrize(
    ("semi_axes", "expected"),
    [([340, 85, 85], [0.839, 8.847, 8.847]), ([277, 84, 116], [1.497, 12.141, 6.507])],
)
def test_lambs_added_masses_of_the_neptune(vehicle, semi_axes, expected):
    result = vehicle(ellipsoids=[{"semi_axes": [f"{axis} mm" for axis in semi_axes]}])
    assert result.tables["added_mass"].row(-1)[1:4] == pytest.approx(expected, rel=1e-3)


def test_lambs_limits_and_his_table_for_a_spheroid():
    assert lamb_added_mass([1, 1, 1], 1) == pytest.approx([2 * pi / 3] * 3 + [0] * 3)
    disc = lamb_added_mass([1, 1, 1e-6], 1)
    assert (disc[2], disc[3]) == pytest.approx((8 / 3, 16 / 45), rel=1e-4)
    # Lamb (1932), article 115, a/b = 3.99: k1 0.082, k2 0.860, k' 0.608.
    mass = 4 / 3 * pi * 3.99
    factors = lamb_added_mass([3.99, 1, 1], 1)[[0, 1, 4]] / [mass, mass, mass * (3.99**2 + 1) / 5]
    assert factors == pytest.approx([0.082, 0.860, 0.608], abs=0.0015)


def test_offset_bodies_add_inertia_and_coupling(vehicle):
    sphere = {"semi_axes": [0.1] * 3}
    parts = [sphere | {"centre": [0.5, 0, 0]}, sphere | {"centre": [0, 0, 0.2], "share": 0.5}]
    table = vehicle(ellipsoids=parts, reference_point=[0, 0, 0]).tables["added_mass_matrix"]
    matrix, one = table.drop("motion").to_numpy(), 2 * pi / 3
    assert np.diag(matrix) / one == pytest.approx([1.5, 1.5, 1.5, 0.02, 0.27, 0.25])
    # Yawing moves a body ahead of the origin to port; pitching moves it down.
    assert (matrix[1, 5], matrix[2, 4]) == pytest.approx((0.5 * one, -0.5 * one))


def test_the_reports_buoyancy_ballast_and_transfer(vehicle):
    summary = vehicle(mass=7.7, volume="7.78 L").tables["summary"]
    assert summary.select("buoyancy", "ballast").row(0) == pytest.approx((76.3, 0.08), rel=1e-3)
    result = vehicle(mass=11.36, inertia=[0.058, 0.234, 0.212], centre_of_gravity=[0, 0, -0.032])
    moments = result.tables["inertia"].select("ixx", "iyy", "izz").row(1)
    assert moments == pytest.approx((0.070, 0.246, 0.212), abs=5e-4)
    assert "sinks" in result.warnings[0]


def test_inertia_equals_a_sum_over_particles(vehicle):
    load = {"mass": 2.0, "position": [0.3, -0.1, -0.2]}
    result = vehicle(box=[0.6, 0.2, 0.4], centre_of_gravity=[0.1, 0, 0], loads=[load])
    # Eight Gauss points carry a box's second moments exactly.
    corners = np.array(np.meshgrid(*[[-1, 1]] * 3)).reshape(3, 8).T / sqrt(12)
    places = np.vstack([corners * [0.6, 0.2, 0.4] + [0.1, 0, 0], load["position"]])
    second = places.T * np.array([10 / 8] * 8 + [2]) @ places
    tensor = np.trace(second) * np.eye(3) - second
    expected = [*np.diag(tensor), tensor[0, 1], tensor[0, 2], tensor[1, 2]]
    assert result.tables["inertia"].row(1)[4:] == pytest.approx(expected)


def test_ballast_in_the_right_place_levels_the_trim(vehicle):
    tail_heavy = {"centre_of_gravity": [-0.01, 0, -0.05]}
    summary = vehicle(**tail_heavy).tables["summary"].row(0, named=True)
    assert summary["trim"] == pytest.approx(degrees(atan(0.2)))
    assert summary["level_ballast_x"] == pytest.approx(0.1)
    result = vehicle(**tail_heavy, ballast_position=[0.1, 0, 0], ballast_capacity=0.5)
    assert result.tables["summary"]["trim"][0] == pytest.approx(0, abs=1e-9)
    assert "cannot dive" in result.warnings[0]
    assert vehicle(centre_of_gravity=[0, 0, 0.01]).tables["summary"]["trim"][0] is None


def test_fin_forces(vehicle, bench):
    assert (lift_slope(0.01), lift_slope(1e4)) == pytest.approx((pi * 0.005, 2 * pi), rel=1e-3)
    rudder = {"plane": "vertical", "area": 0.01, "aspect_ratio": 1.5, "position": [-0.4, 0, 0]}
    fins = vehicle(speed=2, fins=[rudder | {"angles": [10, 40]}]).tables["fins"]
    cl = 2 * pi / 3 * radians(10)
    expected = (20 * cl, 20 * cl**2 / (pi * 1.5 * 0.7), -0.4 * 20 * cl)
    assert fins.select("lift", "induced_drag", "mz").row(0) == pytest.approx(expected)
    assert fins.select("stalled", "lift").row(1) == (True, None)
    assert "Fin forces" in bench.figures()


def test_top_speed_from_a_coefficient_and_from_a_curve(vehicle, bench):
    summary = vehicle(thrust=5, cd=0.5, frontal_area=0.02).tables["summary"]
    assert summary["top_speed"][0] == pytest.approx(1)
    assert "Top speed" in bench.figures()
    speed = np.linspace(0.2, 1.2, 6)
    bench.add("towed", "resistance", speed=speed, resistance=0.3 + 2 * speed + 4 * speed**2)
    bench.analyze("drag_curve", "drag", series="towed", offset=True)
    result = vehicle(thrust=12, zero_thrust_speed=2, drag="drag")
    assert result.tables["summary"].select("top_speed", "extrapolated").row(0) == (
        pytest.approx(1),
        False,
    )
    assert any("is extrapolated" in warning for warning in vehicle(thrust=50, drag="drag").warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"thrust": 1}, "top speed needs"),
        ({"inertia": [1, 1, 3]}, "no body has this inertia"),
        ({"ellipsoids": [{"semi_axes": [1, 0, 1]}]}, "semi_axes"),
        ({"fins": [{"area": 1, "aspect_ratio": 2}]}, "fins need speed"),
    ],
)
def test_impossible_vehicles_are_refused(vehicle, keys, message):
    with pytest.raises(SpecError, match=message):
        vehicle(**keys)


def test_every_figure_of_the_hydrostatics(vehicle):
    keys = {"mass": 9.0, "volume": 0.015, "centre_of_gravity": [0.03, 0.02, -0.01]}
    keys |= {"loads": [{"mass": 3.0, "position": [0.11, -0.02, -0.13]}]}
    keys |= {"centre_of_buoyancy": [0.09, 0.03, 0.04], "ballast_position": [0.2, -0.04, -0.09]}
    # With 3 kg of ballast, the centre of gravity is at (0.08, 0, -0.05).
    expected = {"mass": 12, "displaced_volume": 0.015, "mean_density": 800, "ballast": 3}
    expected |= {"weight": 117.6798, "buoyancy": 147.09975, "net_buoyancy": 29.41995, "bg": 0.09}
    expected |= {"level_ballast_x": 0.25, "level_ballast_y": 0.11}
    expected |= {"trim": degrees(asin(1 / sqrt(91))), "heel": degrees(atan(1 / 3))}
    assert vehicle(**keys).tables["summary"].row(0, named=True) == pytest.approx(expected)
    assert vehicle(mass=11.0).tables["summary"]["level_ballast_x"][0] is None


def test_ellipsoids_give_volume_centre_and_inertia_as_their_particles_do(vehicle):
    parts = [
        {"semi_axes": [0.5, 0.1, 0.2], "centre": [0.1, 0.0, -0.05]},
        {"semi_axes": [0.1, 0.2, 0.3], "centre": [-0.3, 0.2, 0.15], "share": 0.5},
    ]
    keys = {"mass": 13.0, "volume": None, "ellipsoids": parts, "reference_point": [0.2, -0.1, 0.3]}
    tables = vehicle(**keys, centre_of_gravity=[0.1, 0.05, -0.1]).tables
    assert tables["summary"]["displaced_volume"][0] == pytest.approx(4 / 3 * pi * 0.013)
    assert tables["summary"]["bg"][0] == pytest.approx(13 * (0.1 - 0.05 / 13) / (4 / 3 * pi * 13))
    # Six particles on the axes carry an ellipsoid's second moments exactly.
    axes, masses = sqrt(3 / 5) * np.vstack([np.eye(3), -np.eye(3)]), np.repeat([10 / 6, 3 / 6], 6)
    places = np.vstack([axes * part["semi_axes"] + part["centre"] for part in parts])
    places += [0.1, 0.05, -0.1] - masses @ places / 13
    for row, point in enumerate([[0.1, 0.05, -0.1], [0.2, -0.1, 0.3]]):
        second = (places - point).T * masses @ (places - point)
        moments = [*(np.trace(second) - np.diag(second)), *-second[np.triu_indices(3, 1)]]
        assert tables["inertia"].row(row)[1:] == pytest.approx([*point, *moments])


def test_added_masses_refer_to_the_reference_point(vehicle):
    sphere = {"semi_axes": [0.1] * 3, "centre": [0.5, 0.3, 0.1]}
    table = vehicle(ellipsoids=[sphere], reference_point=[0.1, 0.3, 0.4]).tables["added_mass"]
    assert np.divide(table.row(1)[1:], 2 * pi / 3) == pytest.approx([1, 1, 1, 0.09, 0.25, 0.16])


def test_a_flat_plate_is_the_limit_of_a_possible_inertia(vehicle):
    assert vehicle(inertia=[3, 4, 7.005]).tables["inertia"]["izz"][0] == 7.005
    with pytest.raises(SpecError, match="no body"):
        vehicle(inertia=[3, 4, 7.01])


def test_every_load_of_a_diving_plane_and_its_stall(vehicle):
    plane = {"area": 0.02, "aspect_ratio": 3, "lift_slope": 4, "span_efficiency": 0.8}
    plane |= {"position": [-0.4, 0.3, 0.25], "angles": [degrees(-0.15), 17.1, 17.3]}
    fins = vehicle(speed=3, fins=[plane], reference_point=[0.1, 0.1, 0.15]).tables["fins"]
    # 90 N for a coefficient of 1, at (-0.5, 0.2, 0.1) from the reference point.
    lift, drag = -54, 13.5 / pi
    expected = (-0.6, drag / 90, lift, drag, 0.2 * lift, 0.5 * lift - 0.1 * drag, 0.2 * drag)
    assert fins.row(0)[4:] == pytest.approx(expected)
    assert fins["stalled"].to_list() == [False, False, True]


def test_a_slender_fin_stalls_at_25_degrees(vehicle):
    fin = {"area": 0.02, "aspect_ratio": 1, "angles": [-25.1, -24.9, 24.9, 25.1]}
    assert vehicle(speed=3, fins=[fin]).tables["fins"]["stalled"].to_list() == [
        True,
        False,
        False,
        True,
    ]


def test_a_falling_thrust_meets_the_drag_with_the_errors_of_both(vehicle):
    # 42 (1 - v / 7) = 8 v² / 3 at v = 3, where the two part by 22 N for each m/s.
    keys = {"thrust": 42, "zero_thrust_speed": 7, "cd": 0.4, "frontal_area": 0.04 / 3}
    tables = vehicle(**keys, thrust_uncertainty=0.7, cd_uncertainty=0.005).tables
    summary = tables["summary"]["top_speed", "effective_power", "top_speed_uncertainty"]
    assert summary.row(0) == pytest.approx((3, 72, 0.5 / 22), rel=1e-5)
    sensitivities = tables["budget"]["sensitivity"].to_list()
    assert sensitivities == pytest.approx([4 / 7 / 22, -60 / 22], rel=1e-5)
    end = tables["curve"]["speed", "thrust", "drag", "drag_uncertainty"].row(-1)
    assert end == pytest.approx((3.9, 18.6, 40.56, 0.507))


def test_the_scatter_of_a_drag_curve_reaches_the_top_speed_within_the_tested_range(vehicle, bench):
    speed = np.array([0.6, 0.9, 1.2, 1.5])
    bench.add(
        "towed", "resistance", speed=speed, resistance=4 * speed**2, resistance_uncertainty=0.1
    )
    bench.analyze("drag_curve", "drag", series="towed", model="quadratic", weights="equal")
    for top, beyond in ((0.593, True), (0.595, False), (1.514, False), (1.516, True)):
        summary = vehicle(thrust=4 * top**2, drag="drag").tables["summary"]
        assert summary["extrapolated"][0] == beyond
    expected = 1.516 / 2 * 0.1 / np.linalg.norm(4 * speed**2)
    assert summary["top_speed_uncertainty"][0] == pytest.approx(expected, rel=1e-4)
