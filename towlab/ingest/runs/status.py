"""The runs that a status channel marks, by numbers or by words."""

from collections.abc import Sequence

import numpy as np

from towlab.errors import SpecError
from towlab.models.arrays import Ints
from towlab.models.signals.plateaus import Span, stretches
from towlab.schemas.record import Channel
from towlab.sql.summaries import some


def marked_runs(
    status: Channel, measuring: float | str | None, cuts: Sequence[slice]
) -> list[Span]:
    """As spans of samples. None reaches beyond one of the `cuts`, the stretches of the clock."""
    marks, values = _marks(status, measuring), status.values()
    spans = _spans(marks, cuts)
    written = np.isfinite(values)
    if not spans and (marks[written] < 0).any():
        # A status that is written only now and then holds until the next one.
        latest = np.maximum.accumulate(np.where(written, np.arange(len(values)), 0))
        spans = _spans(marks[latest], cuts)
    if spans:
        return spans
    seen = f"goes from {np.nanmin(values):g} to {np.nanmax(values):g}"
    if status.labels is not None:
        seen = "holds " + some([f'"{word}"' for word in status.labels])
    raise SpecError(
        f'the status column "{status.name}" never marks a run',
        f"It {seen}; set `measuring` under [runs] to its value during a run",
    )


def _spans(marks: Ints, cuts: Sequence[slice]) -> list[Span]:
    return [
        (cut.start + start, cut.start + stop)
        for cut in cuts
        for start, stop in stretches(marks[cut], 2)
    ]


def _marks(status: Channel, measuring: float | str | None) -> Ints:
    """A number for each sample, which is negative outside the runs."""
    values = status.values()
    if status.labels is not None:
        codes = [code for code, word in enumerate(status.labels) if _means(word, measuring)]
        return np.where(np.isin(values, codes), 0, -1)
    if measuring is None:
        return np.where(np.nan_to_num(values) != 0, np.unique(values, return_inverse=True)[1], -1)
    if isinstance(measuring, str):
        return np.full(len(values), -1)
    # An analogue status line never sits exactly on its level.
    whole_numbers = np.array_equal(values, np.round(values), equal_nan=True)
    reach = 0.0 if whole_numbers else 0.2 * (np.nanmax(values) - np.nanmin(values))
    return np.where(np.abs(values - measuring) <= reach, 0, -1)


def _means(word: str, measuring: float | str | None) -> bool:
    if isinstance(measuring, str):
        return word.casefold() == measuring.casefold()
    if word.casefold() in ("true", "false"):
        # `measuring = true` arrives as 1.
        return (word.casefold() == "true") == (1 if measuring is None else measuring)
    try:
        return float(word) == measuring
    except ValueError:
        return False
