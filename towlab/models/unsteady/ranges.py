"""Where the models stop being trustworthy. docs/validation/unsteady.md gives the evidence."""

from dataclasses import replace

import numpy as np

from towlab.models.propeller.geometry import REFERENCE_RADIUS, Propeller
from towlab.models.unsteady.case import BladeLoads, Case
from towlab.models.unsteady.elements import Elements
from towlab.models.unsteady.fourier import synthesise

THEODORSEN_FREQUENCY = 1.0
"""Here a straight line no longer follows the gust, and the lift is 16 % above Sears's."""
DISC_FREQUENCY = 0.3
LEAST_ASPECT_RATIO = 3.0
LEAST_UNCORRECTED_ASPECT_RATIO = 15.0
GREATEST_SWEEP = 30.0
"""In degrees, of the mid-chord line."""
GREATEST_SWING = 10.0
"""In degrees, of the inflow angle about its mean."""
MEAN_ATTACK = (-3.0, 16.0)
"""In degrees, before induction."""


def aspect_ratio(propeller: Propeller) -> float:
    """A blade's span squared over its expanded area."""
    area = propeller.area_ratio * np.pi / (4 * propeller.blades)
    return float(((1 - propeller.hub_ratio) / 2) ** 2 / area)


def sweep(propeller: Propeller) -> float:
    """The mid-chord line's mean sweep in degrees, from 0.6 to 0.9 R."""
    elements = Elements(propeller)
    outer = np.interp(np.linspace(0.6, 0.9, 7), elements.sections.radius, elements.sweep)
    return float(np.degrees(np.mean(np.arctan(np.abs(outer)))))


def inflow_swing(case: Case) -> float:
    """How far the inflow angle at 0.7 R strays from its mean, in degrees."""
    turn = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    axial, swirl, _ = synthesise(case.inflow(REFERENCE_RADIUS)[:, 0], turn).T
    angle = np.arctan2(axial, np.pi * REFERENCE_RADIUS - swirl)
    return float(np.degrees(np.abs(angle - angle.mean()).max()))


def inflow_warnings(case: Case) -> list[str]:
    """What puts a case beyond attached, linear flow, and so beyond every model."""
    warnings = []
    if (swing := inflow_swing(case)) > GREATEST_SWING:
        warnings.append(
            f"The inflow angle at 0.7 R strays {swing:.0f}° from its mean. All models are linear, "
            f"and beyond {GREATEST_SWING:g}° the flow may separate or cavitate."
        )
    section = case.propeller.at(REFERENCE_RADIUS)
    attack = float(np.degrees(section.pitch_angle - np.arctan2(*case.stream(section.radius)))[0])
    if not MEAN_ATTACK[0] <= attack <= MEAN_ATTACK[1]:
        warnings.append(
            f"The mean inflow meets the section at 0.7 R at {attack:.0f}°, outside the "
            f"{MEAN_ATTACK[0]:g}° to {MEAN_ATTACK[1]:g}° of a propeller under way. Check that j "
            "and the wake's velocities are both on the ship's speed."
        )
    return warnings


def limit_orders(loads: BladeLoads, highest: int, warning: str) -> BladeLoads:
    """The loads, with the orders above `highest` marked as out of range."""
    if loads.trusted_order is not None:
        highest = min(highest, loads.trusted_order)
    return replace(loads, trusted_order=highest, warnings=(*loads.warnings, warning))


def limit_frequency(loads: BladeLoads, case: Case, greatest: float) -> BladeLoads:
    highest = int(greatest / case.reduced_frequency)
    if highest >= case.harmonics:
        return loads
    return limit_orders(
        loads,
        highest,
        f"from order {highest + 1} the reduced frequency at 0.7 R exceeds {greatest:g}, the "
        f"model's limit, and it reaches {case.reduced_frequency * case.harmonics:.2g}. Expect too "
        "large amplitudes and wrong phases there. Use panel, or sears on a slender blade",
    )


def limit_shape(loads: BladeLoads, case: Case, finite_span: bool) -> BladeLoads:
    """Strips suit a slender, straight blade."""
    least = LEAST_ASPECT_RATIO if finite_span else LEAST_UNCORRECTED_ASPECT_RATIO
    if (slenderness := aspect_ratio(case.propeller)) < least:
        remedy = "Use panel" if finite_span else "Set finite_span = true, or use panel"
        warning = (
            f"the blade's aspect ratio is {slenderness:.2g}, and strips need {least:g} or more"
        )
        loads = limit_orders(loads, -1, f"{warning}. {remedy}")
    if (angle := sweep(case.propeller)) > GREATEST_SWEEP:
        warning = (
            f"skew sweeps the outer blade by {angle:.0f}°, and strips allow {GREATEST_SWEEP:g}°"
        )
        loads = limit_orders(loads, -1, f"{warning}. Use panel")
    return loads
