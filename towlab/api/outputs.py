"""Verbs that take a series or an analysis alike: figures, lineage, exports and reports."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from towlab.api.arguments import PathLike, as_path, as_text
from towlab.api.base import in_one_burst, warn
from towlab.api.data import Data
from towlab.api.results import Results
from towlab.errors import TowlabError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from towlab.schemas.data import SeriesData, StoredResult
    from towlab.schemas.reports import Lineage


class Outputs(Data, Results):
    @in_one_burst
    def figures(self, name: str, number: int | None = None) -> dict[str, Figure]:
        """Plotly figures of an analysis or a series, by title."""
        if not self._is_analysis(name):
            from towlab.plots.series import series_figures
            from towlab.sql.runs import series_curves

            series = self.series(name, with_excluded=True)
            with self._named(name, "series") as (session, full):
                return series_figures(series, series_curves(session, full))
        from towlab.analysis.engine.stored import figures_of

        return figures_of(self.stored_result(name, number))

    @in_one_burst
    def trace(
        self, name: str, run: int | str | None = None, quantity: str | None = None
    ) -> Lineage:
        """What an analysis, a series, a run or one of its quantities rests on."""
        from towlab.lineage import trace_name, trace_run

        if run is not None:
            quantity = None if quantity is None else as_text(quantity, "the quantity")
            with self._run_of(name, run) as (session, full, number):
                lineage = trace_run(session, full, number, quantity)
            self._warn_if_late(name)
            return lineage
        if quantity is not None:
            raise TowlabError("a quantity is traced in one run", "Give the run too")
        with self._named(name) as (session, full):
            snapshot = self._snapshot()
            statuses = snapshot.statuses(self._on_disk(snapshot.with_inputs([full.casefold()])))
            return trace_name(session, full, {s.name.casefold(): s.state for s in statuses})

    @in_one_burst
    def exported(self, name: str, format: str = "csv", table: str | None = None) -> bytes:
        """What `export` would write."""
        from towlab.export.named import chosen_format, exported

        data = self._series_or_result(name)
        return exported(data, chosen_format(data, as_text(format, "the format"), None), table)

    @in_one_burst
    def export(
        self, name: str, path: PathLike, format: str | None = None, table: str | None = None
    ) -> None:
        """Write a series without its excluded runs, or a result. The suffix tells the format.

        Warnings go into a workbook or a Parquet file, and beside any other, as PATH.warnings.txt.
        """
        from towlab.export.cautions import FORMATS_WITH_ROOM, warnings_path, write_warnings
        from towlab.export.files import replacing
        from towlab.export.named import chosen_format, exported

        data = self._series_or_result(name)
        target = self._not_the_lab(path)
        form = chosen_format(data, format and as_text(format, "the format"), target)
        content = exported(data, form, table)
        with replacing(target) as draft:
            draft.write_bytes(content)
            write_warnings(
                warnings_path(target), () if form in FORMATS_WITH_ROOM else data.warnings
            )

    @in_one_burst
    def warnings(self, name: str) -> list[str]:
        """What a series or the latest result warns of, with the flags of runs and staleness."""
        return list(self._series_or_result(name, quietly=True).warnings)

    def export_all(self, folder: PathLike) -> None:
        """Write the whole lab, or its project, to a new folder as Parquet files with specs."""
        from towlab.export.archive import write_archive

        on_disk = self._on_disk(self._snapshot().series)
        with self._database.read(shut_in=True) as session:
            write_archive(session, as_path(folder), self._project(session), on_disk)

    @in_one_burst
    def report(self, name: str, path: PathLike | None = None) -> Path:
        """Write a series, an analysis or a project as one self-contained HTML file."""
        from towlab.export.files import replacing, safe_name
        from towlab.export.report import report_html

        html = report_html(self._database, self._member_or_project(name), self._on_disk)
        target = path or f"{safe_name(name)}.html"
        with replacing(self._not_the_lab(target)) as draft:
            draft.write_text(html, encoding="utf-8")
        return Path(target)

    def _member_or_project(self, name: str) -> str:
        """A full name; for a project, its name and a slash, which also tells it from a member."""
        from towlab.sql.projects import all_projects

        with self._database.read() as session:
            names = self._names(session)
            project = all_projects(session).get(as_text(name, "the name").rstrip("/").casefold())
        return f"{project.name}/" if project and not names.find(name) else names.resolve(name)

    def _series_or_result(self, name: str, *, quietly: bool = False) -> SeriesData | StoredResult:
        """With all its doubts among its warnings."""
        from towlab.export.cautions import all_warnings

        late = self.staleness(name)
        for sentence in late if self.warn_if_stale and not quietly else ():
            warn(sentence)
        if self._is_analysis(name):
            result = self._stored_result(name)
            return replace(result, warnings=all_warnings(result, late))
        series = self._series(name)
        return replace(series, warnings=tuple(all_warnings(series, late)))
