import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.models.sailing.boats import built, fitted, loads, motion
from towlab.models.constants import GRAVITY

CONSTANT = {"fx": -30.0, "fy": 200.0, "fz": 50.0, "mx": 7.0, "my": -11.0, "mz": 13.0}


def test_windage_grows_from_ahead_to_abeam():
    hull = {"name": "hull", "model": "windage", "area": 2, "side_area": 6, "drag_coefficient": 1}
    assert loads(hull, tws=6, speed=4)[:2] == pytest.approx([-60 * 2, 0])
    assert loads(hull, tws=10, twa=90)[:2] == pytest.approx([0, -60 * 6])


def test_righting_moment_is_the_curves_plus_the_shift_of_crew_and_keel():
    boat = built(
        {"name": "gz", "model": "righting_arm", "heel": [10, 20, 30], "arm": [0.3, 0.55, 0.7]},
        {"name": "crew", "model": "crew", "mass": 200, "position": [-2, "crew_y", 1]},
        {
            "name": "bulb",
            "model": "mass",
            "mass": 700,
            "cant": "cant",
            "centre_of_mass": [0, 0, -2],
        },
        variables={"crew_y": {"min": -2, "max": 2}, "cant": {"min": 0, "max": 40}},
    )
    crew = 200 * 1.5 * np.cos(np.radians(20))
    keel = 700 * 2 * (np.sin(np.radians(50)) - np.sin(np.radians(20)))
    total = boat.loads(motion(heel=20, crew_y=1.5, cant=30))[0]
    assert total == pytest.approx([0, 0, 0, -GRAVITY * (550 + crew + keel), 0, 0], abs=1e-8)


def test_buoyancy_resists_sinkage_and_pitch():
    springs = {"longitudinal_gm": 12, "waterplane_area": 3}
    boat = built({"name": "gz", "model": "righting_arm", "heel": [10], "arm": [0.3]} | springs)
    _, _, fz, _, my, _ = boat.loads(motion(sinkage=0.1, pitch=2))[0] / GRAVITY
    assert (fz, my) == pytest.approx((300, -1200 * np.sin(np.radians(2))))


@pytest.mark.parametrize("axes", ["boat", "level", "course"])
def test_a_table_is_rotated_and_moved(axes):
    fit = fitted({"speed": (0, 9)}, {name: lambda _, v=v: v for name, v in CONSTANT.items()})
    frame = {"position": [2, -1, 0.5], "angle": 170, "cant": 25, "rake": -8, "axes": axes}
    body = {"name": "table", "model": "table", "surrogate": "fit"} | frame
    attitude = Rotation.from_euler("YX", [3, 18], degrees=True)
    base = {
        "boat": attitude,
        "level": Rotation.identity(),
        "course": Rotation.from_euler("Z", -5, degrees=True),
    }[axes]
    turn = base * Rotation.from_euler("YXZ", [-8, 25, 170], degrees=True)
    force, moment = turn.apply(np.reshape(list(CONSTANT.values()), (2, 3)))
    moment += np.cross(attitude.apply([2, -1, 0.5]), force)

    found = loads(body, {"fit": fit}, speed=4, leeway=5, heel=18, pitch=3)

    assert found == pytest.approx([*force, *moment])


def test_a_table_of_other_names_and_signs_scales_with_dynamic_pressure():
    fit = fitted({"trim": (-3, 3)}, {"cd": lambda trim: 0.5 + trim / 10, "cmy": lambda _: 0.2})
    body = {"name": "table", "model": "table", "surrogate": "fit", "axes": "level"}
    body |= {"inputs": {"trim": "-pitch"}, "outputs": {"fx": "-cd"}}
    body |= {"fluid": "water", "area": 2, "length": 3}
    found = loads(body, {"fit": fit}, speed=4, pitch=1)
    assert found == pytest.approx(8000 * 2 * np.array([-0.4, 0, 0, 0, 0.6, 0]))


