"""Friction and lost camber, on flows that are given by formulas."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.panels.builders import (
    CHORD,
    NOZZLE,
    NOZZLE_LENGTH,
    PITCH,
    ducted_mesh,
    head_layer,
    plain_mesh,
    tapered_mesh,
    undisturbed,
)
from towlab.models.panels import viscous

J, REYNOLDS = PITCH, 1.7e6


@pytest.fixture(scope="module")
def plates():
    return plain_mesh(spanwise=12)


def ittc_friction(reynolds):
    return 0.044 * reynolds ** (-1 / 6) - 5 * reynolds ** (-2 / 3)


def strip_reynolds(mesh):
    return REYNOLDS * np.hypot(J, np.pi * mesh.strips.radius) / np.hypot(J, np.pi * 0.7)


def layers_under(mesh, face, back):
    """For speeds over the onset's, by panel of a strip."""
    flow = undisturbed(mesh)
    velocity = flow.velocity.copy()
    on_back = np.repeat([False, True], mesh.grid.chordwise)
    velocity[mesh.surface.index["blade"]] *= np.where(on_back, back, face)[:, None]
    return viscous.strip_layers(mesh, replace(flow, velocity=velocity), J, REYNOLDS)


def test_each_strip_of_a_thin_blade_has_the_friction_of_its_own_reynolds_number(plates):
    flow = undisturbed(plates)
    drag = 0.9 * 2 * ittc_friction(strip_reynolds(plates))
    assert viscous.strip_layers(plates, flow, J, REYNOLDS).drag == pytest.approx(drag, rel=1e-4)
    forces = viscous.blade_friction(plates, flow, J, REYNOLDS)[plates.surface.index["blade"]]
    speed, area = np.hypot(J, np.pi * plates.strips.radius), CHORD * np.diff(plates.radius) / 2
    assert forces[..., 0].sum(axis=1) == pytest.approx(-drag * speed * J / 2 * area, rel=0.01)


def test_the_reynolds_number_of_a_tapered_blade_follows_its_chord():
    mesh = tapered_mesh()
    reynolds = strip_reynolds(mesh) * mesh.strips.chord / (0.19 - 0.08 * 0.47 / 0.77)
    assert layers_under(mesh, 1, 1).drag == pytest.approx(1.8 * ittc_friction(reynolds), rel=1e-4)


def test_the_shaft_s_reynolds_number_and_the_laminar_limit(plates):
    assert viscous.shaft_reynolds(plates, 0.5, 1e6) == pytest.approx(1e6 / (0.13 * 2.255240))
    assert viscous.skin_friction(np.array([1e4, 1e6])) == pytest.approx([0.01328, 0.0039])


@pytest.mark.parametrize(("thickness", "form"), [(0.12, 1.188), (0.37, 2.7)])
def test_a_thick_section_with_a_blunt_tail_has_more_drag(thickness, form):
    """Hoerner's base drag, on the base's own area, is 0.135 over the cube root of the friction's.

    A NACA section's tail is 0.021 t thick.
    """
    assert viscous.base_drag(np.array(0.027), np.array(0.008)) == pytest.approx(0.0054675)
    mesh, tail = plain_mesh(thickness=thickness, form="naca4"), 0.021 * thickness
    friction = 2 * ittc_friction(strip_reynolds(mesh))
    base = tail * 0.135 / np.cbrt(friction / tail)
    assert layers_under(mesh, 1, 1).drag == pytest.approx(form * (friction + base), rel=1e-4)


def test_the_layers_of_both_sides_give_the_drag_and_bend_the_mean_line():
    mesh = plain_mesh(camber=0.03)
    layers = layers_under(mesh, 0.8 + 0.1 * mesh.chordwise, 1.3 - 0.4 * mesh.chordwise)
    reynolds, speed = strip_reynolds(mesh)[4], np.hypot(J, np.pi * mesh.strips.radius[4])
    face = head_layer(lambda x: 0.8 + 0.1 * x, 0.1, reynolds)
    back = head_layer(lambda x: 1.3 - 0.4 * x, -0.4, reynolds)
    bend = (np.prod(back) - np.prod(face)) / 2 + 3.7 * 0.03 * (np.prod(back) + np.prod(face))
    assert layers.blowing[4] == pytest.approx(bend * speed, rel=0.005)
    far_behind = face[0] * 0.895 ** (face[1] / 2 + 2.5) + back[0] * 0.92 ** (back[1] / 2 + 2.5)
    plates = far_behind / head_layer(lambda x: 1, 0, reynolds)[0]
    assert layers.drag[4] == pytest.approx(0.9 * plates * ittc_friction(reynolds), rel=0.003)


@pytest.mark.parametrize("speeds", [(0.1, 0.6, 0.61), (5, 1.8, 1.79)])
def test_the_outer_speed_is_bounded(plates, speeds):
    beyond, at, within = (layers_under(plates, speed, speed).drag for speed in speeds)
    assert beyond == pytest.approx(at)
    assert within != pytest.approx(at, rel=1e-3)


def test_the_blowing_passes_through_a_thick_blade_and_bends_it_as_a_cubic():
    mesh = plain_mesh(spanwise=12, thickness=0.25, chord=0.02)
    at, shapes = mesh.surface.index["blade"][7], viscous.displacement_shapes(mesh)
    flux = shapes[at, 7] * mesh.surface.areas[at] / (0.02 * np.diff(mesh.radius)[7] / 2)
    nodes = mesh.surface.patches["blade"].nodes[7]
    x = np.linalg.norm((nodes[19:] + nodes[17::-1]) / 2 - nodes[18], axis=1) / 0.02
    assert np.cumsum(flux[18:]) == pytest.approx(x**3, abs=0.01)
    assert np.cumsum(flux[17::-1]) == pytest.approx(-(x**3), abs=0.01)
    assert np.flatnonzero(shapes[:, 7]).tolist() == at.tolist()


def test_the_bend_grows_with_the_circulation_as_on_a_plate():
    mesh = plain_mesh(60)
    faster = 0.01 * np.sqrt((1 - mesh.chordwise) / mesh.chordwise)
    circulation = np.pi * CHORD * 0.01 * np.hypot(J, np.pi * mesh.strips.radius)
    blowing = layers_under(mesh, 1 - faster, 1 + faster).blowing
    rates = viscous.displacement_rates(mesh, J, REYNOLDS)
    assert rates * circulation == pytest.approx(blowing, rel=0.005)


def test_the_nozzle_s_friction_pulls_it_aft():
    mesh = ducted_mesh()
    forces = viscous.nozzle_friction(mesh, undisturbed(mesh, 0.8), 0.8, REYNOLDS)
    at = mesh.surface.index["nozzle"].ravel()
    plate = ittc_friction(REYNOLDS * NOZZLE_LENGTH * 0.8 / (CHORD * np.hypot(0.8, 0.7 * np.pi)))
    tail = NOZZLE.outer[-1] - NOZZLE.inner[-1]
    base = tail * 0.135 / np.cbrt(2 * plate / tail)
    drag = (plate + base / 2) * 0.8**2 / 2 * mesh.surface.areas[at].sum()
    assert forces[at].sum(axis=0) == pytest.approx([-drag, 0, 0], rel=1e-6, abs=1e-12)
    assert forces.sum(axis=0) == pytest.approx(forces[at].sum(axis=0))
