"""Blades and wakes given by formulas."""

import numpy as np

from towlab.models.panels.mesh import Grid
from towlab.models.propeller.geometry import Propeller, Stations
from towlab.models.propeller.sections import section_form
from towlab.models.unsteady.wake import WakeHarmonics, analyse_wake

COARSE = Grid(14, 10, 40)


def blade(chord=0.06, blades=3, skew=0.0, lean=0.0, left_handed=False):
    """Of an elliptic outline and P/D 1. `skew` grows to the tip; `lean` turns the whole blade."""
    radius = 0.2 + 0.8 * np.sin(np.linspace(0, np.pi / 2, 15))
    span, ones = (radius - 0.2) / 0.8, np.ones(15)
    outline = np.sqrt(np.maximum(1 - ((radius - 0.5) / 0.5) ** 2, 0))
    angle = skew * span**2 + lean
    stations = Stations(
        radius, chord * outline, ones, -lean / 360 * ones, angle, 0.06 * ones, 0.02 * ones
    )
    return Propeller(blades, stations, section_form("naca66mod_a08"), 0.2, left_handed=left_handed)


def polar_grid(radii=None, step=10):
    radii = np.linspace(0.2, 1, 9) if radii is None else radii
    radius, angle = np.meshgrid(radii, np.radians(np.arange(0, 360, step)), indexing="ij")
    return radius.ravel(), angle.ravel()


def lopsided(radius, angle):
    """Orders 0 to 6, with no symmetry."""
    axial = 0.8 - sum(0.12 / m * radius * np.cos(m * angle + 0.3 * m**2) for m in range(1, 7))
    return np.column_stack([axial, -0.08 * np.sin(angle - 0.2), 0.08 * np.cos(angle)])


def axial_wave(order, amplitude=0.1, mean=0.8):
    def velocity(radius, angle):
        return np.column_stack([mean + amplitude * np.cos(order * angle), 0 * angle, 0 * angle])

    return velocity


def wake_from(velocity=lopsided):
    radius, angle = polar_grid()
    return analyse_wake(radius, angle, velocity(radius, angle))


def tapered(blades=3, width=1.0, thickness=0.09, camber=0.025, skew=17.0):
    """With a parabolic mean line. Chord, pitch, rake and skew are linear in r."""
    r, ones = np.array([0.25, 0.6, 1.0]), np.ones(3)
    chord, sizes = width * (0.17 - 0.06 * r), (thickness * ones, camber * ones)
    stations = Stations(r, chord, 0.9 + 0.2 * r, 0.06 * r, skew * (r - 0.1), *sizes)
    return Propeller(blades, stations, section_form("ogival"), 0.25)


MEAN_FLOW = np.array([0.74, 0.06, 0.02])
GUST = np.array([0.05 - 0.03j, 0.02 + 0.04j, -0.03 + 0.01j])


def one_wave(order, gust=GUST, mean=MEAN_FLOW):
    """A mean flow and one harmonic, both the same at all radii: axial, tangential and radial."""
    coefficients = np.zeros((order + 1, 1, 3), dtype=complex)
    coefficients[0], coefficients[order] = mean, gust
    return WakeHarmonics(np.array([0.7]), coefficients)
