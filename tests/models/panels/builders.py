"""Synthetic blades and flows that can be worked by hand."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

from towlab.models.panels.flow import Flow
from towlab.models.panels.mesh import Grid, build_mesh
from towlab.models.propeller.geometry import Propeller, Stations
from towlab.models.propeller.nozzle import nozzle_19a
from towlab.models.propeller.sections import section_form

BLADES, HUB, CHORD, PITCH = 3, 0.23, 0.13, 0.9
NOZZLE_LENGTH, CLEARANCE = 0.46, 0.007
NOZZLE = nozzle_19a(NOZZLE_LENGTH, CLEARANCE, 0.43)


def plain_blades(
    thickness=1e-3, camber=0.0, form="ogival", chord=CHORD, pitch=PITCH, rake=0.0, skew=0.0, **more
):
    """Blades of one section and pitch. Rake and skew grow linearly to these values at the tip."""
    radius, span = np.linspace(HUB, 1, 5), np.linspace(0, 1, 5)
    values = np.broadcast_arrays(radius, chord, pitch, rake * span, skew * span, thickness, camber)
    blades = more.pop("blades", BLADES)
    return Propeller(blades, Stations(*values), section_form(form), HUB, **more)


@cache
def plain_mesh(chordwise=18, spanwise=6, **shape):
    return build_mesh(plain_blades(**shape), Grid(chordwise, spanwise, 30))


def ducted_mesh():
    return plain_mesh(spanwise=12, thickness=0.07, nozzle=NOZZLE)


def tapered_mesh(nozzle=None):
    """From root to tip, the chord falls evenly from 0.19 to 0.11 and P/D rises from 0.7 to 1.1."""
    chord, pitch = (tuple(np.linspace(*ends, 5)) for ends in ((0.19, 0.11), (0.7, 1.1)))
    return plain_mesh(chord=chord, pitch=pitch, nozzle=nozzle)


def undisturbed(mesh, j=PITCH):
    """The flow past blades that leave the water alone."""
    _, y, z = mesh.surface.centres.T
    onset = np.column_stack([np.full_like(y, -j), 2 * np.pi * z, -2 * np.pi * y])
    nothing = np.zeros(len(onset))
    return Flow(onset, nothing, nothing, np.zeros(mesh.grid.spanwise), onset, 0.0)


def cylindrical(points):
    """x, the radius, and the angle, which runs on without a jump along the last axis."""
    x, y, z = np.moveaxis(points, -1, 0)
    return x, np.hypot(y, z), np.unwrap(np.arctan2(-y, z))


def head_layer(speed, slope, reynolds):
    """θ and H at the last station, from Head's equations by an adaptive integrator."""

    def shape(theta, flux, x):
        return 1.1 + ((flux / (theta * speed(x)) - 3.3) / 0.8234) ** (-1 / 1.287)

    def rates(x, state):
        theta, flux = state
        h, u = shape(*state, x), speed(x)
        friction = 0.246 * 10 ** (-0.678 * h) * (reynolds * u * theta) ** -0.268
        growth = 0.0306 * u * (flux / (theta * u) - 3) ** -0.6169
        return friction / 2 - (h + 2) * theta * slope / u, growth

    theta = 0.036 * 0.05 * (0.05 * reynolds) ** -0.2
    start = theta, theta * speed(0.05) * (3.3 + 0.8234 * 0.3**-1.287)
    end = solve_ivp(rates, (0.05, 0.95), start, rtol=1e-8, atol=1e-12).y[:, -1]
    return end[0], shape(*end, 0.95)
