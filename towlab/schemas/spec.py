"""The base of every TOML spec: strict keys, values with units, and errors that name the place."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from towlab import limits
from towlab.errors import LimitError, SpecError, TowlabError, suggest
from towlab.schemas.units import parse_scale, parse_value

# Windows' Western code page has its accents one or two at a time, and none that reads as UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


class Spec(BaseModel):
    """A TOML table. The docstring under each field becomes its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


SpecT = TypeVar("SpecT", bound=Spec)


class InUnit(BeforeValidator):
    """Annotates a float that may be written with a unit; a bare number is in the stored unit."""

    unit: str

    def __init__(self, unit: str) -> None:
        def convert(value: Any) -> Any:
            if isinstance(value, bool):
                raise ValueError("a number is needed, not true or false")
            try:
                return parse_value(value, unit) if isinstance(value, str) else value
            except TowlabError as error:
                raise ValueError(str(error)) from None

        super().__init__(convert)
        object.__setattr__(self, "unit", unit)


def _checked_name(name: str) -> str:
    # Names that look alike must be alike, whichever system typed them.
    name = unicodedata.normalize("NFC", name).replace("\xa0", " ")
    if (
        not 0 < len(name) <= 200
        or name != name.strip()
        or not name.replace("\u200d", "").isprintable()
    ):
        raise ValueError("a name has 1 to 200 printable characters and no space at its ends")
    return name


