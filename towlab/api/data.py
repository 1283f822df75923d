"""Verbs that read series, runs and samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from towlab import limits
from towlab.api.arguments import (
    Span,
    as_optional_whole,
    as_parameters,
    as_seconds,
    as_span,
    as_text,
)
from towlab.api.base import in_one_burst
from towlab.api.currency import Currency

if TYPE_CHECKING:
    import polars as pl

    from towlab.schemas.data import RunDetail, SeriesData

_PROJECTS = """
    SELECT p.* EXCLUDE (spec),
        (SELECT count(*) FROM _store.series s WHERE s.project = p.name) AS series,
        (SELECT count(*) FROM _store.analyses a WHERE a.project = p.name) AS analyses
    FROM projects p ORDER BY lower(p.name)"""
_SERIES = """
    SELECT project, name, kind, origin, files, runs, flagged, excluded, updated, description
    FROM series ORDER BY lower(project), lower(name)"""


class Data(Currency):
    def sql(
        self,
        query: str,
        parameters: Sequence[Any] = (),
        *,
        seconds: float = limits.QUERY_SECONDS,
        max_rows: int | None = None,
    ) -> pl.DataFrame:
        """One read-only query, with `?` for each parameter. It cannot reach files. If the Lab
        has a project, the views hold only that project's rows."""
        from towlab.sql.query import run_query

        query, values = as_text(query, "the query"), as_parameters(parameters)
        rows = as_optional_whole(max_rows, "max_rows")
        with self._database.read(shut_in=True) as session:
            return run_query(
                session, query, values, as_seconds(seconds), rows, self._project(session)
            )

    def dictionary(self) -> pl.DataFrame:
        """Every view and column, with its meaning and unit."""
        from towlab.sql.query import data_dictionary

        with self._database.read() as session:
            return data_dictionary(session)

    def projects(self) -> pl.DataFrame:
        """A row per project of the lab, with its number of series and analyses."""
        with self._database.read() as session:
            return session.frame(_PROJECTS)

    def list_series(self) -> pl.DataFrame:
        """A row per series, with its number of files and runs."""
        return self.sql(_SERIES)

    @in_one_burst
    def series(self, name: str, *, with_excluded: bool = False) -> SeriesData:
        """A series' points, particulars and findings."""
        series = self._series(name, with_excluded)
        self._warn_if_late(name)
        return series

    def points(self, name: str, *, with_excluded: bool = False) -> pl.DataFrame:
        """A row per run. `with_excluded` keeps all runs, and adds `excluded` and `flags`."""
        return self.series(name, with_excluded=with_excluded).points

    @in_one_burst
    def curves(self, series: str) -> pl.DataFrame:
        """The curves of a series' runs, such as spectra and phase-averaged cycles."""
        from towlab.sql.runs import series_curves

        with self._named(series, "series") as (session, full):
            curves = series_curves(session, full)
        self._warn_if_late(series)
        return curves

    @in_one_burst
    def run(self, series: str, run: int | str) -> RunDetail:
        """A run's measurements, corrections, flags, windows and reviews. Here and in the other
        verbs, a run is given by its number or its run_id."""
        from towlab.api.shown import ShownRun, shown
        from towlab.sql.runs import run_detail

        with self._run_of(series, run) as (session, full, number):
            detail = run_detail(session, full, number)
            short = self._names(session).shortest(full)
        self._warn_if_late(series)
        return shown(detail, ShownRun, series=short)

    @in_one_burst
    def signal(
        self,
        series: str,
        run: int | str,
        quantity: str,
        span: Span | None = None,
        points: int | None = None,
    ) -> pl.DataFrame:
        """`time`, `reading` and `corrected` (as for this run) over the record or a `span` of it.
        With `points`, about that many rows, which keep every peak."""
        from towlab.sql.runs import run_signal

        span, points = None if span is None else as_span(span), as_optional_whole(points, "points")
        with self._run_of(series, run) as (session, full, number):
            signal = run_signal(session, full, number, as_text(quantity, "the quantity"))
            frame = signal.samples(span) if points is None else signal.envelope(span, points)
        self._warn_if_late(series)
        return frame

    def _series(self, name: str, with_excluded: bool = False) -> SeriesData:
        from towlab.api.shown import ShownSeries, shown
        from towlab.sql.points import series_data
        from towlab.sql.series import find_series

        with self._named(name, "series") as (session, full):
            data = series_data(session, find_series(session, full), with_excluded=with_excluded)
            return shown(data, ShownSeries, name=self._names(session).shortest(full))
