"""What has become of a series' stored files: renamed, exchanged, left out or missing."""

import os
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from towlab.schemas.stored import FileVersion
from towlab.sql.summaries import some

_MOST_IN_A_COMMAND = 3


@dataclass
class Moves:
    """Each is by the name that the file has in the lab."""

    renamed: dict[str, str] = field(default_factory=dict)
    merged: dict[str, str] = field(default_factory=dict)
    """Gone, while a copy that is stored too remains under this other name."""
    succeeded: dict[str, str] = field(default_factory=dict)
    """Gone, while this file holds its data with changes. It is `renamed`; or `retired`, if the new
    file joins several; or `merged`, if that file is stored already."""
    retired: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    """Only gone from the disk, so they stay in the series."""

    def __bool__(self) -> bool:
        return bool(self.renamed or self.merged or self.retired)

    def merge(self, copies: Mapping[str, str]) -> None:
        """Take in the changed copies that were found of missing files."""
        self.merged |= copies
        self.succeeded |= copies
        self.missing[:] = [name for name in self.missing if name not in copies]

    def remarks(self) -> list[str]:
        return [
            f"{old} is missing from the series' files, and {new} holds its data with changes. "
            f"So {new} takes its place."
            for old, new in self.succeeded.items()
        ]


def find_moves(
    stored: Mapping[str, FileVersion],
    on_disk: Mapping[str, str | None],
    has_left: Callable[[str], bool],
    was_edited: Callable[[str], bool],
    successors: Callable[[list[str], list[str]], Mapping[str, str]] = lambda gone, new: {},
) -> Moves:
    """`on_disk` gives the hash of each file that the spec names; None where it is not known yet.

    `has_left` tells whether a stored file is no longer wanted, and `was_edited` whether the file
    that now has its name is a later version of it. `successors` finds, for stored files that
    are gone, the later versions among new files.
    """
    staying = {v.sha256: name for name, v in stored.items() if on_disk.get(name) == v.sha256}
    stored_hashes = {version.sha256 for version in stored.values()}
    arrived: dict[str | None, list[str]] = {}
    for name, sha256 in on_disk.items():
        if name not in stored or stored[name].sha256 != sha256:
            arrived.setdefault(sha256, []).append(name)
    moves, unplaced = Moves(), []
    for name, version in stored.items():
        if name in on_disk and on_disk[name] in (None, version.sha256):
            continue
        targets = arrived.get(version.sha256)
        # A copy that was put aside before an edit is not the file itself.
        may_be_edit = name in on_disk and on_disk[name] not in stored_hashes
        if targets and not (may_be_edit and was_edited(name)):
            moves.renamed[name] = targets.pop(0)
        else:
            unplaced.append(name)
    staying |= {stored[old].sha256: new for old, new in moves.renamed.items()}
    gone = [name for name in unplaced if name not in on_disk and stored[name].sha256 not in staying]
    unknown = [names for sha256, names in arrived.items() if sha256 and sha256 not in stored_hashes]
    new = [n for names in unknown for n in names if gone and not (n in stored and was_edited(n))]
    moves.succeeded = dict(successors(gone, new)) if new else {}
    for name, successor in moves.succeeded.items():
        unplaced.remove(name)
        if successor in moves.renamed.values():
            moves.retired.append(name)
        else:
            moves.renamed[name] = successor
    overwritten = set(moves.renamed.values())
    for name in unplaced:
        if name not in on_disk and stored[name].sha256 in staying:
            moves.merged[name] = staying[stored[name].sha256]
        elif name in overwritten or has_left(name):
            moves.retired.append(name)
        elif name not in on_disk:
            moves.missing.append(name)
    return moves


def gone_remark(series: str, names: list[str], has_others: bool) -> str:
    """`has_others` tells that the folder still holds files of the series."""
    verb, it, its = ("is", "it", "its") if len(names) == 1 else ("are", "one of them", "their")
    twice = (
        f". If another file is a changed copy of {it}, the same runs count twice, and the copy "
        "lacks their reviews"
    )
    listed = map(_quoted, names) if len(names) <= _MOST_IN_A_COMMAND else ["NAME"]
    files = " ".join(f"--file {name}" for name in listed)
    return (
        f"{some(names)} {verb} missing: gone from the disk, but {its} runs stay in the series "
        f"until you run `towlab remove {_quoted(series)} {files}`{twice * has_others}"
    )


def _quoted(word: str) -> str:
    """For the user's shell. No name on Windows holds a double quote."""
    plain = shlex.quote(word)
    return f'"{word}"' if os.name == "nt" and plain != word else plain
