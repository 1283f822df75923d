"""Each rule of the manual that has a threshold, just inside it and just outside."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.models.surrogates.test_appraisal import grid
from tests.models.surrogates.test_methods import fitted
from towlab.models.surrogates.appraisal.exploring import importance, next_points
from towlab.models.surrogates.appraisal.groups import find_groups
from towlab.models.surrogates.appraisal.outliers import find_outliers
from towlab.models.surrogates.appraisal.swing import SwingTest
from towlab.models.surrogates.domain import DataDomain, Domain, _widest_step
from towlab.models.surrogates.levels import count_levels, level_numbers, repeat_numbers
from towlab.models.surrogates.polynomial import PolynomialMethod
from towlab.models.surrogates.series import built_in
from towlab.models.surrogates.validation import Samples


def test_levels_are_a_hundredth_of_the_range_wide_and_repeats_half_of_that():
    values = np.array([30.5, 30.9, 31.4, 31.6, 130.5, 70])
    assert level_numbers(values).tolist() == [0, 0, 0, 1, 3, 2]
    assert repeat_numbers(values[:, None]).tolist() == [0, 0, 1, 1, 3, 2]
    assert count_levels(np.column_stack([values, [3, 4, 5, 5, 900, 4]])) == [4, 4]


@pytest.mark.parametrize(
    ("low", "high", "value", "share"),
    [
        (3, 8, 9.5, 0.3),
        (3, 8, 2, 0.2),
        (3, 8, 7, -0.2),
        (3, 93, 1.5, 0.05),
        (3, 9003, -6, 0.1),
        (-4, -4, -3, 0.25),
    ],
)
def test_excess_is_a_share_of_the_range_but_of_less_below_many_decades(low, high, value, share):
    domain = Domain([0], np.array([low], dtype=float), np.array([high], dtype=float), "")
    assert domain.excess(np.array([[value]])) == pytest.approx([share - 0.001])


def test_excess_beyond_the_hull_is_the_distance_from_it_less_two_per_cent():
    triangle = DataDomain(np.array([[3.0, 10], [8, 10], [3, 50]]), "")
    assert triangle.excess(np.array([[6.5, 34]])) == pytest.approx([0.3 / np.sqrt(2) - 0.02])


def test_flat_data_cover_neither_side_of_their_line():
    line = DataDomain(np.linspace([3, 10], [8, 50], 9), "")
    assert line.excess(np.array([[6.5, 30], [5.5, 38]])) == pytest.approx([0.2 / 2**0.5 - 0.02] * 2)


def test_in_many_dimensions_planes_at_steps_of_a_sixteenth_of_a_turn_enclose_the_data():
    corners = np.vstack([np.zeros(7), np.eye(7)])
    probe = np.array([[0.9, 0.6, 0, 0, 0, 0, 0]])
    assert DataDomain(corners, "").excess(probe) == pytest.approx([0.5 / np.sqrt(2) - 0.02])


@pytest.mark.parametrize(
    ("first", "gap", "last", "is_hole"),
    [
        (8, 9.5, 8, True),
        (8, 9.2, 8, False),
        (3, 20, 13, True),
        (2, 20, 14, False),
        (13, 20, 3, True),
        (14, 20, 2, False),
    ],
)
def test_a_gap_of_six_mean_steps_between_three_levels_is_a_hole(first, gap, last, is_hole):
    """With 14 steps of 1, a gap of 9.33 is six times the mean step."""
    values = 5 + np.cumsum([0, *[1] * (first - 1), gap, *[1] * (last - 1)])
    assert _widest_step(values / 40) == pytest.approx((1 if is_hole else gap) / 40)


def test_a_series_ends_at_zero_thrust_even_where_its_polynomial_rises_again(monkeypatch):
    series = built_in("ka4_70_19a")
    monkeypatch.setattr(series, "predict", lambda x: np.array([[0, 0, -0.02, 0], [0, 0, 0.1, 0]]))
    assert series.excess(np.array([[0.8, 0.9], [0.7, 1.1]])) == pytest.approx([0.02, 0.1])


@pytest.mark.parametrize(("value", "swings"), [(18.9, 0), (19.1, 1), (3.1, 0), (2.9, 1)])
def test_a_fit_swings_beyond_half_the_range_of_the_data(value, swings):
    x, seen = np.array([[3.0], [5.0]]), []

    def predict(at):
        seen.append(at[:, 0])
        return np.full((len(at), 1), value)

    test = SwingTest(Samples(x, np.array([[7.0], [15]]), ("u",), ("y",)))
    assert len(test(SimpleNamespace(outputs=("y",), predict=predict))) == swings
    # Half of the lines join the two points, and their probes spread evenly.
    assert len(seen[0]) == 1000
    assert np.histogram(seen[0], [3.2, 4, 4.8])[0] == pytest.approx([200, 200], abs=40)


def named(before, after, y=None, **options):
    """The outliers among 40 points on a line, given the unseen errors with and without them."""
    x = np.linspace(3, 8, 40)[:, None]
    y = 20 + x if y is None else y
    samples = Samples(x, y, ("u",), ("y",), **options)

    def off(errors):
        return y * np.exp(errors[:, None]) if samples.logarithmic else y + errors[:, None]

    return np.flatnonzero(find_outliers(samples, off(before), lambda _: off(after))[0]).tolist()


def spike(size, scatter):
    return np.where(np.arange(40) == 17, size, scatter)


@pytest.mark.parametrize(("size", "found"), [(0.0667, [17]), (0.0665, [])])
def test_a_suspect_is_four_and_a_half_robust_scatters_off(size, found):
    assert named(spike(size, 0.01), spike(size, 0.001)) == found


@pytest.mark.parametrize(("size", "found"), [(0.080, [17]), (0.0798, [])])
def test_an_outlier_is_six_scatters_of_similar_runs_off(size, found):
    assert named(spike(size, 0.01), spike(size, 0.009)) == found


@pytest.mark.parametrize(("size", "found"), [(0.0297, [17]), (0.0295, [])])
def test_an_error_within_two_per_cent_of_the_spread_is_no_outlier(size, found):
    """The values have a standard deviation of 1.480."""
    assert named(spike(size, 1e-4), spike(size, 1e-5)) == found


@pytest.mark.parametrize(("size", "found"), [(0.187, [17]), (0.185, [])])
def test_an_outlier_is_six_rms_errors_of_its_neighbours_off(size, found):
    after = spike(size, 0.0)
    after[18] = 0.031 * np.sqrt(15)
    before = spike(1.0, 0.04)
    assert named(before, after) == found


def test_a_point_that_helps_its_neighbours_is_no_outlier():
    assert named(spike(1.0, 0.01), spike(1.0, 0.011)) == []


@pytest.mark.parametrize(("share", "found"), [(0.049, [17]), (0.051, [])])
def test_a_stated_uncertainty_counts_as_a_share_for_a_logarithm(share, found):
    y = np.linspace(20, 70, 40)[:, None]
    errors = spike(0.3, 0.01), spike(0.3, 0.009)
    assert named(*errors, y, logarithmic=("y",), uncertainty=share * y) == found


@pytest.mark.parametrize(
    ("sizes", "found"),
    [([3] * 5, True), ([3] * 4, False), ([8] * 4 + [2] * 4, True), ([7] * 4 + [2] * 4, False)],
)
def test_groups_need_to_be_five_and_to_hold_four_fifths_of_the_points(sizes, found):
    forms = np.random.default_rng(0).permuted(np.tile(np.arange(8.0), (2, 1)), axis=1).T
    hull = np.repeat(np.arange(len(sizes)), sizes)
    speed = np.arange(len(hull))
    assert (find_groups(np.column_stack([forms[hull], speed])) is not None) == found


def test_importance_does_not_depend_on_units():
    x = np.random.default_rng(0).random((25, 3))
    y = x @ [[2.0], [1], [0.5]]
    plane, other = PolynomialMethod((1,) * 3, 1), x * [300, 0.02, 7] + 5
    shares = importance(fitted(x, y, plane), x)
    assert importance(fitted(other, 40 * y + 9, plane), other) == pytest.approx(shares)


def test_importance_counts_no_pair_that_leaves_the_data():
    x = np.linspace([3, 10], [8, 50], 200)
    shares = importance(fitted(x, x[:, :1], PolynomialMethod((1, 1), 1)), x)
    assert shares[0, 0] < 0.005


def test_each_next_point_has_the_greatest_product_of_doubt_and_distance():
    def spread(at):
        return np.column_stack([3 + at[:, 0] ** 2, 0.002 * at[:, 1]])

    x, axes = np.array([[3.0, 10], [4, 45], [7.5, 22]]), [[3, 4.1, 5.5, 6.4, 8], [10, 21, 33, 50]]
    model = SimpleNamespace(predict=lambda at: at * [20, 0.001], uncertainty=spread)
    bounds = np.array([3.0, 10]), np.array([8.0, 50])
    found = next_points(model, x, bounds, dict(enumerate(axes)), 12, 0)
    known, candidates = list(x), grid(*axes)
    doubt = np.linalg.norm(spread(candidates) / model.predict(x).std(axis=0), axis=1)
    for point in found:
        gaps = [min(np.hypot(*(one - other) / [5, 40]) for other in known) for one in candidates]
        assert point.tolist() == candidates[np.argmax(doubt * gaps)].tolist()
        known.append(point)
    assert len(found) == 12


def test_a_twelfth_of_the_candidates_lie_on_each_bound_and_the_rest_spread_evenly():
    seen = []
    model = SimpleNamespace(predict=lambda at: at, uncertainty=lambda at: seen.append(at) or at)
    x = np.array([[3.0, 10], [8, 50]])
    next_points(model, x, (x[0], x[1]), {}, 1, 0)
    inner = seen[0][(seen[0][:, 1] > 10) & (seen[0][:, 1] < 50), 0]
    shares = np.histogram(inner, [3, 3 + 1e-9, 4, 8 - 1e-9, 8])[0] / len(inner)
    assert 12 * shares == pytest.approx([1, 2, 8, 1], abs=0.06)


def test_the_neighbours_of_a_run_do_not_depend_on_units():
    """The rough rows are far from the smooth ones only as a share of their input's range."""
    x = grid(np.linspace(0, 900, 30), np.array([0.01, 0.02]))
    errors = np.where(x[:, 1:] > 0.015, 0.2, 0.01)
    y, errors[12] = 20 + 300 * x[:, 1:], 0.3
    after = np.where(errors == 0.3, 0.3, 0.5 * errors)
    samples = Samples(x, y, ("a", "b"), ("y",))
    outlying, _ = find_outliers(samples, y + errors, lambda _: y + after)
    assert np.flatnonzero(outlying).tolist() == [12]


@pytest.mark.parametrize(("value", "outside"), [(13.9, False), (14.1, True)])
def test_a_hole_starts_as_far_from_the_data_as_a_point_is_from_its_second_neighbour(value, outside):
    bands = np.r_[3:13, 60:70].astype(float)[:, None]
    assert DataDomain(bands, "").outside(np.array([[value]])).item() is outside


def test_data_in_a_plane_cover_neither_side_of_it():
    """As shares of the ranges, the plane is a - 2 b - 3 c + 2 = 0."""
    a, b = grid(np.linspace(0, 1, 3), np.linspace(0, 1, 3)).T
    plane = DataDomain(np.column_stack([a, b, a - 2 * b]), "")
    found = plane.excess(np.array([[0.5, 0.5, 0.1], [0.5, 0.5, -1.1]]))
    assert found == pytest.approx([0.6 / np.sqrt(14) - 0.02] * 2)