def _scale(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    try:
        return parse_scale(value) if isinstance(value, str) else value
    except TowlabError:
        raise ValueError('write the scale like 75 or "1:75"') from None


ScaleRatio = Annotated[float, BeforeValidator(_scale)]
Name = Annotated[str, AfterValidator(_checked_name)]
Length = Annotated[float, InUnit("m")]
Area = Annotated[float, InUnit("m^2")]
Volume = Annotated[float, InUnit("m^3")]
Mass = Annotated[float, InUnit("kg")]
Duration = Annotated[float, InUnit("s")]
Speed = Annotated[float, InUnit("m/s")]
Rate = Annotated[float, InUnit("rps")]
Angle = Annotated[float, InUnit("deg")]
Force = Annotated[float, InUnit("N")]
Moment = Annotated[float, InUnit("N*m")]
Power = Annotated[float, InUnit("W")]
Pressure = Annotated[float, InUnit("Pa")]
Density = Annotated[float, InUnit("kg/m^3")]
Viscosity = Annotated[float, InUnit("m^2/s")]
Temperature = Annotated[float, InUnit("degC")]
Ratio = Annotated[float, InUnit("-")]


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """The text and content of a TOML file, as any editor may have saved it."""
    try:
        if path.stat().st_size > limits.SPEC_BYTES:
            raise LimitError(
                f"a spec may hold {limits.SPEC_BYTES // 2**20} MiB at most",
                "Keep the data in a file of its own",
                str(path),
            )
        text = _decode(path.read_bytes(), str(path))
    except OSError as error:
        raise SpecError(f"cannot be read: {error.strerror}", "Check the path", str(path)) from None
    return text, parse_toml(text, str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        if "\xa0" in text:  # pasted from a page or a word processor
            return parse_toml(text.replace("\xa0", " "), source)
        raise SpecError(f"not valid TOML: {error}", _toml_remedy(text, error), source) from None


def _toml_remedy(text: str, error: Exception) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if line.lstrip().startswith("```"):
        return "Delete the lines that begin with ```"
    if "\\" in line:
        return 'Write paths with "/" in place of "\\"'
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return "Write numbers with a decimal point"
    return 'Text and values with units go in straight quotes, like "250 mm"'


def validate(model: type[SpecT], content: Mapping[str, Any], source: str) -> SpecT:
    """Check `content` against `model`, reporting each fault with its key."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = error.errors()
    except TowlabError as error:
        raise error.within(source) from None
    # A misspelt key is also a missing one; the misspelling is the useful message.
    faults = [fault for fault in faults if fault["type"] == "extra_forbidden"] or faults
    by_key: dict[str, str] = {}
    for fault in sorted(faults, key=lambda fault: fault["type"] != "value_error"):
        by_key.setdefault(_key_path(fault, content), _explain(model, fault))
    shown = [f'key "{key}": {why}' if key else why for key, why in list(by_key.items())[:5]]
    raise SpecError(" Also ".join(shown), place=source)


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """`over`, with whatever it leaves out taken from `under`, table by table."""
    both = {
        key: merged(under[key], value)
        for key, value in over.items()
        if isinstance(value, dict) and isinstance(under.get(key), dict)
    }
    return {**under, **over, **both}


def nested_specs(model: type[Spec]) -> Iterator[type[Spec]]:
    """The model and every table model reachable from it, each once."""
    seen: set[type[Spec]] = set()
    pending: list[Any] = [model]
    while pending:
        annotation = pending.pop(0)
        if not (isinstance(annotation, type) and issubclass(annotation, Spec)):
            pending.extend(get_args(annotation))
        elif annotation not in seen:
            seen.add(annotation)
            yield annotation
            pending.extend(field.annotation for field in annotation.model_fields.values())


def _decode(raw: bytes, source: str) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError as error:
            if _NOT_WESTERN.search(raw):
                line = raw.count(b"\n", 0, error.start) + 1
                cause = "the text is not UTF-8, and its code page cannot be told"
                raise SpecError(cause, "Save it as UTF-8", f"{source}, line {line}") from None
            text = raw.decode("cp1252", errors="replace")
    return re.sub("\r\n?", "\n", text)


def _key_path(fault: Mapping[str, Any], content: Any) -> str:
    """The dotted key as the user wrote it, without pydantic's names for union members."""
    keys = []
    for step in fault["loc"]:
        if isinstance(content, Mapping) and step in content:
            keys.append(str(step))
        elif isinstance(content, list) and isinstance(step, int) and step < len(content):
            keys.append(str(step + 1))
        else:
            continue
        content = content[step]
    if fault["type"] == "missing":
        keys.append(str(fault["loc"][-1]))
    return ".".join(keys)


def _keys_beside(model: type[Spec], location: tuple[str | int, ...]) -> list[str]:
    """The keys of the table in which an unknown key stands."""
    tables = [model]
    for step in location[:-1]:
        fields = [f for t in tables for key, f in t.model_fields.items() if step in (key, f.alias)]
        tables = [table for field in fields for table in _tables_in(field.annotation)] or tables
    return [f.alias or key for table in tables for key, f in table.model_fields.items()]


def _tables_in(annotation: Any) -> list[type[Spec]]:
    if isinstance(annotation, type) and issubclass(annotation, Spec):
        return [annotation]
    return [table for argument in get_args(annotation) for table in _tables_in(argument)]


def _explain(model: type[Spec], fault: Mapping[str, Any]) -> str:
    if fault["type"] == "extra_forbidden":
        keys = [f.alias or key for s in nested_specs(model) for key, f in s.model_fields.items()]
        wrong = str(fault["loc"][-1])
        if wrong in keys:
            return "this key belongs in another table. Check the [heading] above it."
        return f"no such key. {suggest(wrong, _keys_beside(model, fault['loc']) or keys)}"
    if fault["type"] == "missing":
        return "it is missing. Add it."
    if fault["type"] == "float_parsing":
        return f"{str(fault['input'])[:60]!r} is no plain number. Write it without a unit."
    message = str(fault["msg"]).removeprefix("Value error, ").rstrip(".")
    if fault["type"] == "value_error":
        return message if message.endswith("?") else f"{message}."
    return f"{message[0].lower()}{message[1:]}, not {str(fault['input'])[:60]!r}."


def patterns_in(content: Mapping[str, Any]) -> list[str]:
    patterns = content.get("files", [])
    return [str(pattern) for pattern in (patterns if isinstance(patterns, list) else [patterns])]
