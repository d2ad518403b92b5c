"""The VESC's driver, against twins with the firmware's defaults and habits."""

import math
from dataclasses import replace

import numpy as np
import pytest
from harness import PUSH
from support import PATIENT, capture, events, run_json, true_error_deg, wait_for

from firmware_bridge.drivers.vesc.limits import unpack_limits
from firmware_bridge.drivers.vesc.protocol import VescParser
from flightsw import hal, load_log
from flightsw.config.loader import load_config
from flightsw.errors import LinkError, UsageError
from sim_plant.twins.vesc_setup import Settings
from sim_plant.virtual import VirtualRig

MOTOR = {"torque_constant_n_m_a": 0.02, "pole_pairs": 7, "timeout_s": 0, "accept_no_timeout": True}
# A heavy table, which a wheel hardly turns, and a motor with no lag.
STILL = {"body.inertia_kg_m2": [50, 50, 50], "sim.wheels.lag_s": 0}
ONE = STILL | {"vesc": MOTOR | {"channels": ["wheel1"]}}
FAST = ONE | {"sim.initial.wheel_speed_rad_s": 400}
CHAIN = STILL | {"vesc": MOTOR | {"can_ids": [7, 3, 200, 0], "baud": 230_400}}
BRAKE, DRIVE, COAST = [-0.1, 0, 0, 0], [0.1, 0, 0, 0], [0.0] * 4


def setup(factory=False, sinks=True, version=(6, 5), **settings):
    def prepare(twin):
        unit = twin.units[0]
        unit.settings = replace(Settings() if factory else unit.settings, **settings)
        unit.supply.sinks, unit.version = sinks, version

    return prepare


def complaints(h):
    return [warning for warning in h.rig.warnings if warning.startswith("VESC of")]


@pytest.mark.long
@pytest.mark.parametrize("version", [(6, 5), (5, 1)])
def test_braking_stops_before_a_bench_supply_is_pushed_far(start, version):
    h = start("wheel-table", FAST, prepare=setup(factory=True, sinks=False, version=version))
    assert "set Maximum Input Voltage to 29 V" in complaints(h)[0]
    with pytest.raises(LinkError, match=r"braking took its supply from 24.0 V .* bench supply"):
        h.until(lambda: False, BRAKE)
    assert h.stays_safe(BRAKE) == hal.STOPPED
    # Full braking would reach 57 V in 70 ms. The margin is for a stall of this machine.
    assert 27.6 < h.twin.units[0].supply.peak_v < 42


@pytest.mark.long
def test_braking_starts_gently_and_a_battery_soon_gets_all_of_it(start):
    h = start("wheel-table", FAST, prepare=setup(factory=True))
    rotor = h.plant.body.rotors[0]
    h.until(lambda: rotor.motor_n_m < 0, BRAKE)
    assert rotor.motor_n_m > -0.02
    h.until(lambda: rotor.motor_n_m == pytest.approx(-0.1), BRAKE)


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "bench supply cannot take current back"),
        ({"l_max_vin": 26}, r"over-voltage\). Braking has pushed its supply up"),
        ({"l_battery_regen_cut_start": 25, "l_battery_regen_cut_end": 26}, "cut-off|over-voltage"),
    ],
)
def test_a_vesc_that_protects_its_bench_supply_is_explained(start, settings, words):
    h = start("wheel-table", FAST, prepare=setup(sinks=False, **settings))
    assert not complaints(h)
    with pytest.raises(LinkError, match=words):
        h.until(lambda: False, [-0.02, 0, 0, 0])


@pytest.mark.long
def test_a_supply_over_its_limit_is_not_armed(start):
    h = start("wheel-table", ONE, believed={"vesc.max_bus_v": 20})
    with pytest.raises(UsageError, match=r"raise vesc\.max_bus_v"):
        h.tick(DRIVE)


