"""A synthetic ship whose form factor, wake and thrust deduction are known."""

from math import log10, pi

import numpy as np
from scipy.optimize import brentq

SCALE, LENGTH, AREA, DIAMETER = 25, 6.0, 8.0, 0.24
HULL = {"scale": SCALE, "waterline_length": LENGTH, "wetted_area": AREA, "diameter": DIAMETER}
TANK = {"density": 1000.0, "viscosity": 1.1e-6}
SEA = {"density": 1026.0, "viscosity": 1.19e-6}
K, WAKE, DEDUCTION, ROTATIVE = 0.2, 0.35, 0.18, 1.02
SPEEDS = np.linspace(0.8, 1.9, 12)


def cf(reynolds):
    return 0.075 / (np.log10(reynolds) - 2) ** 2


def wave(speed):
    return 0.15 * (speed**2 / (9.80665 * LENGTH)) ** 2


def model_resistance(speed, viscosity=1.1e-6):
    return 500 * AREA * speed**2 * ((1 + K) * cf(speed * LENGTH / viscosity) + wave(speed))


def ship_friction(speed):
    """(1 + k) CFS + ΔCF, and CA."""
    reynolds = 5 * speed * 150 / 1.19e-6
    rough = 0.044 * ((150e-6 / 150) ** (1 / 3) - 10 / reynolds ** (1 / 3)) + 0.000125
    return (1 + K) * cf(reynolds) + rough, (5.68 - 0.6 * log10(reynolds)) / 1000


def ship_resistance(speed):
    return 513 * 5000 * (5 * speed) ** 2 * (sum(ship_friction(speed)) + wave(speed))


def kt(j):
    return 0.4 - 0.3 * j - 0.12 * j**2


def kq(j):
    return 0.052 - 0.03 * j - 0.018 * j**2


def extrapolate(bench, speed=SPEEDS, factor=1.0, columns=None, **keys):
    towed = {"speed": speed, "resistance": model_resistance(speed) * factor}
    bench.add("hull", "resistance", HULL, **towed, **TANK, **columns or {})
    return bench.analyze("extrapolation", "ship", series="hull", water=SEA, **keys)


def propelled(speed, loads, propellers=1):
    """Runs in warmer water, with the propeller supplying these shares of the resistance."""
    speed, loads = np.broadcast_arrays(speed, loads)
    resistance = model_resistance(speed, 1e-6)
    thrust = loads * resistance / (1 - DEDUCTION) / propellers
    advance = speed * (1 - WAKE)
    loading = thrust / (1000 * advance**2 * DIAMETER**2)
    j = np.array([brentq(lambda j, c=c: kt(j) - c * j**2, 0, 1) for c in loading])
    rate = advance / (j * DIAMETER)
    torque = kq(j) * 1000 * rate**2 * DIAMETER**5 / ROTATIVE
    measured = {"speed": speed, "rate": rate, "thrust": thrust, "torque": torque}
    return measured | {"tow_force": (1 - loads) * resistance, **TANK, "viscosity": 1e-6}


def propel(bench, runs, nozzle=None, **keys):
    j = np.linspace(0.1, 0.85, 8)
    ducted = {"kt": (1 - nozzle) * kt(j), "kt_nozzle": nozzle * kt(j)} if nozzle else {}
    bench.add("screw", "open_water", **{"j": j, "kt": kt(j), "kq": kq(j)} | ducted)
    bench.add("behind", "self_propulsion", HULL, **runs)
    inputs = {"series": "behind", "resistance": "ship", "open_water": "screw"}
    return bench.analyze("self_propulsion", **inputs | keys)


def ship_powering(speed, more_kt=0.0, more_kq=0.0, propellers=1):
    viscous = ship_friction(speed)[0] / ((1 + K) * cf(speed * LENGTH / 1e-6))
    wake = DEDUCTION + 0.04 + (WAKE - DEDUCTION - 0.04) * viscous
    advance, thrust = 5 * speed * (1 - wake), ship_resistance(speed) / (1 - DEDUCTION) / propellers
    rate = brentq(lambda n: (kt(advance / (6 * n)) + more_kt) * 1026 * n**2 * 6**4 - thrust, 0.8, 5)
    torque = (kq(advance / (6 * rate)) + more_kq) * 1026 * rate**2 * 6**5 / ROTATIVE
    return wake, rate, 2 * pi * rate * torque * propellers
