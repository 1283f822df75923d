"""Whether what a verb returns is current, and the warning if it is not."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from towlab.api.base import LabBase, in_one_burst, warn
from towlab.schemas.reports import OnDisk

if TYPE_CHECKING:
    from towlab.analysis.engine.staleness import Snapshot


class Currency(LabBase):
    def _warn_if_late(self, name: str) -> None:
        for sentence in self.staleness(name) if self.warn_if_stale else ():
            warn(sentence)

    @in_one_burst
    def staleness(self, name: str) -> list[str]:
        """Sentences if a result is stale, or a series differs from its folder. The first says so;
        the others name files that are missing from what it rests on, or were refused."""
        key, snapshot = self.full_name(name).casefold(), self._snapshot()
        upstream = snapshot.only(snapshot.with_inputs([key]))
        short, on_disk = snapshot.names_from(self.project).shortest, self._on_disk(upstream.series)
        is_awaited, told = any(state.awaited for state in on_disk.values()), []
        for status in upstream.statuses(on_disk):
            if status.name.casefold() == key and status.state != "current":
                remedy = " Ingest, then refresh it." if is_awaited else " Refresh it."
                why = f"{'; '.join(status.reasons)}.{'' if status.is_series else remedy}"
                told = [f'"{short(status.name)}" is stale: {why}']
        return told + upstream.doubts(key, on_disk)

    def _snapshot(self) -> Snapshot:
        from towlab.analysis.engine.staleness import Snapshot

        return Snapshot.of(self._database)

    def _on_disk(self, keys: Collection[str]) -> dict[str, OnDisk]:
        from towlab.ingest.identity.on_disk import differences

        return differences(self._database, keys)
