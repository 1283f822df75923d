"""An analysis on its way from a form into the lab."""

import json
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from towlab.analysis.engine.spec_files import checked_entry, read_content
from towlab.dashboard.activity import stamp
from towlab.dashboard.editing.keeping import (
    SpecFile,
    check_writable,
    folder_name,
    project_folder,
    unused,
)
from towlab.dashboard.editing.lab_names import is_taken
from towlab.dashboard.forms.draft import Draft
from towlab.errors import SpecError, TowlabError
from towlab.lab import Lab
from towlab.schemas.data import StoredResult
from towlab.schemas.spec import merged, parse_toml
from towlab.schemas.stored import digest


@dataclass(frozen=True)
class Trial:
    """What an analysis would give: a result, or why there is none."""

    result: StoredResult | None
    errors: list[str]


class AnalysisFile:
    """`lab` is that of the analysis's project. Trials run in a copy of it."""

    def __init__(
        self, lab: Lab, draft: Draft, file: SpecFile | None = None, name: str = ""
    ) -> None:
        self.lab, self.draft, self.file = lab, draft, file
        self.name = name
        """Under which it is stored; empty while it is new."""
        self._temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._copied = ""
        self._tried: tuple[str, Trial] | None = None
        self._turn = threading.Lock()

    @classmethod
    def stored(cls, lab: Lab, name: str) -> "AnalysisFile":
        path, spec = lab.sql("SELECT path, spec FROM analyses WHERE name = ?", [name]).row(0)
        file = SpecFile.read(Path(path))
        if file.text is None:  # it came from Python, or its file is gone
            return cls(lab, Draft(json.loads(spec)), None, name)
        names = parse_toml(file.text, path).get("include", [])
        included: dict[str, Any] = {}
        for other in names if isinstance(names, list) else [names]:
            included = merged(included, read_content(file.path.parent / str(other)))
        return cls(lab, Draft(read_content(file.path), file.text, included), file, name)

    def faults(self) -> list[str]:
        content = self.draft.content
        try:
            name = checked_entry(content, "").name.casefold()
        except TowlabError as error:
            return [str(error)]
        if self.name and name != self.name.casefold():
            cause = f'this file is that of "{self.name}"'
            return [str(SpecError(cause, "Keep its name, or start a new analysis", 'key "name"'))]
        if not self.name and is_taken(self.lab, name):
            cause = "the lab has a series or an analysis of this name"
            return [str(SpecError(cause, "Choose another", 'key "name"'))]
        return []

    def tried(self) -> Trial | None:
        """The trial of the draft as it stands, if there has been one."""
        with self._turn:
            return self._tried[1] if self._tried and self._tried[0] == self._state() else None

    def trial(self) -> Trial:
        with self._turn:
            state = self._state()
            if self._tried is None or self._tried[0] != state:
                self._tried = state, self._run_in_copy(self.draft.content)
            return self._tried[1]

    def write(self) -> Path:
        check_writable(self.lab)
        for fault in self.faults():
            raise SpecError(fault)
        name = folder_name(self.draft.content["name"])
        file = self.file or SpecFile(unused(project_folder(self.lab) / f"{name}.toml"))
        self.file, self.name = file.write(self.draft.text), self.draft.content["name"]
        return self.file.path

    def _state(self) -> str:
        return digest(self.draft.content, stamp(self.lab))

    def _run_in_copy(self, content: Mapping[str, Any]) -> Trial:
        folder = Path(self._temporary.name)
        copy = Lab(folder / "trial.duckdb", project=self.lab.project, warn_if_stale=False)
        if self._copied != (now := stamp(self.lab)) and self.lab.exists:
            self.lab.backup(copy.path, overwrite=True)
            self._copied = now
        report = copy.analyze(dict(content), replace=True)
        errors = list(report.errors.values())
        return Trial(copy.stored_result(content["name"]) if report.ok else None, errors)
