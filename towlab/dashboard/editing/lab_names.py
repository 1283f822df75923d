"""The names in a lab. A form asks for them after every entry, and opening the lab is slow."""

from functools import lru_cache
from pathlib import Path

import polars as pl

from towlab.dashboard.activity import stamp
from towlab.lab import Lab

_VIEWS = ("series", "analyses")
_COLUMNS = ("view", "name", "kind", "project", "full_name")


def every_name(lab: Lab) -> pl.DataFrame:
    """A row for each series and analysis of any project, with the `view` that lists it."""
    if not lab.exists:
        return pl.DataFrame(schema=dict.fromkeys(_COLUMNS, pl.String))
    return _read(lab.path, stamp(lab))


def own_names(lab: Lab) -> pl.DataFrame:
    """The same, within the lab's project if it has one."""
    names = every_name(lab)
    if lab.project is None:
        return names
    return names.filter(pl.col("project").str.to_lowercase() == lab.project.lower())


def is_taken(lab: Lab, name: str) -> bool:
    return name.casefold() in map(str.casefold, own_names(lab)["name"])


@lru_cache(maxsize=4)
def _read(path: Path, _stamp: str) -> pl.DataFrame:
    columns = ", ".join(_COLUMNS[1:])
    query = " UNION ALL ".join(f"SELECT '{v}' AS view, {columns} FROM {v}" for v in _VIEWS)
    return Lab(path, read_only=True).sql(f"FROM ({query}) ORDER BY lower(full_name)")
