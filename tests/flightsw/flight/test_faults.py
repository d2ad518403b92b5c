"""The table of faults in docs/safety.md, row by row, judged by the plant's true state."""

from pathlib import Path

import numpy as np
import pytest
import random_faults
from random_rigs import RIGS
from support import PATIENT, cli, events, run_json, true_error_deg

import flightsw
from flightsw import hal, load_log

WHEELS, JETS, RIG, FLIGHT = ALL = [name for name, _, _ in RIGS[:4]]
ROTORS, FANS = [WHEELS, RIG, FLIGHT], [RIG, FLIGHT]
START_S, TIMEOUT_S = 3, 0.3
AT_ONCE, LASTING, SILENCE = 0.03, 0.11, TIMEOUT_S + 0.01
PHYSICAL = "body-rate tilt lost-control"

# fault, testbeds, possible reasons, longest time until the outputs are safe
STOPS = [
    *((f"{sensor}:off", ALL, "stale-sample", SILENCE) for sensor in ("attitude", "gyro")),
    *((f"{sensor}:nan", ALL, "bad-sample", AT_ONCE) for sensor in ("attitude", "gyro")),
    ("attitude:stuck", ALL, "stuck-sensor", SILENCE + 0.01),
    ("gyro:stuck", [WHEELS, JETS, RIG], "stuck-sensor", SILENCE + 0.01),
    ("gyro:stuck", [FLIGHT], "stuck-sensor sensors-disagree", SILENCE + 0.01),
    ("attitude:garbage", ALL, "sensors-disagree", LASTING),
    ("gyro:garbage", ALL, "sensors-disagree", AT_ONCE),
    ("attitude:bias=0.1", ALL, "sensors-disagree", LASTING),
    ("attitude:swap", ALL, "sensors-disagree", LASTING),
    ("attitude:drift=0.1", ALL, "sensors-disagree", 3),
    ("gyro:bias=0.3", ["mega-wheel-table"], "sensors-disagree", 0.8),
    ("gyro:bias=0.3", ALL, "sensors-disagree", 0.7),
    ("gyro:delay=0.3", FANS, f"sensors-disagree {PHYSICAL}", 3),
    ("accel:off", ["mega-wheel-table"], "stale-sample", SILENCE + 0.02),
    ("accel:garbage", ["mega-wheel-table"], "bad-sample sensors-disagree", 0.3),
    ("accel:stuck", ["mega-wheel-table"], "stuck-sensor", SILENCE + 0.02),
    ("gyro:stuck", ["mega-wheel-table"], "stuck-sensor", SILENCE + 0.02),
    ("wheel_speed:off", ROTORS, "stale-sample", SILENCE),
    ("wheel_speed:nan", ROTORS, "bad-sample", AT_ONCE),
    ("wheel_speed:garbage", ROTORS, "sensors-disagree", AT_ONCE),
    ("wheel_speed:stuck", ROTORS, "stuck-sensor", SILENCE + 0.02),
    ("wheel_speed:zero", [RIG, FLIGHT], "sensors-disagree", AT_ONCE),
    ("velocity:off", [FLIGHT], "stale-sample", SILENCE),
    ("velocity:stuck", [FLIGHT], "stuck-sensor", 0.5),
    ("velocity:garbage", [FLIGHT], "sensors-disagree", 0.1),
    ("wheel1:stuck-on", [WHEELS], "actuator", 1.3),
    ("flywheel:stuck-on", FANS, "actuator wheel-speed", 2.5),
    ("fan1:dead", FANS, PHYSICAL, 2),
    ("fan1:stuck-on", FANS, PHYSICAL, 2),
    ("fan1:weak", [RIG], PHYSICAL, 2),
    ("vane1:stuck-on", FANS, PHYSICAL, 2),
    ("vane1:reversed", [FLIGHT], PHYSICAL, 4),
    ("link:cut", ALL, "stale-sample", SILENCE),
    ("link:delay=0.2", ALL, "stale-sample", SILENCE),
    ("link:reboot", ALL, "far-end", AT_ONCE),
    ("loop:stall", ALL, "overrun", SILENCE),
]
# fault, testbeds, largest true error at the end in degrees, what the part is found to be
CARRIES_ON = [
    ("attitude:bias", ALL, 5, None),
    ("attitude:delay", ALL, 3, None),
    ("gyro:bias", ALL, 3, None),
    ("gyro:delay", [WHEELS, JETS, RIG], 1, None),
    ("wheel_speed:bias", ROTORS, 3, None),
    *((f"{sensor}:spike", ALL, 3, None) for sensor in ("attitude", "gyro")),
    ("wheel_speed:spike", ROTORS, 3, None),
    ("accel:garbage", [WHEELS], 1, None),
    ("wheel1:dead", [WHEELS], 1, "dead"),
    ("wheel1:reversed", [WHEELS], 1, "reversed"),
    ("wheel1:weak", [WHEELS], 1, "weak"),
    ("thruster1:dead", [JETS], 1, "dead"),
    ("thruster9:weak", [JETS], 1, "weak"),
    ("thruster1:stuck-on", [JETS], 1, "stuck-on"),
    ("vane1:dead", FANS, 8, None),
    ("vane1:weak", FANS, 3, None),
    *((f"flywheel:{kind}", FANS, 3, kind) for kind in ("dead", "reversed")),
    ("link:drop", ALL, 3, None),
    ("link:corrupt", ALL, 3, None),
    ("link:delay", [WHEELS, JETS, RIG], 1, None),
]


