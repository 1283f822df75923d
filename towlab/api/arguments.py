"""What a notebook may pass to a verb, as the plain types that the rest of towlab takes."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from towlab.errors import TowlabError

if TYPE_CHECKING:
    import polars as pl

PathLike = str | os.PathLike[str]
Span = tuple[float, float]


def misuse(what: str, wanted: str, given: object) -> TowlabError:
    shown = repr(given) if isinstance(given, Real | str | tuple | None) else type(given).__name__
    return TowlabError(f"{what} must be {wanted}, not {shown[:60]}")


def as_text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise misuse(what, "text", value)
    return str(value)


def as_path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise misuse("a path", "text or a Path", value)
    return Path(value).expanduser()


def as_whole(value: object, what: str) -> int:
    """pandas turns whole numbers into floats where a column has gaps, so 3.0 is taken too."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer():
        raise misuse(what, "a whole number", value)
    return int(float(value))


def as_optional_whole(value: object, what: str) -> int | None:
    return None if value is None else as_whole(value, what)


def as_seconds(value: object) -> float:
    if not isinstance(value, Real) or not float(value) > 0:
        raise misuse("the time limit", "a positive number of seconds", value)
    return float(value)


def as_span(value: Any) -> Span:
    try:
        start, end = map(float, () if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise misuse("a window", "a start and an end in seconds", value) from None
    if math.isnan(start) or math.isnan(end):
        raise misuse("a window", "a start and an end in seconds", (start, end))
    return start, end


def as_parameters(values: Any) -> Any:
    """NumPy's numbers and arrays become Python's."""
    if isinstance(values, Mapping):
        return {name: _plain(value) for name, value in values.items()}
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise misuse("the parameters", "a list with a value for each ?", values)
    return [_plain(value) for value in values]


def flattened(values: Iterable[object]) -> Iterator[object]:
    """Lists and generators, such as that of `Path.glob`, are opened."""
    for value in values:
        if isinstance(value, list | tuple | set | Iterator):
            yield from flattened(sorted(value, key=str) if isinstance(value, set) else value)
        else:
            yield value


def is_table(value: object) -> bool:
    return isinstance(value, Mapping) or type(value).__name__ in ("DataFrame", "LazyFrame")


def as_frame(value: Any) -> pl.DataFrame:
    """From polars, pandas, a dict of columns or of numbers, or a list of dicts."""
    import polars as pl

    try:
        if isinstance(value, pl.DataFrame | pl.LazyFrame):
            return value.lazy().collect()
        if isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
            return pl.DataFrame(value, infer_schema_length=None)
        if hasattr(value, "reset_index") and hasattr(value, "columns"):
            if value.columns.nlevels > 1:
                remedy = 'Give each column one heading, such as "speed [m/s]"'
                raise TowlabError("the frame has headings on several levels", remedy)
            value = _with_index(value)
            if not value.columns.is_unique:
                raise ValueError("two columns have the same name")
        elif not isinstance(value, Mapping):
            raise misuse("a table", "a polars or pandas frame, or a dict of columns", value)
        columns = {str(name): _column(column) for name, column in value.items()}
        rows = max((len(c) for c in columns.values() if isinstance(c, pl.Series)), default=1)
        return pl.DataFrame(
            {n: c if isinstance(c, pl.Series) else [c] * rows for n, c in columns.items()}
        )
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        cause = f"this is not a table: {str(error).splitlines()[0]}"
        raise TowlabError(cause, "Give named columns of equal length") from None


def _with_index(frame: Any) -> Any:
    """A pandas index is data if it has a name, or holds times."""
    if any(frame.index.names):
        return frame.reset_index()
    if frame.index.dtype.kind in "mM" and "time" not in frame.columns:
        return frame.assign(time=frame.index)
    return frame


def _column(values: Any) -> Any:
    import polars as pl

    if hasattr(values, "isna"):  # pandas, whose own conversion needs pyarrow
        if getattr(values.dtype, "tz", None):  # UTC does not jump with summer time
            values = getattr(values, "dt", values).tz_convert(None)
        is_plain = getattr(values.dtype, "kind", "O") in "fiubM" and hasattr(values.dtype, "str")
        if is_plain:
            return pl.Series(values.to_numpy(), nan_to_null=True)
        values = values.astype(object).where(~values.isna(), None)
    values = _plain(values)
    if isinstance(values, str) or not isinstance(values, Iterable):
        return values
    items = [_plain(value) for value in values]
    if any(isinstance(item, float) for item in items):
        return pl.Series(items, dtype=pl.Float64).fill_nan(None)
    return pl.Series(items)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value
