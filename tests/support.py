"""Helpers for the tests. Attitude maths here is SciPy's, never our own."""

import json
import os
import resource
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import warm_start
from scipy.spatial.transform import Rotation

from flightsw import hal
from flightsw.flight.orders import read_order
from flightsw.runtime.plan import prepare

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parent.parent
# For real-time tests that are not about time-outs: no stall of the machine may fail them.
PATIENT = ["--set", "safety.timeout_s=2", "--set", "safety.max_missed_fraction=1"]


def capture(name):
    path = ROOT.parent / "shared" / "captures" / name
    if not path.exists():
        pytest.skip(f"the recording {name} is not here")
    return path


def law(name):
    return f"{ROOT}/tests/odd_laws.py:{name}"


def own(name):
    return f"{ROOT}/tests/own_code.py:{name}"


def cli(*args, status=0, program="flightsw"):
    done = warm_start.run([str(BIN / program), *map(str, args)])
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def run_json(*args, status=0):
    return json.loads(cli("run", *args, "--json", "--no-report", status=status).stdout)


def ending(host):
    """The summary of a `flightsw run --json` that was started in the background."""
    output, errors = host.communicate()
    assert "Traceback" not in errors, errors
    return json.loads(output)


def small_disk(size):
    """Options for `spawn`. It writes no bytecode, which would be cut short and fail other tests."""
    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    }


def wait_for(condition, limit_s=30):
    deadline = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def rotation(q):
    return Rotation.from_quat(q, scalar_first=True)


def from_euler(angles_deg):
    return Rotation.from_euler("xyz", angles_deg, degrees=True)


def quaternion(attitude):
    return tuple(attitude.as_quat(scalar_first=True).tolist())


def angle_deg(a, b):
    return np.degrees((rotation(a).inv() * rotation(b)).magnitude())


def true_error_deg(log):
    return angle_deg(log["tick"]["target_q"], log["truth"]["q"])


def at(topic, time_s):
    """The index of the record at this time."""
    return int(np.argmin(abs(topic["time_s"] - time_s)))


def events(log):
    return [text for _, text in log.events]


class Bench:
    """Feeds a tick by hand, with a far end that follows the arming. No wheel ever responds."""

    def __init__(self, config="wheel-table", overrides=None, shadow=False):
        overrides = {"allocation.detect_failures": False, **(overrides or {})}
        self.config, self.tick = prepare(config, overrides, shadow)
        count = len(self.tick.vehicle.wheels)
        self.sample = hal.empty_sample(self.tick.vehicle)
        self.sample.time_ns = -self.config.period_ns
        self.values = {"attitude": [1, 0, 0, 0], "gyro": [0, 0, 0], "wheel_speed": [0] * count}
        self.status = None

    def step(self, *orders, periods=1, count=1, **values):
        """A value of None silences that sensor."""
        self.values |= values
        for _ in range(count):
            self.sample.time_ns += periods * self.config.period_ns
            for name, reading in zip(hal.SENSOR_NAMES, self.sample.readings, strict=True):
                if self.values.get(name) is not None:
                    reading.put([float(x) for x in self.values[name]], self.sample.time_ns)
            command = self.tick.step(self.sample, [read_order(order) for order in orders])
            self.sample.arming = max(self.sample.arming, command.arming)
            following = hal.DRIVING if command.arming else hal.STOPPED
            self.sample.status = following if self.status is None else self.status
            orders = ()
        return command

    @property
    def reason(self):
        fault = self.tick.supervisor.fault
        return fault and fault.reason
