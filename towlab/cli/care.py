"""Commands that look after the database."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from towlab.cli.options import Db, Project, Yes, open_lab
from towlab.cli.output import counted, finish, tell, tell_ingest


def backup(
    path: Annotated[
        Path | None, typer.Argument(help="The copy; by default a dated one beside the lab.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    db: Db = None,
) -> None:
    """Make a consistent copy, even while others work."""
    from datetime import datetime

    with open_lab(db) as lab:
        dated = f"{lab.path.stem}-{datetime.now():%Y%m%d-%H%M%S}{lab.path.suffix}"
        target = path or lab.path.parent
        target = target / dated if target.is_dir() else target
        lab.backup(target, overwrite=force)
    tell(f"Wrote {target}")


def check(db: Db = None) -> None:
    """Test the file for damage and inconsistency."""
    with open_lab(db) as lab:
        problems = lab.check()
    for problem in problems:
        tell(f"Error: {problem}")
    tell(
        "Restore a backup, or remove what is named and ingest it again."
        if problems
        else f"{lab.path} is sound."
    )
    finish(not problems)


def remove(
    name: Annotated[str, typer.Argument(help='A series, an analysis, or a project as "NAME/".')],
    with_dependants: Annotated[
        bool, typer.Option("--with-dependants", help="Also remove all that rests on it.")
    ] = False,
    yes: Yes = False,
    db: Db = None,
    project: Project = None,
    file: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Only take this file out of the series. May be repeated."
        ),
    ] = None,
) -> None:
    """Delete a series, an analysis or a project for good, after asking; or take a file out."""
    with open_lab(db, project) as lab:
        for one in file or ():
            tell_ingest(report := lab.remove_file(name, one))
            finish(report.ok)
        if file:
            return
        if (members := lab.members(name)) and name.endswith("/"):
            tell(f"It holds: {', '.join(members)}")
        if dependants := lab.dependants(name):
            fate = "removed too" if with_dependants else "left stale, without this input"
            tell(f"These depend on it and will be {fate}: {', '.join(dependants)}")
        _confirm(f'Remove "{name}" with all its samples, reviews and results?', yes)
        lab.remove(name, with_dependants=with_dependants, force=True)
    tell(f'Removed "{name}".')


def rename(
    name: Annotated[str, typer.Argument(help="A series, an analysis or a project.")],
    new_name: Annotated[str, typer.Argument(help="Its new name.")],
    db: Db = None,
    project: Project = None,
) -> None:
    """Rename something, in the lab and in its own TOML file. Reviews and results follow."""
    with open_lab(db, project) as lab:
        edited = lab.rename(name, new_name)
    tell(f'"{name}" is now "{new_name}"{"".join(f", also in {path}" for path in edited)}.')


def purge(yes: Yes = False, db: Db = None, project: Project = None) -> None:
    """Delete the samples of superseded files, after asking, and shrink the lab's file."""
    with open_lab(db, project) as lab:
        if count := lab.sql("SELECT count(superseded) FROM files").item():
            _confirm(f"Delete the samples of {counted(count, 'superseded file')} for good?", yes)
        done = lab.purge()
    tell(
        f"Deleted {counted(done.files, 'superseded file')}. The lab went from "
        f"{done.bytes_before / 1e6:.1f} to {done.bytes_after / 1e6:.1f} MB."
    )


def restore(
    path: Annotated[Path, typer.Argument(help="A copy that `towlab backup` wrote.")], db: Db = None
) -> None:
    """Put a backup in the lab's place. The lab that was there is kept beside it."""
    with open_lab(db) as lab:
        kept = lab.restore(path)
    tell(f"Restored {lab.path} from {path}.")
    if kept:
        tell(f"What was there, with any .wal file, is now {kept}. Delete it when all is well.")


def replica(
    delete: Annotated[bool, typer.Option("--remove", help="Delete the replica.")] = False,
    db: Db = None,
) -> None:
    """Make a replica that SQL clients may keep open, and print its path. Changes renew it."""
    with open_lab(db) as lab:
        if delete:
            lab.remove_replica()
            tell("The lab has no replica now.")
        else:
            print(lab.replica())


def _confirm(question: str, yes: bool) -> None:
    if not yes:
        tell(f"{question} [y/N]")
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            tell("Nothing was removed. --yes skips the question.")
            finish(False)
