"""Induced drag that belongs to several bodies."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.models.sailing.boats import built, motion
from towlab.models.constants import GRAVITY
from towlab.models.sailing.interference import biplane_factor


def sigma(first, second, gap, offset=0.0):
    return biplane_factor(*np.array([first, second, gap, offset], dtype=float)[:, None])[0]


def wing(name, position, span=12, chord=3):
    shape = {"span": span, "chords": [chord], "elliptic": True, "position": position}
    section = {"max_lift": 2, "drag": 0}
    return {"name": name, "model": "wing_sail", "lift": [1], "section": section} | shape


def drag_abeam(*bodies):
    """In a wind from the beam, x is across the flow and y along it."""
    return -built(*bodies).loads(motion(tws=10, twa=90, flat=1, reef=1))[0, 1]


@pytest.mark.parametrize("gap", [0.07, 0.12, 0.2, 0.4])
def test_equal_wings_follow_prandtls_approximation(gap):
    assert sigma(10, 10, 10 * gap) == pytest.approx(
        (1 - 0.66 * gap) / (1.055 + 3.7 * gap), abs=0.01
    )


@pytest.mark.parametrize("layout", [(10, 6, 1.5, -2), (6, 10, 3, 1), (8, 8, 1, 9)])
def test_the_biplane_factor_matches_discrete_trailing_vortices(layout):
    angles = np.linspace(0, np.pi, 801)
    places, shed = np.cos((angles[1:] + angles[:-1]) / 2) / 2, np.diff(np.sin(angles))

    def energy(one, other, apart, along):
        distance = np.hypot(one * places[:, None] - other * places - along, apart)
        return -shed @ np.log(distance) @ shed

    # With unit peak circulation, a wing's own integral is pi² / 2 whatever its span.
    assert sigma(*layout) == pytest.approx(energy(*layout) / (np.pi**2 / 2), abs=2e-4)


@pytest.mark.parametrize(
    ("apart", "kept"), [((0, 3.2), 1), ((1.44, 0), 0.807), ((1.44, 5), 0.807), ((500, 0), 0.5)]
)
def test_two_wings_keep_their_share_of_one_wings_induced_drag(apart, kept):
    """(1 + sigma) / 2, whatever their stagger. Prandtl's sigma is 0.614 at a gap of 0.12."""
    pair = drag_abeam(wing("a", [0, 0, 1]), wing("b", [*apart, 1]))
    assert pair / drag_abeam(wing("one", [0, 0, 1], chord=6)) == pytest.approx(kept, abs=0.01)


def test_a_sail_and_a_wing_in_one_line_share_their_downwash():
    sail = {"area": 20, "centre": [0, 4], "awa": [0, 180], "cl": [1, 1], "cd": [0, 0]}
    rig = {"name": "rig", "model": "soft_sails", "sails": [sail], "span": 10}
    short = wing("wing", [0, 4, 2], span=6, chord=2)
    mutual = drag_abeam(rig, short) - drag_abeam(rig) - drag_abeam(short)
    # The wing lies wholly in the sail's uniform downwash.
    assert mutual == pytest.approx(2 * 60 * 20 * 3 * np.pi / (np.pi * 11**2), rel=0.01)


HULL = {"name": "hull", "model": "delft_hull", "length": 10.6, "beam": 3.05, "draught": 0.583}
HULL |= {"volume": 7.324, "wetted_area": 24.62, "midship_area": 1.245}
CURVE = {"name": "gz", "model": "righting_arm", "heel": [40], "arm": [0.6]}
KEEL = {"name": "keel", "model": "foil", "span": 1.827, "hull_depth": 0.583, "root_chord": 1.45}
KEEL |= {"tip_chord": 1.0, "drag_coefficient": 0}
RUDDER = {"name": "rudder", "model": "foil", "span": 1.7, "root_chord": 0.5, "drag_coefficient": 0}
RUDDER |= {"downwash": 0.5}


