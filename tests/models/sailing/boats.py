"""Boats for the tests, and ways to sail them without a database."""

import itertools
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from towlab.analysis.sailing.boat.assembly import assemble
from towlab.analysis.sailing.manoeuvre.kind import simulate
from towlab.analysis.sailing.manoeuvre.spec import ManoeuvreSpec
from towlab.analysis.sailing.vpp.kind import predict_polar
from towlab.analysis.sailing.vpp.spec import VppSpec
from towlab.models.sailing.boat import COMPONENTS, Boat
from towlab.models.sailing.body import Body, ForceModel
from towlab.models.sailing.motion import STATES, Environment, Motion
from towlab.models.surrogates.fitting import fit
from towlab.models.surrogates.polynomial import PolynomialMethod
from towlab.models.surrogates.storage import to_arrays
from towlab.schemas.data import Result
from towlab.schemas.sailing.boat import BoatSpec
from towlab.schemas.spec import validate

YACHT = Path(__file__).parents[3] / "towlab" / "examples" / "yacht"
UNIFORM = Environment(1000.0, 1e-6, air_density=1.2, wind_exponent=0.0)
FLUIDS = {"air": {"density": 1.2, "exponent": 0}, "water": {"density": 1000, "viscosity": 1e-6}}
BALLAST = {"name": "ballast", "model": "mass", "mass": 100}


def yacht(analysis=None):
    """The example's boat, with the keys of one of its analysis files."""
    files = ["boat.toml", *filter(None, [analysis])]
    texts = [(YACHT / name).read_text(encoding="utf-8") for name in files]
    content = {key: value for text in texts for key, value in tomllib.loads(text).items()}
    return {key: value for key, value in content.items() if key != "include"}


def vpp(boat, fits=None, **keys):
    spec = validate(VppSpec, {"name": "test", "kind": "vpp"} | boat | keys, "boat.toml")
    return predict_polar(spec, assemble(spec, fits or {}))


def manoeuvre(boat, fits=None, **keys):
    content = {"name": "test", "kind": "manoeuvre"} | boat | keys
    spec = validate(ManoeuvreSpec, content, "boat.toml")
    return simulate(spec, assemble(spec, fits or {}))


def motion(environment=UNIFORM, spin=None, **values):
    values = dict.fromkeys((*STATES, "tws", "twa"), 0.0) | values
    arrays = np.broadcast_arrays(*(np.atleast_1d(value).astype(float) for value in values.values()))
    spin = None if spin is None else np.array([spin], dtype=float)
    return Motion(environment, dict(zip(values, arrays, strict=True)), spin)


def built(*bodies, fits=None, variables=None):
    """The model of a boat of these bodies and 100 kg of ballast."""
    free = {"heel": {"min": -30, "max": 30}} | (variables or {})
    content = FLUIDS | {"bodies": [*bodies, BALLAST], "variables": free}
    (sails,) = assemble(validate(BoatSpec, content, "boat.toml"), fits or {}).sets.values()
    return sails.problem.boat


class Formula(ForceModel):
    """Level loads at the origin, by name, from a function of the variables."""

    def __init__(self, function):
        self.function = function

    def loads(self, motion, pose):
        given, zero = self.function(SimpleNamespace(**motion.values)), 0 * motion.values["speed"]
        level = np.column_stack([given.get(name, 0) + zero for name in COMPONENTS])
        return np.hstack([motion.from_level(level[:, :3]), motion.from_level(level[:, 3:])])


def formula_boat(function):
    """A boat of 100 kg at its origin, whose other loads are a Formula."""
    return Boat([Body("all", Formula(function), mass=100.0)], UNIFORM)


def loads(body, fits=None, variables=None, beside=(), **state):
    """The fluid's loads on one body, along level axes."""
    boat = built(body, *beside, fits=fits, variables=variables)
    return boat.breakdown(motion(**state))[body["name"], "fluid"][0]


def fitted(inputs, outputs, degree=1):
    """A surrogate of formulas over a grid: inputs maps names to levels, outputs to functions."""
    x = np.array(list(itertools.product(*inputs.values())), dtype=float)
    y = np.column_stack([formula(*x.T) + 0 * x[:, 0] for formula in outputs.values()])
    method = PolynomialMethod(degrees=(degree,) * len(inputs))
    return Result({}, to_arrays(fit(x, y, list(inputs), list(outputs), method)))
