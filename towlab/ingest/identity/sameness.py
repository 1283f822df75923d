"""Whether a changed file still holds the same measurements, and which of its runs is which."""

import json
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np
import polars as pl

from towlab.ingest.runs.run_keys import find_run
from towlab.models.arrays import Floats
from towlab.schemas.record import Channel, Record
from towlab.schemas.stored import Reduction, first_run_id

_COMPARED_SAMPLES = 500_000
_FEWEST_SAMPLES = 100
_STRETCH = 8
"""Samples in a row that must agree, since single readings of a coarse sensor agree by chance."""
_MOST_SEARCHED = 250_000
_LEAST_TURNS = 0.2
"""The share of samples at which a noisy signal turns. White noise turns at two in three."""
_ROUNDING = 0.005
"""Of a signal's range."""
_MOST_MISFIT = 0.1
"""Of the usual step between two samples. Records with unrelated noise give about 1.5."""


def is_same_data(old: Record, new: Record) -> bool:
    """True of a file that has grown, been cut, corrected in places or exported again; false of
    another test under the same file name."""
    return any(_is_same_table(*pair) for pair in _paired_tables(old, new))


def is_surely_same_data(old: Record, new: Record) -> bool:
    """The same, for files whose names do not vouch for it. Two tests may share their speeds, a
    row at rest, a table of settings or the shape of a smooth history, so none of these will do."""
    pairs = _paired_tables(old, new)
    largest = max(pairs, key=lambda pair: len(pair[0]) * len(_head(pair[0][0])), default=None)
    return largest is not None and _is_same_table(*largest, strictly=True)


def identify_runs(
    reduction: Reduction, sha256: str, before: Sequence[tuple[str, str]], taken: set[str]
) -> None:
    """Give each run its run_id: the one that it had `before` (anchors and ids), or a new one
    that is not `taken` in the series."""
    if not reduction.runs:
        return
    anchors: list[str] = reduction.tables["runs"]["anchor"].to_list()
    ids = _followed(before, anchors)
    for run in (run for run in range(len(anchors)) if run not in ids):
        twin = 0
        while (run_id := first_run_id(sha256, anchors[run], twin)) in taken:
            twin += 1
        ids[run] = run_id
        taken.add(run_id)
    column = pl.Series("run_id", [ids[run] for run in range(len(anchors))])
    runs = reduction.tables["runs"]
    reduction.tables["runs"] = runs.drop("run_id", strict=False).hstack([column])


def _followed(before: Sequence[tuple[str, str]], anchors: list[str]) -> dict[int, str]:
    """Runs that are plainly the same are paired at once; the few others are searched for."""
    if not before:
        return {}
    places: dict[str, deque[int]] = defaultdict(deque)
    for run, anchor in enumerate(anchors):
        places[_without_place(anchor)].append(run)
    ids, lost = {}, []
    for anchor, run_id in before:
        if found := places.get(_without_place(anchor)):
            ids[found.popleft()] = run_id
        else:
            lost.append((anchor, run_id))
    free = [run for run in range(len(anchors)) if run not in ids]
    for anchor, run_id in lost if len(lost) * len(free) <= _MOST_SEARCHED else ():
        if (index := find_run(anchor, [anchors[run] for run in free])) is not None:
            ids[free.pop(index)] = run_id
    return ids


def _without_place(anchor: str) -> str:
    if not anchor.startswith('["row"'):
        return anchor
    _, part, _, mark, *_ = json.loads(anchor)
    return f"{part} {mark}"


def _tables(record: Record) -> dict[str, list[Channel]]:
    tables: dict[str, list[Channel]] = {}
    for channel in record.channels:
        if channel.labels is None and channel.name != channel.time_channel:
            tables.setdefault(channel.table, []).append(channel)
    return tables


def _paired_tables(old: Record, new: Record) -> list[tuple[list[Channel], list[Channel]]]:
    return [
        (before, after)
        for before in _tables(old).values()
        for after in _tables(new).values()
        if len(_tables(old)) == len(_tables(new)) == 1 or before[0].table == after[0].table
    ]


