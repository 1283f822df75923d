"""Verbs that run analyses and read their results."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from towlab.api.arguments import as_frame, as_optional_whole, as_path, as_text, flattened
from towlab.api.base import in_one_burst, warn
from towlab.api.currency import Currency
from towlab.errors import NotFoundError
from towlab.schemas.reports import RefreshReport, Status

if TYPE_CHECKING:
    import polars as pl

    from towlab.analysis.engine.refresh import Refresh
    from towlab.schemas.data import StoredResult


class Results(Currency):
    def analyze(
        self,
        *paths: Any,
        force: bool = False,
        scheduler: str | None = None,
        replace: bool = False,
    ) -> RefreshReport:
        """Register analyses, and run them and their inputs unless they are current.

        Each is a file, a folder of files, or a dict with the keys of a file. `replace` lets an
        analysis take the place of another that has its name.
        """
        sources = [dict(s) if isinstance(s, Mapping) else as_path(s) for s in flattened(paths)]
        refresh = self._refresh(force, scheduler)
        refresh.replace = replace
        with self._changing():
            return self._shortened(refresh.analyze(sources))

    @in_one_burst
    def refresh(
        self, *names: str, force: bool = False, scheduler: str | None = None
    ) -> RefreshReport:
        """Recompute what is stale: everything, or these analyses and their inputs."""
        with self._database.read() as session:
            known = self._names(session)
        wanted = [known.resolve(as_text(name, "a name"), "analysis") for name in flattened(names)]
        with self._changing():
            return self._shortened(self._refresh(force, scheduler).refresh(wanted))

    @in_one_burst
    def status(self) -> list[Status]:
        """Each analysis after its inputs, with why it is stale or failed; and each series whose
        folder differs from the lab."""
        with self._database.read() as session:
            names = self._names(session)
            snapshot = self._snapshot()
        keys = [key for key in names.keys if names.is_visible(key)]
        return [
            replace(s, name=names.shortest(s.name), inputs=tuple(map(names.shortest, s.inputs)))
            for s in snapshot.statuses(self._on_disk(snapshot.with_inputs(keys)))
            if names.is_visible(s.name)
        ]

    @in_one_burst
    def list_analyses(self) -> pl.DataFrame:
        """A row per analysis, with its state and the number of its latest result."""
        import polars as pl

        from towlab.schemas.names import own_name

        names = self._names()
        rows = [
            (
                s.project,
                own_name(s.project, names.resolve(s.name)),
                s.kind,
                s.state,
                s.number,
                s.finished,
                s.description,
            )
            for s in self.status()
            if not s.is_series
        ]
        schema: dict[str, Any] = dict.fromkeys(("project", "name", "kind", "state"), pl.String)
        schema |= {"number": pl.Int64, "finished": pl.Datetime, "description": pl.String}
        return pl.DataFrame(rows, schema, orient="row").sort("project", "name")

    @in_one_burst
    def stored_result(self, name: str, number: int | None = None) -> StoredResult:
        """All tables and arrays of the latest result, or of an earlier one, with provenance."""
        result = self._stored_result(name, number)
        if number is None:
            self._warn_if_late(name)
        return result

    def result(
        self, name: str, table: str | None = None, number: int | None = None
    ) -> pl.DataFrame:
        """One table of a result, by default its first. A stale result comes with a warning."""
        from towlab.analysis.engine.stored import table_of

        table = None if table is None else as_text(table, "the table")
        return table_of(self.stored_result(name, number), table)

    @in_one_burst
    def diff(self, name: str, old: int | None = None, new: int | None = None) -> pl.DataFrame:
        """The cells that differ between two results, by default the last two."""
        from towlab.analysis.engine.diff import differences

        return differences(*self._two_results(name, old, new))

    @in_one_burst
    def what_moved(self, name: str, old: int | None = None, new: int | None = None) -> list[str]:
        """The same in a few sentences."""
        from towlab.analysis.engine.diff import what_moved

        return what_moved(*self._two_results(name, old, new))

    @in_one_burst
    def predict(self, name: str, points: Any) -> pl.DataFrame:
        """A stored model or a built-in series at `points`: the inputs, the outputs, their standard
        uncertainties, `outside`, then the other columns of the points.

        `points` is a file, a polars or pandas frame, or a dict of columns or of numbers. Points
        outside the model's data come with a warning.
        """
        from towlab.analysis.engine.stored import kind_and_spec
        from towlab.analysis.surrogate.kind import BUILT_IN_SERIES, predict_built_in
        from towlab.analysis.surrogate.predicting import with_other_columns
        from towlab.ingest.files.table_file import read_points

        is_file = isinstance(points, str | os.PathLike)
        frame = read_points(as_path(points)) if is_file else as_frame(points)
        name = as_text(name, "the name of the model")
        if name in BUILT_IN_SERIES and not (self.exists and self._is_analysis(name)):
            predicted, cautions = predict_built_in(name, frame)
        else:
            result = self.stored_result(name)
            kind, spec = kind_and_spec(result)
            predicted, cautions = kind.predict(spec, result, frame)
        for caution in cautions:
            warn(caution)
        return with_other_columns(predicted, frame)

    def _stored_result(self, name: str, number: int | None = None) -> StoredResult:
        from towlab.analysis.engine.stored import stored_result
        from towlab.api.shown import ShownResult, shown

        with self._named(name, "analysis") as (session, full):
            result = stored_result(session, full, as_optional_whole(number, "the number"))
            return shown(result, ShownResult, name=self._names(session).shortest(full))

    def _two_results(
        self, name: str, old: int | None, new: int | None
    ) -> tuple[StoredResult, StoredResult]:
        later = self._stored_result(name, new)
        if old is None and later.number == 1:
            raise NotFoundError(f'"{later.name}" has no earlier result to compare with')
        return self._stored_result(name, later.number - 1 if old is None else old), later

    def _is_analysis(self, name: str) -> bool:
        snapshot = self._snapshot()
        full = snapshot.names_from(self.project).find(as_text(name, "the name"))
        return full is not None and full.casefold() in snapshot.analyses

    def _refresh(self, force: bool, scheduler: str | None) -> Refresh:
        from towlab.analysis.engine.refresh import Refresh
        from towlab.ingest.identity.rivals import refuse_rival

        def settle_series() -> dict[str, str]:
            from towlab.ingest.pipeline import Ingest

            return Ingest(self._database, self.progress).settle()

        return Refresh(
            *(self._database, self.progress, settle_series, scheduler, force),
            project=self._project_to_write_in(),
            on_disk=self._on_disk,
            refuse_rival=partial(refuse_rival, self._database),
        )

    def _shortened(self, report: RefreshReport) -> RefreshReport:
        listed = (*report.ran, *report.current, *report.errors, *report.waiting)
        if not (self.exists and any("/" in name for name in listed)):
            return report
        short = self._names().shortest
        return RefreshReport(
            [*map(short, report.ran)],
            [*map(short, report.current)],
            {short(name): error for name, error in report.errors.items()},
            {short(name): texts for name, texts in report.warnings.items()},
            {short(name): reason for name, reason in report.waiting.items()},
        )
