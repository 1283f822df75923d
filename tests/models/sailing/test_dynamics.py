import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import step
from scipy.spatial.transform import Rotation

from tests.models.sailing.boats import built, motion
from towlab.models.sailing.pid import Pid
from towlab.models.sailing.rigid_body import RigidBody, position_rate, to_body_velocity

LUMP = {"name": "lump", "model": "mass", "mass": 300, "position": [1, -0.5, 2]}
MASS = built(LUMP | {"gyradii": [1, 2, 2.5], "cant": 30}).mass_matrix({})
START = np.array([0, 0, 0, 0.2, -0.1, 0.5, 3, 0.4, -0.3, 0.3, 0.1, -0.4])


def coast(body, start):
    def rates(_, state):
        position, velocity = state[:6], state[6:]
        acceleration = body.acceleration(position, velocity, np.zeros(6))
        return np.concatenate([position_rate(position, velocity), acceleration])

    return solve_ivp(rates, (0, 2), start, rtol=1e-9, atol=1e-9).y[:, -1]


def momenta(inertia, state):
    """Linear and angular momentum over the earth, and kinetic energy."""
    velocity = to_body_velocity(state[:6]) @ state[6:]
    attitude = Rotation.from_euler("ZYX", state[5:2:-1])
    linear, angular = attitude.apply((inertia @ velocity).reshape(2, 3))
    return [*linear, *(angular + np.cross(state[:3], linear)), velocity @ inertia @ velocity / 2]


def test_the_mass_matrix_gives_the_kinetic_energy_of_its_parts():
    velocity, spin = np.array([1, 2, -1]), np.array([0.3, -0.2, 0.5])
    own_spin = Rotation.from_euler("X", 30, degrees=True).inv().apply(spin)
    lump = np.sum((velocity + np.cross(spin, LUMP["position"])) ** 2)
    twice = 100 * velocity @ velocity + 300 * (lump + np.sum((own_spin * [1, 2, 2.5]) ** 2))
    mass = built(LUMP | {"gyradii": [1, 2, 2.5], "cant": 30}).mass_matrix({})
    assert np.r_[velocity, spin] @ mass @ np.r_[velocity, spin] == pytest.approx(twice)


def test_a_free_body_keeps_its_momenta_and_energy():
    # Added mass that is the same in all directions has no Munk moment to leave out.
    added = np.diag([150.0, 150, 150, 80, 400, 300])
    added[1, 5] = added[5, 1] = 60
    end = coast(RigidBody(MASS, added, range(6)), START)
    assert np.abs(end - START)[9:].max() > 0.05
    assert momenta(MASS + added, end) == pytest.approx(momenta(MASS + added, START), rel=1e-6)


def test_held_motions_stay_and_do_no_work():
    start = START * [1, 1, 1, 1, 1, 1, 1, 1, 0, 1, 0, 1]
    end = coast(RigidBody(MASS, np.zeros((6, 6)), [0, 1, 3, 5]), start)
    assert end[[2, 4]] == pytest.approx(start[[2, 4]])
    assert momenta(MASS, end)[-1] == pytest.approx(momenta(MASS, start)[-1], rel=1e-6)


def test_added_mass_slows_the_response_and_leaves_steady_drift_alone():
    mass = built(LUMP | {"position": [0, 0, 0], "gyradii": [1, 1, 1]}).mass_matrix(motion().values)
    body = RigidBody(mass, np.diag([100.0, 600, 0, 0, 0, 0]), range(6))
    drifting = np.array([3, -0.3, 0, 0, 0, 0])
    found = body.acceleration(np.zeros(6), drifting, np.array([50, 50, 0, 0, 0, 0]))
    assert found == pytest.approx([0.1, 0.05, 0, 0, 0, 0])


def respond(pid, setpoint, measured, times):
    def act(time, state):
        return pid.act(setpoint(time), measured, *state)

    run = solve_ivp(lambda t, y: act(t, y)[1:], (0, times[-1]), [0, 0], t_eval=times, rtol=1e-9)
    return [act(time, state).output for time, state in zip(run.t, run.y.T, strict=True)]


def test_pid_has_the_isa_transfer_function():
    gain, ti, td, n, b, c = 2.0, 3.0, 0.5, 8.0, 0.6, 0.3
    pid, times = Pid(gain, ti, td, n, b, c, -np.inf, np.inf), np.linspace(0, 2, 41)

    def expected(proportional, derivative):
        lag = td / n
        numerator = [ti * (proportional * lag + derivative * td), proportional * ti + lag, 1]
        return gain * step((numerator, [ti * lag, ti, 0]), T=times)[1]

    assert respond(pid, lambda _: 1, 0, times) == pytest.approx(expected(b, c), abs=1e-3)
    assert respond(pid, lambda _: 0, -1, times) == pytest.approx(expected(1, 1), abs=1e-3)


def test_pid_leaves_its_limit_as_soon_as_the_error_reverses():
    pid = Pid(1.0, 1.0, 0.0, 8, 1, 0, low=-1, high=1)
    before, after = respond(pid, lambda time: 5 if time < 100 else -0.5, 0, [99, 100.01])
    assert before == 1
    assert after == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("derivative_time", "tracking_time"), [(0.0, 4.5), (0.5, 1.5)])
@pytest.mark.parametrize(("side", "limit"), [(1, 0.7), (-1, -0.4)])
def test_a_limited_pid_bleeds_its_integral_back(derivative_time, tracking_time, side, limit):
    """Åström and Hägglund's tracking time is Ti for a PI controller, and sqrt(Ti Td) for a PID."""
    pid = Pid(1.5, 4.5, derivative_time, 8, 1, 0, low=-0.4, high=0.7)
    action = pid.act(3 * side, 0, integral=0.2, filtered=0)
    bleeding = (limit - 4.5 * side - 0.2) / tracking_time
    assert action == pytest.approx((limit, side + bleeding, 0))
