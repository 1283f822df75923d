import numpy as np
import pytest

from towlab.errors import ModelError, SpecError

SPEED = np.repeat(np.linspace(0.4, 2.2, 10), 2)


def noisy(drag, share=0.004, seed=5):
    return drag * (1 + np.random.default_rng(seed).normal(0, share, len(drag)))


def fit(bench, drag, speed=SPEED, **keys):
    bench.add("hull", "resistance", speed=speed, resistance=drag)
    return bench.analyze("drag_curve", series="hull", **keys)


@pytest.mark.parametrize(
    ("law", "drag", "parameters"),
    [
        ("quadratic", 12 * SPEED**2, [12]),
        ("linear_quadratic", 6 * SPEED + 9 * SPEED**2, [6, 9]),
        ("power_law", 11 * SPEED**2.6, [11, 2.6]),
    ],
)
def test_the_law_behind_the_data_wins_and_its_parameters_return(bench, law, drag, parameters):
    result = fit(bench, noisy(drag))
    assert result.tables["models"].filter("chosen")["model"].to_list() == [law]
    found = result.tables["parameters"].filter(model=law)
    assert (abs(found["value"].to_numpy() - parameters) < 3 * found["uncertainty"].to_numpy()).all()
    assert found["value"].to_list() == pytest.approx(parameters, rel=0.01)
    assert result.tables["models"]["support"].sum() == pytest.approx(1)
    assert result.warnings == []


def test_a_hump_takes_the_spline_and_is_no_outlier(bench):
    def hump(speed):
        return 10 * speed**2 * (1 + 0.3 * np.exp(-(((speed - 1.4) / 0.4) ** 2)))

    result = fit(bench, noisy(hump(SPEED)))
    assert result.tables["models"]["model"][0] == "spline"
    assert not result.tables["residuals"]["outlier"].any()
    assert bench.predict(speed=[1.3])[0]["drag"][0] == pytest.approx(hump(1.3), rel=0.01)


def test_few_runs_do_not_force_a_law_that_plainly_misses_them(bench):
    speed = np.array([0.6, 0.8, 0.9, 0.9, 1.0, 1.2, 1.4])
    drag = 3 * speed**2 + 0.12 * speed**10
    fit(bench, noisy(drag, 0.01), speed)
    assert bench.predict(speed=speed)[0]["drag"].to_numpy() == pytest.approx(drag, rel=0.05)


def test_two_outliers_are_named_and_do_not_move_the_curve(bench):
    drag = noisy(12 * SPEED**2)
    drag[[6, 13]] *= [1.1, 0.9]
    result = fit(bench, drag)
    assert result.tables["residuals"].filter("outlier")["run"].to_list() == [7, 14]
    assert "runs 7 (runs.csv), 14 (runs.csv)" in result.warnings[0]
    assert result.tables["curve"]["drag"][-1] == pytest.approx(12 * 2.2**2, rel=0.004)
    assert [trace.name for trace in bench.figures()["Residuals"].data][-1] == "Outliers"
    assert fit(bench, drag, keep_outliers=True).tables["residuals"]["used"].all()


def test_a_lone_rise_at_the_top_speed_stays_in_the_fit(bench):
    speed = np.linspace(0.4, 2.2, 10)
    result = fit(bench, noisy(12 * speed**2) * np.where(speed > 2.1, 1.3, 1), speed)
    assert result.tables["residuals"]["used"].all()
    assert "run 10" in result.warnings[0]


def test_repeats_are_brought_to_one_speed_before_their_scatter_is_taken(bench):
    speed = np.array([0.5, 0.75, 0.996, 1.004, 1.5, 1.5, 1.5, 2.0])
    drag = 10 * speed**2 + [0, 0, 0, 0, -0.2, 0, 0.2, 0]
    repeats = fit(bench, drag, speed, model="quadratic", keep_outliers=True).tables["repeats"]
    assert repeats["runs"].to_list() == [2, 3]
    assert repeats["scatter"].to_list() == pytest.approx([0, 0.2], abs=1e-6)


def test_runs_astern_and_an_unknown_zero(bench):
    speed = np.linspace(-1, 1, 11)
    result = fit(bench, 0.3 - 0.5 * speed - 4 * speed * abs(speed), speed, offset=True)
    found = result.tables["parameters"].filter(model=result.tables["models"]["model"][0])
    assert found["value"].to_list() == pytest.approx([-0.5, -4, 0.3])


