"""Uploaded files on their way into a new or a stored series. Neither their names nor their
series.toml can reach outside the folder that they are given."""

import shutil
import tempfile
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import polars as pl

from towlab import limits
from towlab.dashboard.editing import keeping
from towlab.dashboard.editing.keeping import SpecFile
from towlab.dashboard.editing.lab_names import is_taken
from towlab.dashboard.editing.scratch import empty_lab
from towlab.dashboard.editing.stored_series import RunChanges, StoredSeries, run_changes
from towlab.errors import LimitError, NotFoundError, SpecError, TowlabError, as_reported
from towlab.ingest.channels.file_values import name_matches
from towlab.ingest.files.jobs import find_files, is_data
from towlab.ingest.files.reading import DataFile
from towlab.lab import Lab
from towlab.schemas.record import ReadOptions
from towlab.schemas.reports import IngestReport
from towlab.schemas.spec import parse_toml, patterns_in, read_toml, validate
from towlab.schemas.stored import digest

SPEC_NAME = "series.toml"
_STORED = "SELECT name, runs FROM series WHERE path = ? AND spec = ?"


@dataclass(frozen=True)
class Preview:
    """What an ingest would give. `lab` is a scratch lab that holds it. `series` is None if the
    ingest would store no run, or would leave a stored series as it is because of a fault."""

    lab: Lab
    report: IngestReport
    series: str | None
    changes: RunChanges | None = None