def test_sail_forces_at_one_wind_speed_scale_to_another():
    fit = fitted({"awa": (20, 120)}, {"fx": lambda awa: 10 * awa})
    body = {"name": "table", "model": "table", "surrogate": "fit", "axes": "boat"}
    body |= {"fluid": "air", "reference_speed": 10}
    assert loads(body, {"fit": fit}, tws=5, twa=90, speed=5)[0] == pytest.approx(450 / 2)


def test_a_hull_table_is_given_what_the_foils_do_not_carry():
    fit = fitted({"displacement": (0, 200)}, {"fz": lambda mass: GRAVITY * mass})
    hull = {"name": "hull", "model": "table", "surrogate": "fit", "axes": "level"}
    foil = {"name": "foil", "model": "foil", "span": 1, "root_chord": 0.2, "cant": 90, "rake": -3}
    parts = built(hull, foil, fits={"fit": fit}).breakdown(motion(speed=4))
    lift, buoyancy = parts["foil", "fluid"][0, 2], parts["hull", "fluid"][0, 2]
    assert lift > 300
    assert lift + buoyancy == pytest.approx(100 * GRAVITY)


def test_a_table_meets_its_own_flow_in_a_turn():
    fit = fitted({"leeway": (-20, 20)}, {"fy": lambda leeway: leeway})
    stern = {"name": "t", "model": "table", "surrogate": "fit", "axes": "level"}
    found = loads(stern | {"position": [-5, 0, 0]}, {"fit": fit}, speed=4, spin=(0, 0, 0.1))
    assert found[1] == pytest.approx(np.degrees(np.arctan(0.5 / 4)))


def test_weights_above_the_curves_own_centre_of_gravity_shorten_the_arm():
    curve = {"name": "gz", "model": "righting_arm", "heel": [20], "arm": [0.5], "vcg": -0.1}
    boat = built(curve, {"name": "mast", "model": "mass", "mass": 100, "position": [0, 0, 1]})
    arm = -boat.loads(motion(heel=20))[0, 3] / (200 * GRAVITY)
    assert arm == pytest.approx(0.5 - 0.6 * np.sin(np.radians(20)))


def test_beyond_its_curve_the_righting_arm_levels_off_or_goes_on_falling():
    def arm(arms, heel):
        curve = {"name": "gz", "model": "righting_arm", "heel": [10, 20, 30], "arm": arms}
        return -built(curve).loads(motion(heel=heel))[0, 3] / (100 * GRAVITY)

    assert arm([0.2, 0.4, 0.6], -80) == pytest.approx(-0.8, abs=1e-3)
    assert arm([0.6, 0.5, 0.4], 80) == pytest.approx(-0.1)


def table_drag(formula, degree, **state):
    fit = fitted({"speed": (1, 2, 3, 4), "heel": (0, 10, 20, 30)}, {"fx": formula}, degree)
    body = {"name": "hull", "model": "table", "surrogate": "fit", "axes": "course"}
    return -loads(body, {"fit": fit}, **state)[0]


def test_beyond_its_points_a_table_goes_on_straight():
    assert table_drag(lambda v, h: -(v**3) - h**2, 3, speed=6, heel=0) == pytest.approx(64 + 96)
    assert table_drag(lambda v, h: -(v**3) - h**2, 3, speed=2, heel=40) == pytest.approx(1508)


def test_beyond_its_points_a_table_in_the_water_never_drives_the_boat():
    over_a_hump = table_drag(lambda v, h: v**2 - 6 * v, 2, speed=10, heel=0)
    assert over_a_hump == pytest.approx(8 * 10 / 4)
    assert table_drag(lambda v, h: h - 40, 1, speed=2, heel=70) == pytest.approx(10 / 2)
    assert table_drag(lambda v, h: 9 - 10 * v, 1, speed=0.5, heel=0) == pytest.approx(0.25)


def test_a_coefficient_is_not_scaled_twice_beyond_its_speeds():
    def coefficient(formula, speed):
        fit = fitted({"speed": (2, 4)}, {"cfx": lambda v: -formula(v)})
        body = {"name": "hull", "model": "table", "surrogate": "fit", "axes": "course"}
        drag = -loads(body | {"fluid": "water", "area": 3}, {"fit": fit}, speed=speed)[0]
        return drag / (1500 * speed**2)

    assert coefficient(lambda v: 0.01, 6) == pytest.approx(0.01)
    # The drag then grows in proportion to the speed, and below the table with its square.
    assert coefficient(lambda v: 0.05 - 0.01 * v, 6) == pytest.approx(0.01 * 4 / 6)
    assert coefficient(lambda v: 0.01 * v - 0.015, 1) == pytest.approx(0.005)


