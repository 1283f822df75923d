"""The records of a series on a page: stacked for one run, its repeats, and a contact sheet."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl
import streamlit as st

from towlab.dashboard import address, markup, widgets
from towlab.dashboard.reviewing import review
from towlab.lab import Lab, Span
from towlab.plots.diagram import level_label
from towlab.plots.levels import repeats_of
from towlab.plots.records import Thumbnail, Track, contact_sheet, repeats_figure, stacked_figure
from towlab.plots.run import run_account
from towlab.schemas.data import RunDetail, SeriesData
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.quantities.catalogue import Quantity, describe

_DRAWN_SAMPLES = 2400
_FEWEST_DRAWN = 800
_MOST_STACKED = 8
_MOST_REPEATS = 8
_ON_A_SHEET = 24
_VIEWS = ("Whole record", "Around the window", "Window")


def signal_names(detail: RunDetail, kind: str) -> list[str]:
    """What was set, then the loads, then the rest."""
    measured = set(detail.measurements["quantity"])
    names = [name for name in dict.fromkeys(detail.channels["quantity"]) if name in measured]
    setpoints = KINDS[kind].setpoints
    return sorted(names, key=lambda n: (n not in setpoints, quantity_of(detail, n).unit[:1] != "N"))


def main_load(detail: RunDetail, kind: str) -> str:
    names = signal_names(detail, kind)
    loads = [name for name in names if name not in (*KINDS[kind].setpoints, "temperature")]
    return str(next(n for n in (*detail.flags["quantity"], *loads, *names) if n in names))


def quantity_of(detail: RunDetail, name: str) -> Quantity:
    row = detail.measurements.row(by_predicate=pl.col("quantity") == name, named=True)
    return Quantity(name, row["unit"], row["meaning"], symbol=describe(name).symbol)


def stacked(
    lab: Lab, series: str, detail: RunDetail, kind: str, spans: pl.DataFrame, new: review.Proposal
) -> None:
    assert detail.t_start is not None and detail.t_end is not None
    window, names = (detail.t_start, detail.t_end), signal_names(detail, kind)
    usual = [n for n in names if n != "temperature" or n in detail.flags["quantity"]] or names
    with st.container(horizontal=True):
        names = address.choices("Signals", names, "signals", usual[:_MOST_STACKED]) or usual[:1]
        view = address.choice("View", _VIEWS, "view", width=170)
        form = address.choice("Values", ("Corrected", "As read"), "values", width=125)
    margin = (window[1] - window[0]) * (view == "Around the window")
    span = None if view == "Whole record" else (window[0] - margin, window[1] + margin)
    points = max(_DRAWN_SAMPLES // len(names), _FEWEST_DRAWN)
    tracks = []
    for name in names:
        signal = lab.signal(series, detail.run, name, span, points)
        tracks.append(_track(signal, detail, name, new, is_as_read=form == "As read"))
    figure = stacked_figure(tracks, run_account(detail, spans), window, new.span)
    key = f"signals {series} {detail.run} {window}"

    def dragged() -> None:
        for box in st.session_state[key].selection.box:
            review.choose(detail, (round(min(box["x"]), 6), round(max(box["x"]), 6)))

    widgets.chart(
        figure.update_layout(dragmode="select"), key, on_select=dragged, selection_mode="box"
    )
    remarks = ["A corrected signal has this run's zero and tares throughout."]
    if len(detail.corrections.filter(correction="convention")):
        remarks.append("The change of axes or the rounding follows the mean, and is not drawn.")
    markup.remark(" ".join(remarks))


def repeats(lab: Lab, series: str, detail: RunDetail, name: str) -> None:
    """The runs at the same settings, laid over each other."""
    data = lab.series(series, with_excluded=True)
    runs = repeats_of(data.points, detail.run, _settings(data))
    if len(runs) < 2:
        markup.remark("No other run of this series has the same settings.")
        return
    nearest = sorted(sorted(runs, key=lambda run: abs(run - detail.run))[:_MOST_REPEATS])
    tracks = {}
    for other in (lab.run(series, run) for run in nearest):
        if (
            other.t_start is not None
            and other.t_end is not None
            and name in other.channels["quantity"]
        ):
            signal = lab.signal(series, other.run, name, (other.t_start, other.t_end), 600)
            tracks[other.run] = _track(signal, other, name, review.Proposal())
    widgets.chart(repeats_figure(tracks, detail.run), "repeats", 360)
    if len(runs) > len(tracks):
        markup.remark(f"{len(tracks)} of the {len(runs)} repeats are drawn.")
    columns = ["run", "file", *_settings(data), name, "excluded", "flags"]
    alike = data.points.filter(pl.col("run").is_in(runs))
    widgets.shown(alike, data.describe, columns=list(dict.fromkeys(columns)))


def sheet(lab: Lab, series: str, data: SeriesData, windows: pl.DataFrame) -> None:
    """`windows` has the `run`, `t_start` and `t_end` of the runs that have samples."""
    first = lab.run(series, windows["run"][0])
    pages = {
        f"{part['run'][0]} to {part['run'][-1]}": part for part in windows.iter_slices(_ON_A_SHEET)
    }
    with st.container(horizontal=True):
        names = signal_names(first, data.kind)
        name = address.choice("Signal", names, "signal", main_load(first, data.kind))
        shown = address.choice("Runs", list(pages), "runs") if len(pages) > 1 else next(iter(pages))
    quantity, thumbnails = quantity_of(first, name), []
    for row in pages[shown].join(data.points, "run", maintain_order="left").rows(named=True):
        window: Span = (row["t_start"], row["t_end"])
        margin = 0.4 * (window[1] - window[0])
        time = values = pl.Series([], dtype=pl.Float64)
        if row[name] is not None:
            signal = lab.signal(
                series, row["run"], name, (window[0] - margin, window[1] + margin), 160
            )
            time, values = signal["time"], signal["corrected"]
        state = "excluded" if row["excluded"] else "flagged" if row["flags"] else ""
        at = (
            level_label(data.describe(n), float(f"{row[n]:.3g}"))
            for n in _settings(data)[:1]
            if row[n] is not None
        )
        title = ", ".join(filter(None, (f"Run {row['run']}", *at, state)))
        thumbnails.append(
            Thumbnail(row["run"], title, Track(quantity, time, values), window, state)
        )
    widgets.run_chart(contact_sheet(thumbnails), series, "contact sheet", 0)
    label = widgets.label_of(quantity)
    markup.remark(f"{label} against time [s], with the window shaded. Click a run to review it.")


def _settings(data: SeriesData) -> Sequence[str]:
    """What the operator set: the kind's setpoints, and what is stated for each file."""
    stated = (key for values in data.spec.get("conditions", {}).values() for key in values)
    names = dict.fromkeys((*KINDS[data.kind].setpoints, *stated))
    numbers = {name for name, dtype in data.points.schema.items() if dtype.is_numeric()}
    return [name for name in names if name in numbers and name != "temperature"]


def _track(
    signal: pl.DataFrame,
    detail: RunDetail,
    name: str,
    new: review.Proposal,
    *,
    is_as_read: bool = False,
) -> Track:
    quantity, present = quantity_of(detail, name), detail.measurements.filter(quantity=name)
    readings = (present["reading"][0], (new.mean(name) or {}).get("reading"))
    if is_as_read:
        unit = detail.channels.filter(quantity=name)["unit"][0]
        as_read = Quantity("reading", unit, "", symbol=replace(quantity, unit="").label)
        return Track(as_read, signal["time"], signal["reading"], *readings)
    # Not the run's value: a change of axes or a rounding acts on the mean, not on the signal.
    scale, shift = present["scale", "shift"].row(0)
    mean, new_mean = (None if None in (r, scale, shift) else r * scale + shift for r in readings)
    return Track(quantity, signal["time"], signal["corrected"], mean, new_mean)
