"""Head's method against Schoenherr's line and an adaptive integrator."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.models.panels.builders import head_layer
from towlab.models.panels import boundary_layer

X = boundary_layer.STATIONS


@pytest.mark.parametrize("reynolds", [1e6, 1e7])
def test_a_flat_plate_has_schoenherr_s_drag(reynolds):
    layer = boundary_layer.march(np.ones((1, len(X))), np.array([reynolds]))
    line = brentq(lambda cf: 0.242 / cf**0.5 - np.log10(0.95 * reynolds * cf), 1e-3, 1e-2)
    assert layer.drag / 0.95 == pytest.approx(line, rel=0.05)
    assert layer.shape == pytest.approx(1.35, abs=0.07)


@pytest.mark.parametrize("slope", [-0.35, 0.0, 0.3])
def test_the_march_solves_head_s_equations(slope):
    layer = boundary_layer.march(1.2 + slope * X[None], np.array([3e6]))
    theta, shape = head_layer(lambda x: 1.2 + slope * x, slope, 3e6)
    assert (layer.momentum[0], layer.shape[0]) == pytest.approx((theta, shape), rel=0.003)
    assert layer.displacement == pytest.approx(theta * shape, rel=0.005)
    squire_young = 2 * theta * (1.2 + 0.95 * slope) ** ((shape + 5) / 2)
    assert layer.drag == pytest.approx(squire_young, rel=0.003)


def test_a_separated_layer_keeps_its_last_shape():
    assert boundary_layer.march(1.8 - 1.2 * X[None], np.array([1e6])).shape == pytest.approx(2.4)


def test_the_march_is_of_second_order(monkeypatch):
    """Richardson's extrapolation of two fine marches then meets the integrator."""
    ends = []
    for count in (73, 145):
        x = np.linspace(0.05, 0.95, count)
        monkeypatch.setattr(boundary_layer, "STATIONS", x)
        ends.append(np.ravel(boundary_layer.march(1.4 - 0.45 * x[None], np.array([7e5]))[:2]))
    expected = head_layer(lambda x: 1.4 - 0.45 * x, -0.45, 7e5)
    assert (4 * ends[1] - ends[0]) / 3 == pytest.approx(expected, rel=5e-6)
