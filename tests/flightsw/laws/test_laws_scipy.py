"""Each law in the real loop, against its continuous equations integrated by SciPy.

An oracle maps (attitude error, rate, its own state) to (torque, that state's derivative).
"""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support import angle_deg, from_euler, rotation

J, H = np.array([0.59, 0.9, 1.15]), np.array([0, 0, 5.0])
X, Y, Z = np.eye(3)
NONE = np.zeros(0)


def short(error):
    q = error.as_quat(canonical=True, scalar_first=True)
    return q[0], q[1:]


def q_dot(q, w):
    return 0.5 * np.array([-q[1:] @ w, *(q[0] * w + np.cross(q[1:], w))])


def pid(error, w, z):
    e = 2 * short(error)[1]
    return J * (-13.05 * e - 6.15 * w - 6.75 * z) + np.cross(w, J * w + H), e


def velocity_free(error, w, p):
    lag, k = short(rotation(p).inv() * error)[1], J.mean() * 9
    return -2 * k * short(error)[1] - 16 * k * lag, q_dot(p, 2 * np.sqrt(27) * 3 * lag)


def stereographic(error):
    a, b, c = error.inv().apply(Z)
    return np.array([b, -a]) / (1 + c)


def tawfik(error, w, w_hat):
    big_w = stereographic(error)
    f = 0.5 * ((1 - big_w @ big_w) * np.eye(2) + 2 * np.outer(big_w, big_w))
    torque = -20 * f @ (2 * big_w - w_hat)
    return np.array([*torque, 0]), big_w - w_hat + 0.1 * np.array([big_w[1], -big_w[0]])


def sliding(error, w, z):
    s = 2 * np.cross(X, error.inv().apply(X)) + 3 * np.cross(Y, error.inv().apply(Y)) - w
    return 4 * s + 2 * z, s + 0.5 * np.clip(s / 0.1, -1, 1)


def dual_spin(epsilon, rho, k_nu):
    delta = 0.5 * (5 / J[0] - 5 / J[1]) * np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    gain = (-np.diag([3, 3, 2]) - (1 - rho) * delta) @ np.diag(J)

    def law(error, w, _):
        gyro = epsilon * np.cross(w, J * w) + rho * np.cross(w, H)
        return gyro + gain @ w - 0.5 * k_nu * short(error)[1] / J, NONE

    return law


def crossed_pid(error, w, z):
    angles = error.as_euler("xyz")
    pi = 6 * angles + 1 * z
    torque = J * (-4 * w + [-pi[1], pi[0], -pi[2]])
    return torque + (J[1] - J[0]) * w[0] * w[1] * Z, angles


def burkov(error, w, _):
    moments = np.array([2, 4, 3])
    k, m = 0.5 * moments @ w**2, 0.5 * moments**2 @ w**2
    return -((k - 1) * moments * w + (m - 2.8) * moments**2 * w) * [1, 1, 0], NONE


def rotor(coordinates, form):
    def law(error, w, _):
        scalar, v = short(error)
        x = {"quaternion": v, "crp": v / scalar, "mrp": v / (1 + scalar)}[coordinates]
        return -10 * w - 4 * x * (1 + x @ x if form == "nonlinear" else 1), NONE

    return law


def integrate(oracle, config, start, target, own_start, seconds):
    """Wheels lie on the body axes, and their friction is cancelled exactly."""
    total, bias = np.array(config["body"]["inertia_kg_m2"]), config["body"]["momentum_bias_n_m_s"]
    rotor_inertia = config["wheels"]["inertia_kg_m2"] if config["wheels"] else 0

    def derivative(_, y):
        q, w, stored = y[:4], y[4:7], y[7:10]
        torque, own = oracle(target.inv() * rotation(q), w, y[10:])
        accel = (torque - np.cross(w, total * w + stored)) / (total - rotor_inertia)
        storing = -torque - rotor_inertia * accel if rotor_inertia else np.zeros(3)
        return np.concatenate([q_dot(q, w), accel, storing, own])

    rate = config["sim"]["initial"]["rate_rad_s"]
    y = np.concatenate([start.as_quat(scalar_first=True), rate, bias, own_start])
    return solve_ivp(derivative, (0, seconds), y, rtol=1e-7, atol=1e-9).y[:, -1]


P = {"decay_per_s": [3, 3, 2]}
SLIDING = {"alpha1": 2, "alpha2": 3, "kp": 4, "ki": 2, "q": 0.5, "boundary_layer": 0.1}
FORMS = [
    ("quaternion", "linear"),
    *((c, f) for c in ("crp", "mrp") for f in ("linear", "nonlinear")),
]
CASES = [
    ("lim-pid", "quaternion-pid", {"approach_rate_rad_s": 10}, pid),
    ("lim-pid", "quaternion-velocity-free", {"filter_pole_rad_s": 3 * 27**0.5}, velocity_free),
    ("tawfik", "two-torque-velocity-free", {}, tawfik),
    ("lim-pid", "sliding-pid", SLIDING, sliding),
    ("lim-pid", "dual-spin-tracking", P | {"k_nu": 5}, dual_spin(1, 1, 5)),
    (
        "lim-pid",
        "dual-spin-regulator",
        P | {"k_nu": 5, "epsilon": 0.3, "rho": 0.6},
        dual_spin(0.3, 0.6, 5),
    ),
    ("lim-pid", "dual-spin-damper", P | {"rho": 0.4}, dual_spin(1, 0.4, 0)),
    ("lim-pid", "dual-spin-pid", {"kd": 4, "kp": 6, "ki": 1}, crossed_pid),
    ("burkov", "energy-momentum", {}, burkov),
    *(
        ("el-gohary", "rotor-lyapunov", {"coordinates": c, "form": f}, rotor(c, f))
        for c, f in FORMS
    ),
]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("case", "law", "settings", "oracle"), CASES, ids=[c[1] for c in CASES])
def test_law_agrees_with_scipy(fly, case, law, settings, oracle, seed):
    rng = np.random.default_rng([seed, len(law)])
    error = from_euler(rng.uniform(-1, 1, 3) * (20 if law == "dual-spin-pid" else 55))
    target = Rotation.random(rng=rng)
    overrides = {
        "controller.law": law,
        "controller": settings,
        "target.euler_deg": target.as_euler("xyz", degrees=True),
        "sim.initial.euler_deg": (target * error).as_euler("xyz", degrees=True),
        "sim.initial.rate_rad_s": rng.uniform(-0.4, 0.4, 3),
    }
    log = fly(f"papers/{case}", overrides, duration_s=2).log
    own_start = {velocity_free: error.as_quat(scalar_first=True), tawfik: stereographic(error)}
    integrators = np.zeros(3 if oracle in (pid, sliding, crossed_pid) else 0)
    end = integrate(
        oracle, log.config, target * error, target, own_start.get(oracle, integrators), 2
    )
    assert not log["tick"]["saturated"].any()
    assert log["truth"]["rate"][-1] == pytest.approx(end[4:7], abs=2e-3 + 8e-3 * ("dual" in law))
    assert angle_deg(log["truth"]["q"][-1], end[:4]) < 0.2
    if "lyapunov" in log["law"] and law != "two-torque-velocity-free":  # its spin is not 0.1 here
        v = log["law"]["lyapunov"]
        assert v[-1] < v[0]
        assert np.diff(v).max() < 2e-5 * v[0]
