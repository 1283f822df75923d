"""A wing sail's loading, forces and twist."""

import numpy as np
import pytest
from scipy.integrate import quad

from tests.models.sailing.boats import built, loads, motion
from towlab.errors import ModelError
from towlab.models.sailing.motion import Environment
from towlab.models.sailing.wing import flapped_section, least_drag_section

WING = {"name": "wing", "model": "wing_sail", "span": 9, "chords": [1.7], "elliptic": True}
WING |= {"lift": [0.8], "section": {"max_lift": 1.6, "drag": 0}}
AREA = np.pi / 4 * 9 * 1.7
ASPECT_RATIO = 81 / AREA


def trim(wing, state):
    body = built(wing).bodies[0]
    return body.forces.trim(state, body.frame.at_rest)


def test_a_loading_of_two_harmonics_has_glauerts_forces_and_twist():
    """cl = 0.8 + 0.3 cos(t), with t from the foot, has the harmonics 0.8 and 0.15."""
    lift = (0.8 + 0.3 * np.cos(np.radians([45, 90, 135]))) / 0.7
    section = {"max_lift": 1.6, "drag": 0.011, "drag_rise": 0.02}
    wing = WING | {"lift": list(lift), "flat": 0.7, "section": section, "position": [1.5, 0, 0.6]}
    fx, fy, _, mx, my, mz = loads(wing, tws=7, twa=35) / (0.6 * 49 * AREA)
    sin, cos = np.sin(np.radians(35)), np.cos(np.radians(35))
    shape = trim(wing, motion(tws=7, twa=35))
    place = 1 - shape.height / 4.5

    induced = (0.8**2 + 2 * 0.15**2) / (np.pi * ASPECT_RATIO)
    profile = 0.011 + 0.02 * (0.8**2 + 0.3**2 / 4)
    assert fx * sin - fy * cos == pytest.approx(0.8)
    assert -fx * cos - fy * sin == pytest.approx(induced + profile, rel=1e-4)
    assert my * sin + mx * cos == pytest.approx(0.8 * 5.1 - 0.3 * 4.5 / 4)
    assert mz == pytest.approx(1.5 * fy)
    assert shape.lift == pytest.approx(0.8 + 0.3 * place)
    downwash = (0.8 + 0.6 * place) / (np.pi * ASPECT_RATIO)
    assert shape.angle == pytest.approx(35 - np.degrees(downwash + shape.lift / (2 * np.pi)))


def test_each_strip_meets_the_wind_at_its_own_height():
    body = built(WING | {"position": [0, 0, 1.2]}).bodies[0]
    state = motion(Environment(1000, 1e-6, 1.2, wind_exponent=0.2), tws=7, twa=90)

    def lift(z):
        chord = 1.7 * np.sqrt(1 - ((z - 5.7) / 4.5) ** 2)
        return 0.6 * (7 * (z / 10) ** 0.2) ** 2 * chord * 0.8

    fx, _, _, _, my, _ = body.forces.loads(state, body.frame.at_rest)[0]
    expected = quad(lift, 1.2, 10.2)[0], quad(lambda z: z * lift(z), 1.2, 10.2)[0]
    assert (fx, my) == pytest.approx(expected)


def test_the_lift_of_a_tapered_wing_fades_towards_its_ends():
    """As e / sqrt(1 + e²), where e is an elliptic loading of the mean chord over the chord."""
    shape = trim(WING | {"elliptic": False, "chords": [2.2, 1.2]}, motion(tws=7, twa=35))
    height = shape.height[:, 0]
    e = np.sqrt(height * (9 - height)) / 4.5 * 1.7 / (2.2 - height / 9)
    assert shape.lift[:, 0] == pytest.approx(0.8 * np.sqrt(2) * np.sin(np.arctan(e)), rel=1e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_lift_beyond_the_section_levels_off_and_is_named(side):
    wing, state = WING | {"lift": [3.0 * side]}, motion(tws=7, twa=35)
    assert trim(wing, state).lift == pytest.approx(1.7 * side)
    assert f"coefficient {3 * side} is outside -1.6 to 1.6" in built(wing).excursions(state)[0]
    assert built(WING | {"lift": [1.5 * side, 0.2 * side]}).excursions(state) != {}
    assert built(WING | {"lift": [1.5 * side]}).excursions(state) == {}


def test_a_flap_of_a_quarter_chord_by_hand():
    # Its hinge is at 120°, so thin-aerofoil theory makes it worth 0.608998 of its angle.
    section = flapped_section(1.6, max_flap=24, flap_chord=0.25, drag=0.011, drag_rise=0.02)
    assert section(-0.6) == pytest.approx([0.0182, -5.471344 + 9 * 0.608998, -9], abs=1e-5)


def test_a_section_is_used_only_between_its_stalls():
    def coefficients(alpha, _):
        return 1.3 * np.sin(np.radians(7.5 * alpha)), 0.01 + 1e-4 * alpha**2

    section = least_drag_section(coefficients, (-18, 18), (0, 0))
    assert (section.low, section.high) == pytest.approx((-1.3, 1.3))
    assert section(0.65) == pytest.approx([0.0116, 4, 0], rel=2e-3)


@pytest.mark.parametrize(
    ("slope", "drag", "message"), [(-0.1, 0.01, "does not rise"), (0.1, -0.01, "below zero")]
)
def test_an_impossible_section_is_refused(slope, drag, message):
    with pytest.raises(ModelError, match=message):
        least_drag_section(lambda alpha, _: (slope * alpha, drag + 0 * alpha), (-5, 9), (0, 0))


def test_one_chord_makes_a_rectangle():
    body = built(WING | {"elliptic": False}).bodies[0]
    assert body.forces.planform(np.array([0, 0.3, 1])) == pytest.approx(1.7)