@pytest.mark.long
@pytest.mark.parametrize(
    ("prepare", "words"),
    [
        (setup(l_max_erpm=100_000), "14286 rpm would not hold the wheel to 5000 rpm"),
        (setup(l_min_erpm=-7000), "all of it at 1000 rpm"),
        (setup(version=(6, 2), l_erpm_start=0.8), "takes torque away from 4000 rpm"),
        (setup(version=(6, 2), l_max_vin=57), "supply to 57 V"),
        (setup(l_current_max=2), "Motor Current Max allows 2 A, and full torque needs 5 A"),
        (setup(l_in_current_min=0), "Battery Current Max Regen allows 0 A"),
        (setup(version=(5, 2)), "voltage and motor current limits are unchecked"),
        (setup(si_motor_poles=4), "set for 4 poles"),
        (lambda twin: setattr(twin.units[0].supply, "set_v", 10), "turns this motor at only"),
    ],
)
def test_a_limit_that_does_not_suit_the_wheel_is_named(start, prepare, words):
    assert any(words in text for text in complaints(start("wheel-table", ONE, prepare=prepare)))


@pytest.mark.long
@pytest.mark.parametrize(("fade_start", "share"), [(0.8, 0.5), (0.95, 1.0)])
def test_torque_is_lost_just_where_the_warning_says(start, fade_start, share):
    heavy = {"sim.initial.wheel_speed_rad_s": 4500 * math.tau / 60, "wheels.inertia_kg_m2": 0.5}
    h = start("wheel-table", ONE | heavy, prepare=setup(l_erpm_start=fade_start))
    rotor = h.plant.body.rotors[0]
    h.until(lambda: rotor.motor_n_m, DRIVE)
    assert rotor.motor_n_m == pytest.approx(0.1 * share, rel=0.03)
    assert ["from 4000 rpm" in text for text in complaints(h)] == [True] * (share < 1)


def test_limits_are_read_from_a_recorded_configuration():
    (whole,) = VescParser().feed(capture("vesc_long_reply.bin").read_bytes())
    floats = "3f800000 3f800000 c7c35000 47c35000" + "00" * 16 + "c2700000 42c60000"
    brief = bytes.fromhex("5b" + floats + "0e")
    limits = unpack_limits((6, 0), brief, whole)
    assert (limits.erpm, limits.fade_start, limits.trip_v) == ((1e5, 1e5), 0.8, 57)
    assert (limits.driving_a, limits.returned_a, limits.drawn_a) == (60, 60, 99)
    assert unpack_limits((6, 5), brief, whole).trip_v == math.inf  # a wrong layout is not believed


@pytest.mark.long
def test_the_speed_of_an_accelerating_wheel_does_not_lag(start):
    h = start("wheel-table", ONE)
    rotor, unit, rows = h.plant.body.rotors[0], h.twin.units[0], []
    h.until(lambda: rotor.speed_rad_s > 25, DRIVE)
    while rotor.speed_rad_s < 70 or len(rows) < 30:
        h.tick(DRIVE)
        true = rotor.speed_rad_s
        read = h.rig.read(h.sample.time_ns).readings[hal.WHEEL_SPEED].values[0]
        rows.append((true - unit.erpm * math.tau / 420, true - read))
    reported_lag_s, lag_s = np.median(rows, axis=0) / (0.1 / 1.5e-3)
    assert reported_lag_s > 0.06
    assert abs(lag_s) < 0.025  # the twin's tachometer and the line take about 0.01 s


@pytest.mark.long
def test_a_torque_under_the_minimum_current_still_acts(start):
    free = {"wheels.viscous_n_m_s": 0, "wheels.coulomb_n_m": 0, "wheels.inertia_kg_m2": 1e-4}
    h = start("wheel-table", ONE | free)
    rotor, small, torques = h.plant.body.rotors[0], [-4e-4, 0, 0, 0], []
    h.until(lambda: rotor.speed_rad_s < -1, small)
    for _ in range(150):
        h.tick(small)
        torques.append(rotor.motor_n_m)
    assert np.mean(torques) == pytest.approx(-4e-4, rel=0.4)
    h.until(lambda: not rotor.motor_n_m, COAST)


