"""`flightsw run` on a serial port, with the emulated Mega and the plant at the other end."""

import json
import os
import signal
from contextlib import suppress

import numpy as np
import pytest
from avr_cable import Cable
from avr_rig import AvrRig
from support import cli, rotation

from flightsw.config.loader import load_config

pytestmark = pytest.mark.long

CONFIG = "mega-wheel-table"
PWM_PINS, ENABLE_PIN = (6, 7, 8, 11), 41


class Flight:
    """Returns once the board is driving. A hand holds the table until then."""

    def __init__(self, builds, spawn, timeout_s, truth):
        self.table = table = AvrRig(
            builds, builds.image(), load_config(CONFIG, truth), builds.bootloader()
        )
        table.plant.held = True
        self.cable = Cable(table)
        options = ["--hardware", "serial", "--port", self.cable.path, "--arm", "--duration", 150]
        patience = ["--set", f"safety.timeout_s={timeout_s}", "--set=safety.max_missed_fraction=1"]
        self.host = spawn("flightsw", "run", CONFIG, *options, *patience, "--json", "--no-report")
        self.run_until(lambda: table.pin(ENABLE_PIN).is_high)
        table.plant.release()

    def run_until(self, condition):
        while not condition():
            assert self.host.poll() is None, self.host.communicate()
            self.cable.step()

    def run_for(self, seconds):
        end_s = self.table.time_s + seconds
        self.run_until(lambda: self.table.time_s >= end_s)

    def finish(self):
        """Waits for the host to end, and returns its summary."""
        while self.host.poll() is None:
            self.cable.step()
        return json.loads(self.host.stdout.read())

    def error_deg(self):
        """From level and north, which is the target."""
        return np.degrees(rotation(self.table.plant.body.q).magnitude())

    def rate_rad_s(self):
        return np.linalg.norm(self.table.plant.body.rate_rad_s)

    def is_safe(self):
        pins = [self.table.pin(pin) for pin in (*PWM_PINS, ENABLE_PIN)]
        off_s = pins[-1].changed_s
        return all(not pin.is_high and pin.changed_s < off_s + 1e-3 for pin in pins)


@pytest.fixture
def take_off(builds, spawn):
    flights, niceness = [], os.getpriority(os.PRIO_PROCESS, 0)
    with suppress(PermissionError):  # an emulator that is starved looks like a broken rig
        os.setpriority(os.PRIO_PROCESS, 0, -15)

    def start(timeout_s, truth=None):
        flights.append(Flight(builds, spawn, timeout_s, truth))
        return flights[-1]

    yield start
    os.setpriority(os.PRIO_PROCESS, 0, niceness)
    for flight in flights:
        flight.cable.close()
        flight.table.close()


def test_the_table_is_held_with_a_gyro_that_was_never_calibrated(take_off):
    truth = {"sim.gyro.bias_deg_s": [-2.4, 1.1, 2.0], "sim.held_until_armed": True}
    flight = take_off(timeout_s=2, truth=truth)
    assert flight.error_deg() > 9
    packets = flight.cable.packets
    flight.run_for(4)
    errors_deg, rates_rad_s = [], []
    for _ in range(80):  # in which the bias alone would turn the heading by 8 degrees
        flight.run_for(0.05)
        errors_deg.append(flight.error_deg())
        rates_rad_s.append(flight.rate_rad_s())
    loop_hz = (flight.cable.packets - packets) / 8
    assert max(errors_deg) < 2
    assert np.median(rates_rad_s) < 0.02
    assert loop_hz > 50
    flight.host.send_signal(signal.SIGINT)
    summary = flight.finish()
    assert (summary["outcome"], summary["stop_confirmed"]) == ("interrupted", True)
    assert flight.is_safe()
    # An emulator that falls behind the host's clock makes its wheels seem weak, and they are tried.
    if flight.cable.worst_lag_s < 0.05:
        assert max(rates_rad_s) < 0.005 and not summary["failed_parts"]
    assert "identical" in cli("replay", summary["log"]).stdout


def test_a_killed_host_stops_the_rig_long_before_the_time_out(take_off):
    flight = take_off(timeout_s=2)
    flight.run_for(0.2)
    flight.host.kill()
    killed_s = flight.table.time_s
    while flight.table.time_s < killed_s + 1:
        flight.cable.step()
    assert flight.is_safe()


def test_a_hung_bus_stops_the_rig(take_off):
    flight = take_off(timeout_s=1)
    flight.run_for(0.2)
    assert all(flight.table.pin(pin).rises for pin in PWM_PINS)
    hung_s = flight.table.time_s
    flight.table.hang_bus(True)
    summary = flight.finish()
    assert (summary["outcome"], summary["stop_confirmed"]) == ("safety-stop", True)
    assert "stale-sample" in summary["reason"]
    assert flight.is_safe()
    safe_after_s = flight.table.pin(ENABLE_PIN).changed_s - hung_s
    assert safe_after_s < 2  # the host's time-out, and at worst the board's after it
