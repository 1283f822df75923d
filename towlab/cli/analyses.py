"""Commands that run analyses and read their results."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from towlab.cli.options import Db, Form, Format, Json, Project, Replace, Scheduler, open_lab
from towlab.cli.output import finish, print_table, tell, tell_refresh
from towlab.cli.tables import Columns, print_changes, print_result, print_values
from towlab.errors import TowlabError

if TYPE_CHECKING:
    from towlab.schemas.reports import RefreshReport

Name = Annotated[str, typer.Argument(help="An analysis.")]
Force = Annotated[bool, typer.Option("--force", help="Compute even what is current.")]


def analyze(
    files: Annotated[list[Path], typer.Argument(help="Analysis files or folders, in any order.")],
    force: Force = False,
    scheduler: Scheduler = None,
    as_json: Json = False,
    db: Db = None,
    project: Project = None,
    replace: Replace = False,
) -> None:
    """Register analyses and run them."""
    with open_lab(db, project) as lab:
        report = lab.analyze(*files, force=force, scheduler=scheduler, replace=replace)
    for name in report.current:
        tell(f"{name}: current")
    _conclude(report, as_json)


def refresh(
    names: Annotated[
        list[str] | None, typer.Argument(help="Only these analyses and their inputs.")
    ] = None,
    force: Force = False,
    scheduler: Scheduler = None,
    as_json: Json = False,
    db: Db = None,
    project: Project = None,
) -> None:
    """Recompute what is stale. Silent if nothing is."""
    with open_lab(db, project) as lab:
        report = lab.refresh(*names or (), force=force, scheduler=scheduler)
    _conclude(report, as_json)


def status(
    form: Format = Form.table, as_json: Json = False, db: Db = None, project: Project = None
) -> None:
    """Show what is stale or failed, and why."""
    import polars as pl

    with open_lab(db, project) as lab:
        rows = [(s.name, s.kind, s.state, "; ".join(s.reasons), s.project) for s in lab.status()]
    schema = dict.fromkeys(("name", "kind", "state", "reason", "project"), pl.String)
    frame = pl.DataFrame(rows, schema, orient="row")
    frame = frame if any(frame["project"]) else frame.drop("project")
    print_table(frame, "json" if as_json else form)
    if not rows:
        tell("No analysis is registered yet; `towlab analyze` does that.")


def result(
    name: Name,
    table: Annotated[str | None, typer.Argument(help="Which table; by default the first.")] = None,
    number: Annotated[int | None, typer.Option(help="An earlier result, counted from 1.")] = None,
    form: Format = Form.table,
    db: Db = None,
    project: Project = None,
    columns: Columns = None,
) -> None:
    """Print the answer of an analysis, or one of its tables."""
    with open_lab(db, project) as lab:
        stored = lab.stored_result(name, number)
    print_result(stored, table, form, columns)


def diff(
    name: Name,
    old: Annotated[
        int | None, typer.Argument(help="A result's number; else the last but one.")
    ] = None,
    new: Annotated[int | None, typer.Argument(help="A result's number; else the last.")] = None,
    form: Format = Form.table,
    db: Db = None,
    project: Project = None,
) -> None:
    """Show how the numbers moved between two results."""
    with open_lab(db, project) as lab:
        summary, cells = lab.what_moved(name, old, new), lab.diff(name, old, new)
    print_changes(summary, cells, form)


def predict(
    name: Annotated[str, typer.Argument(help="A surrogate, a fitted curve, or a built-in series.")],
    points: Annotated[Path, typer.Argument(help="A table with a column for each input.")],
    form: Format = Form.table,
    db: Db = None,
    project: Project = None,
    columns: Columns = None,
) -> None:
    """Evaluate a stored model."""
    from towlab.schemas.quantities.catalogue import describe

    with open_lab(db, project) as lab:
        frame, known = lab.predict(name, points), []
        with suppress(TowlabError):  # a built-in series has no stored result
            lab.warn_if_stale = False  # `predict` has warned
            known = list(lab.stored_result(name).columns)
    print_values(frame, form, columns, lambda column: describe(column, known))


def _conclude(report: "RefreshReport", as_json: bool) -> None:
    tell_refresh(report)
    for name, reason in report.waiting.items():
        tell(f"Warning: {name} is not current, because {reason}")
    if as_json:
        outcome = {"ran": report.ran, "failed": report.failed, "current": report.current}
        print(json.dumps(outcome | ({"waiting": [*report.waiting]} if report.waiting else {})))
    finish(report.ok)
