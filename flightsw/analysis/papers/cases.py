"""What each case is, what its paper reports, and how to measure the same of our flights."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flightsw.log.attitude import error_deg
from flightsw.log.reader import Array, Log
from flightsw.pages.page import number


@dataclass(frozen=True)
class Measure:
    title: str
    unit: str
    of: Callable[[Log], Array]


@dataclass(frozen=True)
class Variant:
    settings: dict[str, Any]  # of [controller]
    paper: str  # what the paper reports, in our words


@dataclass(frozen=True)
class Case:
    citation: str
    about: str
    measures: list[Measure]
    ours: Callable[[Log], str]
    variants: dict[str, Variant]


def _error_deg(log: Log) -> Array:
    return error_deg(log["tick"]["target_q"], log["truth"]["q"], log.info["law_holds"])


def _residue_n_m(log: Log) -> Array:
    return np.asarray(abs(log["tick"]["torque"] + log["truth"]["disturbance"]).max(axis=1))


def _settling(log: Log) -> str:
    time_s, off_deg = log["tick"]["time_s"], _error_deg(log)
    if off_deg[-1] > 1:
        return f"It is still {off_deg[-1]:.1f}° off when the run ends, at {time_s[-1]:.0f} s."
    return (
        f"It stays within 1° from {time_s[off_deg > 1][-1]:.1f} s, and ends {off_deg[-1]:.1g}° off."
    )


def _rejection(log: Log) -> str:
    late = log["tick"]["time_s"] >= 10
    error, residue = number(_error_deg(log)[late].max()), number(_residue_n_m(log)[late].max())
    return f"From 10 s on, the error is up to {error}°, and |τ + d| up to {residue} N·m."


def _damping(log: Log) -> str:
    """Fits x[k+1] = A x[k] to the roll and pitch rates of the first second."""
    rate_hz = log.config["loop"]["rate_hz"]
    rates = log["truth"]["rate"][: round(rate_hz), :2]
    step = np.linalg.lstsq(rates[:-1], rates[1:], rcond=None)[0]
    pole = complex(np.log(np.linalg.eigvals(step)[0]) * rate_hz)
    return f"The damping ratio is {-pole.real / abs(pole):.2f}, at {abs(pole):.2f} rad/s."


def _integrals(log: Log) -> str:
    first, last = log["law"]["lyapunov"][[0, -1]]
    return f"Their squared errors fall from {first:.2g} to {last:.2g}."


_ERROR = Measure("Attitude error", "degrees", _error_deg)
_RESIDUE = Measure("Disturbance left uncancelled, |τ + d|", "N·m", _residue_n_m)
_RATE = Measure("Size of the rate", "rad/s", lambda x: np.linalg.norm(x["truth"]["rate"], axis=1))
_LYAPUNOV = Measure("Lyapunov function", "SI units", lambda log: log["law"]["lyapunov"])
_FORMS = ["quaternion linear", "crp linear", "crp nonlinear", "mrp linear", "mrp nonlinear"]
_LIM = (
    "K. B. Lim and D. D. Moerder, “Control Laws for a Dual-Spin Stabilized Platform”, "
    "NASA Langley Research Center, "
)
_ANYWHERE = "It converges from any start."
_NOT_THEIRS = "This variant is ours."

CASES = {
    "papers/tawfik": Case(
        "T. S. Tawfik, “Attitude Control of an Axi-Symmetric Rigid Body Using Two Controls without "
        "Angular Velocity Measurements”, World Journal of Mechanics, 2013, section 4.",
        "Two torques point the axis of a spinning body, and a filter of the attitude stands in for "
        "the gyro. The values are the paper's. Its text can be read as saying that a larger gain k "
        "converges more slowly, so compare the three.",
        [_ERROR, _LYAPUNOV],
        _settling,
        {
            f"k = {k}": Variant({"gain": k}, "It converges, with no rate measured.")
            for k in (2, 20, 40)
        },
    ),
    "papers/el-gohary": Case(
        "A. El-Gohary, “New control laws for stabilization of a rigid body motion using rotors "
        "system”, Mechanics Research Communications 33, 2006, pages 818 to 829.",
        "Three rotors with friction bring a tumbling body to rest at its target. The attitude is "
        "written as a quaternion, or in Cayley–Rodrigues (crp) or modified Rodrigues (mrp) "
        "parameters. We had only the paper's opening, so the laws and values are our own, of the "
        "family that its abstract describes.",
        [_ERROR, _LYAPUNOV],
        _settling,
        {
            form: Variant(
                dict(zip(("coordinates", "form"), form.split(), strict=True)),
                _NOT_THEIRS if form.startswith("quaternion") else _ANYWHERE,
            )
            for form in _FORMS
        },
    ),
    "papers/tomic": Case(
        "T. Tomić, J. Kasać and V. Milić, “Rigid Body Attitude Control with Complete Rejection of "
        "Unknown External Disturbances”, section 3.",
        "A PID law with a switching term of size Q holds an attitude against a disturbance d of "
        "half the actuators' strength. The values are the paper's. As printed its law is unstable, "
        "so the Euler variants have two rotations corrected. Our body variants use no Euler "
        "angles, and a boundary layer smooths the switching, which chatters once it is sampled.",
        [_ERROR, _RESIDUE],
        _rejection,
        {
            "euler, Q = 0": Variant({"error": "euler", "q": 0}, "A plain PID swings widely."),
            "euler, sign": Variant(
                {"error": "euler", "boundary_layer": 0},
                "The error dies out and τ + d = 0, with no chatter.",
            ),
            "body, Q = 0": Variant({"q": 0}, _NOT_THEIRS),
            "body, sign": Variant({"boundary_layer": 0}, _NOT_THEIRS),
            "body, layer": Variant({}, _NOT_THEIRS),
        },
    ),
    "papers/lim-tracking": Case(
        _LIM + "Theorem 1.",
        "A tumbling body with a flywheel follows two large slews, and the law cancels the "
        "gyroscopic torque. The values of all four of this paper's cases are ours. The command "
        "“flightsw study” repeats its comparison of flywheel sizes.",
        [_ERROR, _LYAPUNOV],
        _settling,
        {"Theorem 1": Variant({}, "It converges on a moving target from any start.")},
    ),
    "papers/lim-regulator": Case(
        _LIM + "Theorem 2.",
        "For a fixed target, the law may cancel any share ε of the body's own gyroscopic torque, "
        "and any share ρ of the flywheel's.",
        [_ERROR, _LYAPUNOV],
        _settling,
        {
            f"ε = {e}, ρ = {r}": Variant({"epsilon": e, "rho": r}, _ANYWHERE)
            for e, r in [(0, 0), (0.3, 0.6), (1, 1)]
        },
    ),
    "papers/lim-damper": Case(
        _LIM + "Theorem 3 and equations 43 to 46.",
        "Feedback of the rate alone damps the flywheel's precession. The paper's recipe for the "
        "gains gives less damping than it is asked for, so ours is corrected.",
        [_RATE],
        _damping,
        {
            f"ζ = {z}": Variant(
                {"damping_ratio": z},
                f"The rate dies out. Its recipe aims at {z}, and gives {z / np.hypot(1, z):.2f}.",
            )
            for z in (0.2, 0.5, 0.8)
        },
    ),
    "papers/lim-pid": Case(
        _LIM + "equations 72 to 74.",
        "With a large flywheel, a torque about one axis turns the body about the other. So this "
        "PID feeds the roll error to pitch, and the pitch error to roll.",
        [_ERROR],
        _settling,
        {
            f"ζ = {z}": Variant({"damping_ratio": z}, "It holds the attitude if the bias is large.")
            for z in (0.3, 0.5)
        },
    ),
    "papers/burkov": Case(
        "I. V. Burkov and A. L. Fradkov, “Stabilization of integrals of rigid body velocity "
        "dynamics”, abstract.",
        "Two jets steer a tumbling body's energy and the size of its momentum to chosen levels. "
        "The values are ours. The claim for every start is too strong: at rest, or in a pure spin "
        "about one axis, the law stalls.",
        [_LYAPUNOV],
        _integrals,
        {"α = β = 1": Variant({}, "Both converge, from any starting rate.")},
    ),
}
