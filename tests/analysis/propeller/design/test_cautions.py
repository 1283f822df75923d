"""When a design warns, and with which numbers."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.analysis.propeller.design.stand_ins import designer, stage
from tests.models.design.tug import POINT, by_hand, tug
from towlab.analysis.propeller.design import cautions


def told(warnings, words):
    return any(words in warning for warning in warnings)


@pytest.mark.parametrize(("lowest", "warns"), [(-1.86, False), (-1.88, True)])
def test_a_suction_peak_that_finishing_deepens_by_a_tenth(lowest, warns):
    base, final = stage(ratios=(1, 1)), stage("finishing", (1, 1), lowest_cp=lowest)
    found = cautions.optimum_warnings(designer(), base, final)
    assert told(found, f"from Cp -1.70 to {lowest}") is warns


@pytest.mark.parametrize(("after", "warns"), [(43, False), (45, True)])
def test_a_stress_that_finishing_raises_by_a_tenth(after, warns):
    def loads(shape):
        return {"stress": 1e6 * np.array([12, 40 if shape["speed"] == 6.4 else after])}

    own = designer(inspector=SimpleNamespace(loads=loads))
    found = cautions.finishing_warnings(own, stage(), stage("finishing", speed=6.5))
    assert told(found, f"from 40 to {after} MPa") is warns


@pytest.mark.parametrize(
    ("blades", "low", "high"),
    [(2, 0.3, 0.38), (3, 0.35, 0.8), (4, 0.4, 1), (5, 0.45, 1.05), (6, 0.5, 0.95), (7, 0.55, 0.85)],
)
def test_an_area_ratio_beyond_the_tested_b_series_models(blades, low, high):
    """Calcagni (2011), table 3.1."""
    own = designer(propeller="wageningen_b")
    for area, warns in ((low - 0.01, True), (low, False), (high, False), (high + 0.01, True)):
        at = stage(blades=blades, area_ratio=area)
        assert told(cautions.optimum_warnings(own, at, at), "were tested at") is warns


def test_a_bound_that_holds_the_optimum_is_named():
    problem = tug(bound_sources={("diameter", 0): "the end of the data"})
    at = stage(problem=problem.with_bounds({"diameter": (2.3, 3), "speed": (5, 6.4)}))
    held, wasteful = cautions.optimum_warnings(designer(), at, at)
    assert '"diameter min", the end of the data' in held
    assert "wastes power" in wasteful


def test_a_check_that_still_differs_tells_by_how_much():
    (warning,) = cautions.check_warnings(stage(ratios=(1.012, 1)), 0.002)
    assert all(words in warning for words in ("After 3 rounds", "by +1.20%"))
    assert not list(cautions.check_warnings(stage(ratios=(1.001, 1)), 0.002))


def test_a_reference_that_breaks_kellers_limit():
    least = by_hand(POINT | {"area_ratio": 0.42})["keller_area_ratio"]
    (warning,) = cautions.reference_warnings(stage(area_ratio=0.42), keller=True)
    assert warning.endswith(f"asks an area ratio of {least:.2f}.")
    assert not list(cautions.reference_warnings(stage(), keller=True))
