"""Commands that get data out."""

import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from towlab import limits
from towlab.cli.options import Db, Form, Format, Project, open_lab
from towlab.cli.output import print_bytes, print_table, printable, tell
from towlab.cli.tables import Columns, print_points
from towlab.errors import TowlabWarning

Name = Annotated[str, typer.Argument(help="A series or an analysis.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="The file to write.")]


def sql(
    query: Annotated[str, typer.Argument(help="One SELECT. `SHOW TABLES` lists the views.")],
    form: Format = Form.table,
    timeout: Annotated[
        float, typer.Option(min=0.01, help="Seconds it may take.")
    ] = limits.QUERY_SECONDS,
    db: Db = None,
    project: Project = None,
) -> None:
    """Run a read-only query."""
    with open_lab(db, project) as lab:
        print_table(lab.sql(query, seconds=timeout), form)


def points(
    series: Annotated[str, typer.Argument(help="A series.")],
    everything: Annotated[
        bool, typer.Option("--all", help="With the excluded runs, flags and uncertainties.")
    ] = False,
    form: Format = Form.table,
    db: Db = None,
    project: Project = None,
    columns: Columns = None,
) -> None:
    """Print a series, a row to a run."""
    with open_lab(db, project) as lab:
        data = lab.series(series, with_excluded=everything)
    print_points(data, form, columns, everything)


class Listed(StrEnum):
    series = "series"
    analyses = "analyses"
    projects = "projects"


def show_list(
    what: Annotated[Listed, typer.Argument(help="What to list.")] = Listed.series,
    form: Format = Form.table,
    db: Db = None,
    project: Project = None,
) -> None:
    """List the series, the analyses or the projects."""
    with open_lab(db, project) as lab:
        verbs = {"series": lab.list_series, "analyses": lab.list_analyses, "projects": lab.projects}
        frame = verbs[what]()
    if form == Form.table:
        frame = frame.drop("path", "updated", "finished", strict=False)
        frame = frame.drop(
            c.name for c in frame if len(c) and all(v in ("", None, []) for v in c.to_list())
        )
    print_table(frame, form)


def trace(
    name: Name,
    run: Annotated[str | None, typer.Argument(help="A run's number or run_id.")] = None,
    quantity: Annotated[str | None, typer.Argument(help="A quantity of that run.")] = None,
    db: Db = None,
    project: Project = None,
) -> None:
    """Show what a value or a result rests on, down to the files."""
    with open_lab(db, project) as lab:
        print(printable(str(lab.trace(name, run, quantity))))


def export(
    name: Annotated[str | None, typer.Argument(help="A series or an analysis.")] = None,
    path: Annotated[Path | None, typer.Argument(help="The file; without one, stdout.")] = None,
    output: Output = None,
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            help="csv, xlsx, parquet or json; spd or cal for thrusters; opencpn, orc or "
            "expedition for polars; stl or vtk for propellers. By default the suffix tells.",
        ),
    ] = None,
    table: Annotated[str | None, typer.Option(help="Which table of a result.")] = None,
    folder: Annotated[
        Path | None,
        typer.Option("--all", metavar="FOLDER", help="Write the whole lab, as Parquet with specs."),
    ] = None,
    db: Db = None,
    project: Project = None,
) -> None:
    """Write a series, a result or the whole lab to files."""
    if (name is None) == (folder is None):
        raise typer.BadParameter("give a NAME, or --all FOLDER")
    target = folder or path or output
    with open_lab(db, project) as lab, warnings.catch_warnings():
        warnings.filterwarnings("ignore", '".*" is stale', TowlabWarning)  # told with the others
        if folder:
            lab.export_all(folder)
        elif name and target:
            lab.export(name, target, form, table)
        elif name:
            is_text = (form or "csv").lower() not in ("xlsx", "parquet", "stl")
            print_bytes(lab.exported(name, form or "csv", table), is_text=is_text)
        doubts = lab.warnings(name) if name else []
    if target:
        tell(f"Wrote {target}")
    for doubt in doubts:
        tell(f"Warning: {doubt}")


def report(
    name: Annotated[str, typer.Argument(help="A series, an analysis or a project.")],
    path: Annotated[Path | None, typer.Argument(help="The file; by default NAME.html.")] = None,
    output: Output = None,
    db: Db = None,
    project: Project = None,
) -> None:
    """Write a self-contained, printable HTML report."""
    with open_lab(db, project) as lab:
        tell(f"Wrote {lab.report(name, path or output)}")
