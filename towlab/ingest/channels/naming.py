"""From a file's headings to the names of quantities."""

import re
from collections.abc import Iterable, Sequence

from towlab.errors import TowlabError
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.quantities.catalogue import CATALOGUE, RESERVED_NAMES
from towlab.schemas.record import Channel
from towlab.schemas.units import conversion, stored_unit

_FILLERS = {"avg", "mean", "average", "model", "measured", "meas"}
_ALIASES = {
    "speed": r"(carriage|tow|towing|water|ship|flow|inflow)?_?(speed|velocity|vel|velocita)(_x)?"
    r"|carriage|v|vm|va|vam|vc|u",
    "rate": r"(shaft|propeller|prop|rotor|velocity|motor|rotation)?_?(rate|rpm|rps|revs)"
    r"|shaft(_speed)?|n|nm|giri|revolutions",
    "resistance": r"(total_)?resistance|resistenza|drag(_force)?|r|rt|rtm|rm",
    "thrust": r"(propeller_|prop_)?thrust|spinta|t|tp",
    "nozzle_thrust": r"(nozzle|duct)(_thrust)?|tn|td",
    "torque": r"(propeller_|shaft_)?torque|coppia|q|qm",
    "tow_force": r"tow(ing|rope)?_force|fd",
    "drag": r"drag(_force)?",
    "temperature": r"(water_)?temp(erature|eratura)?",
    "sinkage_fore": r"sink(age)?_(fp|fore|fwd|bow)",
    "sinkage_aft": r"sink(age)?_(ap|aft|stern)",
    "drift_angle": r"drift(_angle)?|beta|leeway",
    "rudder_angle": r"rudder(_angle)?|delta",
    "position": r"position|pos|distance|x",
    "tip_speed_ratio": r"tsr|lambda",
    "j": r"j|advance_(ratio|coefficient)",
    "kt": r"k_?t_?p?",
    "kt_nozzle": r"k_?t_?(n|d|duct|nozzle)",
    "kt_total": r"k_?t_?(t|tot|total)",
    "kq": r"(x10_?)?k_?q(_?x?_?10)?",
    "eta": r"eta_?[0o]?|efficiency",
    "cfx": "x_prime",
    "cfy": "y_prime",
    "cmz": "n_prime",
}
# Where one column has such a unit, it is this quantity whatever it is called.
_TOLD_BY_UNIT = ("speed", "rate", "torque", "resistance", "thrust", "temperature")
_SIGNS_OF_KIND = {
    "self_propulsion": ({"thrust", "rate", "tow_force"}, {"thrust", "rate", "resistance"}),
    "turbine": ({"tip_speed_ratio"},),
    "open_water": ({"j", "kt"}, {"thrust", "rate"}, {"speed", "rate", "torque"}),
    "captive": ({"fx", "fy"}, {"cfx", "cfy"}, {"fy", "mz"}),
    "resistance": ({"speed", "resistance"},),
}


def slug(heading: str) -> str:
    """A heading as a name that SQL and formulas take without quotes."""
    name = re.sub(r"[\W_]+", "_", re.sub("['′’]", "_prime", heading.casefold())).strip("_")
    name = f"x{name}" if not name or name[0].isdigit() else name
    return f"{name}_in_file" if name in RESERVED_NAMES else name


def own_names(channels: Iterable[Channel]) -> dict[str, Channel]:
    """Each column under its own name."""
    named: dict[str, Channel] = {}
    for channel in channels:
        name, copy = slug(channel.name), 1
        while name in named:
            copy += 1
            name = f"{slug(channel.name)}_{copy}"
        named[name] = channel
    return named


def guess_channels(channels: Sequence[Channel], wanted: Iterable[str]) -> dict[str, Channel]:
    """The column that each quantity most likely is: by its name, an alias, or its unit."""
    free = [channel for channel in channels if channel.labels is None]
    found: dict[str, Channel] = {}
    quantities = list(dict.fromkeys(wanted))
    for test in (_has_name, _has_alias, _has_unit):
        for quantity in (name for name in quantities if name not in found):
            matches = [c for c in free if test(c, quantity) and _unit_fits(c, quantity)]
            if len({channel.name for channel in matches}) == 1:
                found[quantity] = matches[0]
                free = [channel for channel in free if channel.name != matches[0].name]
    return {name: found[name] for name in quantities if name in found}


def guess_kind(channels: Sequence[Channel]) -> str:
    for kind, signs in _SIGNS_OF_KIND.items():
        found = set(guess_channels(channels, quantities_of(kind)))
        if kind == "self_propulsion":
            found = {q for q in found if any(_has_alias(channel, q) for channel in channels)}
        if any(sign <= found for sign in signs):
            return kind
    return "generic"


def quantities_of(kind: str) -> tuple[str, ...]:
    """What a file of this kind may hold."""
    declared = KINDS[kind]
    return (*declared.channels, *declared.required, *declared.formulas)


def implied_gain(quantity: str, channel: Channel) -> float:
    """0.1 for a column headed 10 KQ."""
    return 0.1 if quantity == "kq" and "10" in channel.name else 1.0


def _has_name(channel: Channel, quantity: str) -> bool:
    return _core(channel) == quantity


def _has_alias(channel: Channel, quantity: str) -> bool:
    # A single letter could be anything: only its unit can vouch for it.
    if len(_core(channel)) == 1 and not channel.unit and quantity != "j":
        return False
    return bool(re.fullmatch(_ALIASES.get(quantity, quantity), _core(channel)))


def _has_unit(channel: Channel, quantity: str) -> bool:
    if channel.unit in ("kN", "kn") and quantity in _TOLD_BY_UNIT:  # only letter case parts them
        return stored_unit(channel.unit) == CATALOGUE[quantity].unit
    return quantity in _TOLD_BY_UNIT and channel.unit not in ("", "Hz", "kg", "g", "deg/s", "rad/s")


def _core(channel: Channel) -> str:
    return "_".join(word for word in slug(channel.name).split("_") if word not in _FILLERS)


def _unit_fits(channel: Channel, quantity: str) -> bool:
    stored = CATALOGUE[quantity].unit if quantity in CATALOGUE else ""
    try:
        return not (channel.unit and stored) or bool(conversion(channel.unit, stored))
    except TowlabError:
        return False