def test_unusable_input_is_refused(bench):
    with pytest.raises(ModelError, match="too few points"):
        fit(bench, np.ones(6), np.repeat([1.0, 2.0], 3))
    bench.add("screw", "open_water", speed=SPEED, thrust=SPEED)
    with pytest.raises(SpecError, match="of kind open_water"):
        bench.analyze("drag_curve", series="screw")


def test_every_table_of_a_quadratic_law(bench):
    speed = np.array([0.5, 0.8, 1.1, 1.5, 1.5, 1.5, 1.9, 2.3])
    drag = 7 * speed**2 + [0.1, -0.2, 0.05, 0.3, 0.0, -0.3, 0.2, -0.1]
    tables = fit(bench, drag, speed, model="quadratic", weights="equal", criterion="aic").tables
    b = drag @ speed**2 / np.sum(speed**4)
    residuals = drag - b * speed**2
    rms = np.linalg.norm(residuals) / np.sqrt(7)
    error = rms / np.linalg.norm(speed**2)
    assert tables["parameters"].row(0)[2:] == pytest.approx((b, error, 7))
    assert (
        pytest.approx(np.array([drag - residuals, residuals]))
        == tables["residuals"]["fitted", "residual"].to_numpy().T
    )
    curve = 2.3**2 * np.array([b, error, b - 2.364624 * error, b + 2.364624 * error])
    assert tables["curve"].drop("speed", "drag_dof").row(-1) == pytest.approx(curve)
    assert tables["repeats"].row(0) == pytest.approx((1.5, 3, 15.75, 0.3, 0.3 / 15.75))
    models = tables["models"]
    assert models["parameters", "dof", "rms"].row(0) == pytest.approx((1, 7, rms))
    # Akaike's weights: the likelihood, which goes as the residuals to the power -n, over e^k.
    odds = (models["rms"] ** 2 * models["dof"]) ** -4.0 / np.exp(models["parameters"].to_numpy())
    assert models["support"].to_numpy() == pytest.approx((odds / odds.sum()).to_numpy())
    outside = bench.predict(speed=[0.494, 0.496, 2.32, 2.33])[0]["extrapolated"]
    assert outside.to_list() == [True, False, False, True]
    assert bench.answer().headlines[0].row == tables["faired"].height - 1


def test_a_further_parameter_must_win_by_four_in_the_criterion(bench):
    speed = np.repeat([0.5, 1.3, 2.3], [2, 4, 2])
    basis = np.linalg.qr(np.column_stack([speed**2, speed, np.tile([1, -1], 4)]))[0]
    for lead, parameters in ((3.8, 1), (4.2, 2)):
        # The linear term lowers the AIC by 8 ln(1 + share²) - 2.
        drag = 7 * speed**2 + 0.01 * (basis[:, 2] + np.sqrt(np.expm1((lead + 2) / 8)) * basis[:, 1])
        models = fit(bench, drag, speed, weights="equal", criterion="aic").tables["models"]
        aic = dict(models["model", "aic"].rows())
        assert aic["quadratic"] - aic["linear_quadratic"] == pytest.approx(lead)
        assert models["parameters"][0] == parameters


def test_an_offset_needs_a_fifth_run(bench):
    with pytest.raises(ModelError, match="needs 5 runs at 3 speeds or more, and there are 4 at 4"):
        fit(bench, SPEED[:8:2] ** 2, SPEED[:8:2], offset=True)


@pytest.mark.parametrize("weights", ["relative", "uncertainty"])
def test_weights_make_the_quadratic_law_a_weighted_mean_of_drag_over_speed_squared(bench, weights):
    speed, own = np.array([0.5, 1.1, 1.1, 2.3]), np.array([0.003, 0.002, 0.005, 0.007])
    ratio = np.array([7.1, 6.9, 7.0, 7.3])
    runs = {"speed": speed, "resistance": ratio * speed**2, "resistance_uncertainty": own}
    bench.add("hull", "resistance", **runs)
    result = bench.analyze("drag_curve", series="hull", model="quadratic", weights=weights)
    expected = np.average(ratio, weights=None if weights == "relative" else speed**4 / own**2)
    assert result.tables["parameters"]["value"][0] == pytest.approx(expected)
