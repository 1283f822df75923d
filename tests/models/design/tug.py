"""A synthetic ship with three ducted propellers whose coefficients are planes.

No factor is 0 or 1, so that each one shows in a result.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import fsolve

from towlab.models.design.optimiser import Design
from towlab.models.design.problem import Problem
from towlab.models.design.ship import Ship, SpeedCurve

DENSITY, VISCOSITY, PRESSURE, POWER, RATE = 1021.0, 1.13e-6, 187e3, 2.7e6, 3.7
WAKE, DEDUCTION, ROTATIVE = 0.23, 0.17, 1.04
RANGES = {"blades": (3, 6), "area_ratio": (0.4, 1.1), "pitch_ratio": (0.7, 1.5), "j": (0.1, 0.9)}
SHAPE = {"blades": 5, "area_ratio": 0.75, "pitch_ratio": 1.15}
POINT = SHAPE | {"diameter": 2.3, "speed": 6.4, "rate": RATE}


def planes(at):
    """KT of the blades, KT of the nozzle, and KQ."""
    area, pitch, j = at["area_ratio"], at["pitch_ratio"], at["j"]
    return (
        0.43 * pitch - 0.37 * j + 0.021 * area + 0.004 * at["blades"],
        0.083 * pitch - 0.12 * j,
        0.061 * pitch - 0.043 * j + 0.009 * area,
    )


def resistance(speed):
    return 62e3 * speed - 120e3


@dataclass
class Planes:
    ranges: dict = field(default_factory=RANGES.copy)
    calls: list = field(default_factory=list)

    def coefficients(self, points):
        self.calls.append(dict(points))
        return np.column_stack(planes(points))

    def excess(self, points):
        low, high = self.ranges["j"]
        return np.maximum(low - points["j"], points["j"] - high)

    def warnings(self, points):
        return ["J is outside."] * bool((self.excess(points) > 0).any())


def tug(**changes):
    speeds = np.array([4.0, 6.5, 9.0])
    factors = map(SpeedCurve.constant, (WAKE, DEDUCTION, ROTATIVE))
    ship = Ship(SpeedCurve(speeds, resistance(speeds)), *factors, DENSITY, VISCOSITY, PRESSURE, 3)
    bounds = {
        "diameter": (1.9, 2.6),
        "area_ratio": (0.5, 0.95),
        "pitch_ratio": (0.8, 1.4),
        "speed": (4.5, 8.5),
        "rate": (RATE, RATE),
    }
    given = {"ship": ship, "curves": Planes(), "delivered_power": POWER, "blades": (5,)}
    return Problem(**given | {"bounds": bounds, "keller_constant": 0.13} | changes)


def arrays(values):
    return {name: np.array([float(value)]) for name, value in values.items()}


def design(problem, feasible=True, converged=True, **changes):
    state = problem.evaluate(arrays(POINT | changes))
    return Design(state, feasible, converged, state)


def by_hand(at, coefficients=planes):
    """The equations of the manual, for one design."""
    n, diameter, speed = at["rate"], at["diameter"], at["speed"]
    inflow = (1 - WAKE) * speed
    j = inflow / n / diameter
    kt, kt_nozzle, kq = coefficients(at | {"j": j})
    blade, nozzle = (k * DENSITY * n * n * diameter**4 for k in (kt, kt_nozzle))
    open_torque, turning = kq * DENSITY * n * n * diameter**5, 2 * np.pi * n
    chord = 2.073 * at["area_ratio"] * diameter / at["blades"]
    return at | {
        "j": j,
        "kt": kt,
        "kt_nozzle": kt_nozzle,
        "kt_total": kt + kt_nozzle,
        "kq": kq,
        "thrust": blade + nozzle,
        "torque": open_torque / ROTATIVE,
        "eta": (blade + nozzle) * inflow / (turning * open_torque),
        "pull": 3 * (blade + nozzle) * (1 - DEDUCTION),
        "resistance": resistance(speed),
        "delivered_power": 3 * turning * open_torque / ROTATIVE,
        "reynolds": chord * np.hypot(inflow, turning * 0.375 * diameter) / VISCOSITY,
        "keller_area_ratio": 0.13 + (1.3 + 0.3 * at["blades"]) * blade / PRESSURE / diameter**2,
    }


def balanced(at, free=("diameter", "speed"), coefficients=planes):
    """Both balances, solved for two variables by SciPy."""

    def state(values):
        return by_hand(POINT | at | dict(zip(free, values, strict=True)), coefficients)

    def errors(values):
        found = state(values)
        return found["delivered_power"] / POWER - 1, found["pull"] / found["resistance"] - 1

    return state(fsolve(errors, [POINT[name] for name in free], xtol=1e-11))
