import numpy as np
import pytest

from towlab.analysis.tank.open_water_fit.comparison import agreement, compare
from towlab.analysis.tank.open_water_fit.fairing import fair_series, with_all_thrusts
from towlab.analysis.tank.open_water_fit.reynolds import blade_reynolds
from towlab.errors import ModelError, SpecError

J = np.linspace(0, 0.9, 10)


def kt(j):
    return 0.45 * (1 - j)


def kq(j):
    return 0.06 - 0.05 * j


def fit(bench, j=J, keys=None, **columns):
    bench.add("tank", "open_water", **{"j": j, "kt": kt(j), "kq": kq(j)} | columns)
    return bench.analyze("open_water_fit", series="tank", **keys or {})


def test_the_peak_of_linear_curves_is_where_calculus_puts_it(bench):
    # J (1 - J) / (1.2 - J) is stationary where J² - 2.4 J + 1.2 = 0.
    best = 1.2 - np.sqrt(0.24)
    peak = fit(bench, np.linspace(0, 1.05, 8)).tables["peak"].row(0, named=True)
    assert peak["j"] == pytest.approx(best)
    assert peak["eta"] == pytest.approx(best * kt(best) / (2 * np.pi * kq(best)))
    assert peak["j_zero_thrust"] == pytest.approx(1)
    assert not peak["at_range_end"]


def test_a_peak_beyond_the_tested_range_is_not_invented(bench):
    result = fit(bench, np.linspace(0, 0.5, 6))
    assert result.tables["peak"].select("j", "at_range_end").row(0) == (0.5, True)
    assert "no peak within" in result.warnings[0]


def test_the_degree_follows_the_data(bench):
    noise = np.random.default_rng(2).normal(0, 2e-4, (2, 10))
    result = fit(bench, kt=kt(J) - 0.2 * J**3 + noise[0], kq=kq(J) + noise[1] / 10)
    assert result.tables["fits"]["degree"].to_list() == [3, 2]


@pytest.mark.slow
def test_bands_and_the_peaks_uncertainty_match_repeated_tests(bench):
    noise, covered, peaks = np.random.default_rng(3), [], []
    for _ in range(120):
        scatter = {"kt": kt(J) + noise.normal(0, 1e-3, 10), "kq": kq(J) + noise.normal(0, 1e-4, 10)}
        tables = fit(bench, keys={"degree": 2}, **scatter).tables
        curve = tables["curve"]
        truth = kt(curve["j"])
        covered.append(((curve["kt_low"] < truth) & (truth < curve["kt_high"])).mean())
        peaks.append(tables["peak"].select("j", "eta", "j_uncertainty", "eta_uncertainty").row(0))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)
    assert np.mean(peaks, axis=0)[2:] == pytest.approx(np.std(peaks, axis=0)[:2], rel=0.2)


def test_a_ducted_propeller_is_split_and_its_efficiency_rests_on_the_total(bench):
    curve = fit(bench, kt_nozzle=0.25 * kt(J)).tables["curve"]
    j = curve["j"].to_numpy()
    assert curve["nozzle_share"].to_numpy() == pytest.approx(0.2)
    assert curve["eta"].to_numpy() == pytest.approx(1.25 * j * kt(j) / (2 * np.pi * kq(j)))
    assert "The nozzle's share" in bench.figures()


def test_another_series_is_compared_only_inside_the_fitted_range(bench):
    j = np.array([0.25, 0.55, 0.95])
    bench.add("cfd", "cfd_table", j=j, kt=1.04 * kt(j), kq=0.98 * kq(j))
    result = fit(bench, keys={"compare": "cfd"})
    for name, expected in (("kt", 0.04), ("kq", -0.02), ("eta", 1.04 / 0.98 - 1)):
        shares = result.tables["comparison"].filter(quantity=name)["relative_difference"].to_list()
        assert shares == [pytest.approx(expected), pytest.approx(expected), None]
    assert any("outside the fitted J" in warning for warning in result.warnings)
    assert {"Comparison", "Differences"} <= set(bench.figures())


def test_a_family_of_propellers_needs_a_choice(bench):
    pitch, j = np.repeat([0.8, 1.0], 10), np.tile(J, 2)
    family = {"pitch_ratio": pitch, "kt": pitch * kt(j)}
    with pytest.raises(ModelError, match=r"differ in pitch_ratio.*where = "):
        fit(bench, j, **family)
    result = fit(bench, j, {"where": {"pitch_ratio": 0.8, "j": [0.1, 0.7]}}, **family)
    assert result.tables["curve"].select("j", "kt").row(0) == pytest.approx((0.1, 0.8 * kt(0.1)))
    with pytest.raises(SpecError, match="no run"):
        fit(bench, j, {"where": {"pitch_ratio": 0.9}}, **family)


def test_a_stray_run_is_named_and_can_be_left_out(bench):
    thrust = kt(J) + np.random.default_rng(4).normal(0, 3e-4, 10) + 0.03 * (np.arange(10) == 4)
    assert any("leave_out = [5]" in warning for warning in fit(bench, kt=thrust).warnings)
    assert fit(bench, keys={"leave_out": [5]}, kt=thrust).tables["fits"]["rms"][0] < 6e-4


def test_predictions_outside_the_data_say_so(bench):
    fit(bench)
    table, warnings = bench.predict(j=[0.33, 1.2])
    assert table["kt"][0] == pytest.approx(kt(0.33))
    assert table["extrapolated"].to_list() == [False, True]
    assert "1 of 2 points" in warnings[0]


