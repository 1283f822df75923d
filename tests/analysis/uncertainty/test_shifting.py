"""Shifting one source at a time, and reading the slopes from that."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from towlab.analysis.uncertainty.budget import budget_table
from towlab.analysis.uncertainty.propagation import find_responses, state_uncertainties
from towlab.analysis.uncertainty.responses import Cause, Responses, source_rows
from towlab.analysis.uncertainty.shifting import ErrorContext
from towlab.schemas.answer import Headline
from towlab.schemas.data import Result
from towlab.schemas.uncertainty import GAIN, METHOD, OFFSET, SCATTER, Source

DRAG = np.array([8.0, 20.0, 50.0])


def shared(bench, category, moves):
    bench.add("hull", "resistance", resistance=DRAG)
    bench.share("hull", "resistance", "hull: gauge", np.array(moves))
    series = bench.series("hull")
    sources = series.sources.with_columns(category=pl.lit(category))
    bench.all_series["hull"] = replace(series, sources=sources)
    context = ErrorContext(bench, "test")
    context.series("hull")
    return context


@pytest.mark.parametrize(
    ("category", "moves", "size", "unit"),
    [
        (OFFSET, [-0.3, -0.3, 0], 0.3, "N"),
        (GAIN, 0.03 * DRAG, 3, "%"),
        (OFFSET, [0.025, 0.029, 0.03] * DRAG, 2.9, "%"),
        (OFFSET, [0.023, 0.029, 0.03] * DRAG, np.sqrt(2.620256 / 3), "N"),
        (OFFSET, [0.1, 0.5, -0.7], 0.5, "N"),
    ],
)
def test_a_source_is_sized_as_an_amount_or_as_a_share(bench, category, moves, size, unit):
    cause = shared(bench, category, moves).causes["hull: gauge"]
    assert (cause.size, cause.unit) == (pytest.approx(size), unit)


@pytest.mark.parametrize(("category", "expected"), [(GAIN, [10.15, 30.45]), (OFFSET, [10.3, 30.3])])
def test_a_gain_scales_the_samples_and_an_offset_shifts_them(bench, category, expected):
    context = shared(bench, category, 0.03 * DRAG)
    bench.records[2] = pl.DataFrame({"resistance": [10.0, 30.0]})
    context.shifted, context.step = "hull: gauge", 0.5
    assert context.series("hull").points["resistance"].to_numpy() == pytest.approx(1.015 * DRAG)
    assert context.samples("hull", 2)["resistance"].to_list() == pytest.approx(expected)


def test_the_parts_of_an_error_are_known_by_their_run_numbers():
    context, source = ErrorContext(None, "test"), Source("scatter", SCATTER)
    assert not context.errors(source, np.diag([0.3, 0.7]), numbers=[4, 9]).any()
    assert list(context.causes) == ["test: scatter #4", "test: scatter #9"]
    context.shifted, context.step = "test: scatter #9", -0.5
    assert context.errors(source, np.diag([0.3, 0.7]), numbers=[4, 9]).tolist() == [0, -0.35]
    context.shifted = "test: scatter #2"
    assert context.errors(source, np.diag([0.3, 0.7])).tolist() == [0, -0.35]


def responses(bench, outcome):
    """Of a column to an error of size 0.3."""
    context = ErrorContext(bench, "test")

    def evaluate():
        values = outcome(context.error(Source("factor", METHOD), 0.3))
        return Result({"table": pl.DataFrame({"force": np.atleast_1d(values)})})

    found, lost = find_responses(evaluate, context, evaluate(), {"table": ["force"]})
    return lost or found.moves["table", "force"].ravel().tolist()


def test_a_smooth_response_is_the_slope_however_large(bench):
    assert responses(bench, lambda e: 900 - 7 * e + e**2) == pytest.approx([-2.1], rel=1e-4)
    assert responses(bench, lambda e: 900 * (1 + e) ** 3) == pytest.approx([810], rel=1e-4)


def test_a_jump_counts_as_no_more_than_its_height(bench):
    assert responses(bench, lambda e: 900 + 7 * e + 0.004 * (e > 0)) == pytest.approx([2.102])
    # The slopes to the two sides differ by 6 %.
    assert responses(bench, lambda e: 900 + (500 if e > 0 else 470) * e) == pytest.approx([145.5])
    assert responses(bench, lambda e: 900 + (500 if e > 0 else 480) * e) == pytest.approx([150])


def test_a_source_that_changes_the_rows_is_lost_and_round_off_is_none(bench):
    assert responses(bench, lambda e: np.ones(2 + (e != 0))) == ["test: factor"]
    assert responses(bench, lambda e: 900 + 2e-5 * e) == []
    assert responses(bench, lambda e: 900 + 4e-5 * e) == pytest.approx([1.2e-5], rel=1e-3)


def test_sources_add_to_a_columns_own_scatter_and_widen_its_band():
    own = {"x_uncertainty": [3.0, None, None], "x_dof": [6.0, None, None]}
    table = pl.DataFrame({"x": -700.0, **own, "x_low": 0.0, "x_high": 0.0})
    found = state_uncertainties(table, "x", [(np.array([-4, 0.008, 0.006]), 14.0)])
    dof = 625 / (81 / 6 + 256 / 14)
    half = 5 * 2.088254  # Student's t at 19.66 degrees of freedom
    assert found.row(0) == pytest.approx((-700, 5, dof, -700 - half, -700 + half))
    assert found["x_uncertainty"].to_list()[1:] == [0.008, None]


def test_stored_responses_shift_a_result_and_make_its_budget():
    parts = [Cause(Source(f"hull: tare #{n}", SCATTER, dof)) for n, dof in ((1, 9), (2, 4))]
    causes = [*parts, Cause(Source("hull: gauge", GAIN), 0.5, "%")]
    moves = {("table", "force"): np.array([[0, 3.0], [0, -4], [1, -12]]), ("", "law"): np.eye(3, 2)}
    table = pl.DataFrame({"force": [30.0, -80], "force_uncertainty": [1.0, 13]})
    result = Result(
        {"table": table}, {"law": np.array([5.0, 7])} | Responses(causes, moves).arrays()
    )
    stored = Responses.of(result)
    moved = stored.shifted(result, 1, 0.25)
    assert (*moved.tables["table"]["force"], *moved.arrays["law"]) == (30, -81, 5, 7.25)
    budget = budget_table("test", result, stored, [Headline("Force", "table", "force", -1)])
    columns = ("sensitivity", "contribution", "relative_error", "share", "source_dof", "result_row")
    assert budget[columns].row(0) == pytest.approx((-24, 12, 0.15, 144 / 169, None, 1))
    assert budget[columns].row(1) == pytest.approx((None, 5, 0.0625, 25 / 169, 4, 1))
    offered = source_rows(result, "table", ["force"])["ordinal", "contribution"]
    assert offered.rows() == [(2, 3), (2, -4), (1, 1), (2, -12)]