class Upload:
    """Files in a temporary folder, which goes when this object does. With a `stored` series they
    join it, and there need be none. Each `lab` is that of the series' project.

    A click or a change of the lab starts a new run of the page while the old one still works, so
    previews and ingests take turns, and their outcomes are kept here.
    """

    def __init__(
        self, files: Mapping[str, bytes | memoryview], stored: StoredSeries | None = None
    ) -> None:
        self.stored = stored
        self._temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._root = Path(self._temporary.name)
        self.folder = self._root / "files" / "upload"
        self.folder.mkdir(parents=True)
        self.own_spec: str | None = None
        self.kept_in: Path | None = None
        self._previewed: tuple[tuple[str, str | None], Preview] | None = None
        self._ingested: tuple[str, IngestReport] | None = None
        self._turn = threading.Lock()
        self._columns: dict[str, dict[str, str]] = {}
        for name, content in files.items():
            self._add(name, content)
        self.names = sorted(path.name for path in self.folder.iterdir())
        if not self.names and not stored:
            raise TowlabError("these files hold no data", "Add the records to the series.toml")
        self.added = {name: self.folder / name for name in self.names}
        """By the name that each gets, relative to the series.toml."""
        if stored:
            self.added = keeping.places(self.added, stored.file.path.parent, stored.files)

    def draft(self, lab: Lab, kind: str | None = None) -> str:
        """A guessed series.toml, named after the first file."""
        text = lab.init(self.folder, kind)[1]
        stem = Path(self.names[0]).stem
        stem = (stem.rstrip("0123456789_-.# ") or stem) if len(self.names) > 1 else stem
        return text.replace(f'name = "{self.folder.name}"', f'name = "{stem}"', 1)

    def unnamed(self, content: Mapping[str, Any]) -> list[str]:
        """The uploaded records that a spec's `files` leaves out."""
        records = (name for name, path in self.added.items() if is_data(path))
        return [name for name in records if not _is_named(name, patterns_in(content))]

    def checked(self, text: str) -> dict[str, Any]:
        """As `checked_spec`, but what the stored series names already may stay."""
        trusted = list(self.added)
        if self.stored:
            trusted += patterns_in(parse_toml(self.stored.text, SPEC_NAME))
        return checked_spec(text, trusted)

    def columns(self, content: Mapping[str, Any]) -> dict[str, str]:
        """The unit of each column: those stored, and those of the first readable upload that a
        spec names."""
        key = digest(patterns_in(content), content.get("read"))
        if key not in self._columns:
            options = validate(ReadOptions, content.get("read", {}), f"{SPEC_NAME}, [read]")
            found = dict(self.stored.columns) if self.stored else {}
            patterns = ["*"] if self.stored else patterns_in(content)
            for path in find_files(self.folder, patterns).values():
                try:
                    channels = DataFile(path, options).record().channels
                except TowlabError:
                    continue  # the preview reports it
                found |= {c.name: c.unit for c in channels if c.labels is None}
                break
            self._columns[key] = found
        return self._columns[key]

    def preview(self, lab: Lab, text: str) -> Preview:
        with self._turn:
            if self._previewed is None or self._previewed[0] != (text, lab.project):
                self._previewed = None
                self._previewed = (text, lab.project), self._rehearse(lab, text)
            return self._previewed[1]

    def ingest(self, lab: Lab, text: str) -> IngestReport:
        """Keep the files and the spec, and ingest them from there. If the lab does not take the
        spec, the folder is left as it was."""
        keeping.check_writable(lab)
        with self._turn:
            content = self.checked(text)
            if not self.stored and is_taken(lab, str(content.get("name"))):
                remedy = "Choose another, or add the files to that series"
                raise SpecError("the lab has this name already", remedy, 'key "name"')
            file = self._spec_file(lab, content)
            made = keeping.keep(self.added, file.path.parent)
            try:
                file.write(text)
            except TowlabError:
                keeping.discard(made)
                raise
            report = lab.ingest(file.path)
            if lab.sql(_STORED, [str(file.path.resolve()), text]).is_empty():
                file.restore()
                keeping.discard(made)
            else:
                self.kept_in = file.path.parent
            self._ingested = text, report
            return report

    def outcome(self, text: str) -> IngestReport | None:
        """Of the last ingest, if it had this spec. One that is under way is awaited."""
        with self._turn:
            return self._ingested[1] if self._ingested and self._ingested[0] == text else None

    def without_folder(self, message: str) -> str:
        for folder in (self.folder.resolve(), self.folder):
            message = _without(folder, message).replace(str(folder), "Upload")
        return message

    def _spec_file(self, lab: Lab, content: Mapping[str, Any]) -> SpecFile:
        if not self.stored:
            return SpecFile(keeping.unused(home_of(lab, str(content.get("name")))) / SPEC_NAME)
        if str(content.get("name")).casefold() != self.stored.name.casefold():
            cause = f'this file is that of "{self.stored.name}"'
            raise SpecError(cause, "Keep its name, or import a new series", 'key "name"')
        return self.stored.file

    def _rehearse(self, lab: Lab, text: str) -> Preview:
        content = self.checked(text)
        path = self._spec_file(lab, content).path.resolve()
        shutil.rmtree(self._root / "scratch", ignore_errors=True)
        (self._root / "scratch").mkdir()
        scratch = empty_lab(self._root / "scratch" / "preview.duckdb", lab.project)
        if self.stored:  # only a copy has its reviews, and the files that are gone from the disk
            lab.backup(scratch.path, overwrite=True)
        report = lab.rehearse(scratch, path, text=text, added=self.added)
        report.warnings += self._namesakes(content)
        for texts in (report.errors, report.warnings, report.notes):
            texts[:] = (_without(path.parent, self.without_folder(message)) for message in texts)
        with scratch.held():
            try:
                found = scratch.sql(_STORED, [str(path), text]).filter(pl.col("runs") > 0)
            except NotFoundError:  # the spec was refused, so the scratch lab lacks its project
                return Preview(scratch, report, None, None)
            name, changes = next(iter(found["name"]), None), None
            if name and self.stored:
                both = (one.series(name, with_excluded=True) for one in (lab, scratch))
                changes = run_changes(*both)
        return Preview(scratch, report, name, changes)

    def _namesakes(self, content: Mapping[str, Any]) -> list[str]:
        """Settings that were made for a kept file also fit a new one of the same name."""
        runs = content.get("runs")
        windows = runs.get("windows") if isinstance(runs, dict) else None
        tables = {"conditions": content.get("conditions"), "windows": windows}
        return [
            f'{name} takes the {what} that are stated for "{key}". Check that they hold for it.'
            for what, table in tables.items()
            for key in (table if isinstance(table, dict) else ())
            for name in self.added
            if "/" in name and "/" not in key and "*" not in key and name_matches(name, key)
        ]

    def _add(self, name: str, content: bytes | memoryview) -> None:
        path = self.folder / keeping.file_name(name)
        is_spec = path.suffix.lower() == ".toml"
        if is_spec and self.own_spec is not None:
            raise TowlabError("this is a second TOML file", "Import one series at a time", name)
        if path.name.casefold() in (other.name.casefold() for other in self.folder.iterdir()):
            raise TowlabError(f'two files would be called "{path.name}"', "Rename one", name)
        # A spec stays out of the folder until it has been checked.
        path = self._root / SPEC_NAME if is_spec else path
        try:
            path.write_bytes(content)
        except OSError as error:
            raise as_reported(error) from None
        if is_spec:
            try:
                self.own_spec = read_toml(path)[0]
            except TowlabError as error:
                raise SpecError(error.cause, error.remedy, name) from None


def home_of(lab: Lab, series: str) -> Path:
    """The folder that keeps the uploads of a new series, unless something stands there."""
    return keeping.project_folder(lab) / keeping.folder_name(series)


def checked_spec(text: str, trusted: Iterable[str] = ()) -> dict[str, Any]:
    """The content of a series.toml that names no file outside its folder but the `trusted`."""
    if len(text) > limits.SPEC_BYTES:
        raise LimitError(f"a spec may hold {limits.SPEC_BYTES // 2**20} MiB at most")
    content = parse_toml(text, SPEC_NAME)
    for pattern in set(patterns_in(content)) - set(trusted):
        if not pattern.strip(". ") or set(pattern) & set("/\\:\0"):
            raise SpecError(
                f'"{pattern}" does not name an uploaded file',
                "Give names or patterns without a folder, or use `towlab ingest`",
                f'{SPEC_NAME}, key "files"',
            )
    return content


def _is_named(name: str, patterns: Sequence[str]) -> bool:
    """As on the disk, a star does not reach into a subfolder."""
    return any(
        name == pattern
        or ("**/" in pattern and fnmatchcase(name, pattern.replace("**/", "*")))
        or (name.count("/") == pattern.count("/") and fnmatchcase(name, pattern))
        for pattern in patterns
    )


def _without(folder: Path, message: str) -> str:
    return message.replace(str(folder / "_")[:-1], "")
