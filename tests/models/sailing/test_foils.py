"""A foil's and a bulb's forces in oblique flow. The lifting line itself has its own tests."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from tests.models.sailing.boats import built, loads, motion
from towlab.models.sailing.appendages import Foil
from towlab.models.sailing.lifting_line import elliptic

# Half an ellipse on an end plate, with an aspect ratio of 8.
SPAN, AREA = 0.55 * np.pi, 0.55**2 * np.pi**2 / 4
FOIL = {"name": "foil", "model": "foil", "span": SPAN, "root_chord": 0.55, "elliptic": True}
FOIL |= {"drag_coefficient": 0}
SLOPE = 2 * np.pi * 8 / (2 + np.sqrt(68))
PLACE = {"position": [1.3, -0.4, -0.6], "cant": 24, "rake": 11, "angle": 3}
STATE = {"speed": 3.7, "leeway": 4, "heel": 17, "pitch": -2, "spin": (0.05, -0.03, 0.08)}
ATTITUDE = Rotation.from_euler("YX", [-2, 17], degrees=True)
AXES = ATTITUDE * Rotation.from_euler("YXZ", [11, 24, 3], degrees=True)


def point_and_flow(depth):
    """Along level axes."""
    point = ATTITUDE.apply(PLACE["position"]) + AXES.apply([0, 0, -depth])
    ahead = Rotation.from_euler("Z", -4, degrees=True).apply([3.7, 0, 0])
    return point, -ahead - np.cross(ATTITUDE.apply(STATE["spin"]), point)


def coefficients(angle, **keys):
    """Of lift and drag."""
    fx, fy = loads(FOIL | {"angle": angle} | keys, speed=3)[:2] / (4500 * AREA)
    return fy, -fx


def test_lift_follows_the_flow_across_the_span_and_friction_the_whole_flow():
    point, flow = point_and_flow(4 * SPAN / (3 * np.pi))
    chord, normal, span = AXES.apply(np.eye(3))
    across = flow - (flow @ span) * span
    speed = np.linalg.norm(across)
    incidence = np.arcsin(across @ normal / speed) + np.radians(1.5)
    cl = incidence * 5.7 / (np.hypot(1, 5.7 / (8 * np.pi)) + 5.7 / (8 * np.pi))
    force = speed * (cl * np.cross(across, span) + cl**2 / (8 * np.pi) * across)
    force = 500 * AREA * (force + (0.009 + 0.02 * cl**2) * np.linalg.norm(flow) * flow)
    keys = {"lift_slope": 5.7, "zero_lift_angle": -1.5, "drag_coefficient": 0.009}

    found = loads(FOIL | PLACE | keys | {"drag_rise": 0.02}, **STATE)

    assert flow @ chord < 0 < force @ normal
    assert found == pytest.approx([*force, *np.cross(point, force)], rel=1e-3)


@pytest.mark.parametrize(("rise", "factor", "added"), [(None, 1.144, 0), (0.03, 1, 0.0108)])
def test_a_half_lowered_board_has_the_friction_of_its_own_mean_chord(rise, factor, added):
    """At CL 0.6. The chord of 0.4 m gives Re 1e6, and t/c = 0.2 a form factor of 1.496."""
    board = {"name": "board", "model": "foil", "span": 3, "root_chord": 0.7, "tip_chord": 0.3}
    board |= {"immersion": 0.5, "thickness": 0.2}
    ideal = board | {"drag_coefficient": 0}
    angle = 0.6 * 3125 * 0.6 / loads(ideal | {"angle": 1}, speed=2.5)[1]
    real, induced = (
        loads(body | {"angle": angle}, speed=2.5)[0]
        for body in (board | {"drag_rise": rise}, ideal)
    )
    expected = 2 * 1.496 * 0.075 / 16 * factor + added
    assert (induced - real) / (3125 * 0.6) == pytest.approx(expected, rel=1e-3)


def test_a_slow_foil_keeps_the_friction_of_a_reynolds_number_of_ten_thousand():
    drag = -loads(FOIL | {"drag_coefficient": None, "thickness": 0}, speed=0.003)[0]
    assert drag == pytest.approx(500 * 0.003**2 * 2 * AREA * 0.075 / 4, rel=1e-3)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("past", [1, 7, 14])
def test_past_the_stall_a_foil_blends_into_a_flat_plate(side, past):
    """The attached share is a Gaussian 10° wide. Its lift levels off a tenth above max_lift."""
    angle = 0.9 / SLOPE + np.radians(past)
    attached = np.exp(-(past**2) / 100)
    cl = 0.9 + 0.09 * np.tanh(SLOPE * np.radians(past) / 0.09)
    plate = 1.2 * np.array([np.sin(2 * angle) / 2, np.sin(angle) ** 2])
    lift, drag = attached * np.array([cl, cl**2 / (8 * np.pi)]) + (1 - attached) * plate
    found = coefficients(side * np.degrees(angle), max_lift=0.9)
    assert found == pytest.approx((side * lift, drag), rel=1e-3)


def test_a_stalled_state_does_not_change_the_others_of_its_batch():
    boat = built(FOIL)
    together = boat.loads(motion(speed=3, leeway=np.array([-6, 6, 40])))
    assert together[:2] == pytest.approx(boat.loads(motion(speed=3, leeway=np.array([-6, 6]))))


def test_the_stall_is_named_on_both_sides():
    leeway = np.degrees(np.array([-1.21, -1.19, 1.19, 1.21]) / SLOPE)
    assert list(built(FOIL).excursions(motion(speed=3, leeway=leeway))) == [0, 3]


def test_a_mirrored_elliptic_keel_has_half_the_induced_drag_of_a_free_one():
    body = built(FOIL | {"position": [1.3, 0, -0.6]}).bodies[0]
    centre, drag = body.forces.mirrored(motion(speed=3), body.frame.at_rest)
    assert body.forces.mirrored_draught == pytest.approx(np.sqrt(2) * SPAN, rel=1e-3)
    assert drag == pytest.approx(1 / (2 * np.pi * SPAN**2), rel=1e-3)
    assert centre == pytest.approx([1.3, 0, -0.6 - 4 * SPAN / (3 * np.pi)], rel=1e-3)


@pytest.mark.parametrize("coefficient", [None, 0.07])
def test_a_bulb_drags_along_the_flow_at_its_centre(coefficient):
    bulb = {"name": "bulb", "model": "bulb", "length": 2.5, "diameter": 0.4, "depth": 1.7}
    point, flow = point_and_flow(1.7)
    speed = np.linalg.norm(flow)
    girths = quad(lambda t: np.sin(t) * np.hypot(1.25 * np.sin(t), 0.2 * np.cos(t)), 0, np.pi)[0]
    # d/l is 0.16, so Hoerner's factor is 1 + 0.096 + 0.028672.
    friction = 1.124672 * 0.4 * np.pi * girths * 0.075 / np.log10(speed * 2.5e4) ** 2
    force = 500 * speed * flow * (0.07 * 0.04 * np.pi if coefficient else friction)
    found = loads(bulb | PLACE | {"drag_coefficient": coefficient}, **STATE)
    assert found == pytest.approx([*force, *np.cross(point, force)])


@pytest.mark.parametrize(
    ("body", "depth"),
    [(FOIL, SPAN / 2), ({"name": "b", "model": "bulb", "length": 2, "diameter": 1, "depth": 3}, 3)],
)
def test_by_default_the_weight_acts_in_the_middle_of_the_body(body, depth):
    parts = built(body | PLACE | {"mass": 70}).breakdown(motion(**STATE))
    weight = np.array([0, 0, -70 * 9.80665])
    expected = [*weight, *np.cross(point_and_flow(depth)[0], weight)]
    assert parts[body["name"], "weight"][0] == pytest.approx(expected, abs=1e-9)


def test_by_default_a_foil_has_thin_aerofoil_sections_on_an_end_plate():
    area, slope, *_ = Foil(SPAN, elliptic(0.55, from_widest=True)).lowered(1.0)
    assert (area, slope) == pytest.approx((AREA, SLOPE), rel=1e-3)
