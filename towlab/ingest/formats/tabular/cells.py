"""What a cell of a table can be. The patterns serve both Python and polars."""

import re

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "none"}
    | {"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "#nv", "#n/d"}
    | {"1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind", "nan(ind)", "-nan(ind)"}
)
GROUP_GAP = "[ '’\u00a0\u2009\u202f]"
EXPONENT = "(?:[eEdD][-+−]?[0-9]+)?"
NUMBER = (
    f"^[-+−–]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+){EXPONENT}"
    f"|[0-9]{{1,3}}(?:(?:[.,]|{GROUP_GAP})[0-9]{{3}})+(?:[.,][0-9]*)?|(?i:inf|infinity))$"
)
CLOCK = (
    "^(?:(?P<date>[0-9]{1,4}(?:[-/.][0-9]{1,2}[-/.]|[- ][A-Za-z]{3}[- ])[0-9]{1,4})"
    "(?:T|,? +|[-_]))?"
    "(?P<hours>[0-9]{1,4}):(?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9]))?"
    "(?P<fraction>[.,][0-9]+|:[0-9]{3})? ?(?P<half>[AaPp][Mm])?"
    " ?(?P<zone>Z|UTC|[-+][0-9]{2}(?::?[0-9]{2})?)?$"
)
COMMENT = "^[ \t]*(?:#|%|!|//)"
NOT_COMMENT = "^[ \t]*#(?:N/A|N/D|NV|DIV/0!|VALUE!|NUM!|REF!|NAME\\?|NULL!)"

_number, _clock = re.compile(NUMBER).match, re.compile(CLOCK).match
_comment, _not_comment = re.compile(COMMENT).match, re.compile(NOT_COMMENT).match
_remark = re.compile(r"(?i)comment|remark|notes?\b|message|description|bemerkung|annotation")
_identifier = re.compile(
    r"(?i)(?:run|test|case|id|name|label|file|model)(?:[ _]?(?:id|no\.?|name))?"
)
_status = re.compile(r"(?i)(?:.*[ _])?(?:status|state|mode|flag|event|alarm)(?:[ _]?code)?")


def is_value(cell: str) -> bool:
    """Whether a trimmed cell is a number or a clock time."""
    return len(cell) < 400 and bool(_number(cell) or _clock(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_comment(line: str) -> bool:
    return bool(_comment(line)) and not _not_comment(line)


def heads_remarks(name: str) -> bool:
    """Whether a column of this name holds free text, which rows may leave out."""
    return bool(_remark.search(name))


def heads_status(name: str, unit: str) -> bool:
    """Whether a column may turn from codes to words at any row, as from "0" to "OVERLOAD"."""
    return unit in ("", "-") and bool(_status.fullmatch(name))


def heads_labels(name: str) -> bool:
    """Whether a column of this name may mix numbers and text, as run "12a" does."""
    return heads_remarks(name) or bool(_identifier.fullmatch(name))


def place(line: int, column: str = "", row_word: str = "line") -> str:
    return f"{row_word} {line}" + (f', column "{column}"' if column else "")


def quoted(cell: str) -> str:
    """A cell as a message shows it: short, and free of control characters."""
    shown = "".join(sign if sign.isprintable() else "?" for sign in cell[:40])
    return f'"{shown}{"..." if len(cell) > 40 else ""}"'
