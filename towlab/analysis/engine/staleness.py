"""Which results are stale, and why. Nothing here loads an analysis kind's numerics."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from towlab.analysis.engine.spec_files import read_content, spec_digest
from towlab.analysis.registry import method_version
from towlab.errors import SpecError, TowlabError
from towlab.schemas.names import SEPARATOR, Names, referred_name
from towlab.schemas.reports import OnDisk, Status
from towlab.schemas.stored import (
    AnalysisEntry,
    ResultEntry,
    SeriesEntry,
    changed_keys,
    outdated_series,
    to_json,
)
from towlab.sql.analyses import all_analyses, latest_results
from towlab.sql.database import Database
from towlab.sql.series import all_series
from towlab.sql.session import Session

_NO_INPUTS = ("description", "leave_out")


@dataclass
class Snapshot:
    """The lab's series, analyses and latest results at one moment, by full name in lower case."""

    series: dict[str, SeriesEntry]
    analyses: dict[str, AnalysisEntry]
    results: dict[str, ResultEntry]

    @classmethod
    def of(cls, database: Database) -> "Snapshot":
        with database.read() as session:
            return cls.read(session)

    @classmethod
    def read(cls, session: Session) -> "Snapshot":
        found = cls(all_series(session), all_analyses(session), latest_results(session))
        names = found.names_from(None)
        for key, entry in found.analyses.items():
            found.analyses[key] = with_inputs_found(entry, entry.refers_to, names)
        return found

    def names_from(self, project: str | None) -> Names:
        entries: list[SeriesEntry | AnalysisEntry] = [
            *self.series.values(),
            *self.analyses.values(),
        ]
        return Names({entry.name: entry.project for entry in entries}, project)

    @property
    def names(self) -> list[str]:
        return [e.name for e in self.series.values()] + [e.name for e in self.analyses.values()]

    def fingerprint(self, name: str) -> str | None:
        key = name.casefold()
        entry = self.results.get(key) if key in self.analyses else self.series.get(key)
        return entry.fingerprint if entry else None

    def inputs_of(self, key: str) -> list[str]:
        if key in self.analyses:
            return [name.casefold() for name in self.analyses[key].inputs]
        return [name.casefold() for name in self.series[key].upstream] if key in self.series else []

    def cycle(self) -> list[str]:
        """Names that rest on one another in a ring, if there are any."""
        try:
            TopologicalSorter(self._graph()).prepare()
        except CycleError as error:
            return list(error.args[1][1:])
        return []

    def in_order(self) -> list[str]:
        """Every name, after those that it rests on."""
        if cycle := self.cycle():
            raise cycle_error(cycle)
        graph = self._graph()
        return [key for key in TopologicalSorter(graph).static_order() if key in graph]

    def with_inputs(self, keys: list[str]) -> set[str]:
        """These, and everything that they rest on."""
        found, frontier = set(), list(keys)
        while frontier:
            if (key := frontier.pop()) not in found:
                found.add(key)
                frontier += self.inputs_of(key)
        return found

    def only(self, keys: set[str]) -> "Snapshot":
        return Snapshot(
            {key: entry for key, entry in self.series.items() if key in keys},
            {key: entry for key, entry in self.analyses.items() if key in keys},
            self.results,
        )

    def dependants(self, *names: str) -> list[str]:
        """Everything else that rests on these, directly or not."""
        keys = set(map(str.casefold, names))
        return [
            (self.analyses.get(other) or self.series[other]).name
            for other in self.in_order()
            if other not in keys and keys & self.with_inputs([other])
        ]

    def doubts(self, key: str, on_disk: Mapping[str, OnDisk]) -> list[str]:
        """What no ingest will mend in the folders of the series that it rests on."""
        return [
            f'Series "{self.series[other].name}": {doubt}.'
            for other in sorted(self.with_inputs([key]) & on_disk.keys())
            for doubt in on_disk[other].doubts
        ]

    def own_reasons(self, key: str) -> list[str]:
        """Why an analysis's last result does not match its registered spec and present inputs."""
        entry, result = self.analyses[key], self.results.get(key)
        reasons = [f'input "{n}" is missing' for n in entry.inputs if not self._exists(n)]
        if result is None:
            return [*reasons, "it has no result yet"]
        if result.spec_digest != entry.spec_digest:
            reasons.append(f"its spec changed: {changed_keys(result.spec, entry.spec)}")
        try:
            if (version := method_version(entry.kind)) != result.version:
                reasons.append(f"the method changed from version {result.version} to {version}")
        except TowlabError as error:
            reasons.append(error.cause)
        used_before = set(map(str.casefold, result.inputs))
        if result.spec_digest == entry.spec_digest:
            others = (
                n for n in entry.inputs if n.casefold() not in used_before and self._exists(n)
            )
            reasons += [f'it now rests on "{name}"' for name in others]
        if has_exchanged_inputs(entry, result):
            reasons.append("its inputs have exchanged their names")
        reasons += [
            f'input "{name}" changed'
            for name, used in result.inputs.items()
            if self._exists(name) and self.fingerprint(name) != used
        ]
        return reasons or [f'input "{n}" has a new warning' for n in self._newly_doubted(result)]

    def _newly_doubted(self, result: ResultEntry) -> list[str]:
        """Ingest stores a series' findings after its runs, and a result may come between them."""
        inputs = (self.series.get(name.casefold()) for name in result.inputs)
        return [
            series.name
            for series in inputs
            if series
            if not all(any(w.endswith(text) for w in result.warnings) for text in series.findings)
        ]

    def statuses(self, on_disk: Mapping[str, OnDisk] | None = None) -> list[Status]:
        """`on_disk` tells how the folders of series differ from the lab."""
        outdated = {entry.name.casefold(): names for entry, names in outdated_series(self.series)}
        found: dict[str, Status] = {}
        for key in self.in_order():
            behind = [
                _behind(found[other])
                for other in self.inputs_of(key)
                if other in found and found[other].state != "current"
            ]
            if key in self.analyses:
                found[key] = self._status(key, behind)
                continue
            entry, disk = self.series[key], (on_disk or {}).get(key, OnDisk())
            reasons = [
                f'its tare series "{name}" {"changed" if self._exists(name) else "is missing"}'
                for name in outdated.get(key, ())
            ]
            reasons += [*disk.awaited, *behind]
            remarks = (*disk.doubts, *disk.remarks, *_former_names(entry.refers_to))
            if reasons or remarks:
                found[key] = Status(
                    *(entry.name, entry.kind, "waiting" if reasons else "current"),
                    *((*reasons, *remarks), tuple(entry.upstream)),
                    project=entry.project,
                    is_series=True,
                    remarks=remarks,
                )
        return list(found.values())

    def _status(self, key: str, behind: list[str]) -> Status:
        entry, result = self.analyses[key], self.results.get(key)
        reasons, remarks = self.own_reasons(key), []
        try:
            remarks = self._remarks(entry)
            edited = edited_content(entry)
            if edited is not None and spec_digest(edited) != entry.spec_digest:
                reasons.append(f"its file changed: {changed_keys(entry.spec, edited)}")
        except TowlabError as error:
            reasons.append(f"its file cannot be read: {error}")
        reasons += behind
        failed = bool(reasons and entry.failure)
        if failed and result:
            reasons.append(f"result {result.number} stays, stale")
        return Status(
            entry.name,
            entry.kind,
            "failed" if failed else "stale" if reasons else "current",
            (*[str(entry.failure)] * failed, *reasons, *remarks),
            tuple(entry.inputs),
            result.number if result else None,
            result.finished if result else None,
            entry.description,
            entry.project,
            remarks=tuple(remarks),
        )

    def _remarks(self, entry: AnalysisEntry) -> list[str]:
        remarks = _former_names(entry.refers_to)
        if entry.path and not Path(entry.path).is_file():
            remarks.append(f"its file {entry.path} is gone, so the registered spec holds")
        elif entry.path and not describes(read_content(Path(entry.path)), entry):
            remarks.append(f"{entry.path} now describes another, so the registered spec holds")
        return remarks

    def _graph(self) -> dict[str, list[str]]:
        return {key: self.inputs_of(key) for key in (*self.series, *self.analyses)}

    def _exists(self, name: str) -> bool:
        return name.casefold() in self.analyses or name.casefold() in self.series


