"""Whether the solver moves a design, with a formula in its place that gives 3 % more torque."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.analysis.propeller.design.stand_ins import data, designer
from tests.models.design.tug import SHAPE, Planes, balanced, planes, tug
from towlab.models.design.solver_check import Solved


def heavier(at):
    kt, nozzle, kq = planes(at)
    return kt, nozzle, 1.03 * kq


@pytest.mark.parametrize("computed", [True, False])
def test_the_solver_moves_a_design_on_its_own_data_and_is_only_compared_with_others(computed):
    family = SimpleNamespace(
        solve=lambda shape, j, refine: Solved(np.array([heavier(shape)]), -1 + 0 * j)
    )
    source = data(computed=Planes(), overruled=(1, 1, 1)) if computed else data()
    own = designer(source, family, verification={"enabled": True, "tolerance": 1e-5})
    base = own.base(tug().with_bounds({"area_ratio": (0.75, 0.75), "pitch_ratio": (1.15, 1.15)}))
    expected = balanced(SHAPE, coefficients=heavier if computed else planes)
    assert {name: base.best[name] for name in expected} == pytest.approx(expected, rel=3e-5)
    assert base.checks[0].difference == pytest.approx(0.03)
    assert (base.compared_only, base.verdict is None) == (not computed, not computed)
