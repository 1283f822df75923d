"""Putting a backup in the lab's place."""

from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from towlab.errors import LockError, StoreError
from towlab.sql.database import Database
from towlab.sql.integrity import problems
from towlab.sql.sharing.drafts import draft_of, log_of, put_in_place


def restore(database: Database, backup: Path) -> Path | None:
    """The backup is copied and checked first. The lab and its log are then moved aside together."""
    database.refuse_if_read_only()
    if not Database(backup).exists:
        raise StoreError("there is no such backup", "Check the path", str(backup))
    lab = database.path
    with draft_of(lab) as draft:
        Database(backup).copy_to(draft)
        try:
            with Database(draft).read() as session:
                damage = problems(session)
        except StoreError as error:
            damage = [error.cause]
        if damage:
            remedy = "Choose another backup. The lab was not changed"
            raise StoreError(f"this backup cannot be used: {damage[0]}", remedy, str(backup))
        kept = _free_name(lab) if lab.exists() or log_of(lab).exists() else None
        _wait_for_others(database)
        for old, new in ((log_of(lab), log_of(kept)), (lab, kept)) if kept else ():
            with suppress(FileNotFoundError):
                old.rename(new)
        put_in_place(draft, lab)
    return kept if kept is None or kept.exists() else log_of(kept)


def _wait_for_others(database: Database) -> None:
    """A lab that cannot be opened at all has no other user."""
    try:
        if database.exists:
            with database.exclusive():
                pass
    except LockError:
        raise
    except StoreError:
        return


def _free_name(lab: Path) -> Path:
    stem = f"{lab.name}.replaced-{datetime.now():%Y%m%d-%H%M%S}"
    names = (lab.with_name(f"{stem}{f'-{n}' if n > 1 else ''}.bak") for n in count(1))
    return next(name for name in names if not (name.exists() or log_of(name).exists()))
