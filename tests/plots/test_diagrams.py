import numpy as np
import polars as pl
import pytest

from towlab.plots.diagram import diagram
from towlab.plots.levels import other_parameters
from towlab.plots.run import spectrum_figure
from towlab.plots.series import series_figures
from towlab.schemas.data import SeriesData
from towlab.schemas.kinds.base import Plot
from towlab.schemas.quantities.catalogue import describe


def figures_of(kind, origin="tank", **columns):
    points = pl.DataFrame(columns, strict=False).with_row_index("run", 1)
    return series_figures(SeriesData("s", kind, origin, points, {}))


def test_the_open_water_diagram_has_ten_kq_with_its_95_percent_bars():
    figure = figures_of(
        "open_water",
        j=[0.1, 0.2, 0.3],
        kt=[0.4, 0.3, 0.2],
        kq=[0.06, 0.05, 0.04],
        kq_uncertainty=[0.001] * 3,
        excluded=[False, True, False],
        flags=[None, None, "drift"],
    )["Open-water diagram"]
    traces = {trace.name: trace for trace in figure.data}
    assert traces["10 KQ"].y == pytest.approx([0.6, 0.4])
    assert traces["10 KQ"].error_y.array == pytest.approx([0.0196] * 2, rel=1e-4)
    runs = {name: list(trace.customdata) for name, trace in traces.items()}
    assert runs == {"KT": [1, 3], "10 KQ": [1, 3], "Flagged": [3], "Excluded": [2]}


@pytest.mark.parametrize("kind", ["generic", "cfd_table"])
def test_a_grid_is_sliced_and_the_title_says_where(kind):
    speed, heel, drift = np.meshgrid([1.0, 2, 3], [0.0, 10], [0.0, 2, 4, 6], indexing="ij")
    grid = {"speed": speed, "heel": heel, "drift_angle": drift, "fy": speed**2 * drift + heel}
    figures = figures_of(kind, "cfd", **{name: values.ravel() for name, values in grid.items()})
    title, figure = next(iter(figures.items()))
    assert title.endswith("against drift angle, Heel 0°")
    assert {trace.name: list(trace.y) for trace in figure.data} == {
        f"Speed {u} m/s": [u * u * angle for angle in (0, 2, 4, 6)] for u in (1, 2, 3)
    }


def test_a_diverged_run_does_not_set_the_scale():
    figure = figures_of(
        "resistance", speed=[1, 2, 3], resistance=[10, 40, 1e9], excluded=[False, False, True]
    )["Resistance"]
    assert 40 < figure.layout.yaxis.range[1] < 50


def test_measured_setpoints_are_parameters_but_what_follows_from_them_is_not():
    rng = np.random.default_rng(0)
    speed = np.repeat([1.0, 1.5], 7) + rng.normal(0, 3e-4, 14)
    angle = np.tile(np.linspace(-9, 9, 7), 2) + rng.normal(0, 0.01, 14)
    frame = pl.DataFrame({"angle": angle, "even": angle**2, "speed": speed, "froude": speed / 5})
    assert other_parameters(frame, "angle", frame.columns) == ["speed"]


def test_the_spectrum_finds_a_tone_and_its_power_across_a_gap():
    time = np.delete(np.arange(8000) / 200, slice(4000, 4040))
    samples = pl.DataFrame({"time": time, "corrected": 3 * np.sin(2 * np.pi * 7 * time)})
    trace = spectrum_figure(samples, describe("thrust")).data[0]
    assert trace.x[trace.y.argmax()] == pytest.approx(7, abs=0.1)
    assert np.trapezoid(trace.y, trace.x) == pytest.approx(3**2 / 2, rel=0.03)
    assert spectrum_figure(samples.with_columns(corrected=1.0), describe("thrust")) is None


def test_a_wild_run_that_is_not_excluded_is_an_arrow_at_the_edge():
    speed = np.arange(1.0, 9)
    resistance = np.where(speed == 4, 9999, speed**2)
    figure = figures_of("resistance", speed=speed, resistance=resistance)["Resistance"]
    low, high = figure.layout.yaxis.range
    assert low < 1 and 64 < high < 75
    (arrow,) = (trace for trace in figure.data if trace.name == "Off the scale")
    assert (list(arrow.customdata), arrow.text) == ([4], ("9999",))
    assert 64 < arrow.y[0] < high


@pytest.mark.parametrize("power", [2, 3, 4])
def test_a_steep_curve_keeps_all_its_points(power):
    speed = np.arange(1.0, 7)
    figure = figures_of("resistance", speed=speed, resistance=speed**power)["Resistance"]
    assert figure.layout.yaxis.range is None


