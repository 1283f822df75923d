"""A column of clock times or time stamps, as seconds."""

import re
from datetime import date

import numpy as np
import polars as pl

from towlab.ingest.formats.tabular.cells import CLOCK, quoted
from towlab.ingest.formats.tabular.numerals import BadCellError
from towlab.models.arrays import Floats

DAY = 86_400.0
_MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES.split(), 1)}


def time_stamp_share(cells: pl.Series) -> float:
    """The share of cells that are clock times. A bare 10:15 is none: hours, or minutes?"""
    certain = cells.str.contains(CLOCK) & ~cells.str.contains("^[0-9]+:[0-9]+$")
    return int(certain.sum()) / len(cells)


class TimeStampColumn:
    """Collects the cells of a column, since the order of day and month may show only late."""

    def __init__(self) -> None:
        self.first_cell = ""
        self.epoch: float | None = None
        """The moment of second zero, as `Channel.epoch` takes it. `seconds` sets it."""
        self._dates: dict[str, int] = {"": 0}
        self._date_codes: list[pl.Series] = []
        self._seconds: list[Floats] = []

    def add(self, cells: pl.Series, absent: pl.Series) -> None:
        parts = cells.str.extract_groups(CLOCK).struct.unnest()
        wrong = parts["hours"].is_null() & ~absent
        if wrong.any():
            row = int(wrong.arg_true()[0])
            cause = f"{quoted(cells[row])} is not a clock time like the others"
            raise BadCellError(cause, "Correct it").at(row)
        if not self.first_cell and not absent.all():
            self.first_cell = cells.filter(~absent)[0]
        dates = parts["date"].fill_null("")
        for text in dates.unique(maintain_order=True):
            self._dates.setdefault(text, len(self._dates))
        self._date_codes.append(dates.replace_strict(self._dates, return_dtype=pl.UInt32))
        self._seconds.append(parts.select(_seconds_of_day()).to_series().to_numpy())

    def seconds(self) -> Floats:
        """Seconds since the first row; a stopwatch, which starts in hour 0, keeps its own zero."""
        seconds = np.concatenate(self._seconds)
        known = np.flatnonzero(~np.isnan(seconds))
        if len(self._dates) > 1:
            days = self._days()[pl.concat(self._date_codes).to_numpy()]
            seconds += DAY * (days - days[known[0]])
            midnight = DAY * (days[known[0]] - date(1970, 1, 1).toordinal())
        else:
            past_midnight = np.diff(seconds[known]) < -DAY / 2
            seconds[known[1:]] += DAY * np.cumsum(past_midnight)
            midnight = 0.0
            if seconds[known[0]] < 3600:
                return np.round(seconds, 9)
        self.epoch = float(midnight + seconds[known[0]]) if np.isfinite(midnight) else None
        elapsed: Floats = np.round(seconds - seconds[known[0]], 9)
        return elapsed

    def _days(self) -> Floats:
        """Day numbers by date code. Of the orders that fit, the one with the shortest span."""
        texts = list(self._dates)[1:]
        fields = [[_date_field(part) for part in re.split("[-/. ]", text)] for text in texts]
        year_first = re.match("[0-9]{4}", texts[0])
        readings = []
        for year, month, day in [(0, 1, 2)] if year_first else [(2, 1, 0), (2, 0, 1), (0, 1, 2)]:
            try:
                dates = [date(f[year] + 2000 * (f[year] < 100), f[month], f[day]) for f in fields]
            except ValueError:
                continue
            readings.append([one.toordinal() for one in dates])
        if not readings:
            cause = f"the dates from {quoted(texts[0])} on are not all valid in one order"
            raise BadCellError(cause, "Write them as year-month-day")
        return np.array([np.nan, *min(readings, key=lambda days: max(days) - min(days))])


def _date_field(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.get(text.lower(), 0)


def _seconds_of_day() -> pl.Expr:
    first, second, third = (
        pl.col(part).cast(pl.Float64) for part in ("hours", "minutes", "seconds")
    )
    fraction = ("0." + pl.col("fraction").str.slice(1)).cast(pl.Float64)
    half = pl.col("half").str.to_lowercase()
    hours = pl.when(half.is_null()).then(first).otherwise(first % 12 + 12 * (half == "pm"))
    zone = pl.col("zone").str.replace(":", "").str.pad_end(5, "0")
    zone = zone.cast(pl.Int32, strict=False).fill_null(0)
    offset = zone.sign() * (zone.abs() // 100 * 3600 + zone.abs() % 100 * 60)
    return (
        pl.when(third.is_null() & fraction.is_not_null())
        .then(first * 60 + second)
        .otherwise(hours * 3600 + second * 60 + third.fill_null(0) - offset)
    ) + fraction.fill_null(0)
