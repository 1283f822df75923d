"""Units, converted once at the edge.

The spellings of the field are owned here, because pint reads `Nm` as a yarn count and 60 rpm as
6.28 Hz, and does not know that labs write `kg` for kilogram-force. Pint handles the rest.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from towlab.errors import SpecError
from towlab.models.constants import GRAVITY, KNOT, METRIC_HORSEPOWER


@dataclass(frozen=True)
class Conversion:
    """stored value = written value * scale + shift"""

    scale: float = 1.0
    shift: float = 0.0


_POUND_FORCE = GRAVITY * 0.45359237
# Stored unit -> spelling -> size. Where a spelling stands twice (kg), the first is its default.
_SPELLINGS: dict[str, dict[str, float]] = {
    "-": {"- 1 adim nondim ratio": 1, "% percent pct": 0.01},
    "s": {
        "s sec secs second seconds sek sekunden secondi secondes segundos": 1,
        "ms msec msecs millis millisec millisecond milliseconds": 1e-3,
        "us μs usec micros microsecond microseconds": 1e-6,
        "min mins minute minutes minuten minuti minutos": 60,
        "h hr hrs hour hours stunden": 3600,
        "d day days": 86_400,
        "ns nanosecond nanoseconds": 1e-9,
    },
    "m": {"m metre meter metres meters": 1, "mm": 1e-3, "cm": 1e-2},
    "m^2": {"m^2 m2 mq": 1},
    "m^3": {"m^3 m3": 1},
    "kg": {"kg": 1, "g gr gram grams": 1e-3, "t tonne tonnes": 1e3},
    "m/s": {
        "m/s m/sec mps m*s^-1 ms^-1 m*s-1": 1,
        "kn kt kts knot knots nodi": KNOT,
        "km/h kph": 1 / 3.6,
    },
    "m/s^2": {"m/s^2 m/s2 m*s^-2 m*s-2": 1, "g": GRAVITY},
    "N": {
        "N newton newtons": 1,
        "kN": 1e3,
        "daN": 10,
        "mN": 1e-3,
        "MN": 1e6,
        "kgf kg kp kg*f": GRAVITY,
        "gf g gr gram grams": GRAVITY / 1e3,
        "tf t": GRAVITY * 1e3,
        "lbf lb lbs": _POUND_FORCE,
    },
    "N*m": {
        "N*m Nm N-m": 1,
        "N*cm Ncm N-cm": 1e-2,
        "N*mm Nmm N-mm mNm mN*m": 1e-3,
        "kN*m kNm kN-m": 1e3,
        "MN*m MNm": 1e6,
        "kgf*m kgfm kg*m kgm kpm kg-m kgf-m": GRAVITY,
        "kgf*cm kgfcm kg*cm kgcm kpcm kg-cm kgf-cm": GRAVITY / 1e2,
        "gf*cm gfcm g*cm gcm": GRAVITY / 1e5,
        "lbf*ft ft*lbf lb*ft ft*lb lbf-ft ft-lbf lb-ft ft-lb": _POUND_FORCE * 0.3048,
        "lbf*in in*lbf lb*in in*lb lbf-in in-lbf lb-in in-lb": _POUND_FORCE * 0.0254,
        "ozf*in oz*in in*oz oz-in in-oz": _POUND_FORCE / 16 * 0.0254,
    },
    "Hz": {"Hz 1/s s^-1 s-1": 1, "kHz": 1e3},
    "rps": {
        "rps rev/s rev/sec revs/s r/s giri/s giri/sec U/s tr/s Hz 1/s s^-1 s-1": 1,
        "rpm rev/min r/min giri/min U/min tr/min 1/min min^-1 min-1": 1 / 60,
        "rad/s": 1 / (2 * math.pi),
        "deg/s °/s": 1 / 360,
    },
    "deg": {"deg ° degree degrees gradi": 1, "rad radian radians": 180 / math.pi},
    "deg/s": {"deg/s °/s": 1, "rad/s": 180 / math.pi, "deg/min": 1 / 60},
    "W": {"W": 1, "kW": 1e3, "mW": 1e-3, "MW": 1e6, "CV PS": METRIC_HORSEPOWER},
    "Pa": {"Pa": 1, "kPa": 1e3, "hPa mbar": 1e2, "bar": 1e5},
    "kg/m^3": {"kg/m^3 kg/m3 kg*m-3": 1},
    "m^2/s": {"m^2/s m2/s": 1, "cSt": 1e-6},
    "V": {"V volt volts": 1, "mV": 1e-3},
    "A": {"A amp amps": 1, "mA": 1e-3},
}
_KNOWN = {
    stored: {
        spelling: Conversion(size) for group, size in sizes.items() for spelling in group.split()
    }
    for stored, sizes in _SPELLINGS.items()
}
_CF_CELSIUS = ("deg_C", "degree_C", "degrees_C", "degree_Celsius", "degrees_Celsius")
_KNOWN["degC"] = {
    **dict.fromkeys(("degC", "°C", "C", "deg*C", "°*C", "celsius", *_CF_CELSIUS), Conversion()),
    **dict.fromkeys(("degF", "°F", "F", "deg*F", "fahrenheit"), Conversion(5 / 9, -160 / 9)),
    **dict.fromkeys(("K", "kelvin"), Conversion(1, -273.15)),
}
# Pint counts radians as pure numbers, so it would convert into these without complaint, wrongly.
_NEVER_THROUGH_PINT = ("-", "rps", "deg", "deg/s", "degC", "Hz")
_VALUE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_SAFE_FOR_PINT = re.compile(r"(?:[^\W\d]+|[*/()]|\^-?\d(?![\d^])|1/)+")
_FURTHER_SYMBOLS = (
    "in inch ft feet yd km μm um nm mph oz ozf ton tons hp psi mpa atm torr l ml cc j kj wh kwh "
    "ah mah ohm ω μv uv μa db ppm psu μe με strain microstrain count counts hr hrs mins "
    "grad mrad mg metric_horsepower dm gpa kip kips kv ka kohm mhz va mj cp dyn lbm slug nv"
)
_NEVER_CONVERTED = "cts cnt lsb bit bits px pulses ticks samples cycles fps gal"
"""Counts, and spellings with several sizes."""
_SPELLED_OUT = re.compile(
    "(?:kilo|mega|centi|milli|micro)?(?:met(?:er|re)|gram|newton|pascal|watt|volt|amp(?:ere)?|joule"
    "|hertz|lit(?:er|re)|bar|ohm|inch|inche|foot|pound|ounce|horsepower)s?"
)
_TWO_MEANINGS = ("g", "gr", "gram", "grams", "ton", "tons")
"""A mass, a force, an acceleration or gradi; a metric, a short or a long ton."""
_MISREAD_BY_PINT = {"gr", "ton", "tons", "mt", "c", "mc", "a", "count", "counts"}
"""To pint: grains, short tons, millitonnes, the speed of light, years, and the number 1."""
_ANGLE = re.compile(r"m?rad(?:ians?)?|deg(?:rees?)?|rp[ms]|revolutions?|turns?|cycles?")
_DIFFERENCE = re.compile(
    r"[Δ∆]|\b(?:d ?t(?:emp\w*)?|delta\w*|diff(?:eren\w+)?|rise|drop|increase|change|excess"
    r"|std|stdev|sigma|deviation|error|uncertainty)(?:\b|\d)",
    re.IGNORECASE,
)
_SYMBOLS = {
    symbol.casefold()
    for spellings in (*_KNOWN.values(), [_FURTHER_SYMBOLS, _NEVER_CONVERTED])
    for symbol in re.findall(r"[^\W\d]+", " ".join(spellings))
}


@lru_cache(maxsize=1024)
def looks_like_unit(written: str) -> bool:
    """Whether the text is made of unit symbols. Quick, for telling a unit from a remark."""
    spelling = _tidy(written)
    symbols = re.findall(r"[^\W\d]+", spelling)
    if not symbols:
        return spelling in ("-", "--", "%", "°", "‰", "/")
    if re.match(r"\d+(?:[^\W\d]|\*|\.)", spelling):  # a quantity, such as "500 kN"
        return False
    return all(s in _SYMBOLS or _SPELLED_OUT.fullmatch(s) for s in map(str.casefold, symbols))


@lru_cache(maxsize=1024)
def conversion(written: str, stored: str) -> Conversion:
    """How to turn a value in the `written` unit into the `stored` one."""
    spelling = _tidy(written)
    if spelling == stored:
        return Conversion()
    found = _own(spelling, stored)
    if found is None and stored not in _NEVER_THROUGH_PINT:
        found = _through_pint(spelling, stored)
    if found is None:
        examples = ", ".join(next(iter(g.split())) for g in _SPELLINGS.get(stored, {stored: 1}))
        if stored == "kg" and spelling.casefold() in ("ton", "tons"):
            examples = "t (1000 kg), long_ton or short_ton"
        wanted = "a pure number" if stored == "-" else stored
        raise SpecError(
            f'the unit "{written}" cannot be converted to {wanted}', f"Use one such as {examples}"
        )
    return found


@lru_cache(maxsize=1024)
def stored_unit(written: str) -> str | None:
    """The unit in which a quantity written in this one is stored; None if there is no telling."""
    spelling = _tidy(written)
    if spelling == "rad/s":
        return "deg/s"
    if spelling.casefold() in _TWO_MEANINGS:
        return None
    for stored, known in _KNOWN.items():
        if spelling in known:
            return stored
    if alike := [stored for stored in _KNOWN if len(spelling) > 1 and _own(spelling, stored)]:
        return alike[0] if len(alike) == 1 else None  # "KN" may be knots or kilonewtons
    if not looks_like_unit(written):  # to pint, RN is a ronnanewton
        return None
    if _angles_in(spelling):  # a stiffness in N*m/rad is no moment
        return None
    for stored in _KNOWN:
        if stored not in _NEVER_THROUGH_PINT and _through_pint(spelling, stored):
            return stored
    return None


def parse_value(text: str, stored: str, *, difference: bool = False) -> float:
    """Read "250 mm" as 0.25. A `difference`, such as an uncertainty, takes no temperature shift."""
    match = _VALUE.fullmatch(text.replace("−", "-"))
    if match is None or match[2].startswith((",", ".")):
        raise SpecError(
            f'"{text}" is not a number with a unit',
            f'Write it with a decimal point, like "1.5 {stored}"'.replace(' -"', '"'),
        )
    number = float(match[1].lower().replace("d", "e"))
    if not match[2]:
        return number
    change = conversion(match[2], stored)
    return number * change.scale + (0.0 if difference else change.shift)


def names_difference(name: str) -> bool:
    """Whether this is called a difference, as "dT" is. Then 2 K is 2 °C, and not −271.15 °C."""
    return bool(_DIFFERENCE.search(re.sub("_|(?<=[a-z])(?=[A-Z])", " ", name)))


def measures(written: str, stored: str) -> bool:
    """Whether a unit can be converted to the `stored` one."""
    try:
        conversion(written, stored)
    except SpecError:
        return False
    return True


def is_own_spelling(written: str, stored: str) -> bool:
    """Like `measures`, but only for the spellings listed here, which spares loading pint."""
    return _own(_tidy(written), stored) is not None


def parse_scale(written: str) -> float:
    """The ship's length over the model's: 75 for "1:75", "1/75" or "75"."""
    ratio = re.fullmatch(r"\s*1\s*[:/]\s*(\d+\.?\d*)\s*", written)
    return float(ratio[1]) if ratio else parse_value(written, "-")


def _tidy(written: str) -> str:
    text = written.strip().replace("º", "°").replace("⁻¹", "^-1")
    text = re.sub("[²³⁴]", lambda power: "^" + power[0], text)
    text = unicodedata.normalize("NFKC", text).replace("**", "^")
    text = re.sub(r"(?<=[A-Za-z]{2})\.$", "", text)  # "sec."
    text = re.sub(r"\s*([/^*])\s*", r"\1", re.sub("[·⋅•×]", "*", text))
    return re.sub(r"\s+|(?<=[A-Za-z])\.(?=[A-Za-z])", "*", text)


def _own(spelling: str, stored: str) -> Conversion | None:
    known = _KNOWN.get(stored, {})
    if spelling in known:
        return known[spelling]
    # Letter case is forgiven only where it cannot matter: "KGF", but not "mn" for mN or MN.
    alike = {change for name, change in known.items() if name.casefold() == spelling.casefold()}
    return alike.pop() if len(alike) == 1 else None


def _through_pint(spelling: str, stored: str) -> Conversion | None:
    if len(spelling) > 40 or not _SAFE_FOR_PINT.fullmatch(spelling):
        return None
    if set(re.findall("[a-z]+", spelling.casefold())) & set(_NEVER_CONVERTED.split()):
        return None  # to pint, cts are carats and px a length
    if _MISREAD_BY_PINT.intersection(re.findall(r"[^\W\d]+", spelling)):
        return None
    # Pint drops an angle as its count of radians: 1 N/deg becomes 57.3 N, and 1 Hz one rad/s.
    written_angles, stored_angles = _angles_in(spelling), _angles_in(stored)
    if bool(written_angles) != bool(stored_angles) and (
        (written_angles | stored_angles) - {"rad", "radian"} or "Hz" in spelling
    ):
        return None
    try:
        return Conversion(float(_registry().Quantity(1.0, spelling).to(stored).magnitude))
    except Exception:  # pint's parser raises many unrelated types for text that is no unit
        return None


def _angles_in(spelling: str) -> set[str]:
    return set(filter(_ANGLE.fullmatch, re.findall(r"[^\W\d]+", spelling)))


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