def on_each_testbed(rows):
    return [(fault, testbed, *rest) for fault, testbeds, *rest in rows for testbed in testbeds]


@pytest.mark.long
@pytest.mark.parametrize(("fault", "testbed", "reasons", "within_s"), on_each_testbed(STOPS))
def test_the_rig_goes_safe_in_time_and_stays_so(fly, fault, testbed, reasons, within_s):
    start_s = START_S + 4 * (testbed == RIG)  # whose fans start first
    result = fly(testbed, faults=[f"{fault}@{start_s}"])
    truth = result.log["truth"]
    assert result.reason.partition(":")[0] in reasons.split()
    driving_s = truth["time_s"][truth["status"] == hal.DRIVING]
    assert start_s - 0.01 <= driving_s[-1] <= start_s + within_s
    for name in ("wheel_torque", "valve", "fan_thrust", "vane_angle"):
        if name in truth:
            assert np.count_nonzero(abs(truth[name][-1]) > 1e-3) <= ("stuck-on" in fault)


@pytest.mark.long
@pytest.mark.parametrize(("fault", "testbed", "most_deg", "found"), on_each_testbed(CARRIES_ON))
def test_the_rig_carries_on(fly, fault, testbed, most_deg, found):
    result = fly(testbed, faults=[f"{fault}@{START_S}"], duration_s=20)
    assert result.duration_s == 20
    assert true_error_deg(result.log)[-1] < most_deg
    parts = [(part["name"], part["fault"]) for part in result.failed_parts]
    assert parts == [(fault.partition(":")[0], found)] * bool(found)
    assert result.exit_status == {None: 0, "weak": 0, "stuck-on": 3}.get(found, 1)
    assert (
        ("stop confirmed" in events(result.log)) == result.stop_confirmed == (found != "stuck-on")
    )


@pytest.mark.parametrize(("testbed", "sensor"), [(JETS, "attitude"), ("mega-wheel-table", "accel")])
def test_a_sensor_that_is_stuck_from_the_start_is_found_by_the_gyro(fly, testbed, sensor):
    result = fly(testbed, faults=[f"{sensor}:stuck@0"])
    assert result.reason.startswith("stuck-sensor")
    assert true_error_deg(result.log)[-1] < 20


def test_a_flywheel_whose_tachometer_sticks_is_not_driven_to_its_limit(fly):
    speed = fly(RIG, faults=["wheel_speed:stuck@1"], duration_s=8).log["truth"]["wheel_speed"]
    assert speed.max() < 2000


@pytest.mark.parametrize("fault", ["gyro:off", "gyro:stuck", "link:cut", "loop:stall"])
def test_a_fault_shorter_than_the_time_out_is_ridden_out(fly, fault):
    result = fly(WHEELS, faults=[f"{fault}@1+0.2"], duration_s=2)
    assert result.outcome == "completed"
    assert (result.log["truth"]["status"][2:] == hal.DRIVING).all()
    assert f"injected {fault}@1+0.2" in events(result.log)