@pytest.mark.parametrize(("foils", "within"), [((KEEL,), 0.005), ((RUDDER, KEEL), 0.05)])
def test_a_heeled_keel_has_the_induced_drag_of_keuning_and_sonnenberg(foils, within):
    """The rudder keeps its own induced drag, so the pair only comes near the regression."""
    speed, leeway, share = 0.35 * np.sqrt(GRAVITY * 10.6), np.radians(4), 0.583 / 2.41
    parts = built(HULL, CURVE, *foils).breakdown(motion(speed=speed, leeway=4, heel=20))
    force = sum(parts[foil["name"], "fluid"][0, :3] for foil in foils)
    drag = force @ [-np.cos(leeway), np.sin(leeway), 0]
    form = 3.9592 * share - 3.9804 * share**2 + 0.0283 * 3.05 / 0.583 - 0.0075 / 1.45
    draught = 2.41 * form * (1.545 - 1.5622 * 0.35)
    expected = (force @ force - drag**2) / (np.pi * draught**2 * 500 * speed**2)
    assert drag == pytest.approx(expected, rel=within)


def test_heel_beyond_the_effective_draughts_table_is_named():
    found = built(HULL, CURVE, KEEL).excursions(motion(speed=3, heel=np.array([30, 32])))
    assert found == {1: "keel: heel for its effective draught 32 is outside -30 to 30"}


def test_each_wing_bears_half_of_the_mutual_drag_at_its_middle():
    one, other = wing("a", [0.7, 0, 1]), wing("b", [3.2, 4, 2.5], span=7, chord=2) | {"lift": [0.6]}
    state = motion(tws=10, twa=90)
    lifts = 60 * np.pi / 4 * np.array([12 * 3, 7 * 2 * 0.6])
    half = sigma(12, 7, 2.5, -1) * lifts.prod() / (np.pi * 60 * 12 * 7)
    together = built(one, other).breakdown(state)
    for body, middle in ((one, [0.7, 0, 7]), (other, [3.2, 4, 6])):
        key = body["name"], "fluid"
        added = (together[key] - built(body).breakdown(state)[key])[0]
        assert added == pytest.approx([0, -half, 0, *np.cross(middle, [0, -half, 0])], abs=1e-9)


def test_heel_lowers_the_mutual_drag_as_it_does_the_pressure():
    pair = wing("a", [0, 0, 1]), wing("b", [2.5, 0, 1])
    state = motion(tws=10, twa=90, heel=np.array([0, 60]))
    alone, together = (built(*wings).breakdown(state)["a", "fluid"] for wings in (pair[:1], pair))
    upright, heeled = np.linalg.norm((together - alone)[:, :3], axis=1)
    assert heeled == pytest.approx(upright / 4)


def test_the_keel_bears_the_drag_that_the_free_surface_adds():
    """An elliptic keel has Te² = 2 T² under a mirror."""
    keel = {"name": "keel", "model": "foil", "span": 1.827, "root_chord": 1.2, "elliptic": True}
    foils = keel | {"position": [0.6, 0, -0.5]}, RUDDER | {"angle": 3, "position": [-4, 0, 0]}
    state = motion(speed=0.35 * np.sqrt(GRAVITY * 10.6), leeway=7)
    alone, under_a_hull = (built(*b, *foils).breakdown(state) for b in ((), (HULL, CURVE)))
    aft, across = Rotation.from_euler("Z", -7, degrees=True).apply([[-1, 0, 0], [0, 1, 0]])
    side = (alone["keel", "fluid"] + alone["rudder", "fluid"])[0, :3] @ across
    share = 0.583 / 2.41
    form = 3.7455 * share - 3.6246 * share**2 + 0.0589 * 3.05 / 0.583
    draught = 2.41 * form * (1.2306 - 0.7256 * 0.35)
    drag = side**2 / (np.pi * 500 * 0.35**2 * GRAVITY * 10.6) * (draught**-2 - 1.827**-2 / 2)
    centre = [0.6, 0, -0.5 - 4 * 1.827 / (3 * np.pi)]

    added = (under_a_hull["keel", "fluid"] - alone["keel", "fluid"])[0]

    assert added == pytest.approx([*drag * aft, *np.cross(centre, drag * aft)], rel=2e-3)
    assert under_a_hull["rudder", "fluid"] == pytest.approx(alone["rudder", "fluid"])