@pytest.mark.long
def test_a_stop_is_not_confirmed_while_another_app_drives(start):
    h = start("wheel-table", ONE)
    for _ in range(200):  # so that the mean current of the whole run is small
        h.tick(COAST)
    h.twin.units[0].other_app_a = 0.3
    wait_for(lambda: h.plant.body.rotors[0].motor_n_m)
    assert not h.rig.stop()
    h.twin.units[0].other_app_a = None
    assert h.rig.stop()


@pytest.mark.long
@pytest.mark.parametrize("ports", [None, ["a", "b", "a", "b"]])
def test_vescs_on_a_can_bus_each_drive_their_own_wheel(start, ports):
    h = start("wheel-table", CHAIN | {"vesc.ports": ports}, prepare=lambda t: t.units.reverse())
    rotors = h.plant.body.rotors
    assert len(h.bench.devices) == (3 if ports else 2)
    h.until(lambda: [rotor.motor_n_m for rotor in rotors] == pytest.approx(PUSH), PUSH)
    h.until(lambda: h.sample.readings[hal.WHEEL_SPEED].values[0] > 3, PUSH)
    speeds = h.sample.readings[hal.WHEEL_SPEED].values
    assert speeds == sorted(speeds)
    h.twin.units[1].fault = 5
    with pytest.raises(LinkError, match=f"id {h.twin.units[1].can_id} reports fault 5"):
        h.until(lambda: False, PUSH)
    assert h.rig.stop()
    wait_for(lambda: not any(rotor.motor_n_m for rotor in rotors))


@pytest.mark.long
def test_all_stop_when_one_drops_off_the_can_bus(start):
    h = start("wheel-table", CHAIN | {"safety.timeout_s": 0.7})
    h.drive(PUSH)
    h.jobs.append(lambda now_ns: h.twin.units.pop().reboot(now_ns))
    assert h.stays_safe(PUSH) == hal.TIMED_OUT


@pytest.mark.long
def test_a_wrong_can_id_is_named(start):
    with pytest.raises(LinkError, match="id 4; the one on the cable has id 7"):
        start("wheel-table", CHAIN, believed={"vesc.can_ids": [7, 4, 200, 0]})


@pytest.mark.long
def test_the_table_flies_on_one_port_with_no_complaint():
    settings = ["vesc.can_ids=[1, 2, 3, 4]", "vesc.baud=230400", "vesc.timeout_s=0.8"]
    options = [word for setting in settings for word in ("--set", setting)]
    run = ["vesc-wheel-table", "--hardware", "virtual", "--duration", 1.9]
    summary = run_json(*run, *options, *PATIENT)
    log = load_log(summary["log"])
    assert (summary["outcome"], summary["stop_confirmed"]) == ("completed", True)
    assert true_error_deg(log)[-1] < 2
    assert not any("VESC of" in text for text in events(log))


@pytest.mark.long
def test_a_line_that_is_only_just_fast_enough_carries_the_answers(start):
    h = start("wheel-table", ONE | {"loop.rate_hz": 576})
    h.drive(DRIVE)
    sent, send = [], h.twin.line.send
    h.twin.line.send = lambda data, now_ns: (sent.append(len(data)), send(data, now_ns))
    h.until(lambda: len(sent) >= 20, DRIVE)
    assert 10 * np.mean(sent[:20]) * 576 <= 115_200


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"vesc.ports": ["a"]}, "share a port need vesc.can_ids"),
        ({"vesc.can_ids": [1, 2]}, "Give 4"),
        ({"vesc.can_ids": [1, 2, 3, 1]}, "twice"),
        ({"vesc.can_ids": [1, 2, 3, 4]}, "needs 120000 baud"),
        ({"vesc.can_ids": [1, 2, 3, 4], "loop.rate_hz": 50}, "Raise it to 100"),
    ],
)
def test_a_chain_that_cannot_work_is_refused(settings, words):
    with pytest.raises(UsageError, match=words):
        VirtualRig(load_config("vesc-wheel-table", settings), shadow=False)
