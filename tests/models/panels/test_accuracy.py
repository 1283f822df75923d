"""The error that a point states, against the table in docs/validation/panels.md."""

import numpy as np
import pytest

from towlab.models.panels import accuracy


@pytest.mark.parametrize(
    ("ducted", "j", "kt", "region", "per_cent", "doubtful"),
    [
        (False, 0.41, 0.4, "open, heavy load", (5.5, 6, 3.5), True),
        (False, 0.43, 0.4, "open, working range", (3.5, 4, 3.5), False),
        (False, 1.04, 0.051, "open, working range", (3.5, 4, 3.5), False),
        (False, 1.06, 0.1, "open, light load", (13, 6, 13), True),
        (False, 0.9, 0.049, "open, light load", (13 / 0.98, 6, 13 / 0.98), True),
        (False, 1.3, -0.02, "open, light load", (32.5, 6, 32.5), True),
        (False, 1.3, 0, "open, light load", (650, 6, 650), True),
        (True, 0.23, 0.5, "ducted, heavy load", (3, 3, 3), False),
        (True, 0.25, 0.5, "ducted, working range", (3, 3, 3), False),
        (True, 0.6, 0.29, "ducted, working range", (3, 3, 3), False),
        (True, 0.6, 0.28, "ducted, light load", (10, 10, 10), True),
    ],
)
def test_the_region_of_a_point_and_its_errors(ducted, j, kt, region, per_cent, doubtful):
    error = accuracy.solver_error(accuracy.Conditions(ducted, 4, 0.7, 1.2, j, kt))
    assert (error.region, accuracy.is_doubtful(error.region)) == (region, doubtful)
    assert (error.kt, error.kq, error.eta) == pytest.approx(np.array(per_cent) / 100)


@pytest.mark.parametrize(
    ("ducted", "name", "tested", "untested"),
    [
        (False, "blades", (3, 7), (2, 8)),
        (False, "area_ratio", (0.35, 1.05), (0.3, 1.1)),
        (False, "pitch_ratio", (0.6, 1.4), (0.55, 1.45)),
        (True, "blades", (3, 5), (2, 6)),
        (True, "area_ratio", (0.55, 0.85), (0.5, 0.9)),
        (True, "pitch_ratio", (0.6, 1.4), (0.55, 1.45)),
    ],
)
def test_an_untested_shape_has_twice_the_error(ducted, name, tested, untested):
    point = accuracy.Conditions(ducted, 4, 0.7, 1.0, 0.1, 0.4)
    usual = accuracy.solver_error(point)
    for inside, outside in zip(tested, untested, strict=True):
        assert accuracy.solver_error(point._replace(**{name: inside})) == usual
        strange = accuracy.solver_error(point._replace(**{name: outside}))
        assert strange.region == f"{usual.region}, untested shape"
        assert strange[1:] == pytest.approx(2 * np.array(usual[1:]))


def test_the_error_of_a_gain_keeps_only_what_two_designs_do_not_share():
    four = {"blades": 4, "area_ratio": 0.7, "pitch_ratio": 1.0, "j": 0.6}
    assert accuracy.error_of_ratio((0.03, 0.03), four, four) == 0
    assert accuracy.error_of_ratio((0.03, 0.04), four, four | {"j": 9}) == pytest.approx(0.05)
    # Each lies 1.5 of its own lengths away.
    others = {"blades": 7, "area_ratio": 1.15, "pitch_ratio": 1.75, "j": 1.2, "k_camber": 4.5}
    variance = 0.03**2 + 0.04**2 - 2 * np.exp(-1.125) * 0.03 * 0.04
    for name, value in others.items():
        error = accuracy.error_of_ratio((0.03, 0.04), four, four | {name: value})
        assert error == pytest.approx(variance**0.5)