def test_a_fault_is_in_the_report():
    cli("run", WHEELS, "--fast", "--fault", "Gyro:NaN@1", "--log", "a.ulg", status=3)
    assert "Gyro:NaN@1" in Path("a.html").read_text()


@pytest.mark.parametrize(
    ("fault", "options", "words"),
    [
        ("gyro:stuck", {}, "is not TARGET:KIND"),
        ("giro:off@1", {}, "Did you mean 'gyro'"),
        ("fan1:dead@1", {}, "names nothing"),
        ("gyro:dead@1", {}, "is no fault of gyro"),
        ("gyro:off@20", {}, "after the run has ended"),
        ("gyro:off@1+0", {}, "no effect"),
        ("link:drop=0@1", {}, "needs an amount"),
        ("link:duplicate@1", {}, "--hardware virtual"),
        ("wheel1:dead@1", {"shadow": True}, "no effect"),
        ("gyro:off@1", {"hardware": "serial", "fast": False}, "only with --hardware sim"),
    ],
)
def test_a_fault_that_could_have_no_effect_is_refused(fly, fault, options, words):
    with pytest.raises(flightsw.ConfigError, match=words):
        fly(WHEELS, faults=[fault], **options)


@pytest.mark.long
@pytest.mark.parametrize(("faulty", "runs"), [(True, 80), (False, 20)])
def test_a_slice_of_the_random_campaign(faulty, runs):
    endings = [random_faults.fly(seed, faulty) for seed in range(runs)]
    assert not [ending for ending in endings if ending.startswith("FAILED")]
    assert len(set(endings)) > 6 if faulty else set(endings) == {"completed"}


@pytest.mark.parametrize("seed", [12245, 13688, 13742])
def test_a_stuck_part_is_named_despite_noisy_trials_or_a_blow_on_the_end_stop(seed):
    assert not random_faults.fly(seed).startswith("FAILED")


# For each cross-check, a run of the campaign that only it saves.
SAVED = {"attitude": 64, "gyro": 62, "accel": 426, "mag": 850, "wheel_speed": 128}
SAVED |= {"velocity": 4503, "actuators": 321}


@pytest.mark.long
@pytest.mark.parametrize("check", random_faults.CHECKS)
def test_the_campaign_fails_without_any_one_check(check):
    assert random_faults.fly(SAVED[check], without=check).startswith("FAILED")
    assert not random_faults.fly(SAVED[check]).startswith("FAILED")


@pytest.mark.long
def test_a_noisy_serial_line_is_ridden_out_and_no_damaged_frame_is_acted_on():
    faults = [f"--fault=link:{kind}@0" for kind in ("corrupt=0.05", "drop", "duplicate")]
    hold = ["--set", "target.euler_deg=[0,0,0]", "--duration", 5]
    log = load_log(run_json(WHEELS, "--hardware", "virtual", *faults, *hold, *PATIENT)["log"])
    sample = log["sample"]
    assert true_error_deg(log)[-1] < 1
    assert (np.diff(sample["gyro_ns"]) == 0).mean() > 0.03  # both of a tick's answers were lost
    # Damage that got through would show: the attitude is a unit quaternion to 32 bits.
    attitudes = sample["attitude"][sample["attitude_ns"] >= 0]
    assert np.linalg.norm(attitudes, axis=1) == pytest.approx(1, abs=2e-7)
    assert (np.diff(sample["device_ns"]) >= 0).all()


@pytest.mark.long
@pytest.mark.parametrize(
    ("testbed", "hardware", "fault", "reasons"),
    [
        (WHEELS, "virtual", "link:reboot", "far-end"),
        (JETS, "virtual", "link:cut", "stale-sample far-end"),
        (RIG, "virtual", "gyro:nan", "bad-sample"),
        ("vesc-wheel-table", "virtual", "wheel_speed:nan", "bad-sample sensors-disagree"),
        (WHEELS, "sim", "loop:stall", "overrun"),
    ],
)
def test_faults_in_real_time(testbed, hardware, fault, reasons):
    options = ["--hardware", hardware, "--fault", f"{fault}@0.5", *PATIENT]
    summary = run_json(testbed, *options, "--set", "safety.timeout_s=1", status=3)
    assert summary["reason"].partition(":")[0] in reasons.split()
    assert load_log(summary["log"])["truth"]["status"][-1] != hal.DRIVING
    cli("replay", summary["log"])
