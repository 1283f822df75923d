"""Stress and cavitation against beams and pressures that can be worked by hand."""

import numpy as np
import pytest

from tests.models.panels.builders import cylindrical, plain_mesh
from towlab.models.panels.loading import BladeLoading, Service
from towlab.models.panels.mesh import Grid, build_mesh
from towlab.models.propeller import geometry, strength
from towlab.models.propeller.geometry import Propeller, Stations
from towlab.models.propeller.sections import section_form

CHORD, THICKNESS = 0.1, 0.02
AREA, MODULUS = 2 / 3 * CHORD * THICKNESS, 8 / 105 * CHORD * THICKNESS**2
"""Of a section between two parabolas."""
SERVICE = Service(diameter=4.0, rate=2.0, density=1000.0, pressure_margin=150e3)


@pytest.fixture(autouse=True)
def blades_may_have_no_pitch(monkeypatch):
    monkeypatch.setattr(geometry, "_check_stations", lambda stations: None)


def bar(pitch=0.002, rake=0.0, camber=0.0):
    """Blades of one section. With next to no pitch, thrust bends them about their chord."""
    radius, ones = np.linspace(0.2, 1, 5), np.ones(5)
    sizes = CHORD * ones, pitch * ones, rake * radius / 2, 0 * ones
    stations = Stations(radius, *sizes, THICKNESS / CHORD * ones, camber * ones)
    return Propeller(2, stations, section_form("ogival"), 0.2)


def test_a_section_with_a_flat_face_has_the_moments_of_a_parabolic_segment():
    section = strength.cross_sections(bar(0, camber=0.1), np.array([0.5]))
    assert section.area == pytest.approx(AREA, rel=1e-3)
    assert section.centre[0] == pytest.approx([0.4 * THICKNESS, 0, 0.25], abs=1e-5)
    inertia = np.diag([CHORD**3 * THICKNESS / 30, 8 / 175 * CHORD * THICKNESS**3])
    assert section.inertia[0] == pytest.approx(inertia, rel=1e-3, abs=1e-14)


def test_thrust_stretches_the_face_and_torque_the_nose():
    tip = np.array([[0, 0, 0.5]])
    (outline,) = strength.cross_sections(bar(0), np.array([0.4])).outline
    forward, against_rotation = strength.section_stress(bar(0), 0.4, tip, np.eye(3)[:2, None])
    assert forward.max() == pytest.approx(0.3 / MODULUS, rel=1e-3)
    assert outline[forward.argmax()] == pytest.approx([0, -THICKNESS / 2], abs=1e-5)
    assert against_rotation.max() == pytest.approx(0.3 * 15 / (CHORD**2 * THICKNESS), rel=1e-3)
    assert outline[against_rotation.argmax()] == pytest.approx([CHORD / 2, 0], abs=1e-5)


def test_a_pitched_section_bends_under_the_force_normal_to_its_chord():
    angle = np.arctan2(1.0, np.pi * 0.4)
    normal = np.array([[[np.cos(angle), np.sin(angle), 0]]])
    stress = strength.section_stress(bar(1.0), 0.4, np.array([[0, 0, 0.5]]), normal)
    assert stress.max() == pytest.approx(0.3 / MODULUS, rel=1e-3)


def test_the_centroid_of_a_cambered_section_lies_towards_its_back():
    points, _ = strength.centrifugal_forces(bar(1.0, camber=0.1), 0.2)
    radius = np.hypot(points[:, 1], points[:, 2])
    angle = np.arctan2(1.0, 2 * np.pi * radius)
    assert points[:, 0] == pytest.approx(0.4 * THICKNESS * np.cos(angle), rel=1e-3)
    assert points[:, 1] == pytest.approx(0.4 * THICKNESS * np.sin(angle), rel=2e-3)


