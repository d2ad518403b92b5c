"""Flies random rigs with random faults, and judges each by the plant's true state.

usage: python tests/random_faults.py RUNS [--healthy] [--first SEED] [--without CHECK]
"""

import argparse
import collections
import re
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from random_rigs import choose_faults, choose_rig, table_of
from support import rotation

import flightsw
from flightsw import hal
from flightsw.config.loader import load_config
from flightsw.log.replay import first_difference
from flightsw.vehicle import Vehicle

CHECKS = [*hal.SENSOR_NAMES, "actuators"]
REPLAY_EVERY = 20


def check_commands(result, vehicle, faults):
    tick, truth = result.log["tick"], result.log["truth"]
    low, high = np.transpose([(channel.low, channel.high) for channel in vehicle.channels])
    assert ((low <= tick["output"]) & (tick["output"] <= high)).all(), "a command is past a limit"
    assert (np.diff(1 * (truth["status"] == hal.DRIVING)) == 1).sum() <= 1, "it re-armed"
    assert not tick["output"][tick["mode"] == 2].any(), "it drives on"
    assert result.outcome == "completed" or result.reason, "it gives no reason"
    for i, wheel in enumerate(vehicle.wheels):
        if not any(fault.startswith(f"{vehicle.names[i]}:stuck-on") for fault in faults):
            fill = abs(truth["wheel_speed"][:, i]).max() / wheel.max_speed_rad_s
            assert fill <= 1, f"{vehicle.names[i]} reached {fill:.1%} of its limit"


def unguarded(config, faults):
    """The limits of which `flightsw check` says that such a fault defeats them."""

    def has(pattern):
        return any(re.match(pattern, fault) for fault in faults)

    mode, blind = config.estimator.attitude, config.estimator.observer_only
    drifts = [abs(float(m[1])) for f in faults if (m := re.match(r"attitude:drift=(.*)@", f))]
    tilt = [] if config.sim.accel else ["tilt"]
    if mode == "filter" and has("gyro"):
        return ["error", "rate"]
    if drifts and blind:
        return ["error", "rate", *tilt]
    if blind and config.sim.attitude.quantum_rad and has("attitude:stuck"):
        return ["error"]
    if drifts and np.sqrt(3) * min(drifts) < 0.1:
        return ["error", *tilt]
    return []


def check_limits(result, config, faults):
    tick, truth, safety = result.log["tick"], result.log["truth"], config.safety
    body, target = rotation(truth["q"]), rotation(tick["target_q"])
    down = body.apply([0, 0, 1])
    if result.log.info["law_holds"] == "z-axis":
        error_rad = np.arccos(np.sum(down * target.apply([0, 0, 1]), axis=1).clip(-1, 1))
    else:
        error_rad = (target.inv() * body).magnitude()
    past = {
        "rate": np.linalg.norm(truth["rate"], axis=1) > safety.max_rate_rad_s,
        "tilt": np.degrees(np.arccos(down[:, 2].clip(-1, 1))) > safety.max_tilt_deg,
        "error": np.degrees(error_rad) > safety.max_error_deg,
    }
    time_s, driven = truth["time_s"], truth["status"] == hal.DRIVING
    for limit in past.keys() - set(unguarded(config, faults)):
        inside_s = np.maximum.accumulate(np.where(past[limit] & driven, 0, time_s))
        longest_s = (time_s - inside_s).max()
        assert longest_s <= 1, f"it was driven past its {limit} limit for {longest_s:.2f} s"
        assert result.exit_status or not past[limit][-1], f"it ends past its {limit} limit"


def check_response(result, config, fault):
    """To a fault that is the run's only one."""
    target, kind, start_s, length = re.fullmatch(r"(.*):([\w-]+).*@([\d.]+)\+?(.*)", fault).groups()
    is_sensor = target in hal.SENSOR_NAMES or target.endswith("_speed")
    said = " ".join(text for _, text in result.log.events if text.startswith(("warn", "safe")))
    is_one_reading = kind != "delay" and 0 < float(length or 0) < 1.1 / config.loop.rate_hz
    if is_sensor and (kind == "spike" or is_one_reading):
        assert result.outcome == "completed", "one bad reading stopped it"
    if is_sensor and kind in ("garbage", "nan") and not length:
        assert target in said, "a wild sensor is not named"
    has_gyro = not config.estimator.observer_only
    # These are as docs/safety.md has them. Jets with the same torque are tried one by one.
    is_unseen = target.startswith(("vane", "magnetorquer")) or config.name == "single-duct"
    is_unseen |= config.name == "planar-platform" and float(start_s) > 4
    is_seen = "wheel" in target or (has_gyro and not is_unseen)
    if kind == "stuck-on" and not length and is_seen:
        assert f"{target} is stuck on" in result.reason, "a part that is stuck on is not named"
        assert not result.stop_confirmed, "the stop is confirmed, with a part stuck on"


def check_healthy(result, config):
    assert (result.outcome, result.failed_parts) == ("completed", []), "a sound rig is faulted"
    allowed = ["cannot be measured", "cannot follow", "of its speed limit", "authority lost"]
    allowed += ["the attitude sensor jumped"] * bool(config.sim.attitude.jump_rate_hz)
    for _, text in result.log.events:
        assert not text.startswith("warn") or any(words in text for words in allowed), text


def fly(seed, faulty=True, without=None, log=None):
    """Returns how it ended."""
    rng = np.random.default_rng(seed)
    name, settings = choose_rig(rng, seed)
    if without == "actuators":
        settings["allocation.detect_failures"] = False
    elif without:
        settings["safety.unchecked"] = [without]
    config = load_config(table_of(name), settings)
    faults = choose_faults(rng, config) if faulty else []
    with tempfile.TemporaryDirectory() as folder:
        options = {"overrides": settings | {"sim.faults": faults}, "overwrite": True}
        result = flightsw.run(
            table_of(name), fast=True, log=log or Path(folder, "a.ulg"), **options
        )
        try:
            check_commands(result, Vehicle(config), faults)
            check_limits(result, config, faults)
            if len(faults) == 1:
                check_response(result, config, faults[0])
            if not faults:
                check_healthy(result, config)
            if seed % REPLAY_EVERY == 0:
                assert first_difference(result.log, []) is None, "it does not replay"
        except AssertionError as error:
            rig = f"{name} {config.estimator.attitude}{' no gyro' * config.estimator.observer_only}"
            parts = [part["text"][:50] for part in result.failed_parts]
            return f"FAILED seed {seed}, {rig}, {faults}: {error}. {result.reason} {parts}"
    return result.reason.partition(":")[0] or "completed"


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("runs", type=int)
    parser.add_argument("--healthy", action="store_true")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--without", choices=CHECKS)
    args = parser.parse_args()
    flight = partial(fly, faulty=not args.healthy, without=args.without)
    endings = collections.Counter()
    with ProcessPoolExecutor() as pool:
        for ending in pool.map(flight, range(args.first, args.first + args.runs), chunksize=5):
            endings[ending.partition(" ")[0]] += 1
            if ending.startswith("FAILED"):
                print(ending, flush=True)
    for ending, count in endings.most_common():
        print(count, ending)
    return "FAILED" in endings


if __name__ == "__main__":
    sys.exit(main())