def test_a_hull_is_drawn_in_the_units_of_the_field():
    columns = {"speed": [1, 2], "froude": [0.1, 0.2], "ct": [0.004, 0.005]}
    figures = figures_of("resistance", **columns, sinkage_fore=[0.002, 0.007])
    coefficients, sinkage = figures["Resistance coefficients"], figures["Sinkage"]
    assert coefficients.layout.yaxis.title.text == "1000 CT"
    assert coefficients.data[0].y == pytest.approx([4, 5])
    assert sinkage.layout.yaxis.title.text.endswith("[mm]")
    assert sinkage.data[0].y == pytest.approx([2, 7])


def test_a_calibration_shows_its_line_and_residuals_without_fitting_excluded_steps():
    # 1, -2, 1 is orthogonal to a line over three even steps, so the line stays 10 x + 5.
    figures = figures_of(
        "calibration",
        signal=[0.0, 1, 2, 3],
        load=[5.1, 14.8, 25.1, 35.3],
        excluded=[False, False, False, True],
    )
    line = figures["Calibration"].data[-1]
    assert (list(line.x), list(line.y)) == ([0, 2], pytest.approx([5, 25]))
    assert line.name.startswith("Line: 10 ")
    kept, excluded = figures["Residuals from the line"].data
    assert [*kept.y, *excluded.y] == pytest.approx([0.1, -0.2, 0.1, 0.3])


def wake_disc(angles):
    radius, angle = (grid.ravel() for grid in np.meshgrid([0.25, 0.5, 0.75, 1.0], angles))
    starboard, up = radius * np.sin(np.radians(angle)), radius * np.cos(np.radians(angle))
    # A uniform upward flow has these components along the radius and with the angle.
    across = {"radial": 0.1 * up / radius, "tangential": -0.1 * starboard / radius}
    axial = 0.7 + 0.1 * starboard - 0.2 * up
    figures = figures_of("wake_field", radius_ratio=radius, angle=angle, axial=axial, **across)
    return next(iter(figures.values())).data


def test_the_wake_disc_is_seen_from_astern_and_leaves_the_hub_blank():
    contour, arrows = wake_disc(np.arange(0.0, 360, 10))
    x, y = np.meshgrid(contour.x, contour.y)
    measured = (np.hypot(x, y) > 0.26) & (np.hypot(x, y) < 0.99)
    assert contour.z[measured] == pytest.approx((0.7 + 0.1 * x - 0.2 * y)[measured], abs=0.003)
    assert np.isnan(contour.z[(np.hypot(x, y) < 0.24) | (np.hypot(x, y) > 1.01)]).all()
    assert arrows.x[1::3] == pytest.approx(arrows.x[::3])
    assert (arrows.y[1::3] > arrows.y[::3]).all()


def test_half_a_wake_fills_half_the_disc():
    contour, _ = wake_disc(np.arange(0.0, 181, 10))
    assert np.isnan(contour.z[:, contour.x < -0.01]).all()
    assert np.isfinite(contour.z[:, contour.x > 0.3]).any()


def test_a_crowd_is_thinned_with_its_outliers_runs_and_bars_in_place():
    rng = np.random.default_rng(0)
    j = rng.uniform(0, 1, 10_000)
    kt = 0.4 - 0.3 * j + rng.normal(0, 0.002, len(j))
    strays = [17, 4_000, 9_123]
    kt[strays] += [0.04, -0.05, 0.3]
    points = pl.DataFrame({"run": np.arange(len(j)), "j": j, "kt": kt, "kt_uncertainty": j / 100})
    figure = diagram(points, describe, Plot("", "j", ("kt",)))
    (trace,) = figure.data
    runs = trace.customdata
    assert len(runs) < 1000 and set(strays) <= set(runs)
    assert trace.y == pytest.approx(kt[runs])
    assert trace.error_y.array == pytest.approx(1.96 * j[runs] / 100, rel=1e-4)
    assert "only some are drawn" in figure.layout.annotations[0].text
    assert len(diagram(points.head(1000), describe, Plot("", "j", ("kt",))).data[0].y) == 1000


def test_degrees_of_freedom_are_no_setting_to_slice_by():
    speed = [1.0, 2.0, 3.0] * 4
    dofs = {"speed_dof": [9.0] * 6 + [20.0] * 6, "trim_dof": ([5.0] * 3 + [8.0] * 3) * 2}
    plain = figures_of("resistance", speed=speed, resistance=speed, trim=[0.0] * 12)
    figures = figures_of("resistance", speed=speed, resistance=speed, trim=[0.0] * 12, **dofs)
    assert list(figures) == list(plain)
    assert [len(trace.x) for trace in next(iter(figures.values())).data] == [12]


def test_a_setting_that_a_slice_lacks_is_not_held():
    grid = [(v, a, b) for v in (1.0, 2.0, 3.0) for a in (0.0, 5.0) for b in (0.0, 4.0, 8.0)]
    rows = [(v, a, b, c if b else None) for v, a, b in grid for c in (1.0, 2.0)]
    speed, a, b, c = map(list, zip(*rows, strict=True))
    figures = figures_of("resistance", speed=speed, a=a, b=b, c=c, resistance=speed)
    assert next(iter(figures)) == "Resistance, B 0"
