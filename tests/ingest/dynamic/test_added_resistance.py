from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import pchip_interpolate

from tests.dynamic.in_memory import series
from towlab.ingest.dynamic.added_resistance import add_resistance, calm_resistance
from towlab.ingest.dynamic.signals import Outcomes
from towlab.ingest.runs.run_table import RunTable
from towlab.schemas.quantities.catalogue import describe
from towlab.schemas.uncertainty import GAIN, Source

SPEEDS = np.array([0.7, 1.3, 1.3, 1.3, 1.9])
RATIOS = np.array([11, 11.8, 12.1, 12.1, 17])
CURVED = pchip_interpolate([0.7, 1.3, 1.9], [11, 12, 17], 1.6)


def calm_water():
    return series(
        "calm",
        "resistance",
        {
            "speed": SPEEDS,
            "resistance": RATIOS * SPEEDS**2,
            "resistance_uncertainty": 0.04 * SPEEDS**2,
        },
    )


@pytest.mark.parametrize(
    ("speed", "ratio", "spread", "covered"),
    [
        (0.7, 11, 0.04, True),
        (1.3, 12, 0.1, True),
        (1.6, CURVED, np.hypot(0.07, 14.5 - CURVED), True),
        (1.915, 17, 0.04, True),
        (1.925, 17, 0.04, False),
        (0.6, 11, 0.04, False),
    ],
)
def test_calm_resistance_at_between_and_beyond_the_measured_speeds(speed, ratio, spread, covered):
    found, is_covered = calm_resistance(calm_water(), speed)
    assert (found[:2], is_covered) == (approx((ratio * speed**2, spread * speed**2)), covered)


def test_the_added_resistance_keeps_the_errors_of_both_tests():
    table, gauge = RunTable("", ["a", "b"]), Source("resistance gauge", GAIN)
    table.add_given(describe("resistance"), np.array([23.0, 90]), "").add_errors(0.3, {gauge: 0.2})
    signals = SimpleNamespace(require=lambda name, _: name, condition=lambda *of: [1.3, 2.1][of[2]])
    add_resistance(Outcomes(table), signals, calm_water())
    calm, added = table.columns["calm_resistance"], table.columns["added_resistance"]
    assert added.value == approx([23 - 12 * 1.69, 90 - 17 * 4.41])
    of_calm = np.array([0.1 * 1.69, 0.04 * 4.41])
    ((source, moves),) = calm.shared.items()
    assert (moves, added.shared[source]) == (approx(of_calm), approx(-of_calm))
    assert added.uncertainty == approx(np.sqrt(0.3**2 + 0.2**2 + of_calm**2))
    assert [flag[:3] for flag in table.flags] == [(1, "added_resistance", "extrapolated")]
