"""Each column of a surrogate's tables, against lines fitted by NumPy. All data are synthetic."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from tests.analysis.surrogate.test_doubt import LINE, fit
from tests.models.surrogates.test_methods import fitted
from towlab.analysis.surrogate import checking, choosing, validating
from towlab.analysis.surrogate.advising import importance_table, suggestion_table
from towlab.analysis.surrogate.correcting import correct
from towlab.analysis.surrogate.gathering import gather
from towlab.analysis.surrogate.predicting import _rows
from towlab.analysis.surrogate.running import _model_tables
from towlab.analysis.surrogate.spec import CorrectionSpec, SuggestSpec
from towlab.errors import ModelError
from towlab.models.surrogates.appraisal.groups import Groups
from towlab.models.surrogates.polynomial import PolynomialMethod
from towlab.models.surrogates.rbf import RbfMethod
from towlab.models.surrogates.storage import from_arrays
from towlab.models.surrogates.training import NetworkMethod
from towlab.models.surrogates.validation import Samples
from towlab.schemas.data import Result, SeriesData

U = np.array([1.5, 2.5, 4.0, 5.5, 7.0, 9.5])
Y = np.array([13.0, 17, 19, 27, 28, 39])
LEVEL = np.array([0.3, 0.3, 0.7, 0.7, 1.2, 1.2])


def measures(errors, data):
    rms = np.linalg.norm(errors) / np.sqrt(len(errors))
    explained = 1 - errors @ errors / np.sum((data - data.mean()) ** 2)
    return len(errors), rms, np.abs(errors).max(), errors.mean(), rms / data.std(), explained


def series(**columns):
    return SeriesData("s", "generic", "tank", pl.DataFrame(columns).with_row_index("run"), {})


def test_points_errors_levels_and_ranges():
    found = fit({"u": U, "y": Y, "level": LEVEL}, **LINE, leave_out="level")
    line = np.polyval(np.polyfit(U, Y, 1), U)
    others = LEVEL[:, None] != LEVEL
    unseen = np.array(
        [np.polyval(np.polyfit(U[r], Y[r], 1), u) for u, r in zip(U, others, strict=True)]
    )
    columns = found.points.select("u", "y", "y_fit", "y_unseen").to_numpy().T
    assert columns == pytest.approx(np.array([U, Y, line, unseen]))
    assert found.errors.row(0) == pytest.approx(("y", "training", *measures(line - Y, Y)))
    assert found.errors.row(-1) == pytest.approx(("y", "left-out level", *measures(unseen - Y, Y)))
    assert found.levels.rows() == [
        pytest.approx(
            ("y", f"{at}", at != 0.7, *measures((unseen - Y)[at == LEVEL], Y[at == LEVEL]))
        )
        for at in (0.3, 0.7, 1.2)
    ]
    assert found.ranges.rows() == [("u", 1.5, 9.5, 6)]
    hardest = from_arrays(found.result.arrays).errors["y"][-1]
    assert hardest.errors == pytest.approx(unseen - Y)
    assert hardest.points[:, 0] == pytest.approx((U - 5.5) / 4)


def test_the_tables_of_a_correction():
    base = fitted(U[:, None], 3 * U[:, None], PolynomialMethod((1,)))
    tank, result = series(x0=U, y0=Y), Result({"errors": pl.DataFrame()})
    correct(base, CorrectionSpec(series="s", form="offset"), [tank], result)
    gaps = Y - 3 * U
    after, unseen = 3 * U + gaps.mean(), 3 * U + (gaps.sum() - gaps) / 5
    columns = result.tables["measured"].select("x0", "y0", "y0_computed", "y0_fit", "y0_unseen")
    assert pytest.approx(np.array([U, Y, 3 * U, after, unseen])) == columns.to_numpy().T
    errors = [measures(values - Y, Y)[1] for values in (3 * U, after, unseen)]
    assert result.tables["correction"].row(0) == pytest.approx(("y0", "offset", 1, 6, *errors))
    assert result.tables["errors"].row(0)[2:] == pytest.approx(measures(unseen - Y, Y))


def test_the_history_of_a_network_starts_before_its_first_epoch():
    x = np.linspace(1, 3, 14)[:, None]
    model = fitted(x, np.sin(x), NetworkMethod((2,), epochs=3))
    tables = _model_tables(model, Samples(x, np.sin(x), ("x0",), ("y0",)))
    assert tables["model"].select("points", "epochs").row(0) == (14, 3)
    assert tables["history"]["epoch"].to_list() == [0, 1, 2, 3]
    held, misses = NetworkMethod().held_back(x), (model.predict(x) - np.sin(x))[:, 0]
    best = tables["history"].sort("validation_rms").select("training_rms", "validation_rms").row(0)
    half = np.ptp(np.sin(x)) / 2
    assert best == pytest.approx([np.sqrt(np.mean(misses[r] ** 2)) / half for r in (~held, held)])


def test_a_level_is_labelled_by_the_mean_of_its_values():
    numbers, labels = checking.levels_of(pl.Series([10.02, 4.5, 10.04, 10.06, 4.52]), "heel")
    assert (numbers.tolist(), labels) == ([1, 0, 1, 1, 0], ["4.51", "10.04"])


def test_the_most_important_input_comes_first():
    model = SimpleNamespace(inputs=("a", "b", "c"), outputs=("y",))
    table = importance_table(model, np.array([[0.2, np.nan, 0.7]]))
    assert table.rows() == [("y", "c", 0.7), ("y", "a", 0.2), ("y", "b", None)]


def test_suggestions_take_every_whole_blade_number_within_the_bounds():
    x = np.array([[3.0], [4.0]])
    model = fitted(x, x, PolynomialMethod((1,)))
    model.inputs = ("blades",)
    table, few = suggestion_table(SuggestSpec(count=9, bounds={"blades": [1.5, 6.5]}), model, x, 0)
    assert (sorted(table["blades"]), table["rank"].to_list()) == ([2, 5, 6], [1, 2, 3])
    assert few == ["Only 3 new points lie within the bounds and levels of [suggest]."]


def test_gathering_keeps_each_value_with_its_own_uncertainty_and_counts_the_gaps():
    runs = series(u=[1.0, None, 3, 4], a=[5.0, 6, None, 8], b=[9.0] * 4, b_uncertainty=[0.1] * 4)
    found = gather([runs], ["u"], ["a", "b"], where={"run": (2, 0)})
    expected = [[1, 5, 9, np.nan, 0.1], [3, np.nan, 9, np.nan, 0.1]]
    assert np.hstack([found.x, found.y, found.uncertainty]) == pytest.approx(
        np.array(expected), nan_ok=True
    )
    assert found.warnings == [
        '1 of 3 runs of "s" have no u, and are left out.',
        '1 of 3 runs of "s" have no a, and do not count for it.',
    ]


def test_where_forgives_rounding_only():
    runs = series(u=[0.3 - 1e-6, 0.3 - 1e-12, 0.3 + 1e-12, 0.3 + 1e-6], y=[1.0] * 4)
    assert gather([runs], ["u"], ["y"], where={"u": 0.3}).origin["run"].to_list() == [1, 2]


def test_rows_are_counted_from_one_and_a_long_list_is_cut():
    assert _rows(np.array([False, True])) == "Row 2."
    assert _rows(np.ones(23, dtype=bool)).endswith(" 19, 20 and 3 more.")


def test_a_degree_above_the_levels_and_terms_that_the_points_lack_are_told():
    x = np.column_stack([LEVEL, 2 * LEVEL])
    samples, methods = Samples(x, Y[:, None], ("a", "b"), ("y",)), [PolynomialMethod((3, 1))]
    lowered, dropped = checking.fit_warnings(samples, methods, samples.fit(methods))
    assert lowered == "a has 3 levels, so its degree is lowered to 2."
    assert "do not determine 3 of the higher terms" in dropped


@pytest.mark.parametrize(
    ("single", "whole", "differ"),
    [(0.3, 0.74, False), (0.3, 0.76, True), (0.001, 0.049, False), (0.001, 0.051, True)],
)
def test_lines_of_a_grid_differ_if_an_inner_one_is_predicted_much_worse(
    monkeypatch, single, whole, differ
):
    """That is 2.5 times worse than a point, and by 1 % of the standard deviation of 5."""
    line, y = np.repeat(np.arange(6), 2), np.tile([[20.0], [30]], (6, 1))
    edge = np.isin(line, [0, 5])[:, None]

    def cross_validate(samples, methods, folds, *_):
        assert (folds < 0).tolist() == edge[:, 0].tolist()
        return y + np.where(edge, 9, whole), []

    monkeypatch.setattr(checking, "cross_validate", cross_validate)
    # The second and the fifth line lie 1.5 % of the range from the edges, and so are inner ones.
    x = np.array([30, 31, 33, 33, 90, 90, 170, 170, 227, 227, 229, 230.0])
    samples = Samples(x[:, None], y, ("u",), ("y",))
    choice = choosing.Choice([], unseen=y - np.where(edge, 9, single))
    assert validating._lines_differ(samples, Groups(line, (0,)), choice, 0, None) is differ


@pytest.mark.parametrize(
    ("points", "error", "exact"),
    [
        (148, 0.001, False),
        (150, 0.024, True),
        (150, 0.026, False),
        (3000, 0.074, True),
        (3000, 0.076, False),
    ],
)
def test_many_points_within_half_a_per_cent_need_no_process(points, error, exact):
    y = np.tile([[20.0], [30]], (points // 2, 1))
    entry = SimpleNamespace(complete=True, score=[error])
    contest = SimpleNamespace(
        samples=Samples(y, y, ("u",), ("y",)),
        entries={0: entry},
        winners=lambda: [entry],
        rounding=0,
    )
    assert choosing._is_nearly_exact(contest) is exact


def test_repeats_that_an_rbf_averages_are_counted():
    samples, methods = (
        Samples(U[[0, 1, 1, 2, 2, 3], None], Y[:, None], ("u",), ("y",)),
        [RbfMethod()],
    )
    assert next(checking.fit_warnings(samples, methods, samples.fit(methods))).startswith(
        "2 points"
    )


def test_a_choice_needs_three_more_distinct_points_than_inputs():
    with pytest.raises(ModelError, match=r"3 distinct points are too few .* needs 4"):
        fit({"u": LEVEL, "y": Y}, inputs="u", outputs="y")
