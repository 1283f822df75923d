"""Series and result tables on one diagram, with their differences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl
import streamlit as st

from towlab.analysis.registry import load_kind
from towlab.dashboard import address, markup, widgets
from towlab.dashboard.context import caution_if_behind, draw, listed_series
from towlab.dashboard.slices import held_levels
from towlab.export.cautions import all_warnings
from towlab.lab import Lab
from towlab.plots.comparison import compared, difference_figure, overlay_figure
from towlab.plots.crowding import MANY_POINTS
from towlab.plots.diagram import Describe, drawn, short_label
from towlab.plots.levels import held_at, is_outcome, numeric_columns, varies
from towlab.plots.series import parameters_besides
from towlab.presentation.numbers import column_texts, interval_text, is_interval, plain_text
from towlab.presentation.tables import ShownColumn, ShownTable
from towlab.presentation.units import display, scale_of
from towlab.schemas.answer import Scale
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.quantities.catalogue import Quantity

_RESULT_TABLES = "SELECT analysis, full_name, table_name FROM result_tables ORDER BY 2, 3"
_METHOD = (
    "A difference is the value minus the reference at the same abscissa. The reference is taken "
    "as straight between its points and is not extrapolated; its efficiency follows from its KT "
    "and KQ. ± spans 95 %, for independent errors. Excluded runs are left out."
)
_MOST_ROWS = 1000
_SLIGHT = 0.005
"""An error of interpolation below this share of the value deserves no warning."""


@dataclass(frozen=True)
class ComparedPoints:
    points: pl.DataFrame
    describe: Describe
    scale: Scale = "model"
    warnings: Sequence[str] = ()


def show(lab: Lab) -> None:
    series = listed_series(lab)
    markup.title("Compare", "Overlay series and results: tank, CFD and panels alike.")
    tables = {
        f"{name if lab.project else full_name}/{table}": (full_name, table)
        for name, full_name, table in lab.sql(_RESULT_TABLES).rows()
    }
    names = list(dict.fromkeys([*series["label"], *tables]))
    if stated := st.query_params.get_all("of"):
        address.remember("of", [_listed_name(name, names) for name in stated])
    chosen = address.choices("Series and results; the first is the reference", names, "of", [])
    gone = [name for name in st.query_params.get_all("of") if name and name not in names]
    markup.notice("error", *(f'This lab has no series or result table "{n}".' for n in gone))
    if len(chosen) < 2:
        _suggest(series, chosen)
        return
    owners = {tables.get(name, (name,))[0] for name in chosen}
    for status in lab.status():
        spellings = {status.name, f"{status.project}/{status.name}"}
        caution_if_behind(status if spellings & owners else None)
    sources = {
        name: _series(lab, name) if name in series["label"] else _result(lab, *tables[name])
        for name in chosen
    }
    shared = _shared(list(sources.values()))
    if len(shared) < 2:
        common = f"only {', '.join(shared)}" if shared else "no quantity"
        markup.notice("info", f"These have {common} in common. A diagram needs two.")
        return
    scales: list[Scale] = [one.scale for one in sources.values() if one.scale != "model"]
    scale: Scale = scales[0] if scales else "model"
    x, y, slices, doubts = _axes(sources, shared, scale)
    found = {quantity.name: compared(slices, x.name, quantity.name) for quantity in y}
    bends = [text for q in y for text in _doubts(found[q.name], q, scale)]
    markup.notice("warning", *bends)
    inherited = [f"{name}: {text}" for name, one in sources.items() for text in one.warnings]
    for quantity in y:
        _compared(slices, x, quantity, scale)
    if y:
        _listed(found, x, y, scale, [*doubts, *bends, *inherited])


def _listed_name(name: str, names: list[str]) -> str:
    """A link may leave out the project, where only one has that name."""
    fitting = [other for other in names if other.partition("/")[2] == name]
    return fitting[0] if name not in names and len(fitting) == 1 else name


def _suggest(series: pl.DataFrame, chosen: list[str]) -> None:
    markup.notice("info", "Choose two or more that have quantities in common.")
    groups = series.filter(pl.col("kind") != "generic").group_by("kind", maintain_order=True)
    for kind, names in groups.agg("label").iter_rows():
        if len(names) > 1 and set(chosen) <= set(names):
            label = f"Compare {min(len(names), 4)} series of kind {markup.literal(kind)}"
            first = list(dict.fromkeys([*chosen, *names]))[:4]
            st.button(label, on_click=address.remember, args=("of", first))


def _series(lab: Lab, name: str) -> ComparedPoints:
    data = lab.series(name)
    if len(data.flags) and (
        flagged := data.flags.join(data.points, "run", "semi")["run"].n_unique()
    ):
        markup.cautions(f"{name} has flagged runs: {flagged}. They are compared like the others.")
    warnings = all_warnings(data, lab.staleness(name))
    return ComparedPoints(data.points, data.describe, warnings=warnings)


def _result(lab: Lab, analysis: str, table: str) -> ComparedPoints:
    result = lab.stored_result(analysis)
    points = result.tables[table]
    markup.cautions(*(f"{analysis}: {warning}" for warning in result.warnings))
    warnings = all_warnings(result, lab.staleness(analysis))
    if "converged" in points:
        kept = points.filter(pl.col("converged").cast(pl.Boolean))
        if unconverged := len(points) - len(kept):
            warnings.append(f"{unconverged} unconverged rows are left out.")
            markup.notice("warning", f"{analysis}: {warnings[-1]}")
        points = kept
    scale = scale_of(load_kind(result.kind).scale, table)
    return ComparedPoints(points, result.describe, scale, warnings)


def _shared(sources: list[ComparedPoints]) -> dict[str, Quantity]:
    """The quantities that all have, in the same unit."""
    first, *others = sources
    shared = {name: first.describe(name) for name in numeric_columns(first.points)}
    for source in others:
        units = {name: source.describe(name).unit for name in numeric_columns(source.points)}
        shared = {name: q for name, q in shared.items() if units.get(name) == q.unit}
    return shared


def _axes(
    sources: dict[str, ComparedPoints], shared: dict[str, Quantity], scale: Scale
) -> tuple[Quantity, list[Quantity], dict[str, pl.DataFrame], list[str]]:
    """The abscissa, the quantities, the slice of each source, and what is doubtful in these."""
    frames = [source.points for source in sources.values()]
    swept = [name for name in shared if name != "run" and varies(frames[0], name)] or list(shared)
    plots = [plot for kind in KINDS.values() for plot in kind.plots if plot.x in swept]
    plots.sort(key=lambda plot: -len(set(plot.y) & set(shared)))

    def label(name: str) -> str:
        return display(shared[name], scale).label

    with st.container(horizontal=True):
        x = address.choice("Against", list(shared), "x", plots[0].x if plots else swept[0], label)
        usual = [n for plot in plots[:1] for n in plot.y if n in shared and n != x]
        most = 1 if sum(map(len, frames)) > MANY_POINTS else 3  # crowded figures are slow
        usual = usual[:most] or [name for name in (*swept, *shared) if name != x][:1]
        y = address.choices("Draw", [name for name in shared if name != x], "y", usual, label)
        others = {
            name: source.describe(name)
            for source in sources.values()
            for name in parameters_besides(source.points, source.describe, x, y)
        }
        held = held_levels(others, frames, others.__getitem__)
    mixed = ", ".join(name for name in others if name not in held)
    doubts = [f"The differences mix runs at unlike {mixed}."] * bool(mixed)
    slices = {name: held_at(source.points, held) for name, source in sources.items()}
    doubts += [f"{name} has no run there." for name in slices if slices[name].is_empty()]
    markup.notice("warning", *doubts)
    if unlike := _unlike_conditions(list(slices.values()), shared):
        doubts.append(f"The conditions differ: {'; '.join(unlike)}.")
        markup.notice("info", doubts[-1])
    return shared[x], [shared[name] for name in y], slices, doubts


def _unlike_conditions(frames: list[pl.DataFrame], shared: dict[str, Quantity]) -> list[str]:
    """What is constant within each table, but not the same in all."""
    found = []
    for name, quantity in shared.items():
        if not is_outcome(quantity) and all(len(f) > 1 and not varies(f, name) for f in frames):
            values = [f"{v:.4g}" for frame in frames for v in frame[name].drop_nulls().head(1)]
            if len(set(values)) > 1:
                found.append(f"{quantity.label} is {' against '.join(values)}")
    return found


def _doubts(found: pl.DataFrame, y: Quantity, scale: Scale) -> list[str]:
    """Where a difference may come from joining the reference's points by straight lines."""
    error = pl.col("interpolation_error")
    size = pl.max_horizontal(_SLIGHT * pl.col("reference").abs(), "interval")
    doubtful = len(found.filter(error > size, 2 * error > pl.col("difference").abs()))
    text = (
        f"{display(y, scale).title}: the reference bends between its points, which can explain "
        f"{doubtful} of the {found['difference'].count()} differences. Compare with its fit."
    )
    return [text] * bool(doubtful)


