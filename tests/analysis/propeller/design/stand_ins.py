"""A design's surroundings for the synthetic ship of `tug`, without a database or a solver."""

from types import SimpleNamespace

import numpy as np

from tests.models.design import tug
from towlab.analysis.propeller.design.propeller_data import PropellerData
from towlab.analysis.propeller.design.spec import DesignSpec
from towlab.analysis.propeller.design.stages import Designer, Stage
from towlab.models.design.optimiser import Outcome
from towlab.models.design.solver_check import Solved
from towlab.models.design.verification import Check
from towlab.schemas.reports import no_progress

KEYS = {
    "name": "design",
    "kind": "propeller_design",
    "propeller": "fit",
    "resistance": "hull",
    "wake_fraction": tug.WAKE,
    "thrust_deduction": tug.DEDUCTION,
    "delivered_power": tug.POWER,
    "rate": tug.RATE,
    "shaft_immersion": 3.4,
    "bounds": {"diameter": [1.9, 2.6]},
}


def spec(**changes):
    return DesignSpec(**{key: v for key, v in (KEYS | changes).items() if v is not None})


def data(**changes):
    given = {"curves": tug.Planes(), "outputs": ("kt", "kt_nozzle", "kq"), "fixed": {}}
    errors = {"rms": np.array([0.004, 0.003, 0.0007]), "assumed_error": 0.0}
    return PropellerData(**given | errors | changes)


def designer(source=None, family=None, inspector=None, **keys):
    return Designer(spec(**keys), source or data(), family, no_progress, inspector)


def stage(name="base", ratios=None, problem=None, lowest_cp=-1.7, **point):
    """`ratios` are the design's total thrust and torque over those of the solver's check."""
    problem = problem or tug.tug()
    design, checks = tug.design(problem, **point), []
    if ratios:
        thrust, torque = design["kt_total"] / ratios[0], design["kq"] / ratios[1]
        solved = Solved(np.array([[0.8 * thrust, 0.2 * thrust, torque]]), np.array([lowest_cp]))
        checks = [Check(3, design.state, solved)]
    return Stage(name, Outcome(problem, [design]), checks)


def context(results=None, series=None, analyses=()):
    return SimpleNamespace(
        is_analysis=lambda name: name in analyses or name in (results or {}),
        result=lambda name, *_: results[name],
        series=lambda name, *_: series[name],
        progress=no_progress,
    )
