"""Verbs that bring data in."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from towlab.api.arguments import PathLike, as_frame, as_path, as_text, flattened, is_table
from towlab.api.base import LabBase
from towlab.errors import TowlabError
from towlab.schemas.reports import IngestReport


class Intake(LabBase):
    def init(self, path: PathLike, kind: str | None = None) -> tuple[Path, str]:
        """Draft a series.toml for a file or folder: where it belongs, and its text."""
        from towlab.ingest.draft import draft_spec

        folder, text = draft_spec(as_path(path), kind)
        return folder / "series.toml", text

    def init_analysis(self, source: PathLike, kind: str) -> tuple[Path, str]:
        """Draft an analysis of a series or another analysis: where it belongs, and its text.
        `source` is a name, or a series' folder."""
        from towlab.analysis.draft import draft_analysis

        name, source_kind, folder = self._described(str(source))
        file, text = draft_analysis(as_text(kind, "the kind"), name, source_kind)
        return folder / file, text

    def ingest(
        self,
        *paths: Any,
        dry_run: bool = False,
        salvage: bool = False,
        replace: bool = False,
        spec: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> IngestReport:
        """Store and reduce series.toml files, folders, bare files and solvers' cases.

        One polars or pandas frame may stand in their place. Give the keys of its series.toml, at
        least `name`, as `spec` or as keywords. `replace` lets a series take the place of another
        that has its name.
        """
        given = list(flattened(paths))
        if any(map(is_table, given)):
            if len(given) > 1:
                raise TowlabError("a frame is ingested by itself", "Give one at a time")
            return self._ingest_frame(given[0], {**(spec or {}), **keys}, dry_run, replace)
        if spec or keys:
            unused = ", ".join(keys) or "spec"
            raise TowlabError(f"{unused} goes only with a frame", "Put it in the series.toml")
        found = [as_path(path) for path in given]
        if dry_run:
            from towlab.ingest.pipeline import rehearse

            return rehearse(self._database, found, self.progress, salvage, replace, self.project)
        with self._changing(), self._database.made_meanwhile():
            from towlab.ingest.pipeline import Ingest

            ingest = Ingest(
                self._database, self.progress, salvage, replace=replace, project=self.project
            )
            return self._with_short_names(ingest.run(found))

    def rehearse(
        self,
        scratch: LabBase,
        *paths: PathLike,
        text: str | None = None,
        added: Mapping[str, Path] | None = None,
        replace: bool = False,
    ) -> IngestReport:
        """A dry run that can be looked into: ingest into `scratch`, with this lab's tare series.

        With `text`, the one path is a series.toml that is taken to hold it. The `added` files are
        taken to lie beside it, under the names given.
        """
        from towlab.ingest.pipeline import Ingest

        ingest = Ingest(scratch._database, tare_source=self._database, replace=replace)
        found = [as_path(path) for path in flattened(paths)]
        is_draft = text is not None or bool(added)
        if is_draft and len(found) != 1:
            raise TowlabError("text and added files go with one series.toml", "Give its path")
        with scratch._database.burst():
            report = (
                ingest.run_draft(found[0], text, added or {}) if is_draft else ingest.run(found)
            )
            return scratch._with_short_names(report)

    def watch(self, *paths: PathLike, quiet_seconds: float = 3.0) -> Iterator[IngestReport]:
        """Ingest each file once it has stopped growing. The reports never end."""
        from towlab.ingest.pipeline import Ingest
        from towlab.ingest.watch import watch

        found = [as_path(path) for path in flattened(paths)]

        def ingest(is_ready: Callable[[Path], bool]) -> IngestReport:
            with self._changing():
                run = Ingest(self._database, self.progress, is_ready=is_ready, project=self.project)
                return self._with_short_names(run.run(found))

        self._database.create()
        return watch(found, ingest, quiet_seconds)

    def _ingest_frame(
        self, table: object, keys: dict[str, Any], dry_run: bool, replace: bool
    ) -> IngestReport:
        from tempfile import TemporaryDirectory

        from towlab.ingest.files.bare import frame_job
        from towlab.ingest.pipeline import Ingest
        from towlab.sql.database import Database

        project = self._project_to_write_in() or ""
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder, self._changing():
            job = frame_job(as_frame(table), keys, Path(folder), project)
            target = Database(Path(folder) / "scratch.duckdb") if dry_run else self._database
            source = self._database if dry_run else None
            ingest = Ingest(target, self.progress, tare_source=source, replace=replace)
            return self._with_short_names(ingest.run_job(job))

    def _described(self, source: str) -> tuple[str, str, Path]:
        """The name and kind of a series or an analysis, and the folder of its file."""
        from towlab.analysis.engine.staleness import Snapshot
        from towlab.schemas.spec import read_toml

        if self.exists and (full := self._names().find(source)):
            snapshot = Snapshot.of(self._database)
            entry = snapshot.analyses.get(full.casefold()) or snapshot.series[full.casefold()]
            has_file = Path(entry.path).is_file()
            name = entry.own_name if has_file else entry.name
            return name, entry.kind, Path(entry.path).parent if has_file else Path()
        path = as_path(source)
        spec = path / "series.toml" if path.is_dir() else path
        if spec.suffix == ".toml" and spec.is_file():
            content = read_toml(spec)[1]
            return str(content.get("name", "")), str(content.get("kind", "generic")), spec.parent
        return ("", "", path) if path.is_dir() else (source, "", Path())
