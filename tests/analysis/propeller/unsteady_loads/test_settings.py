"""The keys of a spec reach the models that they are meant for."""

import pytest

from tests.models.unsteady.builders import one_wave, tapered
from towlab.analysis.propeller.unsteady_loads import kind
from towlab.analysis.propeller.unsteady_loads.spec import UnsteadyLoadsSpec
from towlab.models.panels.mesh import Grid
from towlab.models.unsteady.case import Case
from towlab.models.unsteady.panel import panel_loads
from towlab.models.unsteady.strips import StripOptions, sears_loads, theodorsen_loads

CASE = Case(tapered(), one_wave(1), 1.15, 1)
KEYS = {"reynolds": 3e6, "nose_suction": 0.3, "grid": {"refine": 0.5}}


def model(name, **keys):
    spec = UnsteadyLoadsSpec(name="a", kind="unsteady_loads", geometry="g", wake="w", j=1, **keys)
    return kind._model(name, spec, CASE, None, [])


@pytest.mark.parametrize(
    ("name", "run"), [("sears", sears_loads), ("theodorsen", theodorsen_loads)]
)
def test_strips_take_their_corrections_and_the_viscous_keys(name, run):
    given = model(name, finite_span=False, **KEYS)
    assert given.func is run
    assert given.keywords["options"] == StripOptions(
        finite_span=False, reynolds=3e6, nose_suction=0.3
    )
    bare = model(name, section_corrections=False, viscous=False).keywords["options"]
    assert bare == StripOptions(section_corrections=False, reynolds=None, nose_suction=0)


def test_panels_take_the_grid_and_the_viscous_keys_for_the_disc_too(monkeypatch):
    given = model("panel", **KEYS)
    assert given.func is panel_loads
    assert given.keywords == {"grid": Grid(18, 14, 30), "reynolds": 3e6, "nose_suction": 0.3}
    monkeypatch.setattr(kind, "panel_curve", lambda *settings: settings)
    monkeypatch.setattr(kind, "nakatake_loads", lambda case, curve: curve)
    assert model("nakatake", **KEYS)(CASE) == (CASE, Grid(18, 14, 30), 3e6, 0.3)
