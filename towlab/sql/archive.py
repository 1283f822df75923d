"""The views as Parquet files, streamed so that any size fits in memory."""

from pathlib import Path

from towlab.sql.query import keep_to_project
from towlab.sql.session import Session, identifier, literal

# The views hold only the current version of each file.
_SUPERSEDED = """
    SELECT f.sha256, c.part AS table_name, c.name AS channel, c.unit, c.start, c.step,
        c.time_channel, x.i AS sample, nullif(x.value, 'NaN'::DOUBLE) AS value
    FROM _store.files f JOIN _store.channels c ON c.file = f.id
    JOIN _store.samples x ON x.channel = c.id
    WHERE f.id IN (
        SELECT l.file FROM _store.links l JOIN _store.series s ON s.id = l.series
        WHERE {chosen} GROUP BY l.file HAVING bool_and(l.superseded IS NOT NULL))"""


def write_views(session: Session, folder: Path, project: str | None = None) -> None:
    if project is not None:
        keep_to_project(session, project)
    views = session.rows(
        "SELECT DISTINCT view_name FROM duckdb_views() WHERE NOT internal AND schema_name = 'main'"
    )
    for name in (view["view_name"] for view in views):
        if name != "samples":
            write_parquet(session, [f"FROM {identifier(name)}"], folder / f"{name}.parquet")
    chosen = "true" if project is None else f"lower(project) = lower({literal(project)})"
    superseded = _SUPERSEDED.format(chosen=chosen)
    write_parquet(session, [superseded], folder / "superseded_samples.parquet")
    write_parquet(session, _samples_by_channel(session, chosen), folder / "samples.parquet")


def _samples_by_channel(session: Session, chosen: str) -> list[str]:
    """A query for each few million samples: the view's join would hold all times in memory."""
    queries = ["FROM samples LIMIT 0"]
    for version in session.rows(f"SELECT id FROM _store.current_links WHERE {chosen} ORDER BY id"):
        queries += sample_queries(session, version["id"])
    return queries


def sample_queries(session: Session, version: int) -> list[str]:
    """The rows of the view `samples` for one file version."""
    channels = session.rows(
        """SELECT project, series, file, name, samples FROM _store.timed_channels
        WHERE link = ? ORDER BY position""",
        version,
    )
    if not channels:
        return []
    same = (f"{key} = {literal(channels[0][key])}" for key in ("project", "series", "file"))
    of_file = f"FROM samples WHERE {' AND '.join(same)}"
    if sum(channel["samples"] for channel in channels) < 10_000_000:
        return [of_file]
    names = dict.fromkeys(channel["name"] for channel in channels)
    return [f"{of_file} AND channel = {literal(name)}" for name in names]


def write_parquet(session: Session, queries: list[str], path: Path) -> None:
    import pyarrow.parquet

    schema = session.connection.sql(queries[0]).limit(0).to_arrow_table().schema
    with pyarrow.parquet.ParquetWriter(path, schema, compression="zstd") as writer:
        for query in queries:
            for batch in session.connection.sql(query).to_arrow_reader(500_000):
                writer.write_batch(batch)
