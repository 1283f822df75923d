"""The panels against the shapes that they stand for, and the spacing of docs/methods/panels.md."""

import numpy as np
import pytest
from scipy.integrate import quad

from tests.models.panels.builders import (
    BLADES,
    CHORD,
    HUB,
    NOZZLE,
    NOZZLE_LENGTH,
    PITCH,
    cylindrical,
    ducted_mesh,
    plain_blades,
    plain_mesh,
    tapered_mesh,
)
from towlab.errors import LimitError, ModelError
from towlab.models.panels import influence
from towlab.models.panels.mesh import Grid, build_mesh, cosine_steps
from towlab.models.propeller.geometry import Propeller, Stations, turned
from towlab.models.propeller.sections import section_form

THICKNESS, SECTOR = 0.07, 2 * np.pi / BLADES
NINE_STEPS = np.sin(np.radians(np.arange(0, 91, 10))) ** 2


@pytest.fixture(scope="module")
def mesh():
    return plain_mesh(thickness=THICKNESS)


def on_section(points, chord=CHORD, radius=None):
    """x/c, and the height over the chord towards the back, of points on an unrolled cylinder."""
    x, own, angle = cylindrical(points)
    radius = own if radius is None else radius
    place = (radius * angle + 1j * x) * np.exp(-1j * np.arctan(PITCH / (2 * np.pi * radius)))
    return 0.5 - place.real / chord, place.imag / chord


def assert_on_flank(points, side, radius=None):
    x, height = on_section(points, radius=radius)
    assert height == pytest.approx(side * 2 * THICKNESS * x * (1 - x), abs=1e-3)


def elliptic(chord, nozzle=None, skew=0.0):
    radius = np.sin(np.linspace(np.arcsin(HUB), np.pi / 2, 12))
    outline = chord * np.sqrt(1 - radius**2)
    stations = Stations(*np.broadcast_arrays(radius, outline, PITCH, 0, skew * radius, 0.03, 0))
    propeller = Propeller(BLADES, stations, section_form("ogival"), HUB, nozzle=nozzle)
    return build_mesh(propeller, Grid(8, 12, 30))


def test_the_counts_on_hub_and_nozzle_follow_the_blade_s():
    fine, coarse = Grid(37, 11, 43), Grid(8, 6, 30)
    assert (fine.around_hub, fine.around_nozzle, fine.rings) == (7, 14, 18)
    assert (coarse.around_hub, coarse.around_nozzle, coarse.rings) == (4, 6, 6)
    assert (fine.refined(1.3), fine.refined(0.1)) == (Grid(48, 14, 56), coarse)
    assert Grid() == Grid(36, 28, 60)  # the constants were fitted on this grid
    with pytest.raises(ModelError, match="spanwise count must be at least 6"):
        Grid(8, 5, 30)


def test_the_memory_is_two_matrices_and_five_copies_of_the_wake(mesh):
    for built, ducted, strips in ((mesh, False, 6), (ducted_mesh(), True, 12 + 7)):
        count = len(built.surface)
        assert built.grid.body_panels(ducted) == count
        matrix, wake = np.empty((count, count)), np.empty((strips, 30, 5, 3))
        assert built.grid.memory(ducted) == 2 * matrix.nbytes + 5 * wake.nbytes


def test_a_grid_beyond_four_gibibytes_is_refused():
    Grid(80, 80).check_size(False)
    with pytest.raises(LimitError, match=r"22,520 body panels per blade needs 7\.6 GiB .* 4 GiB"):
        Grid(100, 100).check_size(False)


def test_cosine_steps_are_even_on_a_half_circle():
    assert cosine_steps(9) == pytest.approx(NINE_STEPS)


def test_the_nodes_lie_on_the_sections_and_the_sides_meet_at_a_free_tip():
    mesh = plain_mesh(thickness=THICKNESS, camber=0.03)
    nodes = mesh.surface.patches["blade"].nodes
    x, height = on_section(nodes)
    sides = np.outer([1, 1, 1, 1, 1, 1, 0], np.repeat([-1, 0, 1], [18, 1, 18]))
    assert height == pytest.approx(4 * x * (1 - x) * (0.03 + sides * THICKNESS / 2), abs=1e-8)
    assert cylindrical(nodes)[1] == pytest.approx(np.tile(mesh.radius[:, None] / 2, 37))
    # Cosine spacing at 0, 30°, 90° and 180°, with the angle less 0.7 times its sine.
    angles = np.array([0, np.pi / 6 - 0.35, np.pi / 2 - 0.7, np.pi])
    for columns in ([18, 21, 27, 36], [18, 15, 9, 0]):
        assert x[3, columns] == pytest.approx(np.sin(angles / 2) ** 2)