def _is_same_table(old: list[Channel], new: list[Channel], *, strictly: bool = False) -> bool:
    by_name = {channel.name: channel for channel in new}
    pairs = [(channel, by_name[channel.name]) for channel in old if channel.name in by_name]
    if len(old) == len(new) > len(pairs):
        pairs = list(zip(old, new, strict=True))  # headings were reworded
    values = [(_head(before), _head(after)) for before, after in pairs]
    # A constant, such as the water's temperature, tells nothing and is often corrected.
    counts = any if strictly else all
    values = [pair for pair in values if counts(map(_varies, pair))] or values
    if not values or (strictly and len(pairs) < min(len(old), len(new))):
        return False
    shortest = min(min(len(a), len(b)) for a, b in values)
    is_sampled = bool(old[0].step or old[0].time_channel) and shortest >= _FEWEST_SAMPLES
    before, after = (
        _marks(side, _STRETCH if is_sampled else 1) for side in zip(*values, strict=True)
    )
    shared = len(np.intersect1d(before, after, assume_unique=True))
    # One column of a table may be no more than the speeds that were set.
    is_telling = shared > 1 and (is_sampled or len(values) > 1) if strictly else shared > 0
    if is_telling and 2 * shared >= min(len(before), len(after)):
        return True
    values = [(a[:shortest], b[:shortest]) for a, b in values]
    if not is_sampled or (strictly and not _is_exported_again(values)):
        return False
    return all(_has_same_noise(a, b) for a, b in values)


def _head(channel: Channel) -> Floats:
    return np.asarray(np.nan_to_num(channel.values()[:_COMPARED_SAMPLES]) + 0.0, dtype=float)


def _varies(values: Floats) -> bool:
    return len(values) > 1 and bool(values.min() < values.max())


def _marks(columns: Sequence[Floats], stretch: int) -> np.ndarray:
    """The distinct hashes of all stretches of so many rows."""
    count = min(map(len, columns))
    rows = pl.DataFrame({str(n): values[:count] for n, values in enumerate(columns)}).hash_rows()
    stretches = {str(n): rows[n : count - stretch + 1 + n] for n in range(stretch)}
    return pl.DataFrame(stretches).hash_rows().unique().to_numpy()


def _is_exported_again(columns: list[tuple[Floats, Floats]]) -> bool:
    """With other decimals, and perhaps another gain or offset. One noisy column must be as it
    was, since two solutions of a linear problem differ by no more than a gain."""
    is_kept = [_is_near(old, new) for old, new in columns]
    is_vouched = any(
        kept and _is_noisy(old) for kept, (old, _) in zip(is_kept, columns, strict=True)
    )
    return is_vouched and all(
        kept or _is_rescaled(*pair) for kept, pair in zip(is_kept, columns, strict=True)
    )


def _is_noisy(values: Floats) -> bool:
    """Noise turns at many of its steps."""
    steps = np.sign(np.diff(values))
    return bool(np.count_nonzero(steps[1:] * steps[:-1] < 0) > _LEAST_TURNS * len(steps))


def _is_near(old: Floats, new: Floats) -> bool:
    return bool(np.abs(new - old).max() <= _ROUNDING * np.ptp(old))


def _is_rescaled(old: Floats, new: Floats) -> bool:
    """Whether a straight line turns the one into the other, down to the noise."""
    if not (_is_noisy(old) and _varies(new)):
        return False
    before, after = old - old.mean(), new - new.mean()
    misfit = after - before * (before @ after) / (before @ before)
    return bool(misfit.std() <= _MOST_MISFIT * np.median(np.abs(np.diff(new))))


def _has_same_noise(old: Floats, new: Floats) -> bool:
    """Noise survives another gain, offset or number of decimals, and no two tests share it. Only
    the signs of the steps are compared, so that like ramps of the carriage count for little."""
    steps = np.sign(np.diff(old)) * np.sign(np.diff(new))
    return bool(abs(steps.sum()) > 0.9 * np.count_nonzero(steps))
