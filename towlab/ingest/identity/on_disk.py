"""How the folders differ from what the lab holds. While nothing changes, this loads no reader."""

from collections.abc import Collection
from pathlib import Path

from towlab.errors import TowlabError
from towlab.ingest.identity.verdicts import Verdicts
from towlab.schemas.names import full_name
from towlab.schemas.project import ProjectFinder
from towlab.schemas.reports import OnDisk
from towlab.schemas.spec import parse_toml, read_toml
from towlab.schemas.stored import SeriesEntry, changed_keys
from towlab.sql.database import Database
from towlab.sql.series import all_series, all_versions


def differences(database: Database, keys: Collection[str]) -> dict[str, OnDisk]:
    """For the series of these full names in lower case."""
    with database.read() as session:
        series, versions = all_series(session), all_versions(session)
    projects, verdicts, hashes = ProjectFinder(), Verdicts(database.path), None
    found = {}
    for key, entry in series.items():
        if key not in keys or entry.made_by not in ("spec", "bare"):
            continue
        stored = versions.get(entry.id or 0, {})
        try:
            if edit := _edit(entry, projects):
                found[key] = OnDisk([edit])
                continue
            basis = verdicts.basis(entry, stored)
            if (state := verdicts.get(entry, stored, basis)) is None:
                from towlab.ingest.files.hashes import HashCache
                from towlab.ingest.identity.comparison import compare

                hashes = hashes or HashCache(database.path, trusting=True)
                state, compared = compare(entry, stored, hashes)
                verdicts.put(entry, basis, state, compared)
            found[key] = state
        except (TowlabError, OSError) as error:
            found[key] = OnDisk([f"its files cannot be read: {error}"])
    if not database.read_only:
        verdicts.save()
        if hashes:
            hashes.save()
    return found


def _edit(entry: SeriesEntry, projects: ProjectFinder) -> str | None:
    path = Path(entry.path)
    if entry.made_by != "spec" or not path.exists():
        return None
    content, ingested = read_toml(path)[1], parse_toml(entry.spec_text, entry.path)
    name = full_name(projects.name_of(path), str(content.get("name")))
    if name.casefold() != entry.name.casefold():
        return f'{path} now describes "{name}": ingest it, or remove this series'
    is_edited = changed_keys(ingested | {"name": ""}, content | {"name": ""})
    return f"{path} was edited: ingest it" if is_edited else None
