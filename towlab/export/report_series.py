"""What a report says of one series."""

from dataclasses import dataclass

import polars as pl

from towlab.export import report_parts as parts
from towlab.export.printout import printout
from towlab.export.report_document import Document
from towlab.plots.series import series_figures
from towlab.presentation.answers import main_columns
from towlab.schemas.data import SeriesData
from towlab.schemas.kinds.dynamic import main_columns as oscillating_columns
from towlab.schemas.stored import SeriesEntry
from towlab.sql.points import series_data
from towlab.sql.runs import series_curves
from towlab.sql.session import Session

_OWN = "series = ? AND project = ?"
_QUERIES = {
    "corrections": f"""
        SELECT quantity, correction, arg_min(detail, run) || CASE WHEN count(DISTINCT detail) > 1
            THEN ' (in run ' || min(run) || '; it differs between runs)' ELSE '' END AS applied,
            count(DISTINCT run)::INTEGER AS runs
        FROM corrections WHERE {_OWN} GROUP BY quantity, correction, step
        ORDER BY quantity, step""",
    "tares": f"""
        SELECT quantity, min(tare) AS lowest, max(tare) AS highest FROM (
            SELECT quantity, coalesce(sum(taken) FILTER (correction = 'tare'), 0) AS tare FROM (
                SELECT run, quantity, correction, lag(c.value, 1, m.reading)
                    OVER (PARTITION BY run, quantity ORDER BY step) - c.value AS taken
                FROM corrections c JOIN measurements m USING (project, series, run, quantity)
                WHERE {_OWN} AND NOT m.excluded
            ) GROUP BY run, quantity
        ) GROUP BY quantity""",
    "formulas": f"""SELECT DISTINCT quantity, formula AS "formula or source" FROM measurements
        WHERE {_OWN} AND formula IS NOT NULL ORDER BY 1, 2""",
    "excluded": f"SELECT run, file, reason FROM runs WHERE {_OWN} AND excluded ORDER BY run",
    "flags": f"SELECT run, flag, message FROM flags WHERE {_OWN} ORDER BY run, flag",
    "reviews": f"""SELECT run, replace(action, '_', ' ') || coalesce(' ' || flag, '')
            || coalesce(printf(' %.12g to %.12g s', t_start, t_end), '') AS decision,
            reason, author, made AS "made [UTC]", undone_by AS "undone by"
        FROM reviews WHERE {_OWN} ORDER BY id""",
    "files": f"""SELECT file, format, runs, ingested AS "ingested [UTC]", sha256 AS "SHA-256"
        FROM files WHERE {_OWN} AND superseded IS NULL ORDER BY file""",
}


@dataclass(frozen=True)
class ReportedSeries:
    entry: SeriesEntry
    name: str
    """With its project, if that is not the report's."""
    data: SeriesData
    with_excluded: SeriesData
    curves: pl.DataFrame | None
    """None in a report that does not draw the series."""
    listings: dict[str, pl.DataFrame]

    @classmethod
    def load(
        cls, session: Session, entry: SeriesEntry, project: str, *, is_drawn: bool
    ) -> "ReportedSeries":
        every_run = series_data(session, entry, with_excluded=True)
        return cls(
            entry,
            entry.own_name if entry.project.casefold() == project.casefold() else entry.name,
            every_run.without_excluded(),
            every_run,
            series_curves(session, entry.name) if is_drawn else None,
            {k: session.frame(sql, entry.own_name, entry.project) for k, sql in _QUERIES.items()},
        )

    @property
    def in_words(self) -> str:
        used, excluded = len(self.data.points), len(self.listings["excluded"])
        kind = self.data.kind.replace("_", " ")
        return (
            f'The series "{self.name}" ({kind}; origin: {self.data.origin}) has {used} '
            f"run{'s' * (used != 1)} in use and {excluded or 'none'} excluded. "
            f"{self.data.description.rstrip('.')}{'.' * bool(self.data.description)}"
        ).strip()

    def add_runs(self, document: Document) -> None:
        data = self.data
        said_once = (n + end for n in parts.constant_quantities(data) for end in parts.SUFFIXES)
        runs = data.points.drop("run_id", *said_once, strict=False)
        if summary := oscillating_columns(data):
            runs = main_columns(runs, ["run", *summary])
        document.table(*parts.data_tables(runs, data.describe, f"Runs of {self.name}"))
        document.text(symbols(parts.legend({"runs": runs}, data.describe)), style="note")

    def add_figures(self, document: Document, heading: str = "") -> None:
        figures = series_figures(self.with_excluded, self.curves)
        if figures and heading:
            document.heading(heading)
        document.figures(figures.items())
        if figures and (self.curves is None or self.curves.is_empty()):
            legend = "Error bars span 95 %. Crosses are excluded runs, and rings mark flagged ones."
            document.text(legend, style="note")

    def add_uncertainties(self, document: Document) -> None:
        table = parts.uncertainties(self.data, oscillating_columns(self.data))
        document.table(table, caption="95 % intervals over the runs")

    def add_printout(self, document: Document) -> None:
        if self.data.kind == "azimuth_thruster":
            document.printout(self.name, printout(self.data, self.listings["tares"]))

    def add_listing(self, document: Document, key: str, caption: str) -> None:
        frame = self.listings[key].rename(lambda name: name[0].upper() + name[1:])
        document.table(parts.listing(frame), caption=f"{caption}: {self.name}")


def symbols(meanings: list[tuple[str, str]]) -> str:
    return " ".join(f"{symbol}: {meaning.rstrip('.')}." for symbol, meaning in meanings)
