"""A boat's spec, turned into one problem of equilibrium for each sail set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from towlab.analysis.base import Context
from towlab.analysis.sailing.boat.bodies import build_bodies
from towlab.analysis.sailing.boat.interactions import interactions
from towlab.analysis.sailing.boat.keels import keel_warnings
from towlab.analysis.sailing.boat.stability import check_stability, off_centre_masses
from towlab.analysis.sailing.boat.variable_uses import VariableUses
from towlab.analysis.sailing.boat.variables import check_names, set_up_problem
from towlab.models.sailing.boat import Boat
from towlab.models.sailing.body import Body
from towlab.models.sailing.delft import DelftHull
from towlab.models.sailing.motion import STATES, Environment
from towlab.models.sailing.polar import SailSet
from towlab.schemas.data import Result
from towlab.schemas.quantities.catalogue import Quantity
from towlab.schemas.sailing.boat import BoatSpec, SailSetSpec
from towlab.schemas.sailing.rig import SoftSailsSpec, WingSailSpec

_WETTED_AREA_TOLERANCE = 0.15


@dataclass(frozen=True)
class Assembly:
    """`controls` describes the variables other than the boat's states, as result columns."""

    sets: Mapping[str, SailSet]
    controls: tuple[Quantity, ...]
    environment: Environment
    instrument_height: float
    warnings: list[str]


def load_boat(spec: BoatSpec, context: Context) -> Assembly:
    return assemble(spec, {name: context.result(name, "surrogate") for name in spec.surrogates()})


def assemble(spec: BoatSpec, fits: Mapping[str, Result]) -> Assembly:
    air, links = spec.air, VariableUses()
    water = spec.water.properties()
    environment = Environment(*water, air.density, air.exponent, air.reference_height)
    bodies = build_bodies(spec.bodies, fits, environment, links)
    used = {name for body in bodies for name in body.variables}
    check_names(spec.variables, used)
    optional = {name for sails in spec.sail_sets for name in sails.bodies}
    sets, warnings = {}, [*_hull_warnings(bodies, water[0]), *_unused_keys(spec)]
    for sails in spec.sail_sets or [_only_set(spec)]:
        check_names(sails.variables, used)
        stowed = optional - set(sails.bodies)
        aboard = [replace(body, forces=None) if body.name in stowed else body for body in bodies]
        declared = spec.variables | sails.variables
        mutual, left_out = interactions(aboard)
        problem = set_up_problem(Boat(aboard, environment, mutual), spec.equations, declared, links)
        warnings += [*left_out, *keel_warnings(aboard), *check_stability(spec, problem)]
        warnings += off_centre_masses(problem)
        sets[sails.name] = SailSet(sails.name, problem, sails.twa, sails.tws)
    controls = tuple(
        Quantity(name, links.units[name], f"The variable that sets {links.users[name]}")
        for name in links.users
        if name in used and name not in STATES
    )
    height = air.instrument_height or air.reference_height
    return Assembly(sets, controls, environment, height, list(dict.fromkeys(warnings)))


def _hull_warnings(bodies: Sequence[Body], density: float) -> list[str]:
    hulls = {body.name: body.forces for body in bodies if isinstance(body.forces, DelftHull)}
    warnings = [
        f'Body "{name}" is unlike the hulls of the Delft series: {"; ".join(unlike)}. '
        "Its resistance is extrapolated at every speed."
        for name, hull in hulls.items()
        if (unlike := hull.unlike_the_series())
    ]
    warnings += [
        f'Body "{name}" states a wetted_area of {hull.wetted_area:.3g} m², but a canoe body of its '
        f"form has about {hull.usual_wetted_area:.3g} m². Friction follows the stated area. Check "
        "its unit, and leave keel and rudder out of it."
        for name, hull in hulls.items()
        if abs(hull.wetted_area / hull.usual_wetted_area - 1) > _WETTED_AREA_TOLERANCE
    ]
    mass = sum(body.mass for body in bodies)
    displaced = density * sum(hull.volume for hull in hulls.values())
    # Keel and rudder displace the rest, up to about a fifth on a long-keeled boat.
    if hulls and not 0.95 * displaced <= mass <= 1.25 * displaced:
        warnings.append(
            f"The boat's mass is {mass:.4g} kg, but its canoe body displaces {displaced:.4g} kg. "
            "Resistance follows the hull's volume, so make the two agree."
        )
    return warnings


def _unused_keys(spec: BoatSpec) -> list[str]:
    texts = []
    for rig in spec.bodies:
        if isinstance(rig, SoftSailsSpec):
            if rig.span is None:
                keys, cause = ["freeboard", "reference_area"], "it states no span"
            else:
                keys = ["reference_area"] * all(sail.orc for sail in rig.sails)
                cause = "each of the ORC's sails refers to its own area"
            texts += [
                f'Body "{rig.name}" does not use its {key}, because {cause}. Remove the key.'
                for key in keys
                if getattr(rig, key)
            ]
    return texts


def _only_set(spec: BoatSpec) -> SailSetSpec:
    rigs = [body.name for body in spec.bodies if isinstance(body, SoftSailsSpec | WingSailSpec)]
    return SailSetSpec(name=rigs[0] if len(rigs) == 1 else "all", bodies=[spec.bodies[0].name])
