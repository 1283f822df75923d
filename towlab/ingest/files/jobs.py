"""A series to ingest: its checked spec, and the files on disk that it names."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from towlab.errors import SpecError, TowlabError, suggest
from towlab.ingest.channels.file_values import name_matches
from towlab.ingest.dynamic.ati import with_calibration_file
from towlab.ingest.files.hashes import HashCache
from towlab.ingest.files.joined import with_partners
from towlab.ingest.files.reading import DataFile, readable_name
from towlab.ingest.formats.acquisition.spd import is_cal_beside_spd
from towlab.ingest.formats.lab_formats import FORMATS as LAB_FORMATS
from towlab.ingest.formats.lab_formats import is_companion
from towlab.ingest.formats.registry import folder_format
from towlab.schemas.kinds.registry import KINDS, series_spec
from towlab.schemas.names import full_name
from towlab.schemas.project import check_member_name
from towlab.schemas.record import ReadOptions
from towlab.schemas.series_spec import SeriesSpec
from towlab.schemas.spec import merged, parse_toml, patterns_in, read_toml, validate
from towlab.schemas.stored import MadeBy, SeriesEntry, digest, natural_key

_LAB_SUFFIXES = (".toml", ".duckdb", ".wal", ".bak", ".locks", ".replica")


@dataclass
class Job:
    spec: SeriesSpec
    content: dict[str, Any]
    text: str
    path: Path
    """The series.toml, or the bare file or folder."""
    made_by: MadeBy
    files: dict[str, DataFile]
    folder: Path | None = None
    """What the files' names are relative to; None if the disk is not looked at."""
    project: str = ""
    is_ready: Callable[[Path], bool] = lambda path: True
    """Which data files to look at."""
    may_replace: bool = False
    """The user lets it take the place of another series of its name."""
    takes_over: bool = False
    was_missing: frozenset[str] = frozenset()
    """Stored files that the last ingest did not find either, nor a copy of them."""

    @property
    def name(self) -> str:
        """In full, with its project."""
        return full_name(self.project, self.spec.name)

    def ready_files(self) -> dict[str, DataFile]:
        return {name: file for name, file in self.files.items() if self.is_ready(file.path)}

    def hashes(self) -> set[str]:
        return {sha256 for file in self.files.values() if (sha256 := file.sha256())}

    def entry(self, upstream: dict[str, str | None], known: SeriesEntry | None) -> SeriesEntry:
        spec = self.spec
        deciding = spec.model_dump(exclude={"name", "description", "files"}, exclude_defaults=True)
        return SeriesEntry(
            name=self.name,
            kind=spec.kind,
            origin=spec.origin or KINDS[spec.kind].origin,
            description=spec.description,
            made_by=self.made_by,
            path="" if self.made_by == "frame" else readable_name(str(self.path)),
            spec_text=self.text,
            spec=self.content,
            spec_digest=digest(deciding, list(spec.conditions), list(spec.derived)),
            model=spec.particulars(),
            upstream=upstream,
            findings=known.findings if known else [],
            id=known.id if known else None,
            project=self.project,
            concluded=known.concluded if known else "",
        )

    def would_match(self, name: str) -> bool:
        """Whether `files` would name this file if it were on disk."""
        patterns = [
            os.path.normpath(p.replace("\\", "/")).replace(os.sep, "/") for p in self.spec.files
        ]
        name, patterns = name.lower(), [pattern.lower() for pattern in patterns]
        return any(name == p or fnmatchcase(name, p.replace("**/", "*")) for p in patterns)

    def has_left(self, name: str) -> bool:
        """Whether a stored file is no longer wanted. One that is only gone from the disk stays."""
        if self.takes_over or self.folder is None:
            return self.takes_over
        is_unnamed = (self.folder / name).exists() or not self.would_match(name)
        return name not in self.files and is_unnamed

    def misfit_keys(self, stored: Iterable[str]) -> list[str]:
        """Warnings of names in the spec that fit no file, which are most likely misspelt."""
        if self.folder is None:
            return []
        spec = self.spec
        names = [*self.files, *(n for n in stored if n not in self.files and self.would_match(n))]
        if not names:
            remedy = suggest(spec.files[0], find_files(self.folder, ["*"]))
            cause = f'no file matches "{spec.files[0]}"'
            raise SpecError(cause, remedy or "The folder holds no data", 'key "files"')
        windows = spec.runs.windows if isinstance(spec.runs.windows, dict) else {}
        tables = {"files": spec.files, "conditions": spec.conditions, "runs.windows": windows}
        return [
            f'{self.name}: "{key}" under {table} fits no file. {suggest(key, names, 3)}'
            for table, keys in tables.items()
            for key in keys
            if not any(name_matches(name, key) for name in names)
            and not (table == "files" and find_files(self.folder, [key]))
        ]


