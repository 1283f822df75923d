"""A replica that SQL clients may keep open: the views as Parquet files, and a database of views
over those. A client holds a lock only on that database, and each query reads the files anew.
"""

import hashlib
import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import duckdb

from towlab.schemas.stored import digest
from towlab.sql.database import Database
from towlab.sql.session import Row, Session, identifier, literal
from towlab.sql.sharing.drafts import as_write_error, draft_of, put_in_place

DATABASE_NAME = "replica.duckdb"
_HASH_LENGTH = 24
_VIEWS = """
    SELECT v.schema_name AS schema, v.view_name AS name, any_value(v.comment) AS meaning,
        any_value(r.digest) AS digest, list(c.column_name ORDER BY c.column_index) AS columns,
        list(c.comment ORDER BY c.column_index) AS meanings
    FROM duckdb_views() v JOIN duckdb_columns() c ON c.table_oid = v.view_oid
    LEFT JOIN _store.result_views r ON r.schema = v.schema_name AND r.name = v.view_name
    WHERE NOT v.internal AND NOT v.temporary AND v.schema_name IN ('main', 'result', 'all_results')
    GROUP BY 1, 2 ORDER BY 1, 2"""
_VERSIONS = """
    SELECT id, file, full_name, name, time_channel, seconds, step, ingested
    FROM _store.current_links WHERE file IS NOT NULL"""
_Part = tuple[str | None, Callable[[Path], None]]
"""A digest of what a file holds (None if that is not known), and how to write it."""


def folder_of(lab: Path) -> Path:
    return Path(f"{lab}.replica")


def renew(database: Database) -> Path:
    """Write the files that are out of date, then put them all in place. Returns the database."""
    from towlab.sql.locks import lock_name

    folder = folder_of(database.path)
    target, record = folder / DATABASE_NAME, folder / "state.json"
    with lock_name(database, " replica"), draft_of(target) as draft:
        written = _written(record) if target.exists() else {}
        with database.read(shut_in=True) as session:
            state = database.path.stat()
            stamp = digest(state.st_mtime_ns, state.st_ctime_ns, state.st_size, str(folder))
            if written.get("lab") == stamp:
                return target
            views = session.rows(_VIEWS)
            parts = _parts(session, views)
            due = [n for n, (basis, _) in parts.items() if not basis or written.get(n) != basis]
            for number, name in enumerate(due):
                parts[name][1](draft.with_name(f"{number}.parquet"))
        (folder / "samples").mkdir(exist_ok=True)
        for number, name in enumerate(due):
            put_in_place(draft.with_name(f"{number}.parquet"), folder / name)
        for path in (*folder.glob("*.parquet"), *folder.glob("samples/*.parquet")):
            if path.relative_to(folder).as_posix() not in parts:
                path.unlink()
        listing = digest([view | {"digest": ""} for view in views], str(folder))
        if written.get("views") != listing:
            _write_database(draft, folder, views)
            try:
                put_in_place(draft, target)
            except PermissionError:  # Windows, while a client has it open: try again next time
                listing = stamp = ""
        bases = {name: basis for name, (basis, _) in parts.items()}
        record.write_text(json.dumps(bases | {"lab": stamp, "views": listing}), encoding="ascii")
    return target


def remove(database: Database) -> None:
    from towlab.sql.locks import lock_name

    folder = folder_of(database.path)
    if folder.exists():
        with lock_name(database, " replica"), as_write_error(folder):
            shutil.rmtree(folder)


def _written(record: Path) -> dict[str, str | None]:
    with suppress(OSError, ValueError):
        return dict(json.loads(record.read_bytes()))
    return {}


def _parts(session: Session, views: list[Row]) -> dict[str, _Part]:
    """By file name. Samples and results are written once; the other views at every renewal."""
    from towlab.sql.archive import sample_queries, write_parquet

    def write_samples(version: int, path: Path) -> None:
        write_parquet(session, sample_queries(session, version), path)

    catalog = identifier(session.value("SELECT current_database()"))
    results = session.rows("SELECT id, fingerprint FROM _store.results ORDER BY id")
    tables = {str(t["id"]): t["result"] for t in session.rows("FROM _store.result_tables")}
    marks = {result["id"]: result["fingerprint"] for result in results}
    parts: dict[str, _Part] = {}
    for view in views:
        query = f"FROM {catalog}.{view['schema']}.{identifier(view['name'])}"
        if (view["schema"], view["name"]) == ("main", "samples"):
            parts["samples/none.parquet"] = (
                None,
                partial(write_parquet, session, [f"{query} LIMIT 0"]),
            )
        else:
            # Ids alone would not do: a restored lab gives the same ones again.
            basis = marks[tables[view["digest"]]] if view["digest"] in tables else None
            parts[_file_of(view)] = (basis, partial(write_parquet, session, [query]))
    hashes = {
        f["id"]: f["mark"]
        for f in session.rows("SELECT id, sha256 || options || reader AS mark FROM _store.files")
    }
    for version in session.rows(_VERSIONS):
        basis = digest(version | {"file": hashes[version["file"]]})
        name = f"samples/{digest(version['full_name'], version['name'])}.parquet"
        parts[name] = (basis, partial(write_samples, version["id"]))
    return parts


def _file_of(view: Row) -> str:
    """Users' names may hold anything, so they stay out of file names."""
    is_plain = view["schema"] == "main" and view["name"].isascii() and view["name"].isidentifier()
    hashed = hashlib.sha256(f"{view['schema']}.{view['name'].lower()}".encode()).hexdigest()
    return f"{view['name'] if is_plain else hashed[:_HASH_LENGTH]}.parquet"


def _write_database(path: Path, folder: Path, views: list[Row]) -> None:
    from towlab.sql.views import comments

    # The lab's own path may hold characters that read_parquet takes for wildcards.
    root = "".join(f"[{c}]" if c in "*?[" else c for c in folder.as_posix())
    statements = ["BEGIN", "CREATE SCHEMA result", "CREATE SCHEMA all_results"]
    for view in views:
        name = f"{view['schema']}.{identifier(view['name'])}"
        files = "samples/*.parquet" if name == 'main."samples"' else _file_of(view)
        source = f"read_parquet({literal(f'{root}/{files}')}, hive_partitioning = false)"
        told = {c: text for c, text in zip(view["columns"], view["meanings"], strict=True) if text}
        statements += [f"CREATE VIEW {name} AS FROM {source}"]
        statements += comments(name, view["meaning"] or "", told)
    # A connected client keeps the list of views that it found; these reach the later ones too.
    for macro, schema in (("latest_result", "result"), ("latest_results", "all_results")):
        hashed = f"left(sha256('{schema}.' || lower(name)), {_HASH_LENGTH})"
        file = f"{literal(f'{root}/')} || {hashed} || '.parquet'"
        source = f"read_parquet({file}, hive_partitioning = false)"
        statements += [f"CREATE MACRO {macro}(name) AS TABLE FROM {source}"]
    settings = {"storage_compatibility_version": "v1.4.0", "autoinstall_known_extensions": "false"}
    with duckdb.connect(path, config=dict(settings)) as connection:
        connection.execute(";\n".join([*statements, "COMMIT"]))
