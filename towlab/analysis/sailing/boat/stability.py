"""Whether a boat, as it is described, can float upright."""

from collections.abc import Sequence

import numpy as np

from towlab.analysis.sailing.boat.variables import BALANCED_BY
from towlab.errors import SpecError
from towlab.models.sailing.body import Body
from towlab.models.sailing.delft import DelftHull
from towlab.models.sailing.equilibrium import Problem
from towlab.models.sailing.frames import Y, Z, names_in
from towlab.models.sailing.stability import RightingArm
from towlab.models.sailing.table import ForceTable
from towlab.schemas.sailing.boat import BoatSpec
from towlab.schemas.sailing.hull import RightingArmSpec

_METACENTRE_MARGIN = 1.25
"""The metacentre is only estimated, so a boat is refused only well above it."""
_ON_THE_CENTRELINE = 1e-3
"""In m."""


def centre_of_gravity(bodies: Sequence[Body]) -> list[float]:
    """With every variable at zero."""
    centres = [body.frame.at_rest.point(body.centre_of_mass) for body in bodies]
    return list(np.average(centres, axis=0, weights=[body.mass for body in bodies]))


def check_stability(spec: BoatSpec, problem: Problem) -> list[str]:
    """Refuse a boat that cannot balance. Returns warnings."""
    bodies = problem.boat.bodies
    free = [name for name in problem.equations if BALANCED_BY.get(name) in problem.free]
    hulls = {body.name: body.forces for body in bodies if isinstance(body.forces, DelftHull)}
    curve = next((body for body in bodies if isinstance(body.forces, RightingArm)), None)
    if curve is None:
        for equation in ("mx", "my", "fz"):
            state = BALANCED_BY[equation]
            if hulls and equation in free and not _a_table_resists(state, bodies):
                raise SpecError(
                    f'a delft_hull has no stability, so no buoyancy resists {state}, yet "'
                    f'{equation}" is to balance',
                    f"Add a body of model righting_arm, or fix {state} under [variables]",
                    f'body "{next(iter(hulls))}"',
                )
        return []
    if "mx" not in free:
        return []
    arms, height = curve.forces, centre_of_gravity(bodies)[Z]
    assert isinstance(arms, RightingArm)
    place = f'body "{curve.name}"'
    arm = arms.arm[0] - (height - arms.centre_of_gravity[Z]) * np.sin(np.radians(arms.heel[0]))
    if arm <= 0 and not _a_table_resists("heel", bodies):
        raise SpecError(
            f"the boat has no stability: with its centre of gravity at z = {height:.3g} m, its "
            f"righting arm at {arms.heel[0]:g}° is {arm:.3g} m",
            "Lower its masses, or correct arm and vcg. If only the crew keeps it upright, fix "
            "heel under [variables]",
            place,
        )
    if any(isinstance(body, RightingArmSpec) and body.vcg is not None for body in spec.bodies):
        return []
    remedy = "State vcg, the height of the centre of gravity for which the curve holds"
    if len(hulls) == 1:
        (hull,) = hulls.values()
        if hull.is_monohull and height > _METACENTRE_MARGIN * hull.metacentre > 0:
            raise SpecError(
                f"the boat has no stability: its masses put the centre of gravity at z = "
                f"{height:.3g} m, above the hull's metacentre at about {hull.metacentre:.2g} m, "
                "so the curve cannot hold for them",
                f"Lower the masses. {remedy}",
                place,
            )
    placed = [
        f'"{body.name}"'
        for body, given in zip(bodies, spec.bodies, strict=True)
        if body.mass and given.model != "crew" and centre_of_gravity([body])[Z]
    ]
    if not placed:
        return []
    return [
        f"The height of the mass of {', '.join(placed)} does not change the stability: the curve "
        f'of body "{curve.name}" is taken to hold for the masses as they stand, with the centre of '
        f"gravity at z = {height:.3g} m. {remedy}."
    ]


def off_centre_masses(problem: Problem) -> list[str]:
    """A warning if fixed masses lie to one side, where the GZ curve cancels their moment."""
    bodies = problem.boat.bodies
    curve = next((body for body in bodies if isinstance(body.forces, RightingArm)), None)
    if curve is None or "mx" not in problem.equations:
        return []
    centre, centreline = centre_of_gravity(bodies)[Y], curve.frame.at_rest.origin[Y]
    if abs(centre - centreline) < _ON_THE_CENTRELINE:
        return []
    return [
        f"With every variable at zero, the centre of gravity is at y = {centre:.3g} m, but body "
        f'"{curve.name}" is at y = {centreline:.3g} m. Its curve is taken to hold for these '
        "masses, so their offset gives no righting or heeling moment. Place crew or a canted keel "
        'by a variable, as in position = [0, "crew_y", 1] with crew_y = 1.2. If the boat is '
        f'symmetric, give "{curve.name}" a position on its centreline.'
    ]


def _a_table_resists(state: str, bodies: Sequence[Body]) -> bool:
    tables = (body.forces for body in bodies if isinstance(body.forces, ForceTable))
    return any(not table.is_in_air and state in names_in(*table.sources) for table in tables)
