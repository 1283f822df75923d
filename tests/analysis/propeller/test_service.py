"""The tables of cavitation and stress, for a loading that is set by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from towlab.analysis.propeller.common import service
from towlab.analysis.propeller.common.service import MaterialSpec, ServiceSpec
from towlab.models.panels.loading import Service

AT = Service(2.5, 4.0, 1020, 153e3)
LOADING = SimpleNamespace(
    angles=np.array([0, 2 * np.pi / 3]),
    stress_radii=(0.18, 0.6),
    stress=lambda _, density: density * np.array([[5e3, 8e3], [7e3, 9e3]]),
    inception=lambda: np.array([[[0.5, 0.7], [2.1, 3.4]], [[0.4, 0.45], [0.9, 0.8]]]),
    cavitation_margin=lambda _: (np.array([[0.2, 0.75], [0.3, -0.13]]), None),
)


def test_the_pressure_margin_is_that_of_air_and_water_less_the_vapour():
    """The vapour pressure of water at 30 °C is 4247 Pa (IAPWS)."""
    water = {"kind": "fresh", "temperature": 30, "density": 996}
    found = ServiceSpec(rate=4.5, shaft_immersion=2.7, water=water).service(1.8)
    assert (found.diameter, found.rate, found.density) == (1.8, 4.5, 996)
    assert found.pressure_margin == pytest.approx(101325 + 996 * 9.80665 * 2.7 - 4247, abs=3)
    assert np.isnan(ServiceSpec(rate=4.5).service(1.8).pressure_margin)


def test_each_column_of_the_cavitation_table():
    table = service.cavitation_table(LOADING, AT, "blade_angle")
    assert table.to_dict(as_series=False) == {
        "blade_angle": [0, 120],
        "sigma_face": [0.5, 0.7],
        "sigma_back": [2.1, 3.4],
        "face_radius": [0.4, 0.45],
        "back_radius": [0.9, 0.8],
        "sigma": [3, 3],
        "face_margin": [0.2, 0.75],
        "back_margin": [0.3, -0.13],
        "cavitation_margin": [0.2, -0.13],
    }
    (warning,) = service.cavitation_warnings(table)
    assert warning.startswith("The back cavitates: its margin is -0.13 at 120° from the top.")
    assert not list(service.cavitation_warnings(table[:1]))


def test_each_column_of_the_stress_table():
    table = service.stress_table(LOADING, AT, MaterialSpec(density=7000))
    assert table.select("section", "radius_ratio", "stress", "peak_stress").rows() == [
        ("root", 0.18, 35e6, 49e6),
        ("outer", 0.6, 56e6, 63e6),
    ]
    assert not list(service.overload(table))
    weak = service.stress_table(LOADING, AT, MaterialSpec(material="Manganese bronze"))
    (warning,) = service.overload(weak)
    assert "at r/R 0.60 is 66 MPa, and Manganese bronze allows 39 MPa" in warning
