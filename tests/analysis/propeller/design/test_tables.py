"""Each column of a design's tables, for designs and checks that are made by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.analysis.propeller.design.stand_ins import data, designer, stage
from tests.models.design.tug import POINT, POWER, SHAPE, balanced, by_hand, design, planes, tug
from towlab.analysis.propeller.design import tables
from towlab.analysis.propeller.design.published import published_columns, published_warnings
from towlab.analysis.propeller.design.stages import Stage
from towlab.models.design.optimiser import Outcome
from towlab.models.design.problem import Limit
from towlab.models.design.solver_check import Solved
from towlab.models.panels import accuracy
from towlab.models.surrogates.series import built_in

HAND = by_hand(POINT)
FIT = 0.005 / HAND["kt_total"], 0.0007 / HAND["kq"]
norm = np.linalg.norm


def row_of(at, source=None, **keys):
    return tables.design_row(designer(source, **keys), at, at.best)


def part(row, expected):
    return {name: row[name] for name in expected}


def test_a_row_holds_the_design_its_hull_factors_and_its_flags():
    row = row_of(stage(problem=tug().with_bounds({"diameter": (1.9, 2.3)})))
    expected = HAND | {"wake_fraction": 0.23, "thrust_deduction": 0.17, "eta_rotative": 1.04}
    assert part(row, expected) == pytest.approx(expected)
    flags = {"stage": "base", "feasible": True, "converged": True, "extrapolated": False}
    flags |= {"verified": False, "active": "diameter max", "reason": ""}
    assert part(row, flags) == flags
    assert row_of(stage(speed=10.5))["extrapolated"]


def test_an_infeasible_design_shows_no_numbers():
    row = row_of(stage(feasible=False))
    assert np.isnan([row[name] for name in HAND if name != "blades"]).all()
    assert row["reason"].startswith('"torque balance" fails')


def test_a_row_shows_only_the_thrusts_that_its_data_tell():
    assert not {"kt_nozzle", "kt_total"} & set(row_of(stage(), data(outputs=("kt", "kq"))))
    row = row_of(stage(), data(outputs=("kt_total", "kq")))
    assert np.isnan([row["kt"], row["kt_nozzle"]]).all()


def check_uncertainties(row, thrust, torque, eta):
    shares = {"eta": eta, "kt_total": thrust, "thrust": thrust, "pull": thrust}
    for name, share in (shares | {"kq": torque, "torque": torque}).items():
        assert row[f"{name}_uncertainty"] == pytest.approx(share * HAND[name]), name


def test_the_errors_of_the_fit_and_the_assumed_one_add_in_squares():
    row = row_of(stage(), data(assumed_error=0.013))
    check_uncertainties(row, norm([FIT[0], 0.013]), norm([FIT[1], 0.013]), norm([*FIT, 0.013]))
    assert "eta_solver_error" not in row


def test_a_verified_design_has_the_solvers_error_and_what_is_left_between_the_two(monkeypatch):
    monkeypatch.setitem(accuracy.ERRORS, "ducted, working range", (0.021, 0.034, 0.047))
    source = data(from_solver=True, measured_rms=np.array([0, 0.002, 0]))
    row, nozzle = row_of(stage(ratios=(1.012, 0.993)), source), 0.002 / HAND["kt_total"]
    eta = norm([nozzle, 1.012 / 0.993 - 1, 0.047])
    check_uncertainties(row, norm([nozzle, 0.012, 0.021]), norm([0.007, 0.034]), eta)
    assert (row["eta_solver_error"], row["verified"]) == (0.047, False)
    assert row_of(stage(ratios=(1.003, 1.002)), source)["verified"]


def test_a_mere_comparison_leaves_the_errors_of_the_data():
    compared = replace(stage(ratios=(1.001, 1.001)), compared_only=True)
    row = row_of(compared, data(measured_rms=np.zeros(3)))
    check_uncertainties(row, *FIT, norm(FIT))
    assert not row["verified"]


def test_at_the_bollard_the_pull_has_the_error_of_thrust_and_torque():
    row = row_of(stage(speed=0))
    shares = 0.005 / row["kt_total"], 0.0007 / row["kq"]
    assert row["pull_uncertainty"] == pytest.approx(norm(shares) * row["pull"])


def test_the_gain_over_a_reference():
    other = by_hand(POINT | {"speed": 5.9, "area_ratio": 0.84})
    reference = stage("reference", speed=5.9, area_ratio=0.84)
    row = tables.gain_row(designer(data(from_solver=True)), stage(), reference)
    distance = norm([0.09 / 0.3, (HAND["j"] - other["j"]) / 0.4])
    solver = 0.03 * np.sqrt(2 - 2 * np.exp(-(distance**2) / 2))
    assert row == pytest.approx(
        {
            "over": "reference",
            "quantity": "eta",
            "reference_value": other["eta"],
            "value": HAND["eta"],
            "gain": (HAND["eta"] - other["eta"]) / other["eta"],
            "gain_uncertainty": norm(
                [*FIT, 0.005 / other["kt_total"], 0.0007 / other["kq"], solver]
            ),
            "significant": True,
            "grid_error": np.nan,
            "solver_error": solver,
            "speed_gain": 0.5,
        },
        nan_ok=True,
    )
    at_rest = tables.gain_row(designer(objective="bollard_pull"), stage(), reference)
    assert at_rest["gain"] == pytest.approx(HAND["pull"] / other["pull"] - 1)
    assert at_rest["solver_error"] == 0


@pytest.mark.parametrize(("times", "significant"), [(1.95, False), (2.05, True)])
def test_a_gain_is_significant_above_twice_its_error(times, significant):
    gain = HAND["eta"] / by_hand(POINT | {"speed": 5.9})["eta"] - 1
    source = data(rms=np.zeros(3), assumed_error=gain / times / np.sqrt(2))
    row = tables.gain_row(designer(source), stage(), stage("reference", speed=5.9))
    assert row["significant"] is significant


def test_the_gain_of_finishing_has_the_errors_of_its_checks_and_of_the_grid():
    problem = tug().with_bounds({"k_skew": (-1, 1)})
    final = stage("finishing", (1.003, 1), problem, speed=6.6, k_skew=0.9)
    base, refinements = stage(ratios=(0.996, 1)), []

    def solve(shape, j, refine):
        refinements.append(refine)
        checked, more = (final, 1.011) if shape.get("k_skew") else (base, 1.017)
        return Solved(checked.checks[0].solved.coefficients * [more, more, 1], -1 + 0 * j)

    source = data()
    source = replace(source, computed=source.curves, overruled=(1, 1, 1))
    own = designer(source, SimpleNamespace(solve=solve))
    row = tables.gain_row(own, final, base)
    solver = 0.03 * np.sqrt(2 - 2 * np.exp(-(0.3**2) / 2))
    assert (row["grid_error"], row["solver_error"]) == pytest.approx((0.006, solver))
    assert row["gain_uncertainty"] == pytest.approx(norm([0.003, 0.004, 0.006, solver]))
    assert np.square(refinements) == pytest.approx([2, 2])
    assert own.grid_change(final) == pytest.approx(0.011)
    assert np.isnan(tables.gain_row(designer(), stage("finishing"), stage())["gain_uncertainty"])


def test_each_column_of_a_verification():
    (row,) = tables.verification_table([stage(ratios=(1.012, 0.993))], 0.002).to_dicts()
    assert row == pytest.approx(
        part(HAND, [*SHAPE, "j", "eta"])
        | {"stage": "base", "round": 3, "eta_solver": HAND["eta"] * 0.993 / 1.012}
        | {"difference": 0.019 / 0.993, "kt_difference": 0.012, "kq_difference": -0.007}
        | {"lowest_cp": -1.7, "solver_extrapolated": False, "agreed": False}
        | {"compared_only": False, "reason": ""}
    )


def test_the_solvers_own_loads_replace_the_estimates_of_the_optimiser():
    limits = Limit("stress", "Pa", 47e6), Limit("cavitation", "-", 1.3, from_one=True)
    loads = {"stress": np.array([31e6, 44e6]), "cavitation": np.array([1.2, 0.4])}
    table = tables.constraint_table(stage(problem=tug(limits=limits)), loads)
    rows = table.select("constraint", "value", "limit").rows_by_key("constraint", unique=True)
    assert (*rows["stress"], *rows["cavitation"]) == pytest.approx((44e6, 47e6, -0.2, -0.3))


def test_convergence_lists_the_generations_then_the_search_and_the_polish():
    problem, exact = tug(), balanced(SHAPE)
    polished = design(problem, diameter=exact["diameter"], speed=exact["speed"])
    found = replace(polished, searched=design(problem).state)
    history = np.array([[[0.4, 0.1, 0.2]], [[0.5, 0.3, 0.7]]])
    table = tables.convergence_table([Stage("base", Outcome(problem, [found], history))])
    off = HAND["delivered_power"] / POWER + HAND["pull"] / HAND["resistance"] - 2
    expected = [
        (1, "generation", 0.4, 0.1, 0.2, None),
        (2, "generation", 0.5, 0.3, 0.7, None),
        (3, "search", HAND["eta"], None, None, off),
        (4, "polish", exact["eta"], None, None, 0),
    ]
    rows = table.select("step", "phase", "best", "median", "affinity", "violation").rows()
    assert rows == [pytest.approx(row, abs=1e-9) for row in expected]


def test_the_map_holds_balanced_designs_and_their_least_margin(monkeypatch):
    monkeypatch.setattr(tables, "_MAP_STEPS", 4)
    problem = tug().with_bounds({"diameter": (2.1, 2.45), "area_ratio": (0.4, 0.94)})
    rows = tables.map_table(problem, design(problem)).to_dicts()
    assert {row["reason"] for row in rows} == {"", "keller", "diameter"}
    for row in rows:
        hand = balanced(part(row, SHAPE))
        solved = ("diameter", "speed", "j", "eta", "pull")
        assert part(row, solved) == pytest.approx(part(hand, solved))
        margins = [hand["area_ratio"] - hand["keller_area_ratio"]]
        margins += [(hand["diameter"] - 2.1) / 2.45, 1 - hand["diameter"] / 2.45]
        assert row["margin"] == pytest.approx(min(margins), abs=1e-7)
        assert row["feasible"] == (min(margins) > 0)


def test_the_open_water_curves_end_where_the_total_thrust_does():
    table = tables.open_water_table(tug(), design(tug(), pitch_ratio=0.75), ducted=True)
    j = np.arange(10, 86) / 100  # the total thrust vanishes at J 0.858
    kt, nozzle, kq = planes(SHAPE | {"pitch_ratio": 0.75, "j": j})
    expected = [j, kt, nozzle, kt + nozzle, kq, j * (kt + nozzle) / kq / 2 / np.pi]
    assert table.columns == ["j", "kt", "kt_nozzle", "kt_total", "kq", "eta"]
    assert pytest.approx(np.array(expected)) == table.to_numpy().T


def computed_series(family, reynolds=1e6):
    return SimpleNamespace(settings=SimpleNamespace(family=family, reynolds=reynolds))


@pytest.mark.parametrize(
    ("outputs", "area", "kt", "kq"),
    [
        (("kt", "kq"), 0.7, 0.271033, 0.0434326),
        (("kt_total", "kq"), 0.72, 0.2488, 0.0351),
        (("kt_total", "kq"), 0.66, np.nan, np.nan),
        (("kt", "kq"), 1.2, np.nan, np.nan),
    ],
)
def test_the_published_series_is_shown_within_its_range(outputs, area, kt, kq):
    shape = {"blades": 4, "area_ratio": area, "pitch_ratio": 1, "j": 0.5}
    found = published_columns(designer(data(outputs=outputs)), shape)
    expected = {"kt_published": kt, "kq_published": kq, "eta_published": kt / kq / 4 / np.pi}
    assert found == pytest.approx(expected, rel=2e-3, nan_ok=True)


def test_the_published_series_is_taken_at_the_reynolds_number_of_the_computed_one():
    own = designer(data(outputs=("kt", "kq")), computed_series("wageningen_b", 4e7))
    expected = built_in("wageningen_b", True).predict(np.array([[5, 0.75, 1.15, 0.6, 4e7]]))
    assert published_columns(own, SHAPE | {"j": 0.6})["kq_published"] == expected[0, 1]


def test_a_load_over_twice_its_error_from_the_published_one_is_told():
    base = {"kt_total": 0.27, "kt_published": 0.25, "kt_total_uncertainty": 0.0099}
    base |= {"kq": 0.038, "kq_published": 0.04, "kq_uncertainty": 0.00101}
    (warning,) = published_warnings(designer(family=computed_series("ka")), base)
    assert warning.startswith("KT of the base design is +8.0% from")
