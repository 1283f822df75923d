"""Telling a unit from a remark that is spelled like one: "Power (PS)" from "Thrust (PS)"."""

import re

from towlab.schemas.units import is_own_spelling, looks_like_unit, measures

# The words of a heading, and the stored units of what they may stand for.
_MEASURED_IN = {
    "thrust drag resistance force lift tension weight kraft schub widerstand spinta resistenza "
    "forza fx fy fz": "N kg",
    "load last carico": "N kg N*m A W",
    "torque moment drehmoment coppia momento mx my mz": "N*m",
    "sinkage sink heave surge sway draft draught depth height elevation wave length diameter "
    "radius chord span beam width distance stroke gap thickness level": "m",
    "position pos displacement trim pitch amplitude x y z": "m deg N kg m^3 V",
    "angle heel roll yaw rudder azimuth heading leeway winkel": "deg",
    "speed velocity vel geschwindigkeit velocita": "m/s rps deg/s",
    "rpm rps revs drehzahl giri": "rps",
    "temperature temp temperatur temperatura water air ambient": "degC",
    "t": "degC s N kg m",
    "power leistung potenza puissance p pd pe pb": "W Pa",
    "pressure druck pressione": "Pa",
    "current strom corrente": "A",
    "time runtime uptime age duration period elapsed zeit tempo temps tiempo": "s",
    "mass masse massa": "kg",
}
_UNITS_OF = {word: units.split() for words, units in _MEASURED_IN.items() for word in words.split()}
_LOOSE_WORDS = ("water", "ambient", "wave", "level", "load", "last", "amplitude", "rudder", "beam")
"""These say where a sensor is, rather than what it measures."""
_QUALIFIERS = re.compile("total|mean|avg|model|port|stbd|starboard|fore|aft|fwd|ps|sb|fp|ap")
# Labs also write these for port side, fore, aft, centre, top, minimum, inner and the like;
# "z / h" and "x / d" are ratios of lengths, and "F(t)" is a function of time.
_ALSO_A_REMARK = re.compile("[ACDFHJKLSTdht]|PS|CV|[Mm]in|MIN|[Ii]n|IN|US|HP|CC|CP|AH")
_READ_AS_WRITTEN = ("A", "C", "S", "J", "L")
"""Taking these for units changes no number."""
_GREEK = ("zeta", "theta", "alpha", "beta", "omega")
_FITS_ANYTHING = re.compile(r"[-/%‰1]+|(?i:[mμµu]?v(?:olts?)?(?:/v)?|ma|counts?|cts|cnt|bits?|lsb)")
"""Ratios, and what a sensor puts out before it is calibrated."""


def is_unit_of(name: str, written: str, *, set_apart: bool = False) -> bool:
    """Whether `written` is a known spelling whose dimension suits the column `name`.

    `set_apart` is for square brackets and units rows, where a remark is rare.
    """
    if not (looks_like_unit(written) or (set_apart and written in ("", "1"))):
        return False
    if not written or _FITS_ANYTHING.fullmatch(written):
        return True
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    words = [word for word in words if not _QUALIFIERS.fullmatch(word)]
    units = [unit for word in words for unit in _UNITS_OF.get(word, ())]
    if written in ("T", "D") and not set_apart:  # more often total and duct than tonnes and days
        return False
    if written == "t" and not set_apart:
        is_symbol = all(len(word) <= 3 or word in _GREEK for word in words)
        is_heavy = "displacement" in words or ("kg" in units and "deg" not in units)
        return not is_symbol and (is_heavy or not units)
    if any(is_own_spelling(written, unit) for unit in units):
        return True
    if _ALSO_A_REMARK.fullmatch(written):
        if written.lower() in ("in", "hp"):
            fits = ("m" if written.lower() == "in" else "W") in units
            return fits or (set_apart and not units)
        return not units and (set_apart or written in _READ_AS_WRITTEN)
    # "Thrust bearing heat (W)" has words that are not known here, and "T" may be anything.
    is_plain = len(words) == 1 and len(words[0]) > 3 and words[0] not in _LOOSE_WORDS
    if not (units and is_plain) or re.search(r"[/*·^²³ ]", written.strip()):
        return True
    return any(measures(written, unit) for unit in units) or not _is_definite(written)


def is_remark(written: str) -> bool:
    """Whether this spelling of a unit also serves as a remark on a column."""
    return bool(_ALSO_A_REMARK.fullmatch(written))


def _is_definite(written: str) -> bool:
    return any(is_own_spelling(written, unit) for units in _UNITS_OF.values() for unit in units)
