"""From a column's heading to its name and unit."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from towlab.ingest.formats.tabular.unit_or_remark import is_unit_of

_SQUARE = re.compile(r"(.*?)([ _]?)[\[{]([^\[\]{}]*)[\]}] ?(.*)")
_ROUND = re.compile(r"(.*?)[ _]?[(（]((?:[^()]|\([^()]*\))*)[)）]")
_TRAILING = re.compile(r"(.+?)(?: / |, | in )(\S+)")
_LAST_BRACKET = re.compile(r"(.*?\S)[ _]?(\[[^\[\]]*\]|\([^()]*\)|\{[^{}]*\})")
_OF_TIME = re.compile(r"(?!(?i:.*(?:displacement|mass|weight|load|pull))).*[^ _]\(t\)")
"""As a function is written, unless the name is of something heavy."""
_LONGEST_HEADING = 500


def split_heading(heading: str) -> tuple[str, str]:
    """("Speed", "m/s") from "Speed [m/s]", "Speed(m/s)", "Speed / m/s" or "Speed, m/s".

    A bracket that holds no unit of this quantity, as in "Force (port)" and "Thrust (PS)", stays in
    the name; so does an index, as in "ai[0]". Letter case and primes are kept.
    """
    text = tidy(heading)[:_LONGEST_HEADING]
    if match := _SQUARE.fullmatch(text):
        before, gap, unit, after = match.groups()
        name, unit = f"{before} {after}".strip(" ,/"), unit.strip()
        is_index = unit.isdigit() and not gap
        if name and not is_index and is_unit_of(name, unit, set_apart=True):
            return name, unit
    if _OF_TIME.fullmatch(text):
        return text, ""
    for form in (_ROUND, _TRAILING):
        match = form.fullmatch(text)
        if match and (name := match[1].strip(" ,/")) and is_unit_of(name, match[2].strip()):
            return name, match[2].strip()
    return text, ""


def last_bracket(name: str) -> str:
    """The bracket that a name ends in, such as "(PS)"; empty if there is none."""
    match = _LAST_BRACKET.fullmatch(name)
    return match[2] if match else ""


def without_bracket(name: str) -> str:
    match = _LAST_BRACKET.fullmatch(name)
    return match[1] if match else name


def bare_unit(cell: str) -> str:
    """A cell of a units row, without its brackets."""
    text = tidy(cell)
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()", "{}") else text


def tidy(text: str) -> str:
    """The text on one line, with single spaces, composed accents and nothing invisible."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(filter(str.isprintable, text)).strip()


def unique_names(names: Sequence[str], units: Sequence[str] | None = None) -> list[str]:
    """Names for the unnamed ("column_3"), and distinct ones for the repeated.

    Every holder of a repeated name is renamed, by its unit or else by its count, so that a
    series.toml cannot pick one of them by accident.
    """
    named = [name or f"column_{number}" for number, name in enumerate(names, 1)]
    pairs = list(zip(named, units or [""] * len(named), strict=True))
    name_count, pair_count = Counter(named), Counter(pairs)
    taken = set(named)
    result = []
    for name, unit in pairs:
        chosen = name
        if name_count[name] > 1:
            count = 1
            chosen = f"{name} [{unit}]" if unit and pair_count[name, unit] == 1 else f"{name}_1"
            while chosen in taken:
                chosen = f"{name}_{count}"
                count += 1
            taken.add(chosen)
        result.append(chosen)
    return result