def cycle_error(cycle: list[str]) -> SpecError:
    ring = " -> ".join(f'"{name}"' for name in (*cycle, cycle[0]))
    return SpecError(f"the inputs form a cycle: {ring}", "Change an input of one of them")


def with_inputs_found(
    entry: AnalysisEntry, before: Mapping[str, str], names: Names
) -> AnalysisEntry:
    """The entry with the full name of each input. Outside any project, a bare name may be that of
    a project's member, if only one has it."""
    refers_to = {}
    for written in entry.refers_to:
        full = referred_name(entry.project, written, names.keys, before)
        if not entry.project and full.casefold() not in names.keys:
            full = names.find(written) or full
        refers_to[written] = full
    return replace(entry, refers_to=refers_to, inputs=list(dict.fromkeys(refers_to.values())))


def has_exchanged_inputs(entry: AnalysisEntry, result: ResultEntry) -> bool:
    """Whether a name in the spec has passed to another of the inputs that the result rests on.

    Inputs stand in the order of the spec, and a result's follow their data through a rename."""
    now, then = ([name.casefold() for name in each.inputs] for each in (entry, result))
    if result.spec_digest != entry.spec_digest or now == then or not set(now) <= set(then):
        return False
    # The digest ignores the order of keys, which the order of the inputs may follow.
    stated, used = (
        to_json({key: value for key, value in spec.items() if key not in _NO_INPUTS})
        for spec in (entry.spec, result.spec)
    )
    return stated == used


def describes(content: Mapping[str, object], entry: AnalysisEntry) -> bool:
    """Whether its file still stands for the analysis: by name, or by all but the name."""
    has_name = str(content.get("name")).casefold() == entry.own_name.casefold()
    return has_name or changed_keys(entry.spec, content) == "name"


def edited_content(entry: AnalysisEntry) -> dict[str, object] | None:
    """What its file says now, if that differs. A file that is gone, or that has been reused
    for another analysis, leaves the registered spec in force."""
    if not entry.path or not Path(entry.path).is_file():
        return None
    content = read_content(Path(entry.path))
    return content if content != entry.spec and describes(content, entry) else None


def _behind(status: Status) -> str:
    why = f" ({status.reasons[0]})" if status.state == "waiting" else ""
    return f'input "{status.name}" is {status.state}{why}'


def renamed_inputs(refers_to: Mapping[str, str]) -> dict[str, str]:
    """The present full name of each input that a spec still calls by a former name."""
    return {
        written: full
        for written, full in refers_to.items()
        if not full.casefold().endswith(f"{SEPARATOR}{written}".casefold())
        and full.casefold() != written.removeprefix(SEPARATOR).casefold()
    }


def _former_names(refers_to: Mapping[str, str]) -> list[str]:
    return [
        f'its input "{written}" is now called "{full}"; write that in its file'
        for written, full in renamed_inputs(refers_to).items()
    ]
