"""Points and sizes of blades whose shape is known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from towlab.errors import ModelError
from towlab.models.propeller import strength
from towlab.models.propeller.geometry import Propeller, Stations, cartesian, turned
from towlab.models.propeller.sections import STATIONS, SectionForm
from towlab.models.propeller.solids import solids

ARCH = 4 * STATIONS * (1 - STATIONS)
WEDGE = SectionForm(
    "wedge", np.array([0.7]), STATIONS[None], ARCH[None], (0.3 - 0.7 * STATIONS)[None]
)
"""Thickest at its blunt tail, with a nose-tail line that is inclined to the pitch line."""


def straight(radius):
    """Chord, thickness and camber over D, and the other distributions, are linear in r."""
    r = np.asarray(radius, dtype=float)
    chord = 0.33 - 0.1 * r
    sizes = (0.04 - 0.03 * r) / chord, (0.011 - 0.004 * r) / chord
    return Stations(r, chord, 0.8 + 0.3 * r, 0.07 * r, 31 * r - 9, *sizes)


@pytest.fixture(scope="module")
def propeller():
    return Propeller(3, straight([0.25, 0.4, 0.75, 1]), WEDGE, 0.17)


def test_straight_distributions_stay_straight_down_to_the_hub(propeller):
    radius = [0.17, 0.22, 0.33, 0.9]
    assert np.array(propeller.at(radius)) == pytest.approx(np.array(straight(radius)))
    assert propeller.pitch_ratio == pytest.approx(1.01)
    assert propeller.area_ratio == pytest.approx(3 * (0.33 - 0.0585) * 0.415 / (np.pi / 4))


def test_a_round_tip_falls_like_a_square_root(propeller):
    given = straight([0.25, 0.4, 0.75, 1])
    stations = given._replace(chord=0.3 * np.sqrt(1 - given.radius))
    rounded = replace(propeller, stations=stations, hub_ratio=0.25)
    assert rounded.at([0.91, 0.9975, 1]).chord == pytest.approx([0.09, 0.015, 0])
    area = 0.3 * 2 / 3 * 0.75**1.5 / 2
    assert rounded.area_ratio == pytest.approx(3 * area / (np.pi / 4), rel=1e-5)


@pytest.mark.parametrize("side", [-1, 0, 1])
def test_an_unrolled_section_has_its_ordinates_with_the_tail_thinned(propeller, side):
    """At 0.6 R: c 0.27, t 0.022, f 0.0086, P 0.98, a rake of 0.042 and 9.6° of skew."""
    s = np.array([0, 0.3, 0.85, 1])
    x, angle = (row[0] for row in propeller.wrap(np.array([0.6]), s, side))
    to_nose = complex(0.6 * np.pi, 0.98)  # one turn of the helix, as arc + i x
    middle = -9.6 / 360 * to_nose - 0.042j
    flat = (0.3 * angle + 1j * x - middle) / (to_nose / abs(to_nose))
    assert flat.real == pytest.approx(0.135 - 0.27 * s)
    mean = 0.0086 * 4 * s * (1 - s) + 0.022 * (0.3 - 0.7 * s)
    assert flat.imag == pytest.approx(mean + side * 0.011 * (s - s**4))


def test_angles_run_from_the_top_to_starboard():
    assert cartesian(0.3, 0.4, np.radians(30)) == pytest.approx([0.3, -0.2, 0.2 * np.sqrt(3)])
    point = np.array([0.3, -0.7, 1.1])
    assert turned(point, 0.4) == pytest.approx(Rotation.from_rotvec([0.4, 0, 0]).apply(point))


def test_blades_are_refused_once_they_fill_the_circle_at_the_root(propeller):
    """Sections in line with the shaft, 0.05 D thick on a hub of 0.1 D radius, take 0.5 rad each."""
    ones = np.ones(3)
    stations = Stations(
        np.array([0.2, 0.6, 1]), ones / 2, 5 * ones, *np.outer([0, 0, 0.1, 0], ones)
    )
    form = replace(WEDGE, thickness=ARCH[None], baseline=0 * ARCH[None])
    Propeller(11, stations, form, 0.2)
    with pytest.raises(ModelError, match=r"overlap at r/R 0\.20"):
        Propeller(13, stations, form, 0.2)


def test_solid_blades_stand_evenly_and_reach_from_inside_the_hub_to_the_tip(propeller):
    first, second, third, hub = solids(propeller, 6)
    third_of_turn = Rotation.from_rotvec([2 * np.pi / 3, 0, 0]).as_matrix().T
    assert np.array([second, third]) == pytest.approx(np.array([first, second]) @ third_of_turn)
    assert first.shape == (9, 13, 3)  # 6 steps each way on each side, and a cap at each end
    radius = np.hypot(first[..., 1], first[..., 2])
    assert radius[1] == pytest.approx(0.98 * 0.085)
    assert radius[-2] == pytest.approx(0.5)
    assert radius[3] == pytest.approx(0.085 + 0.415 / 2)  # rows close up like a sine
    nose_and_tail = propeller.wrap(np.ones(1), np.array([0.0, 1.0]), 0)[0][0]
    assert first[-2, [6, 0], 0] == pytest.approx(nose_and_tail)
    assert first[-1, 2] == pytest.approx(np.mean(first[-2, [2, -3]], axis=0))

    root = first[1, :, 0]
    ends = root.max() + 0.0425, root.min() - 0.0425
    assert (hub[..., 0].max(), hub[..., 0].min()) == pytest.approx(ends)
    rim = hub[:, 1, 2] - 1j * hub[:, 1, 1]
    assert rim == pytest.approx(0.085 * np.exp(1j * np.radians(np.arange(0, 361, 30))))


@pytest.fixture(scope="module")
def triangular(propeller):
    """Without camber the wedge is a triangle. Its corners at 0.6 R lie towards nose and back."""
    stations = propeller.stations._replace(camber=np.zeros(4))
    corners = np.array([[0.135, 0.3 * 0.022], [-0.135, -0.9 * 0.022], [-0.135, 0.1 * 0.022]])
    return replace(propeller, stations=stations), corners


def test_a_triangular_section_has_the_moments_of_a_triangle(triangular):
    blade, corners = triangular
    section = strength.cross_sections(blade, np.array([0.6]))
    area, offsets = 0.27 * 0.022 / 2, corners - corners.mean(axis=0)
    assert section.area == pytest.approx(area)
    assert section.inertia[0] == pytest.approx(area / 12 * offsets.T @ offsets, rel=3e-4)
    ends = section.outline[0, [0, len(STATIONS) - 1, -1]]
    assert ends == pytest.approx(offsets, abs=3e-6)
    x, angle = straight(0.6).wrap(*corners.mean(axis=0))
    assert section.centre[0] == pytest.approx(cartesian(x, 0.3, angle), abs=3e-6)


def test_stresses_on_a_skewed_section_balance_the_load(triangular):
    blade, _ = triangular
    section = strength.cross_sections(blade, np.array([0.6]))
    point, force = np.array([[0.05, 0.11, 0.43]]), np.array([0.7, 0.3, 1.9])
    stress = strength.section_stress(blade, 0.6, point, force[None, None])[0]
    ends = [0, len(STATIONS) - 1, -1]

    def place(offset):
        return cartesian(*np.insert(straight(0.6).wrap(*offset), 1, 0.3))

    centroid = triangular[1].mean(axis=0)
    flat = np.array([place(centroid + d) - place(centroid - d) for d in 1e-5 * np.eye(2)]) / 2e-5
    outward = place(centroid) * [0, 1, 1] / 0.3
    # The midpoints of a triangle's sides integrate a quadratic exactly.
    sides = (1 - np.eye(3)) / 2
    pulls = np.outer(sides @ stress[ends] * section.area / 3, outward)
    moment = np.cross(sides @ section.outline[0, ends] @ flat, pulls).sum(axis=0)
    assert flat @ moment == pytest.approx(flat @ np.cross(point[0] - place(centroid), force), 1e-3)
    assert stress[ends].mean() == pytest.approx(force @ outward / section.area[0], rel=0.02)


def test_centrifugal_force_is_the_integral_of_mass_times_radius(propeller):
    points, forces = strength.centrifugal_forces(propeller, 0.3)
    r = np.polynomial.Polynomial([0, 1])
    mass_moment = ((0.33 - 0.1 * r) * (0.04 - 0.03 * r) / 2 * r / 4).integ()
    expected = 4 * np.pi**2 * (mass_moment(1) - mass_moment(0.3))
    assert np.linalg.norm(forces, axis=1).sum() == pytest.approx(expected, rel=2e-3)
    assert np.cross(points * [0, 1, 1], forces) == pytest.approx(0)
