from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from pytest import approx

from towlab.analysis.dynamic.load_comparison import LoadComparison, LoadComparisonSpec

pytestmark = pytest.mark.slow
MODEL = "[model]\nlength = 4\ndraught = 0.25\n{}\n[water]\ndensity = 1000\n"


def values(lab, name):
    return dict(lab.result(name)["derivative", "value"].rows())


def test_a_table_of_harmonics_loses_its_inertia(lab, ingest, analyze):
    """Pure sway, v = v0 cos ωt, with Y = Yv v + Yvvv v³ + (Yv̇ - m) v̇."""
    hertz, v = np.array([0.04, 0.06, 0.08]), np.array([0.1, 0.2, 0.3])
    vdot, mass = -2 * np.pi * hertz * 4 / 2 * v, 400 / (500 * 4 * 0.25 * 4)
    table = {"speed [m/s]": [2] * 3, "frequency [Hz]": hertz, "vdot_prime": vdot}
    table |= {
        "fy_in [N]": 2000 * (-0.25 - mass) * vdot,
        "fy_out [N]": 2000 * (-0.3 * v - 0.75 * 1.6 * v**3),
    }
    channels = "[channels]\n" + "".join(f'{n} = "{n}"\n' for n in (key.split()[0] for key in table))
    ingest("sway", f'kind = "pmm"\n{MODEL.format("mass = 400")}{channels}', table=table)
    keys = 'kind = "derivatives"\nseries = "sway"\nterms.Y = ["v", "vvv", "vdot"]'
    analyze("fit", keys)
    assert values(lab, "fit") == approx({"Yv": -0.3, "Yvvv": -1.6, "Yvdot": -0.25}, rel=1e-4)


def test_steady_turning_and_rudder_runs(lab, ingest, analyze):
    drift, rate, rudder = np.array(np.meshgrid([-10, 0, 15], [0, 6, 12], [0, 20])).reshape(3, -1)
    u, v, r = np.cos(np.radians(drift)), -np.sin(np.radians(drift)), np.radians(rate) * 4 / 2
    mass, centre = 0.2, 0.05
    x = -0.02 + 0.03 * v * r + mass * (v * r + centre * r**2)
    n = -0.1 * v - 0.05 * r - 0.03 * np.radians(rudder) - mass * centre * u * r
    table = {"speed [m/s]": 2 + 0 * v, "drift_angle [deg]": drift, "yaw_rate [deg/s]": rate}
    table |= {"rudder_angle [deg]": rudder, "fx [N]": 2000 * x, "mz [Nm]": 8000 * n}
    ingest("arm", 'kind = "captive"\n' + MODEL.format("mass = 400\nx_gravity = 0.2"), table=table)
    keys = 'kind = "derivatives"\nseries = "arm"\nterms.X = ["1", "vr"]\n'
    analyze("all", keys + 'terms.N = ["v", "r", "d"]')
    expected = {"X0": -0.02, "Xvr": 0.03, "Nv": -0.1, "Nr": -0.05, "Nd": -0.03}
    assert values(lab, "all") == approx(expected, rel=1e-4)
    analyze("some", keys + 'terms.N = ["v", "r"]')
    assert any("no term of N holds d" in w for w in lab.stored_result("some").warnings)


def test_measured_harmonics_stand_beside_the_predicted_ones(lab, ingest):
    time = np.arange(0, 1, 0.001)
    angle = 2 * np.pi * 10 * time
    columns = {"time [s]": time, "angle [deg]": np.degrees(angle) % 360}
    columns |= {
        "T [N]": 160 * (0.2 + 0.02 * np.cos(4 * angle + 1)),
        "Q [Nm]": 32 * 0.004 * np.cos(4 * angle),
    }
    keys = """[model]\ndiameter = 0.2\n[water]\ndensity = 1000
        [channels]\nshaft_angle = "angle"\nthrust = "T"\ntorque = "Q"
        [harmonics]\non = "shaft_angle"\norders = 4"""
    ingest("shaft", keys, run=columns)
    predicted = {"model": "panel", "order": [0, 4], "in_range": True, "kt_shaft": [0.21, 0.025]}
    predicted |= {
        "kq_shaft": [0.03, 0.005],
        "kt_shaft_phase": [None, 20.0],
        "kq_shaft_phase": [None, 5.0],
    }
    result = SimpleNamespace(spec={"j": 0.8}, tables={"harmonics": pl.DataFrame(predicted)})
    context = SimpleNamespace(series=lab.series, result=lambda *_: result)
    spec = LoadComparisonSpec(
        name="c", kind="load_comparison", series="shaft", prediction="p", blade_angle=10
    )
    found = LoadComparison().run(spec, context)
    table = found.tables["harmonics"]
    assert table["measured"].to_list() == approx([0.2, 0.02, 0, 0.004], abs=1e-6)
    assert table["relative_difference"][:2].to_list() == approx([0.05, 0.25], abs=1e-4)
    assert table["measured_phase"][1] == approx(np.degrees(1) - 40, abs=1e-3)
    assert "KT of the shaft: measured and predicted" in LoadComparison().figures(spec, found)
    assert LoadComparison().answer(spec, found).headlines[0].row == 1
