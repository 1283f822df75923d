"""The rules by which methods and corrections are chosen, with errors that are set by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.models.surrogates.test_methods import fitted
from towlab.models.surrogates.correction import fit_shift
from towlab.models.surrogates.degree_search import DegreeSearch
from towlab.models.surrogates.gaussian_process import GaussianProcessMethod
from towlab.models.surrogates.polynomial import PolynomialMethod
from towlab.models.surrogates.rbf import RbfMethod
from towlab.models.surrogates.selection import Contest, Entry
from towlab.models.surrogates.validation import Samples


@pytest.fixture
def contest(monkeypatch):
    """A contest in which `misses` gives the error of a method at each point."""

    def make(misses, count=4):
        y = np.linspace(30, 70, count)[:, None]

        def predict(_, method, unseen):
            return (y + np.resize(misses(method), y.shape))[unseen]

        monkeypatch.setattr(Samples, "predict_unseen", predict)
        monkeypatch.setattr(Contest, "_test_swing", lambda *_: None)
        return Contest(Samples(y, y, ("u",), ("y",)), np.arange(count) % 2)

    return make


def test_the_score_is_the_rms_error_and_chance_follows_from_its_fourth_powers(contest):
    found = contest(lambda _: [1, -2, 2, 4])
    assert found.score(RbfMethod()) == pytest.approx([2.5])
    assert found.entries[RbfMethod()].chance == pytest.approx([np.exp(-17 / 25)])
    assert contest(lambda _: 0).score(RbfMethod()) * 1e12 == pytest.approx([70])


@pytest.mark.parametrize(
    ("method", "chance", "standing"),
    [
        (RbfMethod(), 0.6, 3),
        (GaussianProcessMethod("matern"), 0.9, 2.4),
        (GaussianProcessMethod("matern"), 0.6, 1.8),
        (GaussianProcessMethod("gaussian"), 0.9, 2.4 / 0.9),
    ],
)
def test_a_process_has_a_lead_of_a_fifth_or_of_chance(method, chance, standing):
    entry = Entry(method, np.empty(0), np.array([3.0]), chance=chance)
    assert entry.standing == pytest.approx([standing])


@pytest.mark.parametrize(("error", "complete"), [(2.0, True), (2.2, False)])
def test_three_times_the_leaders_error_is_given_up(contest, error, complete):
    found = contest(lambda method: error if method.smoothing else 0.7, 200)
    found.score(RbfMethod())
    assert found.score(RbfMethod(smoothing=1)) == pytest.approx([error])
    assert found.entries[RbfMethod(smoothing=1)].complete is complete


def test_smoothing_grows_until_it_is_a_fifth_worse_than_the_best(contest):
    errors = {0: 7, 1e-5: 5, 1e-3: 5.9, 1e-2: 6.1}
    found = contest(lambda method: errors[method.smoothing])
    found.try_smoothings(RbfMethod())
    assert [method.smoothing for method in found.entries] == list(errors)


def searching(error, total=None):
    x, entries = np.random.default_rng(0).random((150, 2)), {}

    def score(method):
        return entries.setdefault(method, np.array([error(*method.degrees)]))

    samples = Samples(x, x[:, :1], ("a", "b"), ("y",))
    return DegreeSearch(SimpleNamespace(samples=samples, entries=entries, score=score), total)


def test_the_neighbours_of_a_polynomial_differ_in_one_degree_or_in_the_total():
    def near(reach):
        found = searching(max)._neighbours(PolynomialMethod((3, 5), 5), reach)
        return {(*method.degrees, method.total_degree) for method in found}

    assert near(1) == {(4, 5, 6), (2, 5, 5), (3, 6, 6), (3, 4, 5), (3, 5, 6)}
    assert near(2) == {(5, 5, 7), (3, 7, 7), (3, 5, 7)}


@pytest.mark.parametrize(("gain", "reached"), [(0.96, 5 * 0.96**3), (0.98, 5)])
def test_the_search_steps_over_an_idle_degree_for_a_gain_of_three_per_cent(gain, reached):
    search = searching(lambda a, b: 5 * gain ** (min(a - 1, 6) // 2) if a else 9)
    assert search._descend(PolynomialMethod((1, 1)), 0) == pytest.approx(reached)


def test_the_search_starts_from_every_complete_polynomial_up_to_degree_twelve():
    search = searching(lambda a, b: 5.0)
    search.run()
    tried = [m.degrees for m in search._contest.entries if m.total_degree == m.degrees[0]]
    assert {(n, n) for n in range(1, 13)} <= set(tried)
    assert searching(max, 4)._capped([9, 3], None) == PolynomialMethod((4, 3), 4)


@pytest.fixture(scope="module")
def parabola():
    x = np.linspace(2, 9, 8)[:, None]
    return fitted(x, 3 * x**2, PolynomialMethod((2,)))


def test_factor_and_shift_are_those_of_joint_least_squares(parabola):
    x = np.array([2.5, 3.1, 4.7, 6.0, 7.2, 8.8])
    measured = 2.6 * x**2 + 1.7 * x - 4 + np.array([0.3, -0.5, 0.1, 0.6, -0.2, 0.4])
    shift, unseen = fit_shift(parabola, "y0", x[:, None], measured, "scale_linear")
    whole = np.polyfit(x, measured, 2)
    assert shift.factor == pytest.approx(whole[0] / 3)
    assert shift.apply(x[:, None], 3 * x**2) == pytest.approx(np.polyval(whole, x))
    rest = ~np.eye(6, dtype=bool)
    left_out = [np.polyval(np.polyfit(x[r], measured[r], 2), x[~r]).item() for r in rest]
    assert unseen == pytest.approx(left_out)
    assert shift.error == pytest.approx(np.linalg.norm(left_out - measured) / np.sqrt(6))


@pytest.mark.parametrize(("scatter", "varied"), [(0.069, False), (0.071, True)])
def test_an_input_is_held_within_one_per_cent_of_its_range(parabola, scatter, varied):
    x = np.array([[5.0], [5 + scatter]])
    shift, _ = fit_shift(parabola, "y0", x, np.array([70.0, 71]), "offset")
    assert shift.held_at == pytest.approx([np.nan if varied else 5 + scatter / 2], nan_ok=True)


def test_the_search_keeps_a_degree_below_the_number_of_levels():
    x = np.column_stack([np.arange(20.0), np.arange(20) % 4])
    search = DegreeSearch(SimpleNamespace(samples=Samples(x, x[:, :1], ("a", "b"), ("y",))))
    assert search._capped([15, 15], None).degrees == (12, 3)
