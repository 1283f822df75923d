"""One record to its runs: bind, unpack, judge, average, correct, derive, validate, account."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from towlab.errors import ReadError, SpecError, TowlabError
from towlab.ingest.channels.binding import ChannelGroup, bind, maps_measurements
from towlab.ingest.channels.file_values import FileValues, file_values
from towlab.ingest.dynamic.balance import with_balance
from towlab.ingest.formats.solvers.monitors import as_history
from towlab.ingest.reduction import account, calibration, means
from towlab.ingest.reduction.corrections import Upstream, calibration_of, correct
from towlab.ingest.reduction.decisions import apply_reviews
from towlab.ingest.reduction.derive import derive
from towlab.ingest.reduction.dynamics import Dynamics
from towlab.ingest.reduction.judge import Judge, flag_returns
from towlab.ingest.reduction.tables import store_tables
from towlab.ingest.reduction.validation import validate
from towlab.ingest.reduction.zeros import cancelled_offsets, unused_rest_rows, zeroed_channels
from towlab.ingest.runs.run_table import RunTable
from towlab.ingest.runs.split import Verdict, stated_split, weigh
from towlab.ingest.runs.unpack import unpack
from towlab.schemas.kinds.calibration import CalibrationSpec
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.quantities.catalogue import CATALOGUE
from towlab.schemas.record import Record
from towlab.schemas.series_spec import SeriesSpec
from towlab.schemas.stored import Reduction, Review, digest

METHOD_VERSION = 3
"""Raise it when the reduction's numbers change, so that the next ingest reduces again."""
_FILES_WEIGHED = 5


