"""The suction on the nose, for jumps in potential that are given by formulas."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import polynomial

from tests.models.panels.builders import CHORD, HUB, PITCH, plain_mesh, undisturbed
from towlab.models.panels import viscous
from towlab.models.panels.nose import attainable_share, nose_of

STRIP = 2
NARROW = 0.007
"""A chord so short that the twist of the blade does not sweep its nose."""


def with_jump(mesh, jump):
    """A flow whose potential is so much higher on the back, for values by panel of a strip."""
    flow, blade = undisturbed(mesh), mesh.surface.index["blade"]
    potential = flow.potential.copy()
    potential[blade] = 0.3 + jump * np.repeat([-0.4, 0.6], mesh.grid.chordwise)
    return replace(flow, potential=potential)


def plate_at(mesh, incidence):
    """By thin-aerofoil theory, as if each strip stood alone."""
    x, speed = mesh.chordwise, np.hypot(PITCH, np.pi * mesh.strips.radius)[:, None]
    shape = np.arcsin(np.sqrt(x)) + np.sqrt(x * (1 - x))
    return with_jump(mesh, 2 * speed * incidence * NARROW * shape)


class SweptNose:
    """A strip of a skewed, raked blade, whose flow has the speed C/√s across its nose."""

    def __init__(self, strength):
        taper = CHORD + np.linspace(0.02, -0.02, 5)
        self.mesh = mesh = plain_mesh(
            thickness=0.01, form="naca4", chord=tuple(taper), rake=0.06, skew=50
        )
        self.chord = mesh.strips.chord[STRIP]
        nodes = mesh.surface.patches["blade"].nodes[STRIP : STRIP + 2, 17:20]
        self.length = np.linalg.norm(nodes[1, 1] - nodes[0, 1])
        edge, middle = (nodes[1, 1] - nodes[0, 1]) / self.length, nodes[:, 1].mean(axis=0)
        around = np.cross([1, 0, 0], middle) / np.hypot(*middle[1:])
        forward = np.array([PITCH, 0, 0]) + np.pi * mesh.strips.radius[STRIP] * around
        forward /= np.linalg.norm(forward)
        self.cosine = np.sqrt(1 - (edge @ forward) ** 2)
        self.outward = (forward - (edge @ forward) * edge) / self.cosine
        self.backward = np.cross(edge, self.outward)
        s = mesh.chordwise * self.chord * self.cosine
        self.flow = with_jump(mesh, 4 * strength * np.sqrt(s) + 0.7 * s - 1.3 * s**1.5)
        self.speed = np.linalg.norm(self.flow.onset[mesh.surface.index["blade"][STRIP, 18]])
        self.suction = np.pi * strength**2 * self.length
        self.half_width = np.linalg.norm(nodes[:, 2] - nodes[:, 0], axis=1).mean() / 2
        self.depth = np.linalg.norm(nodes[:, ::2].mean(axis=1) - nodes[:, 1], axis=1).mean()


@pytest.mark.parametrize("incidence", [0.05, -0.05])
def test_a_plate_has_the_suction_of_thin_aerofoil_theory(incidence):
    mesh = plain_mesh(chord=NARROW)
    radius, width = mesh.strips.radius[4], np.diff(mesh.radius)[4] / 2
    suction = np.pi * incidence**2 * (PITCH**2 + (np.pi * radius) ** 2) * NARROW * width
    nose = nose_of(mesh, plate_at(mesh, incidence), 1.0)
    assert nose.suction[4] == pytest.approx(np.sign(incidence) * suction, rel=0.002)
    assert nose.force[4, 0] == pytest.approx(
        suction * np.sin(np.arctan2(PITCH, np.pi * radius)), rel=0.01
    )


def test_the_singularity_is_fitted_between_5_and_15_per_cent_of_the_chord():
    """A term beyond the fitted ones leaks into C as in the continuous least-squares problem."""
    mesh, root = plain_mesh(60), np.linspace(0, 1, 2001)[1:]
    window = np.exp(-((root**2 / 0.15) ** 2)) / (1 + (0.05 / root**2) ** 2)
    leak = polynomial.polyfit(root, root**4, [1, 2, 3], w=window)[1]
    square, unit = (nose_of(mesh, with_jump(mesh, mesh.chordwise**p)).suction for p in (2, 0.5))
    assert square / unit == pytest.approx(leak * abs(leak), rel=0.003)


@pytest.mark.parametrize("strength", [0.03, -0.03])
def test_what_the_panels_miss_of_the_suction_is_added_across_a_swept_edge(strength):
    swept = SweptNose(strength)
    nose = nose_of(swept.mesh, swept.flow, 1.0)
    assert swept.cosine < 0.9
    assert nose.suction[STRIP] == pytest.approx(np.sign(strength) * swept.suction)
    # The panels sample the pressure -C² r/(r² + y²) of a parabola midway between their nodes.
    radius = swept.half_width**2 / (2 * swept.depth * swept.cosine)
    y = swept.half_width * np.arange(0.5, 1e5)
    sampled = 2 * swept.half_width * np.sum(strength**2 * radius / (radius**2 + y**2))
    assert 0.5 < sampled * swept.length / swept.suction < 0.9
    missed = swept.suction - sampled * swept.length
    assert nose.force[STRIP] == pytest.approx(missed * swept.outward, abs=1e-5 * swept.suction)


@pytest.mark.parametrize("strength", [0.013, -0.013])
def test_lost_suction_returns_as_vortex_lift(strength):
    swept = SweptNose(strength)
    whole, part = (nose_of(swept.mesh, swept.flow, kept).force[STRIP] for kept in (1.0, 0.3))
    area = swept.chord * swept.length * swept.cosine
    coefficient = swept.suction / (swept.speed**2 / 2 * area)
    one_blade = CHORD * (1 - HUB) / 2 / (np.pi / 4)
    gain = np.sign(strength) * 1.8 / (1 + coefficient / (5 * one_blade**3))
    expected = 0.7 * swept.suction * (gain * swept.backward - swept.outward)
    assert swept.backward[0] > 0
    assert part - whole == pytest.approx(expected)


@pytest.mark.parametrize(("strength", "halving"), [(0.0012, 0.1), (-0.008, 4.6)])
def test_the_share_of_suction_follows_the_peak_on_a_parabolic_nose(strength, halving):
    swept = SweptNose(strength)
    radius = swept.mesh.nose_radius[STRIP] * swept.chord / swept.cosine
    peak = (strength * np.sqrt(2 / radius) / (swept.speed * swept.cosine)) ** 2
    share = nose_of(swept.mesh, swept.flow).kept[STRIP]
    assert share == pytest.approx(halving**2 / (halving**2 + peak**2))
    assert 0.2 < share < 0.8


def test_the_face_keeps_its_suction_to_a_higher_peak_than_the_back():
    shares = attainable_share(np.array([0, 0.1, 0.3, -4.6, -2.3]))
    assert shares == pytest.approx([1, 0.5, 0.1, 0.5, 0.8])


def test_the_force_acts_on_the_first_panel_of_the_back():
    swept = SweptNose(0.02)
    forces = viscous.nose_forces(swept.mesh, swept.flow, 0.3)
    first = swept.mesh.surface.index["blade"][:, 18]
    assert np.flatnonzero(forces[:, 0]).tolist() == first.tolist()
    assert forces[first] == pytest.approx(nose_of(swept.mesh, swept.flow, 0.3).force)
