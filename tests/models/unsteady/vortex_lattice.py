"""A vortex lattice for thin, unloaded blades in a gust, to check the unsteady panels against.

It shares no code with the solver. Its geometry is written from the usual formulas with x aft and
the total rake, its singularities are vortex rings, and its loads come from Kutta and Joukowski's
law. The blades lie on the stream's own helix, where linear theory is exact. D, n and ρ are 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from towlab.models.arrays import Floats

_SHAFT_RATE = 2 * np.pi
_WAKE_TURNS = 2.0


@dataclass(frozen=True)
class ThinBlades:
    """The functions take r/R. Skew is in radians, and the rake is that of mid-chord."""

    blades: int
    pitch: float
    root: float
    chord: Callable[[Floats], Floats]
    skew: Callable[[Floats], Floats]
    total_rake: Callable[[Floats], Floats]

    def points(self, radius: Floats, lag: Floats) -> Floats:
        """On the helix through mid-chord, at an angle `lag` behind it."""
        angle = -self.skew(radius) - lag
        aft = self.total_rake(radius) + self.pitch * lag / (2 * np.pi)
        return np.stack([aft, radius / 2 * np.cos(angle), radius / 2 * np.sin(angle)], axis=-1)

    def spread(self, radius: Floats) -> Floats:
        """The angle that the chord covers."""
        return self.chord(radius) / np.hypot(radius / 2, self.pitch / (2 * np.pi))


def gust_thrust(shape: ThinBlades, order: int, chordwise: int, spanwise: int) -> complex:
    """One blade's thrust in an axial gust exp(i order θ), as a factor of exp(i order × its angle).

    The error falls with 1/chordwise, so two lattices are extrapolated.
    """
    coarse, fine = (_thrust(shape, order, n, spanwise) for n in (chordwise, 2 * chordwise))
    return 2 * fine - coarse


def _thrust(shape: ThinBlades, order: int, chordwise: int, spanwise: int) -> complex:
    spacing = (1 - np.cos(np.linspace(0, np.pi, 2 * spanwise + 1))) / 2
    radii = shape.root + (1 - shape.root) * spacing
    edges, between = radii[::2, None], (radii[1::2] - radii[:-1:2]) / np.diff(radii[::2])
    lags = _lags(shape, edges, chordwise)
    nodes = shape.points(edges, lags)

    def inside(values: Floats) -> Floats:
        """At each ring's middle, which is three quarters along its panel."""
        rows = (values[:, 1:] + values[:, :-1]) / 2
        return np.asarray(rows[:-1] + (np.diff(rows, axis=0).T * between).T)

    control = inside(nodes)[:, :chordwise].reshape(-1, 3)
    diagonals = nodes[1:, 1:] - nodes[:-1, :-1], nodes[1:, :-1] - nodes[:-1, 1:]
    areas = np.cross(*diagonals)[:, :chordwise] / 2
    normals = areas.reshape(-1, 3) / np.linalg.norm(areas, axis=2).reshape(-1, 1)
    # A ring of the wake has the strength that the last one on the blade had when it was there.
    age = inside(lags)[:, chordwise - 1 :] - inside(lags)[:, chordwise - 1 : chordwise]
    length = np.diff(lags[1:] + lags[:-1], axis=1)[:, chordwise - 1 :] / 2
    memory = np.exp(-1j * order * age) * np.sinc(order * (length - length[:, :1]) / (2 * np.pi))

    matrix = np.zeros((len(control), spanwise, chordwise), dtype=complex)
    for turn in 2 * np.pi * np.arange(shape.blades) / shape.blades:
        rings = ring_upwash(shape.points(edges, lags) @ _turning(turn), control, normals)
        shed = np.sum(rings[..., chordwise - 1 :] * memory, axis=2, keepdims=True)
        matrix += np.exp(1j * order * turn) * np.concatenate([rings[..., : chordwise - 1], shed], 2)
    gust = np.exp(1j * order * np.arctan2(control[:, 2], control[:, 1])) * normals[:, 0]
    strength = np.linalg.solve(matrix.reshape(len(control), -1), -gust).reshape(spanwise, -1)

    # The jump in pressure is the rate at which the jump in potential changes along the stream.
    step = length[:, :1]
    rate = _SHAFT_RATE * (np.diff(strength, axis=1, prepend=0) / step + 1j * order * strength)
    # The normals point aft, and the thrust counts forward.
    return complex(-np.sum(rate * areas[..., 0]))


def _lags(shape: ThinBlades, edges: Floats, chordwise: int) -> Floats:
    """Of the bound vortices, a quarter along each panel, and on through the wake."""
    step = shape.spread(edges) / chordwise
    near = step * (np.arange(3 * chordwise // 2 + 1) + 0.25 - chordwise / 2)
    far = np.minimum(step.mean() * 1.15 ** np.arange(400), 0.2).cumsum()
    return np.hstack([near, near[:, -1:] + far[far < 2 * np.pi * _WAKE_TURNS]])


def _turning(angle: float) -> Floats:
    sin, cos = np.sin(angle), np.cos(angle)
    return np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])


def ring_upwash(nodes: Floats, points: Floats, normals: Floats) -> Floats:
    """By Biot and Savart, for a unit jump in potential along the normal: (point, strip, ring)."""
    upwash = []
    for point, normal in zip(points, normals, strict=True):
        arm = point - nodes
        size = np.linalg.norm(arm, axis=2)
        along = _segments(arm[:, :-1], arm[:, 1:], size[:, :-1], size[:, 1:], normal)
        across = _segments(arm[:-1], arm[1:], size[:-1], size[1:], normal)
        upwash.append(np.diff(along, axis=0) - np.diff(across, axis=1))
    return np.array(upwash)


def _segments(start: Floats, end: Floats, first: Floats, second: Floats, normal: Floats) -> Floats:
    product = first * second
    factor = (first + second) / (4 * np.pi * product * (product + np.vecdot(start, end)))
    return np.asarray(np.cross(start, end) @ normal * factor)