@pytest.mark.parametrize("rake", [0.0, 0.2])
def test_stress_of_a_uniform_load_and_of_the_blade_s_own_mass(rake):
    mesh = build_mesh(bar(rake=rake), Grid(8, 40, 30))
    forces = np.zeros((2, 40, 16, 3))
    forces[..., 0] = np.array([0.5, 1.5])[:, None, None] * 0.1 * np.diff(mesh.radius)[:, None] / 32
    loading = BladeLoading(mesh, np.array([0, np.pi]), np.zeros((2, 40, 16)), forces)
    mean, peak = loading.stress(SERVICE, 8000.0)
    inner, spin = np.array([0.1, 0.3]), 8 * (2 * np.pi) ** 2
    heights = mesh.surface.centres[mesh.surface.index["blade"], 2].mean(axis=1)
    arms = np.maximum(heights - inner[:, None], 0)
    bending = arms @ (0.1 * np.diff(mesh.radius) / 2) / MODULUS
    pull = spin * (0.5**2 - inner**2) / 2
    raked = spin * AREA * rake * ((0.5**3 - inner**3) / 3 - inner * (0.5**2 - inner**2) / 2)
    assert loading.stress_radii == (0.2, 0.6)
    assert mean == pytest.approx(64e3 * (bending + pull + raked / MODULUS), rel=0.005)
    assert peak - mean == pytest.approx(64e3 * bending / 2, rel=0.005)


def test_the_margin_is_least_at_the_top_and_each_side_has_its_own():
    mesh = build_mesh(bar(), Grid(8, 12, 30))
    pressure, radius = np.zeros((2, 12, 16)), mesh.strips.radius
    pressure[:, 6, 3], pressure[:, 5, 12] = -1.0, -3.0
    pressure[:, [0, -1]] = -50  # the fillet and the tip vortex are not judged
    loading = BladeLoading(mesh, np.array([0, np.pi]), pressure, np.zeros((2, 12, 16, 3)))
    sigma, at = loading.inception()
    assert sigma == pytest.approx(np.array([[1, 1], [3, 3]]))
    assert at[:, 0] == pytest.approx(radius[[6, 5]])
    static = 150e3 - 1000 * 9.80665 * np.outer(2 * radius[[6, 5]], [1, -1])
    expected = 1 - 32e3 * np.array([[1], [3]]) / static
    assert loading.cavitation_margin(SERVICE)[0] == pytest.approx(expected, abs=1e-3)
    assert SERVICE.cavitation_number() == pytest.approx(150 / 32)


@pytest.mark.parametrize(("meets", "peak", "expected"), [(6, 7, [0, 2]), (9, 8, [2, 0])])
def test_a_peak_on_the_nose_belongs_to_the_side_that_the_flow_turns_to(meets, peak, expected):
    """Panels 7 and 8 are the first of face and back."""
    pressure = np.zeros((1, 12, 16))
    pressure[..., meets], pressure[..., peak], pressure[..., 0] = 1, -2, 1.5
    loading = BladeLoading(build_mesh(bar(), Grid(8, 12, 30)), np.zeros(1), pressure, pressure)
    assert loading.inception()[0][:, 0] == pytest.approx(expected)


def test_a_swept_blade_meets_the_static_pressure_of_its_depth_at_any_angle():
    mesh, angles = plain_mesh(8, 12, skew=40), np.array([0.7, 2.9, 4.1])
    pressure = np.zeros((3, 12, 16))
    pressure[:, 6, 12] = -1.7
    loading = BladeLoading(mesh, angles, pressure, np.zeros((3, 12, 16, 3)))
    service = Service(diameter=5.3, rate=1.9, density=1025.0, pressure_margin=163e3)
    _, radius, (lead,) = cylindrical(mesh.surface.centres[mesh.surface.index["blade"][6, [12]]])
    static = 163e3 - 1025 * 9.80665 * 5.3 * radius * np.cos(angles + lead)
    suction = 1.7 * 1025 * 10.07**2 / 2
    assert loading.cavitation_margin(service)[0][1] == pytest.approx(1 - suction / static)
    assert service.cavitation_number(9.0) == pytest.approx(1.7 / suction)  # 1 Pa at the least