@pytest.mark.parametrize("j", [[0.1, 0.4, 0.7], [0.5] * 6, [0.2, 0.2, 0.6, 0.6, 0.601]])
def test_too_few_advance_ratios_are_refused(bench, j):
    with pytest.raises(ModelError, match='series "tank": too few points'):
        fit(bench, np.array(j))


def test_any_two_thrusts_give_the_third(bench):
    thrusts = {"kt": 0.31, "kt_nozzle": 0.07, "kt_total": 0.38}
    for missing, expected in thrusts.items():
        bench.add("tank", "open_water", **{n: [v] for n, v in thrusts.items() if n != missing})
        assert with_all_thrusts(bench.series("tank")).points[missing][0] == pytest.approx(expected)


def test_the_peaks_uncertainty_follows_from_that_of_the_lines(bench):
    own = {"kt_uncertainty": 0.002, "kq_uncertainty": 0.0003}
    tables = fit(bench, keys={"degree": 1}, **own).tables
    # With zeros at J = a for KT and b for KQ, the peak is at b - sqrt(b (b - a)).
    root, unit = np.sqrt(0.24), np.polyfit(J, np.eye(10), 1)
    a, b = (np.linalg.norm(np.polyval(unit, zero)) for zero in (1, 1.2))
    expected = np.hypot(0.6 / root * a * 0.002 / 0.45, (1 - 0.7 / root) * b * 0.0003 / 0.05)
    assert tables["peak"]["j_uncertainty"][0] == pytest.approx(expected, rel=1e-5)
    assert tables["fits"]["degree", "dof"].rows() == [(1, 8), (1, 8)]
    assert tables["parameters"]["value"].to_list() == pytest.approx([0.45, -0.45, 0.06, -0.05])


@pytest.mark.parametrize(
    ("low", "high", "first", "step", "count"),
    [(0.203, 0.697, 0.2, 0.1, 6), (0.33, 0.62, 0.35, 0.05, 6), (0.41, 0.53, 0.42, 0.02, 6)],
)
def test_the_faired_table_has_six_round_advance_ratios(bench, low, high, first, step, count):
    faired = fit(bench, np.linspace(low, high, 5)).tables["faired"]
    assert faired["j"].to_numpy() == pytest.approx(first + step * np.arange(count))


def test_every_column_of_a_comparison(bench):
    thrust = kt(J) + np.array([3, -4, 1, 5, -2, -5, 4, 0, -3, 2]) / 1000
    bench.add("tank", "open_water", j=J, kt=thrust, kq=kq(J))
    curves = fair_series(bench.series("tank"), 1)[0]
    line, covariance = np.polyfit(J, thrust, 1, cov=True)
    j, apart = np.array([0.25, 0.55, 0.7]), np.array([0.002, -0.011, 0.006])
    fitted = np.polyval(line, j)
    bench.add("cfd", "cfd_table", j=j, kt=fitted + apart, kt_uncertainty=0.002)
    table = compare(curves, bench.series("cfd"), [])
    variance = np.diag(np.vander(j, 2) @ covariance @ np.vander(j, 2).T)
    dof = 8 * (1 + 0.002**2 / variance) ** 2
    expected = [j, fitted + apart, fitted, apart, np.sqrt(variance + 0.002**2), dof, apart / fitted]
    assert pytest.approx(np.array(expected)) == table[:, 4:].to_numpy().T
    assert agreement(table).row(0)[3:] == pytest.approx((3, -0.001, np.sqrt(161e-6 / 3), -0.011))


def test_near_zero_thrust_a_difference_has_no_share(bench):
    j = np.linspace(0, 1, 6)
    bench.add("tank", "open_water", j=j, kt=kt(j), kq=kq(j))
    bench.add("cfd", "cfd_table", j=[0.979, 0.981], kt=0.01)
    table = compare(fair_series(bench.series("tank"))[0], bench.series("cfd"), [])
    assert table["relative_difference"].is_null().to_list() == [False, True]


@pytest.mark.parametrize(("share", "warned"), [(0.029, False), (0.031, True)])
def test_scatter_beyond_three_percent_is_named(bench, share, warned):
    j = np.array([0.0, 0.3, 0.3, 0.6])
    thrust = kt(j) + share * 0.45 * np.array([0, 1, -1, 0])
    bench.add("tank", "open_water", j=j, kt=thrust, kq=kq(j))
    assert bool(fair_series(bench.series("tank"), 1)[3]) == warned


@pytest.mark.parametrize(
    ("blade", "chord"),
    [
        ({"blade_chord": 0.06}, 0.06),
        # The B-series has c Z / (D EAR) = 2.144 at 0.7 R (Oosterveld and van Oossanen 1975).
        ({"area_ratio": 0.75, "blades": 5}, 0.08040),
        ({}, 0.07370),
    ],
)
def test_the_blades_chord_is_stated_or_that_of_the_b_series(bench, blade, chord):
    runs = {"j": [0.8], "rate": -14.0, "viscosity": 1.1e-6}
    bench.add("tank", "open_water", blade | {"diameter": 0.25}, **runs)
    series = bench.series("tank")
    inflow = np.hypot(2.8, 0.0875 * 14 * 2 * np.pi)
    assert blade_reynolds(series, series.points)[0] == pytest.approx(chord * inflow / 1.1e-6)


def test_the_method_states_the_reynolds_numbers(bench):
    runs = {"diameter": 0.25, "blade_chord": 0.06, "rate": 14.0, "viscosity": 1e-6}
    fit(bench, **runs)
    assert "is 4.6 to 5.0 × 10⁵" in bench.answer().method[0]
