"""The model's side of an extrapolation: its coefficients, Prohaska's line and its scatter."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.analysis.tank.synthetic_ship import cf
from towlab.analysis.tank.extrapolation import model as towed
from towlab.analysis.tank.extrapolation.spec import ExtrapolationSpec
from towlab.analysis.tank.extrapolation.tank_effects import uncorrected_warnings
from towlab.errors import ModelError
from towlab.models.fits.scatter import pooled_scatter
from towlab.models.ship.blockage import Tank
from towlab.models.ship.resistance import Scaling

# A model of 4.5 m and 5.2 m², at 1:20.
SCALING = Scaling(20, 90, 2080, 1026, 1.19e-6)
SPEED = np.array([0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3])
FROUDE, CF = SPEED / np.sqrt(9.80665 * 4.5), cf(SPEED * 4.5 / 1.1e-6)
CT, FORCE = 1.2 * CF + 0.3 * FROUDE**4, 499 * 5.2 * SPEED**2
NOISE = np.array([3, -4, 1, 5, -2, -5, 4]) / 1000


@pytest.fixture
def tow(bench):
    def model_runs(speed=SPEED, resistance=CT * FORCE, scaling=SCALING, warnings=None, **columns):
        water = {"density": 998.0, "viscosity": 1.1e-6}
        bench.add("hull", "resistance", speed=speed, resistance=resistance, **water, **columns)
        return towed.model_runs(bench.series("hull"), scaling, [] if warnings is None else warnings)

    return model_runs


def spec(**keys):
    return ExtrapolationSpec(name="ship", kind="extrapolation", series="hull", **keys)


def test_each_coefficient_of_the_runs_in_order_of_speed(tow):
    windage = replace(SCALING, model_air_drag_area=0.3)
    model = tow(SPEED[::-1], (CT * FORCE)[::-1], windage, running_wetted_area=4.68)
    assert model.points["run"].to_list() == [7, 6, 5, 4, 3, 2, 1]
    assert np.array([model.froude, model.ct, model.cf]) == pytest.approx(np.array([FROUDE, CT, CF]))
    assert model.hull_cf == pytest.approx(0.9 * CF)
    bare = replace(model, appendages=0.1 * CT).hull_ct
    assert bare * FORCE == pytest.approx(0.9 * CT * FORCE - 0.6125 * 0.3 * SPEED**2)


def test_a_higher_speed_keeps_every_force(tow):
    model = replace(tow(), air=0.02 * CT, appendages=0.1 * CT).faster(np.full(7, 0.03), SCALING)
    again = tow(1.03 * SPEED)
    for name in ("speed", "froude", "ct", "cf"):
        assert getattr(model, name) == pytest.approx(getattr(again, name)), name
    assert (*(model.air / again.ct), *(model.appendages / again.ct)) == pytest.approx(
        [0.02] * 7 + [0.1] * 7
    )


def test_runs_that_are_too_slow_or_below_the_friction_line_are_named(tow):
    # Re is 1e4 at 0.00244 m/s, and 5e5 at 0.1222 m/s.
    speed, warnings = np.array([0.0024, 0.0025, 0.122, 0.123, 0.9, 1.1]), []
    shares = np.array([1, 1, 1, 1, 0.91, 0.89])
    drag = shares * 499 * 5.2 * speed**2 * cf(speed * 4.5 / 1.1e-6)
    tow(speed, drag, warnings=warnings, running_wetted_area=4.68)
    left_out, laminar, low = (text.replace(" (runs.csv)", "") for text in warnings)
    assert left_out.endswith(": run 1.") and "in runs 2, 3, where" in laminar and "in run 6." in low


def test_prohaskas_range_reaches_half_a_percent_beyond_its_limits(tow):
    froude = np.array([0.1193, 0.1195, 0.15, 0.1808, 0.1810])
    found = towed.on_prohaskas_line(
        spec(prohaska_range=(0.18, 0.12)), replace(tow(), froude=froude)
    )
    assert found.tolist() == [False, True, True, True, False]


def test_prohaskas_line_is_the_regression_of_the_runs_in_its_range(tow, bench):
    model, keys = tow(resistance=CT * FORCE * (1 + NOISE)), {"prohaska_range": (0.1, 0.185)}
    _, tables = towed.fit_form_factor(
        spec(prohaska_exponent=5, **keys), bench.series("hull"), model, []
    )
    x, y = FROUDE**5 / CF, CT * (1 + NOISE) / CF
    line = stats.linregress(x[:6], y[:6])
    assert tables["parameters"]["value", "uncertainty", "dof"].to_numpy() == pytest.approx(
        np.array([[line.intercept, line.intercept_stderr, 4], [line.slope, line.stderr, 4]])
    )
    fitted = line.intercept + line.slope * x
    half = 2.776445 * line.stderr * np.hypot(x[:6].std(), x - x[:6].mean())
    expected = {"froude": FROUDE, "wave_term": x, "ct_over_cf": y, "fitted": fitted}
    expected |= {"residual": y - fitted, "fitted_low": fitted - half, "fitted_high": fitted + half}
    for name, values in expected.items():
        assert tables["prohaska"][name].to_numpy() == pytest.approx(values), name
    assert tables["prohaska"]["used"].to_list() == [True] * 6 + [False]


@pytest.mark.parametrize(
    ("ct", "doubtful"),
    [
        (CT, False),
        (CT - 0.21 * CF, True),
        (CT + 0.41 * CF, True),
        (1.2 * CF - 0.01 * FROUDE**4, True),
        (CT * (1 + 12 * NOISE), True),
    ],
)
def test_an_unlikely_or_loose_line_is_doubtful(tow, bench, ct, doubtful):
    model, warnings = tow(resistance=ct * FORCE), []
    towed.fit_form_factor(spec(), bench.series("hull"), model, warnings)
    assert bool(warnings) == doubtful


def test_too_few_runs_on_the_line_name_the_range(tow, bench):
    model = tow()
    with pytest.raises(
        ModelError, match=r"between Froude numbers 0\.1 and 0\.13.*0\.105 to 0\.196"
    ):
        towed.fit_form_factor(spec(prohaska_range=(0.1, 0.13)), bench.series("hull"), model, [])


@pytest.mark.parametrize("in_newtons", [False, True])
def test_repeats_show_a_scatter_that_is_a_share_or_a_force(tow, in_newtons):
    speed = np.repeat([0.5, 1.1, 2.3], 3)
    drag = 11 * speed**2
    deviation = np.full(9, 0.003) if in_newtons else 0.001 * drag
    model = tow(speed, drag + deviation * np.tile([-1, 0, 1], 3))
    scatter, origin = towed.scatter_of(model, [])
    assert scatter.sigma == pytest.approx(deviation / drag, rel=2e-3)
    assert (scatter.dof, origin) == (pytest.approx(6), "repeats")


def test_single_runs_scatter_about_friction_and_two_powers_of_the_froude_number(tow):
    ct = (CT + 5 * FROUDE**6) * (1 + NOISE)
    scatter, origin = towed.scatter_of(tow(resistance=ct * FORCE), [])
    design = np.column_stack([CF, FROUDE**4, FROUDE**6]) / ct[:, None]
    squares = np.linalg.lstsq(design, np.ones(7))[1][0]
    assert scatter.sigma == pytest.approx(np.sqrt(squares / 4))
    assert (scatter.dof, origin) == (4, "a smooth curve")


def test_a_runs_own_scatter_counts_its_speed_twice(tow):
    own = {"speed_uncertainty": 0.002 * SPEED[:3], "resistance_uncertainty": 0.003 * FORCE[:3]}
    warnings = []
    precision, origin = towed.precision_of(tow(SPEED[:3], FORCE[:3], **own), warnings)
    assert (*precision, origin) == (*[pytest.approx(0.005)] * 3, "runs")
    assert "only that within each run" in warnings[0]


def test_the_scatter_on_the_line_is_a_share_of_each_runs_ct(tow, bench):
    ct, used = CT * (1 + NOISE), np.arange(7) > 0
    model = tow(resistance=ct * FORCE)
    fit = towed.prohaskas_line(spec(), bench.series("hull"), model, used)
    x, y = (FROUDE**4 / CF)[used], (ct / CF)[used]
    deviation = np.sqrt(np.polyfit(x, y, 1, full=True)[1][0] / 4)
    assert towed.scatter_on_line(spec(), model, used, fit).sigma == pytest.approx(deviation / y)


def test_a_scatter_in_newtons_is_found_on_the_line(tow, bench):
    speed = np.repeat([0.5, 0.7, 1.0, 1.4, 1.9], 6)
    drag = 499 * 5.2 * speed**2 * 1.2 * cf(speed * 4.5 / 1.1e-6) + 0.01 * np.tile([-1, 1], 15)
    model, used = tow(speed, drag), np.ones(30, dtype=bool)
    fit = towed.prohaskas_line(spec(), bench.series("hull"), model, used)
    newtons = towed.scatter_on_line(spec(), model, used, fit).sigma * drag
    assert newtons == pytest.approx(newtons[0])
    friction = cf(speed * 4.5 / 1.1e-6)
    shape = speed**-2 / friction
    leaving = np.eye(30) - np.polyval(
        np.polyfit(speed**4 / friction, np.eye(30), 1), (speed**4 / friction)[:, None]
    )
    expected = pooled_scatter(leaving, drag * shape, [shape]).sigma / shape
    assert newtons == pytest.approx(expected)


def test_the_warning_of_an_uncorrected_tank_gives_schusters_figure():
    # m = 0.02 and Frh = 0.3, so that ΔV/V = 0.02 / 0.89.
    speed = np.array([0.5, 0.3 * np.sqrt(9.80665 * 2)])
    assert "by up to 2.2 %" in uncorrected_warnings(Tank(5, 2, 0.2), speed, np.ones(2))[0]
