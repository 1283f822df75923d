"""The trailing vortices' upwash against a fine lattice on the same helices."""

import numpy as np
import pytest

from tests.models.unsteady.builders import tapered
from tests.models.unsteady.vortex_lattice import ring_upwash
from towlab.models.propeller.geometry import cartesian
from towlab.models.unsteady import finite_span
from towlab.models.unsteady.elements import Elements
from towlab.models.unsteady.finite_span import _sheet, missing_upwash

ELEMENTS = Elements(tapered(4, camber=0.0), 4)
ORDERS, WAKE_PITCH = np.array([0.0, 2.0, 3.0]), 0.85


def fine_lattice():
    """Rings of a fifth of the chord up to 1.25 chords, and then of 0.02 rad for two turns."""
    edges, at = ELEMENTS.edges.radius[:, None], ELEMENTS.sections
    x, angle = ELEMENTS.points(np.linspace(0.25, 1.25, 6), on_edges=True)
    far = np.arange(1, 629) * 0.02
    x = np.hstack([x, x[:, -1:] - WAKE_PITCH * far / (2 * np.pi)])
    angle = np.hstack([angle, angle[:, -1:] - far])

    def mid_strip(values):
        columns = values.reshape(len(edges), -1).T
        inside = np.transpose([np.interp(at.radius, edges[:, 0], each) for each in columns])
        return inside.reshape(-1, *values.shape[1:])

    ring = cartesian(x, edges / 2, angle)[:, 2:4]
    points, along = mid_strip(ring).mean(axis=1), np.diff(mid_strip(ring), axis=1)[:, 0]
    normals = np.cross(along, np.diff(ring.mean(axis=1), axis=0))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    angles = mid_strip(angle)
    lag = np.array([np.interp(0.5, [0.25, 1.25], row[[0, 5]]) - row for row in angles])
    control, m = lag[:, 2:4].mean(axis=1, keepdims=True), ORDERS[:, None, None]
    within = lag[:, :-1] + np.multiply.outer(np.arange(0.05, 1, 0.1), np.diff(lag))
    strength = np.exp(-1j * m[..., None] * within).mean(axis=1)

    upwash = 0
    for turn in np.radians([0, 90, 180, 270]):
        rings = ring_upwash(cartesian(x, edges / 2, angle + turn), points, normals)
        upwash += np.exp(1j * m * turn) * np.einsum("pel,mel->mpe", rings, strength)
    # On an endless wing each change of strength is a straight vortex, which gives Γ/(2π distance).
    behind = (lag - control) * np.hypot(at.radius / 2, at.pitch / (2 * np.pi))[:, None]
    vortices = np.diff(strength, prepend=0, append=0)
    endless = np.sum(vortices / (2 * np.pi * behind), axis=2)
    return (upwash - endless[..., None] * np.eye(4)) * np.exp(1j * m * control)


def test_the_missing_upwash_is_that_of_a_fine_lattice_less_an_endless_wing(monkeypatch):
    expected, usual = fine_lattice(), missing_upwash(ELEMENTS, WAKE_PITCH, ORDERS)
    monkeypatch.setattr(finite_span, "_LONGEST_STEP", 0.02)
    assert missing_upwash(ELEMENTS, WAKE_PITCH, ORDERS) == pytest.approx(expected, abs=1e-3)
    # The usual far rings are up to 30 times as long.
    assert np.linalg.norm(usual - expected) < 0.01 * np.linalg.norm(expected)


def test_the_sheet_follows_helices_of_the_wake_s_pitch_for_two_turns():
    """On a narrow blade the growing steps end short of that, and even ones follow."""
    x, angle = _sheet(Elements(tapered(width=0.01), 4), WAKE_PITCH)
    steps = -np.diff(angle[:, 5:])
    assert -np.diff(x[:, 5:]) / steps == pytest.approx(WAKE_PITCH / (2 * np.pi))
    assert steps.sum(axis=1) == pytest.approx(4 * np.pi, abs=0.6)
    assert steps[0, [0, -1]] == pytest.approx([np.mean(angle[:, 4] - angle[:, 5]), 0.6])