def _compared(slices: dict[str, pl.DataFrame], x: Quantity, y: Quantity, scale: Scale) -> None:
    reference, name = next(iter(slices)), short_label(drawn(y, scale)[1])
    against = short_label(drawn(x, scale)[1])
    widgets.charts(
        {
            f"{name} against {against}": overlay_figure(slices, x, y, scale),
            f"Difference in {name} from {reference}": difference_figure(slices, x, y, scale),
        }
    )


def _listed(
    found: dict[str, pl.DataFrame],
    x: Quantity,
    y: list[Quantity],
    scale: Scale,
    warnings: list[str],
) -> None:
    frame = pl.concat(
        found[q.name].select(
            pl.lit(q.name).alias("quantity"), pl.lit(q.unit).alias("unit"), pl.all()
        )
        for q in y
    ).rename({"x": f"at {replace(x, symbol=x.name).label}", "uncertainty": "standard uncertainty"})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        markup.heading("Differences")
        widgets.csv_button(frame, "differences", warnings)
    markup.remark(_METHOD)
    parts = [_cells(found[q.name].head(_MOST_ROWS), x, q, scale) for q in y]
    titles = ("Quantity", "Source", display(x, scale).label, "Value", "Reference", "Difference")
    columns = [
        ShownColumn(
            title, title, "", "", [cell for part in parts for cell in part[index]], index > 1
        )
        for index, title in enumerate((*titles, "Difference [%]", "Error of interpolation"))
    ]
    widgets.cells(ShownTable(columns))
    if any(len(part) > _MOST_ROWS for part in found.values()):
        markup.remark(f"The first {_MOST_ROWS} rows of each quantity. The file has all.")


def _cells(found: pl.DataFrame, x: Quantity, y: Quantity, scale: Scale) -> list[list[str]]:
    shown = display(y, scale)

    def numbers(column: str, factor: float = shown.factor) -> list[float | None]:
        return (found[column] * factor).to_list()

    pairs = zip(numbers("difference"), numbers("interval"), strict=True)
    plain = column_texts(numbers("difference"))
    differences = [
        interval_text(value, half)
        if value is not None and half and is_interval(value, half)
        else text
        for (value, half), text in zip(pairs, plain, strict=True)
    ]
    slight = 1e-9 * found["reference"].abs()
    errors = found["interpolation_error"] * (found["interpolation_error"] > slight) * shown.factor
    return [
        [shown.label] * len(found),
        found["source"].to_list(),
        column_texts(numbers("x", display(x, scale).factor)),
        column_texts(numbers("value")),
        column_texts(numbers("reference")),
        differences,
        [plain_text(None) if share is None else f"{share:+z.2f}" for share in found["percent"]],
        [plain_text(None if error is None else float(f"{error:.2g}")) for error in errors],
    ]


if __name__ == "__main__":
    draw(show)
