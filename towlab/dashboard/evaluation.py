"""Evaluating a stored model at points that are typed or uploaded."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import streamlit as st

from towlab.analysis.base import Analysis
from towlab.analysis.draft import start_of
from towlab.analysis.engine.stored import kind_and_spec
from towlab.analysis.uncertainty.kind import UncertainAnalysis
from towlab.dashboard import markup, widgets
from towlab.dashboard.editing.keeping import file_name
from towlab.dashboard.forms.entries import value_of
from towlab.errors import LimitError, TowlabError
from towlab.ingest.files.table_file import read_points
from towlab.presentation.units import display, scale_of
from towlab.schemas.answer import Scale
from towlab.schemas.data import StoredResult
from towlab.schemas.quantities.base import Quantity
from towlab.schemas.spec_shapes import Shape
from towlab.schemas.units import parse_value

_MOST_POINTS = 10_000
_NUMBERS = Shape("list", takes_number=True)


def holds_a_model(result: StoredResult) -> bool:
    kind = type(kind_and_spec(result)[0])
    if issubclass(kind, UncertainAnalysis) and kind.predict is UncertainAnalysis.predict:
        return kind.model_at is not UncertainAnalysis.model_at
    return kind.predict is not Analysis.predict


def show(result: StoredResult, warnings: Sequence[str]) -> None:
    kind, spec = kind_and_spec(result)
    scale = scale_of(kind.scale, next(iter(result.tables)))
    names = _inputs(result)
    if names:
        markup.remark("Give each input one value or several. Every combination is evaluated.")
    with st.container(horizontal=True):
        typed = {name: _box(result, name, scale) for name in names}
    file = st.file_uploader(
        f"{'Or a' if names else 'A'} table of points, with a column for each input", width=520
    )
    try:
        points = _uploaded(file) if file else _combinations(typed, result, scale)
        if points is None:
            return
        predicted, cautions = kind.predict(spec, result, points)
    except TowlabError as error:
        markup.notice("error", str(error))
        return
    markup.notice("warning", *cautions)
    widgets.shown(predicted, result.describe, scale)
    widgets.csv_button(predicted, f"{result.name}-evaluated", [*cautions, *warnings])


def _inputs(result: StoredResult) -> Sequence[str]:
    if result.kind != "surrogate":
        return start_of(result.kind).model_inputs
    from towlab.models.surrogates.storage import from_arrays

    return from_arrays(result.arrays).inputs


def _box(result: StoredResult, name: str, scale: Scale) -> str:
    label = markup.literal(display(result.describe(name), scale).label)
    hint = "Such as 0.2, 0.4"
    return st.text_input(label, key=f"at {result.name} {name}", placeholder=hint, width=220)


def _combinations(typed: dict[str, str], result: StoredResult, scale: Scale) -> pl.DataFrame | None:
    if not typed or not all(text.strip() for text in typed.values()):
        return None
    axes = [_numbers(text, result.describe(name), scale) for name, text in typed.items()]
    if np.prod([float(len(axis)) for axis in axes]) > _MOST_POINTS:
        raise LimitError(f"these give more than {_MOST_POINTS:,} points", "Upload a table instead")
    grids = np.meshgrid(*axes, indexing="ij")
    return pl.DataFrame({name: grid.ravel() for name, grid in zip(typed, grids, strict=True)})


def _numbers(text: str, quantity: Quantity, scale: Scale) -> list[float]:
    """In stored units. A bare number is in the unit that its box shows."""
    shown = display(quantity, scale)
    try:
        return [
            item / shown.factor
            if isinstance(item, int | float)
            else parse_value(str(item), quantity.unit)
            for item in value_of(text, _NUMBERS)
        ]
    except TowlabError as error:
        raise error.within(shown.label) from None


def _uploaded(file: Any) -> pl.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / file_name(file.name)
        path.write_bytes(file.getbuffer())
        try:
            return read_points(path)
        except TowlabError as error:
            place = error.place.replace(str(path), file.name)
            raise TowlabError(error.cause, error.remedy, place) from None