@dataclass
class Reducer:
    """Reduces files, with all else that their runs rest on: the spec, tares and reviews."""

    spec: SeriesSpec
    spec_digest: str
    upstream: Upstream = field(default_factory=dict)
    fingerprints: dict[str, str | None] = field(default_factory=dict)
    """Of the upstream series; None for one that is missing."""
    reviews: Sequence[Review] = ()
    verdict: Verdict | None = None
    """Whether the series holds records or tables, once a file has shown it."""

    @property
    def missing(self) -> list[str]:
        return [name for name, fingerprint in self.fingerprints.items() if fingerprint is None]

    def digest(self, name: str, sha256: str, options: str) -> str:
        decisions = [(r.id, r.action, r.t_start, r.t_end) for r in self.reviews if r.file == name]
        basis = (METHOD_VERSION, self.spec_digest, self.fingerprints, decisions)
        return digest(name, sha256, options, *basis)

    def settle_split(
        self, kept: Mapping[str, str | None], coming: Iterable[tuple[str, Callable[[], Record]]]
    ) -> None:
        """Decide between records and tables for all files that are about to be reduced.

        `kept` gives the split of the files that stay as they are. They go first; then the first
        of the `coming` files whose evidence is firm.
        """
        if self.verdict:
            return
        for name, split in kept.items():
            if split in ("auto", "whole", "rows"):
                self.verdict = Verdict(split != "rows", "", file=name)
                return
        for name, load in islice(coming, _FILES_WEIGHED):
            # A bad file is reported when its turn comes.
            with suppress(TowlabError):
                groups = self._bind(load(), [])
                if not groups or stated_split(groups[0], self.spec, name):
                    return
                found = replace(weigh(_main_group(groups), self.spec), file=name)
                self.verdict = found if found.firm else self.verdict or found
                if found.firm:
                    return

    def reduce(self, name: str, record: Record, sha256: str, options: str) -> Reduction:
        spec = self.spec
        reduction = Reduction(self.digest(name, sha256, options))
        warnings = reduction.warnings
        groups = self._bind(record, warnings)
        values = file_values(spec, name)
        if self.missing:
            return reduction
        dynamics = {g.name: Dynamics(g, spec, values, self.upstream, warnings) for g in groups}
        reduced = []
        main = _main_group(groups) if groups else None
        for group in groups:
            self._calibrate(group, warnings)
            # A workbook may hold a sheet of means beside its record.
            verdict = self.verdict if group is main else None
            finder = dynamics[group.name].finder
            reduced.append((group, unpack(group, spec, name, warnings, finder, verdict)))
        takes_zero = any(zeroed_channels(group, spec, values) for group in groups)
        apply_reviews((r for r in self.reviews if r.file == name), reduced, reduction, takes_zero)
        for group, run_table in reduced:
            if len(run_table):
                self._fill(group, run_table, values, warnings, dynamics[group.name])
            if not takes_zero:
                run_table.rests = []
            warnings += account.unused_warnings(run_table)
            if group is main:
                reduction.split, reduction.split_reason = run_table.split, run_table.split_reason
            _note_time_axis(group, run_table, reduction)
        warnings += account.other_splits([table for _, table in reduced], reduction.split)
        validate(reduced, spec)
        accounts = {
            "spans": account.time_account(reduced),
            "column_uses": account.column_account(
                groups[0].record if groups else record, reduced, spec
            ),
        }
        reduction.tables = store_tables(reduced) | {n: t for n, t in accounts.items() if len(t)}
        reduction.warnings = list(dict.fromkeys(warnings))
        return reduction

    def _bind(self, record: Record, warnings: list[str]) -> list[ChannelGroup]:
        spec = self.spec
        if spec.kind == "cfd_history":
            record = as_history(record)
        groups = bind(record, with_balance(spec, record, self.upstream), warnings)
        groups = [group for group in groups if group.measured]
        is_guess = spec.kind != "generic" and not maps_measurements(spec)
        if record.layout == "history" and is_guess and record.drafts:
            return []  # residuals alone make no run
        if not groups:
            raise ReadError(
                "the file holds no column of numbers besides its time",
                "Check that it is the right one",
            )
        return groups

    def _calibrate(self, group: ChannelGroup, warnings: list[str]) -> None:
        """Runs are found and judged in the stored units, so the calibrations are needed first."""
        for name, source in group.measured.items():
            if source.spec.calibration:
                try:
                    series = self.upstream[source.spec.calibration.casefold()]
                    group.calibrations[name] = calibration_of(source, series)
                except TowlabError as error:
                    raise error.within(f'key "channels.{name}"') from None
                warnings += [f'Calibration "{series.name}": {doubt}' for doubt in series.warnings]

    def _fill(
        self,
        group: ChannelGroup,
        run_table: RunTable,
        values: FileValues,
        warnings: list[str],
        dynamics: Dynamics,
    ) -> None:
        spec, zeroed = self.spec, zeroed_channels(group, self.spec, values)
        is_history, converged = run_table.split == "history", not run_table.flags
        judge = None
        if run_table.windows is None:
            means.fill_rows(run_table, group)
        else:
            if KINDS[spec.kind].steady and not (is_history or dynamics.finder):
                judge = Judge(run_table, group, spec, zeroed)
                judge.choose_zeros()
            means.fill_windows(run_table, group, spec, zeroed)
        dynamics.before_corrections(run_table)
        if is_history:
            run_table.add_given(CATALOGUE["converged"], float(converged), "the history")
        elif "converged" in run_table.columns:
            _exclude_unconverged(run_table)
        for name, (quantity, value, origin) in values.numbers.items():
            if name in run_table.columns:
                raise SpecError(f"{name} is both a channel and given by {origin}", "Keep one")
            run_table.add_given(quantity, value, origin)
        run_table.labels |= {name: [text] * len(run_table) for name, text in values.texts.items()}
        correct(run_table, group, spec, values, self.upstream)
        warnings += cancelled_offsets(run_table, spec) + unused_rest_rows(run_table, spec, zeroed)
        dynamics.after_corrections(run_table)
        if judge:
            judge.flag_runs()
        means.mark_standstill(run_table, group)
        if run_table.windows is not None:
            flag_returns(run_table)
        if isinstance(spec, CalibrationSpec):
            calibration.assign_loads(run_table, spec)
        derive(run_table, spec, warnings)
        if isinstance(spec, CalibrationSpec):
            calibration.add_gain(run_table)


def _main_group(groups: Sequence[ChannelGroup]) -> ChannelGroup:
    """The longest, which speaks for its file."""
    if len(groups) == 1:
        return groups[0]
    return max(groups, key=lambda g: len(next(iter(g.measured.values())).channels[0].values()))


def _exclude_unconverged(run_table: RunTable) -> None:
    failed = run_table.columns["converged"].value == 0
    message = "The solver did not converge."
    run_table.flag(failed, None, "unconverged", message)
    for run in np.flatnonzero(failed):
        run_table.exclusions.setdefault(int(run), message)


def _note_time_axis(group: ChannelGroup, run_table: RunTable, reduction: Reduction) -> None:
    if run_table.windows is None:
        return
    if group.sample_rate:
        reduction.warnings += group.sample_rate_doubts()
        if any(group.takes_sample_rate(s.channels[0]) for s in group.measured.values()):
            reduction.step = 1 / group.sample_rate
    elif named := group.time_source():
        reduction.time_channel, reduction.seconds = named[0].name, named[1]
