"""Deleting superseded samples, and giving their space back."""

import os
import shutil
from pathlib import Path

from towlab.schemas.reports import PurgeReport
from towlab.sql.database import Database
from towlab.sql.series import delete_unused_files
from towlab.sql.session import Session, identifier, literal
from towlab.sql.sharing.drafts import draft_of, put_in_place

_SUPERSEDED = """FROM _store.links WHERE superseded IS NOT NULL
    AND series IN (SELECT id FROM _store.series WHERE project = coalesce(?, project))"""


def purge(database: Database, project: str | None) -> PurgeReport:
    """DuckDB reuses freed space but never returns it, so the lab is written anew. Until the new
    file takes its place, the old one stays whole and locked."""
    database.refuse_if_read_only()
    before = database.path.stat().st_size
    with draft_of(database.path) as draft:
        with database.exclusive() as session:
            with session.transaction():
                count = session.value(f"SELECT count(*) {_SUPERSEDED}", project)
                session.execute(f"DELETE {_SUPERSEDED}", project)
                delete_unused_files(session)
            session.execute("CHECKPOINT")
            _write_anew(session, draft)
            shutil.copymode(database.path, draft)
            is_smaller = draft.stat().st_size < database.path.stat().st_size
            if is_smaller and os.name == "posix":
                put_in_place(draft, database.path.resolve())
        if is_smaller and draft.exists():  # Windows does not replace a file that is open
            put_in_place(draft, database.path.resolve())
    return PurgeReport(count, before, database.path.stat().st_size)


def _write_anew(session: Session, draft: Path) -> None:
    lab = identifier(session.value("SELECT current_database()"))
    session.execute(f"ATTACH {literal(str(draft))} AS _purged (STORAGE_VERSION 'v1.4.0')")
    try:
        session.execute(f"COPY FROM DATABASE {lab} TO _purged")
        session.execute("CHECKPOINT _purged")
    finally:
        session.execute("DETACH _purged")
