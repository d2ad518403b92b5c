"""Writes a short configuration from a user's answers."""

import math
from typing import Any

from flightsw.bringup.interview import Answers
from flightsw.config.writer import rounded, to_toml
from flightsw.math.vector import GRAVITY_M_S2
from flightsw.runtime.simulator import simulator

_FREE_AXES = {"turntable": ["z"], "pendulum": ["x"]}
_WHEEL_AXES = {
    "turntable": [[0, 0, 1]],
    "pendulum": [[1, 0, 0]],
    "cube": [[0.8165, 0, 0.5774], [-0.4082, 0.7071, 0.5774], [-0.4082, -0.7071, 0.5774]],
    "table": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
}
_MOTOR_KEYS = ["stall_torque_n_m", "no_load_speed_rpm", "max_torque_n_m", "max_speed_rpm"]
_KEYS = {"height_m": "com_offset_m", "wheel_inertia_kg_m2": "the wheels' inertia_kg_m2"}


def own_rig(answers: Answers, guessed: list[str]) -> str:
    rig, is_raw, balances = answers["rig"], answers["imu"] == "raw", "height_m" in answers
    wheels = {"axes": _WHEEL_AXES[rig], "inertia_kg_m2": answers["wheel_inertia_kg_m2"]}
    wheels |= {key: answers.get(key) for key in ["drive", *_MOTOR_KEYS]}
    tables = {
        "loop": {"rate_hz": 200 if balances else 100, "duration_s": 20},
        "body": _body(answers),
        "wheels": wheels | {"tachometer": answers["tachometer"] == "yes"},
        "estimator": {"attitude": "filter" if is_raw else "sensor"},
        **(_balancing(answers) if balances else _pointing(answers)),
        **simulator().first_trial(is_raw, (2.0, 0.0, 0.0) if balances else (0.0, 0.0, 0.0)),
    }
    comments = [f"My {rig}. Body axes are forward, right and down, with the rig upright."]
    if guessed:
        names = ", ".join(_KEYS.get(name, name) for name in guessed)
        comments.append(f"These are guesses. Put in your own before any motor turns: {names}.")
    comments.append("docs/configuration.md describes every key. Only simulation reads [sim].")
    return to_toml(comments, rounded(tables, 4))


def _body(answers: Answers) -> dict[str, Any]:
    inertia = answers["inertia_kg_m2"]
    body = {"free_axes": _FREE_AXES.get(answers["rig"]), "inertia_kg_m2": [inertia] * 3}
    if "height_m" in answers:
        body |= {"mass_kg": answers["mass_kg"], "com_offset_m": [0, 0, -answers["height_m"]]}
    if answers["rig"] == "cube":  # whose inertia about its centre is the same for every axis
        own = inertia - answers["mass_kg"] * answers["height_m"] ** 2
        body["inertia_kg_m2"] = [inertia, inertia, own if own > 0 else inertia]
    return body


def _balancing(answers: Answers) -> dict[str, Any]:
    tipping_n_m = GRAVITY_M_S2 * answers["mass_kg"] * answers["height_m"]
    falling_rad_s = math.sqrt(tipping_n_m / answers["inertia_kg_m2"])
    return {
        "controller": {"law": "lqr", "bandwidth_rad_s": rounded(0.8 * falling_rad_s, 2)},
        "target": {"euler_deg": [0, 0, 0]},
        "safety": {"max_rate_rad_s": 4, "max_tilt_deg": 20, "max_error_deg": 15},
    }


def _pointing(answers: Answers) -> dict[str, Any]:
    """The slew takes no more than 40% of a wheel's torque, or of its speed."""
    inertia = answers["inertia_kg_m2"]
    torque_n_m = answers.get("stall_torque_n_m") or answers["max_torque_n_m"]
    speed_deg_s = 6 * (answers.get("no_load_speed_rpm") or answers["max_speed_rpm"])
    rate_deg_s = min(0.4 * speed_deg_s * answers["wheel_inertia_kg_m2"] / inertia, 45)
    accel_deg_s2 = min(0.4 * math.degrees(torque_n_m / inertia), 60)
    limits = rounded({"max_rate_deg_s": rate_deg_s, "max_accel_deg_s2": accel_deg_s2}, 2)
    return {
        "controller": {"law": "quaternion-pid", "bandwidth_rad_s": 3},
        "target": {"euler_deg": [0, 0, 45], **limits},
        # A turntable cannot fall, so it may ride out a desktop's stalls.
        "safety": {
            "max_error_deg": 30,
            "timeout_s": 0.3 if answers["rig"] == "turntable" else None,
        },
    }