def spec_job(
    path: Path,
    stored: Mapping[str, SeriesEntry],
    *,
    salvage: bool = False,
    project: str = "",
    cache: HashCache | None = None,
    text: str | None = None,
    added: Mapping[str, Path] | None = None,
    as_stored: bool = False,
) -> Job:
    """`text` stands in for the file's own, and `added` for files beside it. `as_stored` takes
    what the files imply from the stored series, and so reads none of them."""
    source, home = str(path), path.resolve()
    if readable_name(str(home)) != str(home):
        raise SpecError("this path is not in UTF-8", "Rename its folder", readable_name(source))
    text, content = read_toml(path) if text is None else (text, parse_toml(text, source))
    if "files" not in content and {"series", "inputs"} & set(content):
        raise SpecError("this describes an analysis, not a series", "Run `towlab analyze`", source)
    check_member_name(project, str(content.get("name")), source)
    stated = content.get("read", {})
    options = validate(ReadOptions, stated if isinstance(stated, dict) else {}, f"{source}, [read]")
    folder = path.parent.resolve()
    found = find_files(folder, patterns_in(content)) | dict(added or {})
    files = {
        name: DataFile(found[name], options, salvage, cache)
        for name in sorted(found, key=natural_key)
    }
    known = stored.get(full_name(project, str(content.get("name"))).casefold())
    content = _with_draft(with_calibration_file(content, path), {} if as_stored else files, known)
    job = Job(series_spec(content, source), content, text, home, "spec", files, folder, project)
    for name in (name for name in added or () if not job.would_match(name)):
        del files[name]
    joins = {k: (keys, find_files(folder, list(keys.files))) for k, keys in job.spec.join.items()}
    try:
        job.files = with_partners(files, joins)
    except SpecError as error:
        raise error.within(source) from None
    return job


def stored_job(entry: SeriesEntry) -> Job:
    """A series as it was last ingested, without its files."""
    spec, path = series_spec(entry.spec, entry.path), Path(entry.path)
    return Job(spec, entry.spec, entry.spec_text, path, entry.made_by, {}, project=entry.project)


def find_files(folder: Path, patterns: list[str]) -> dict[str, Path]:
    """By relative name, in natural order. Case does not matter, on any system."""
    found: dict[str, Path] = {}
    for pattern in (text.replace("\\", "/") for text in patterns if text):
        names = [pattern]
        if not os.path.lexists(folder / pattern):
            matches = glob.glob(_in_any_case(pattern), root_dir=folder, recursive=True)  # noqa: PTH207
            names = [name for name in matches if is_data(folder / name)]
        for name in names:
            found[readable_name(os.path.normpath(name).replace(os.sep, "/"))] = folder / name
    return dict(sorted(found.items(), key=lambda item: (natural_key(item[0]), item[0])))


def _in_any_case(pattern: str) -> str:
    def both(part: re.Match[str]) -> str:
        text = part[0]
        if len(text) > 1:
            return f"{text[:-1]}{text[1:-1].lstrip('!').swapcase() * any(map(str.isalpha, text))}]"
        return f"[{text}{text.swapcase()}]" if len(text.swapcase()) == 1 else text

    drive, rest = os.path.splitdrive(pattern)
    return drive + re.sub(r"\[[^]/]+\]|[^\W\d_]", both, rest)


def is_data(path: Path) -> bool:
    """Whether a wildcard should take this: not the lab's own files, nor a record's companions."""
    if path.suffix.lower() in _LAB_SUFFIXES or path.name.startswith("."):
        return False
    if path.is_dir():
        return folder_format(path) is not None
    return not (is_companion(path) or is_cal_beside_spd(path))


def _with_draft(
    content: dict[str, Any], files: dict[str, DataFile], known: SeriesEntry | None
) -> dict[str, Any]:
    """Fill in what a solver's format implies: its channels and particulars."""
    if not files:
        written = parse_toml(known.spec_text, known.path) if known else {}
        implied = {k: v for k, v in (known.spec if known else {}).items() if written.get(k) != v}
        return merged(implied, content)
    for file in list(files.values())[:3]:
        try:
            drafts = [] if file.facts.format in LAB_FORMATS else file.record().drafts
        except TowlabError:
            continue  # it is reported when its turn comes
        for draft in drafts:
            kinds = (content.get("kind", draft.get("kind")), draft.get("kind"))
            if kinds[0] == kinds[1] or kinds == ("cfd_table", "cfd_history"):
                keys = ("model",) if "channels" in content else set(draft) - {"name"}
                return merged({key: draft[key] for key in draft if key in keys}, content)
        break
    return content