def test_beyond_two_inputs_a_table_goes_on_straight_in_both():
    found = table_drag(lambda v, h: -(v**3) - h**2 / 100, 3, speed=5, heel=40)
    assert found == pytest.approx(73 + 48 + 6)


def test_a_table_in_the_air_may_drive_the_boat_beyond_its_points():
    fit = fitted({"awa": (20, 40)}, {"fx": lambda awa: awa - 50})
    body = {"name": "table", "model": "table", "surrogate": "fit", "axes": "boat"}
    assert loads(body, {"fit": fit}, tws=5, twa=90, speed=1e-9)[0] == pytest.approx(40)
    found = built(body, fits={"fit": fit}).excursions(motion(tws=5, twa=np.array([30, 90])))
    assert found == {1: "table: awa 90 is outside 20 to 40"}


@pytest.mark.parametrize(
    ("source", "axes", "expected"),
    [
        ("aws", "level", 7),
        ("awa", "level", 50),
        ("aws", "boat", 7 * np.hypot(np.cos(np.radians(50)), np.sin(np.radians(50)) / 2)),
        ("awa", "boat", np.degrees(np.arctan(np.tan(np.radians(50)) / 2))),
    ],
)
def test_a_table_takes_the_wind_in_its_own_plane(source, axes, expected):
    fit = fitted({source: (0, 90)}, {"fx": lambda value: value})
    body = {"name": "table", "model": "table", "surrogate": "fit", "axes": axes}
    assert loads(body, {"fit": fit}, tws=7, twa=50, heel=60)[0] == pytest.approx(expected)


def test_a_table_takes_its_incidence_and_speed_at_its_flow_point():
    fit = fitted(
        {"incidence": (-40, 40), "speed": (0, 9)}, {"fz": lambda a, v: a, "mz": lambda a, v: v}
    )
    body = {"name": "table", "model": "table", "surrogate": "fit", "axes": "boat", "angle": 90}
    body |= {"position": [-2, 0, 0], "flow_point": [0, 3, 0]}
    # The point is 5 m aft. The table is turned by 90°, so a leeway of -70° is an incidence of 20°.
    found = loads(body, {"fit": fit}, speed=4, leeway=-70, spin=(0, 0, 0.1))
    ahead, to_port = 4 * np.cos(np.radians(70)), 4 * np.sin(np.radians(70)) - 0.5
    expected = np.degrees(np.arctan(ahead / to_port)), np.hypot(ahead, to_port)
    assert found[[2, 5]] == pytest.approx(expected)


def test_windage_in_an_oblique_wind():
    hull = {"name": "hull", "model": "windage", "area": 3, "side_area": 7, "drag_coefficient": 0.8}
    force = -0.6 * 49 * 0.8 * 4 * np.array([np.sqrt(0.75), 0.5, 0])
    found = loads(hull | {"position": [1, 0, 2.5]}, tws=7, twa=30)
    assert found == pytest.approx([*force, *np.cross([1, 0, 2.5], force)])


def test_the_heave_spring_acts_at_the_centre_of_flotation():
    curve = {"name": "gz", "model": "righting_arm", "heel": [0, 10], "arm": [0, 0.3]}
    boat = built(curve | {"waterplane_area": 3, "position": [-0.7, 0, 0]})
    lift = 3000 * GRAVITY * (0.1 - 0.7 * np.sin(np.radians(2)))
    expected = [0, 0, lift, 0, 0.7 * np.cos(np.radians(2)) * lift, 0]
    assert boat.loads(motion(sinkage=0.1, pitch=2))[0] == pytest.approx(expected, abs=1e-9)
    assert list(boat.excursions(motion(heel=np.array([-11, -9, 9, 11])))) == [0, 3]