def test_the_equation_is_met_midway_in_the_spacing_s_own_parameter():
    coarse, fine = plain_mesh(9, 6, chord=0.01), plain_mesh(18, 12, chord=0.01)
    between = fine.surface.patches["blade"].nodes[1::2, 1::2]
    centres = coarse.surface.centres[coarse.surface.index["blade"]]
    assert coarse.strips.radius == pytest.approx(fine.radius[1::2])
    assert coarse.chordwise == pytest.approx(on_section(between, 0.01)[0][2])
    assert cylindrical(centres)[1] == pytest.approx(cylindrical(between)[1], abs=2e-5)
    assert on_section(centres, 0.01)[0][4] == pytest.approx(coarse.chordwise, abs=2e-4)


def test_the_pivot_of_a_curved_panel_lies_straight_below_that_point():
    coarse, fine = plain_mesh(9, 6, thickness=1e-6), plain_mesh(18, 12, thickness=1e-6)
    points = fine.surface.patches["blade"].nodes[1::2]
    along = coarse.surface.patches["blade"].along[..., None]
    start, between, end = points[:, :-1:2], points[:, 1::2], points[:, 2::2]
    offset = between - (1 - along) * start - along * end
    assert np.vecdot(offset, end - start) == pytest.approx(0, abs=1e-10)


def test_face_and_back_are_met_opposite_each_other():
    along = plain_mesh(thickness=THICKNESS, camber=0.03).surface.patches["blade"].along
    assert along + along[:, ::-1] == pytest.approx(1)


def test_strips_narrow_most_at_a_free_tip_and_alike_between_two_walls(mesh):
    """At a third of the count, the even, sine and cosine spacings stand at 1/3, 1/2 and 1/4."""
    free, walled = ((m.radius - HUB) / (1 - HUB) for m in (mesh, ducted_mesh()))
    assert free[[0, 2, 6]] == pytest.approx([0, 0.1 / 3 + 0.45 / 2 + 0.45 / 4, 1])
    assert walled[[0, 4, 8, 12]] == pytest.approx([0, 7 / 24, 17 / 24, 1])
    rounded = elliptic(0.2, NOZZLE).radius - HUB
    assert rounded[::2] / rounded[-1] == pytest.approx(free)


def test_the_pressure_condition_sets_in_from_5_to_20_per_cent_of_the_span_from_a_wall(mesh):
    for built, walls in ((mesh, [HUB]), (ducted_mesh(), [HUB, 1])):
        away = np.abs(built.strips.radius[:, None] - walls).min(axis=1) / 0.77
        expected = np.clip((away - 0.05) / 0.15, 0, 1)
        assert built.surface.patches["blade"].clear == pytest.approx(expected)


def test_a_narrow_round_tip_is_cut_at_a_twentieth_of_the_greatest_chord():
    mesh = elliptic(0.06)
    ends = mesh.propeller.at(mesh.radius[[0, -1]]).chord
    assert ends[1] / ends[0] == pytest.approx(0.05, rel=0.01)


@pytest.mark.parametrize(("skew", "edge"), [(-40, 0), (40, 8)], ids=["tail", "nose"])
def test_a_wide_round_tip_is_cut_where_its_panels_sag_by_half_their_width(skew, edge):
    mesh = elliptic(1.3, skew=skew)
    angle = cylindrical(mesh.surface.patches["blade"].nodes[-2:, edge])[2]
    sag = 1 - np.cos(angle[1] - angle[0])
    assert sag == pytest.approx(np.diff(mesh.radius)[-1] / 2, rel=0.01)


def test_the_sizes_of_nose_and_tail_are_abbott_and_von_doenhoff_s():
    """NACA 0012 is 3.788 % thick at 1.25 % of its chord, and 0.252 % at the tail."""
    mesh = plain_mesh(thickness=0.12, form="naca4")
    assert mesh.tail_thickness == pytest.approx(0.00252, rel=1e-3)
    assert np.sqrt(2 * mesh.nose_radius * 0.0125) == pytest.approx(0.01894, rel=1e-3)


def test_the_directions_of_a_section_follow_its_helix(mesh):
    angle, radius = np.array([0.4, -1.1]), mesh.strips.radius[:, None] / 2
    y, z = -radius * np.sin(angle), radius * np.cos(angle)
    points = np.stack([0 * y + 0.3, y, z], axis=-1)
    tangent = np.stack([0 * y + PITCH / (2 * np.pi), -z, y], axis=-1)
    tangent /= np.linalg.norm(tangent, axis=-1, keepdims=True)
    outward = points * [0, 1, 1] / radius[..., None]
    assert mesh.section_direction(points, 0.0) == pytest.approx(tangent)
    assert mesh.section_direction(points, -np.pi / 2) == pytest.approx(np.cross(outward, tangent))


