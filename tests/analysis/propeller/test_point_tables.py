"""The columns of an operating point, for flows that are given by formulas."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from towlab.analysis.propeller.common import details, points
from towlab.analysis.propeller.common.answers import best_point
from towlab.analysis.propeller.common.details import FieldSpec
from towlab.analysis.propeller.virtual_series import PropellerSeriesSpec, _members
from towlab.errors import LimitError
from towlab.models.panels.accuracy import ERRORS, Conditions

RATE, DIAMETER, J = 7.0, 0.3, 0.6
RADII = np.array([0.4, 0.9])


def point(**parts):
    index = {"blade": np.arange(8).reshape(2, 4), "nozzle": np.arange(8, 16).reshape(2, 4)}
    x = np.tile([-0.2, 0.05, 0.15, -0.1], 4)
    mesh = SimpleNamespace(
        strips=SimpleNamespace(radius=RADII),
        grid=SimpleNamespace(chordwise=2),
        chordwise=np.array([0.8, 0.3, 0.3, 0.8]),
        surface=SimpleNamespace(index=index, areas=np.repeat([5, 5, 1, 3], 4), centres=x[:, None]),
        propeller=SimpleNamespace(blades=5, nozzle_ends=(0.2, -0.3)),
    )
    return SimpleNamespace(j=J, mesh=mesh, pressure_coefficient=np.arange(16) - 6.5, **parts)


def test_circulation_is_given_on_the_inflow_and_on_the_tip_speed():
    gamma, radius = np.array([0.021, 0.034]), DIAMETER / 2
    table = details.circulation_table(point(circulation=gamma / (RATE * DIAMETER**2)))
    inflow, tip = J * RATE * DIAMETER, 2 * np.pi * RATE * radius
    assert table.columns == ["j", "radius_ratio", "circulation", "circulation_tip"]
    expected = [[J, J], RADII, gamma / (2 * np.pi * radius * inflow), gamma / (tip * radius)]
    assert pytest.approx(np.array(expected)) == table.to_numpy().T


def test_pressure_is_given_on_the_speed_of_the_section_and_on_the_rate():
    table, on_rate = details.blade_pressure_table(point()), np.arange(8) - 6.5
    radius = np.repeat(RADII, 4)
    speed = np.hypot(J * RATE * DIAMETER, 2 * np.pi * RATE * radius * DIAMETER / 2)
    assert table["side"].to_list() == ["face", "face", "back", "back"] * 2
    assert table["radius_ratio"].to_list() == radius.tolist()
    assert table["chord_position"].to_list() == [0.8, 0.3, 0.3, 0.8] * 2
    assert table["pressure_coefficient_rate"].to_list() == on_rate.tolist()
    expected = on_rate * (RATE * DIAMETER / speed) ** 2
    assert table["pressure_coefficient"].to_numpy() == pytest.approx(expected)


def test_the_pressure_on_a_nozzle_is_a_mean_by_area_from_nose_to_tail():
    assert details.nozzle_pressure_table(point()).rows() == [
        pytest.approx((J, *row))
        for row in [
            ("inner", 0.8, 4.5),
            ("inner", 0.3, 5.5),
            ("outer", 0.1, 6.5),
            ("outer", 0.6, 7.5),
        ]
    ]


def swirling(at):
    """A jet that grows aft, a contraction, a solid rotation with the blades, and a wave that
    passes with each of five blades."""
    x, y, z = at.T
    jet = 0.3 - 0.2 * x + 0.07 * np.cos(5 * np.arctan2(y, z) + 0.4)
    return np.column_stack([-jet, -0.4 * y, -0.4 * z]) + np.cross([1.3, 0, 0], at)


@pytest.mark.parametrize(
    ("angles", "angle", "wave"), [([25.0], 25, 0.07 * np.cos(0.4 - np.radians(125))), ([], None, 0)]
)
def test_field_velocities_are_aft_outward_and_with_the_rotation(angles, angle, wave):
    field = FieldSpec(x_ratio=[-0.5, 0.25], radius_ratio=[0.7, 1.1, 1.4], angle=angles)
    table = details.field_table(point(induced_velocity=swirling), field)
    assert table.columns == [
        "j",
        "x_ratio",
        "radius_ratio",
        "angle",
        "axial",
        "radial",
        "tangential",
    ]
    assert table.rows() == [
        pytest.approx((J, x, r, angle, J + 0.3 - 0.2 * x + wave, -0.2 * r, 0.65 * r))
        for x in field.x_ratio
        for r in field.radius_ratio
    ]
    assert field.size == (6 if angles else 6 * 24)


def test_each_number_of_a_point_has_its_own_column():
    loads = {"j": 0.2, "kt": 0.31, "kt_nozzle": 0.02, "kt_total": 0.33, "kq": 0.05, "eta": np.nan}
    solved = SimpleNamespace(
        **loads,
        conditions=Conditions(False, 4, 0.7, 1.0, 0.2, 0.33),
        lowest_pressure=(-2.7, 0.85),
        wake=SimpleNamespace(pitch=0.93),
        converged=True,
        reason="",
    )
    rows = [points.point_row(solved), points.failed_row(0.9, "lost.")]
    table = points.points_table(rows, ducted=True)
    names = ("kt_solver_error", "kq_solver_error", "eta_solver_error")
    assert table.row(0, named=True) == (
        loads
        | {"eta": None, "cp_min": -2.7, "cp_min_radius": 0.85, "wake_pitch": 0.93}
        | dict(zip(names, ERRORS["open, heavy load"], strict=True))
        | {"converged": True, "extrapolated": True, "region": "open, heavy load", "reason": None}
    )
    failed, doubtful = points.point_warnings(table)
    assert failed.endswith("The first, at J 0.9: lost.")
    assert doubtful.startswith('1 of 2 points are marked "extrapolated"')
    assert points.points_table(rows, False, viscous=False).select(names).row(0) == (None,) * 3


def test_the_best_point_is_the_most_efficient_that_converged_and_is_not_marked():
    table = pl.DataFrame(
        {"eta": [0.5, 0.9, 0.8, 0.6, None], "converged": [True, False, True, True, True]}
    ).with_columns(extrapolated=pl.col("eta").eq_missing(0.8))
    assert {headline.row for headline in best_point(table, "points", ("j",))} == {3}


def series(**keys):
    return PropellerSeriesSpec(name="a", kind="propeller_series", family="ka", **keys)


def test_the_advance_ratios_of_a_member():
    assert series().advances(1.3) == [0.5, 0.7, 0.9, 1.1, 1.3]
    assert series().advances(0.5) == [0.28, 0.335, 0.39, 0.445, 0.5]
    assert series(j_over_pitch=[0.8, 0.3]).advances(1.3) == [0.39, 1.04]


def test_the_limit_on_a_series_counts_every_point(monkeypatch):
    monkeypatch.setattr("towlab.limits.PANEL_SERIES_POINTS", 239)
    with pytest.raises(LimitError, match="has 240 points"):
        _members(series(), None)


def test_the_mean_field_is_taken_at_even_steps_of_one_blade_passage():
    seen = []
    field = FieldSpec(x_ratio=[0.3], radius_ratio=[0.7])
    details.field_table(point(induced_velocity=lambda at: seen.append(at) or at), field)
    _, y, z = seen[0].T
    assert np.degrees(np.arctan2(-y, z)) == pytest.approx(np.arange(0, 72, 3))
