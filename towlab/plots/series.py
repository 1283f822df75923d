"""The diagrams that a series' kind calls for, or else slices through its points."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl
from plotly.graph_objects import Figure

from towlab.plots.calibration import calibration_figures
from towlab.plots.diagram import Describe, diagram, drawn, level_label, short_label
from towlab.plots.levels import (
    held_at,
    is_outcome,
    level_choices,
    levels_of,
    numeric_columns,
    other_parameters,
    values_of,
    varies,
)
from towlab.plots.wake import disc_figure
from towlab.schemas.data import SeriesData
from towlab.schemas.kinds.base import Plot
from towlab.schemas.kinds.registry import KINDS

_MOST_SLICES = 6
_SURROUNDINGS = ("run", "converged", "temperature", "density", "viscosity", "time")
# Runs at the same ratio of speed to rate lie on one curve.
_SIMILAR_AT = {"j": ("speed", "rate", "reynolds"), "tip_speed_ratio": ("speed", "rate", "reynolds")}


def series_figures(data: SeriesData, curves: pl.DataFrame | None = None) -> dict[str, Figure]:
    """Figures by title. Where further parameters vary, the title says at which level.

    A series whose runs have `curves` gets the figures of an oscillating test. Those leave the
    excluded runs out, while the others mark them.
    """
    if curves is not None and len(curves):
        from towlab.plots import dynamic

        kept = data.without_excluded()
        own = curves.filter(pl.col("run").is_in(kept.points["run"].implode()))
        if figures := dynamic.series_figures(kept, own):
            return figures
    if data.kind == "calibration" and (with_line := calibration_figures(data)):
        return with_line
    figures = dict(_sliced(data, plot) for plot in series_plots(data))
    if data.kind == "wake_field" and figures and (disc := disc_figure(data.points)):
        return {"Wake on the propeller's disc": disc} | figures
    return figures


def series_plots(data: SeriesData) -> list[Plot]:
    declared = KINDS[data.kind].plots or KINDS["open_water"].plots  # J with KT needs no kind
    plots = [fitted for plot in declared if (fitted := _fitted(plot, data.points))]
    return plots or _default_plots(data)


def parameters_besides(
    points: pl.DataFrame, describe: Describe, x: str, outputs: Sequence[str], first: str = ""
) -> list[str]:
    """What else was varied. Each needs curves of its own, or must be held at one level."""
    left_out = {*outputs, *_SIMILAR_AT.get(x, ())}
    candidates = [
        name
        for name in numeric_columns(points)
        if name not in left_out and not is_outcome(describe(name))
    ]
    return other_parameters(points, x, sorted(candidates, key=lambda name: name != first))


def _default_plots(data: SeriesData) -> list[Plot]:
    """Each outcome against the parameter with the most levels, or else against the run."""
    points, kind = data.points, KINDS[data.kind]
    names = [name for name in numeric_columns(points) if name not in _SURROUNDINGS]
    if not kind.steady:  # the mean of a transient tells nothing
        names = [name for name in names if name not in data.spec.get("channels", ())]
    names = [name for name in names if varies(points, name)] or names
    x, others = "run", []
    if kind.steady and len(names) > 1 and len(points) > 1:
        x = _abscissa(data, names)
        others = parameters_besides(points, data.describe, x, ())
    outputs = [name for name in names if name != x and name not in others]
    outputs = [name for name in outputs if name not in kind.setpoints] or outputs
    against = short_label(drawn(data.describe(x))[1])
    against = against if data.describe(x).symbol else against.lower()
    return [
        Plot(f"{short_label(drawn(data.describe(y))[1])} against {against}", x, (y,))
        for y in outputs[:_MOST_SLICES]
    ]


def _abscissa(data: SeriesData, names: list[str]) -> str:
    settable = [name for name in names if not is_outcome(data.describe(name))]
    setpoints = [name for name in settable if name in KINDS[data.kind].setpoints]
    first = (setpoints or settable or names)[0]
    if levels_of(values_of(data.points, first)) is None:
        return first
    grid = [first, *parameters_besides(data.points, data.describe, first, ())]
    return max(grid, key=lambda name: len(level_choices(data.points, name)))


def _fitted(plot: Plot, points: pl.DataFrame) -> Plot | None:
    """The plot with the quantities that the series has; None if there is nothing to draw."""
    present = numeric_columns(points)
    y = tuple(name for name in plot.y if name in present)
    if plot.x not in present or not y:
        return None
    is_swept = varies(points, plot.x) or len(points) == 1 or plot.x == "j"
    return replace(plot, y=y, by=plot.by if plot.by in present else None) if is_swept else None


def _sliced(data: SeriesData, plot: Plot) -> tuple[str, Figure]:
    points, title = data.points, plot.title
    others = []
    if plot.x != "run":
        others = parameters_besides(points, data.describe, plot.x, plot.y, plot.by or "")
    for name in others[1:]:
        # The runs that are left may all lack it.
        for level in level_choices(points, name)[:1]:
            points = held_at(points, {name: level})
            title += f", {level_label(data.describe(name), level)}"
    by = others[0] if others else None
    style = "lines" if plot.style == "points" and by else plot.style
    return title, diagram(points, data.describe, replace(plot, by=by, style=style))