def test_the_hub_is_a_cylinder_between_two_half_spheroids(mesh):
    x, radius, _ = cylindrical(mesh.surface.patches["hub"].nodes[2])
    root = mesh.surface.patches["blade"].nodes[0, :, 0]
    ahead, astern = (x - root.max()) / (HUB / 2), (root[0] - x) / (HUB / 2)
    cap = np.exp(1j * np.radians(np.arange(0, 91, 18)))
    assert ahead[:6] == pytest.approx(2 + 1.5 * cap.real)
    assert ahead[5:9] == pytest.approx([2, 8 / 9, 2 / 9, 0])
    assert x[8:18] == pytest.approx(np.interp(NINE_STEPS, [0, 1], [root.max(), root[0]]))
    assert np.log(astern[18:27] / 3) == pytest.approx(1.7 * np.log(np.arange(1, 10) / 9))
    assert astern[26:] == pytest.approx(3 + 2 * cap.imag)
    assert radius / (HUB / 2) == pytest.approx(np.r_[cap.imag, np.ones(20), cap.real])
    on_cap = mesh.surface.centres[:, 0] < root[0] - 1.5 * HUB
    assert mesh.porous.tolist() == on_cap.tolist()


def test_the_hub_s_sector_reaches_from_the_face_to_the_next_back_and_follows_the_wake(mesh):
    nodes = mesh.surface.patches["hub"].nodes
    assert_on_flank(nodes[0, 8:18], -1)
    assert_on_flank(turned(nodes[-1, 8:18], -SECTOR), 1)
    assert on_section(nodes[0, 17:-1], radius=HUB / 2)[1] == pytest.approx(0, abs=1e-9)
    shares = np.array([0, 0.198223, 0.5, 0.801777, 1])  # the mean of even and cosine steps
    for ring in (3, 20):
        angle = cylindrical(nodes[:, ring])[2]
        assert angle - angle[0] == pytest.approx(SECTOR * shares, abs=1e-5)


def test_the_nozzle_s_walls_follow_its_ordinates_and_close_at_the_inner_corner():
    mesh = ducted_mesh()
    x, radius, _ = cylindrical(mesh.surface.patches["nozzle"].nodes[3])
    tip_x, tip_radius, _ = cylindrical(mesh.surface.patches["blade"].nodes[-1])
    nose, tail = 0.43 * NOZZLE_LENGTH, -0.57 * NOZZLE_LENGTH
    steps = np.r_[NINE_STEPS, 1 + NINE_STEPS[1:], 2 + cosine_steps(18)[1:]]
    stations = np.interp(steps, range(4), [tail, tip_x[0], tip_x.max(), nose])
    assert x == pytest.approx(np.r_[stations, stations[-2::-1]])
    along = (nose - stations) / NOZZLE_LENGTH
    inner, outer = NOZZLE.heights(along)
    faired = outer - (NOZZLE.outer[-1] - NOZZLE.inner[-1]) * along**4
    heights = np.r_[inner, faired[-2::-1]] - NOZZLE.heights(np.array([0.43]))[0]
    assert radius == pytest.approx(0.5 + NOZZLE_LENGTH * heights)
    assert tip_radius == pytest.approx(mesh.propeller.nozzle_radii(tip_x)[0])
    assert mesh.surface.patches["nozzle"].along[[0, 1, -2, -1]].tolist() == [0.25, 0.5, 0.5, 0.75]


def test_the_nozzle_s_seam_runs_round_the_tip_and_loses_its_twist_towards_the_nose():
    nodes = ducted_mesh().surface.patches["nozzle"].nodes
    assert_on_flank(nodes[0, 9:19], -1, 0.5)
    assert_on_flank(turned(nodes[-1, 9:19], -SECTOR), 1, 0.5)
    assert on_section(nodes[0, :10], radius=0.5)[1] == pytest.approx(0, abs=1e-9)
    x, _, angle = cylindrical(nodes[0, :35:-1])

    def twist(at):
        return 2 * np.pi / PITCH * np.interp(at, x[[18, -1]], [1, 0]) ** 2

    # The outer wall has no blade on it, so its seam follows the tip's chord.
    expected = [quad(twist, 0, end, points=x[18:19])[0] for end in x[18::6]]
    assert angle[18::6] == pytest.approx(expected)
    assert angle[:19] == pytest.approx(2 * np.pi * x[:19] / PITCH)


def test_the_seams_of_a_tapered_blade_take_the_pitch_of_root_and_tip():
    mesh = tapered_mesh(NOZZLE)
    for name, rings, pitch in (("hub", slice(17, 27), 0.7), ("nozzle", slice(10), 1.1)):
        x, _, angle = cylindrical(mesh.surface.patches[name].nodes[0, rings])
        assert 2 * np.pi * np.diff(x) / np.diff(angle) == pytest.approx(pitch)
    assert mesh.reference_chord == pytest.approx(0.19 - 0.08 * 0.47 / 0.77)


@pytest.mark.parametrize("nozzle", [None, NOZZLE], ids=["open", "ducted"])
def test_the_sectors_close_around_the_body_with_their_normals_outwards(nozzle):
    propeller = plain_blades(THICKNESS, 0.03, rake=0.04, skew=17, nozzle=nozzle)
    surface = build_mesh(propeller, Grid(10, 6, 30)).surface
    inside = influence.doublet(surface.panels[None], surface.collocation[::7], BLADES)
    assert inside == pytest.approx(-1, abs=0.05)
