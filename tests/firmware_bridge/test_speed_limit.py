"""A board's speed limit, judged by a wheel that nothing else holds back."""

import ctypes
import math
import time
from contextlib import closing

import pytest
from avr import Avr
from board_client import DRIVING, BoardClient

from flightsw import load_log
from flightsw.config.loader import load_config
from flightsw.vehicle import Vehicle
from sim_plant.twins.speed_limit import SpeedLimit

LIMIT_RAD_S, INERTIA_KG_M2, PULSES_PER_TURN = 523.6, 1.5e-3, 24


def friction_n_m(speed_rad_s):
    return 1e-5 * speed_rad_s + math.copysign(8e-4, speed_rad_s)


@pytest.fixture(params=["virtual", "native"])
def allow(request, builds):
    """From the wanted torque, the reading and the time to the torque that is given."""
    if request.param == "virtual":
        return SpeedLimit(Vehicle(load_config("wheel-table")).wheels[0], LIMIT_RAD_S).allow
    core = ctypes.CDLL(builds.one_wheel())
    core.allow.restype = ctypes.c_float
    core.allow.argtypes = [ctypes.c_float, ctypes.c_float, ctypes.c_double]
    core.begin()
    return core.allow


def spin(allow, speed_rad_s, wanted, reading, seconds, dt_s=0.01, drag=1):
    """Yields the speed, and the torque that was withheld."""
    for step in range(round(seconds / dt_s)):
        wanted_n_m = wanted(time_s := step * dt_s)
        torque_n_m = allow(wanted_n_m, reading(time_s, speed_rad_s), time_s)
        speed_rad_s += (torque_n_m - drag * friction_n_m(speed_rad_s)) * dt_s / INERTIA_KG_M2
        yield speed_rad_s, abs(wanted_n_m - torque_n_m)


@pytest.mark.parametrize("torque_n_m", [0.1, -0.1, 0.01])
@pytest.mark.parametrize("fault", ["frozen", "zero", "zero from the start"])
def test_a_failed_tachometer_does_not_defeat_the_limit(allow, fault, torque_n_m):
    good = [0.0]

    def reading(time_s, speed_rad_s):
        if time_s < 4 and fault != "zero from the start":
            good.append(speed_rad_s)
            return speed_rad_s
        return good[-1] if fault == "frozen" else 0.0

    speeds = [abs(s) for s, _ in spin(allow, 0, lambda _: torque_n_m, reading, 300)]
    assert LIMIT_RAD_S < max(speeds) < 1.04 * LIMIT_RAD_S


def test_a_wheel_that_is_bounded_can_be_slowed_and_is_bounded_the_other_way(allow):
    run = spin(allow, 0, lambda time_s: 0.1 if time_s < 20 else -0.1, lambda *_: 0.0, 60)
    assert -1.04 * LIMIT_RAD_S < min(run)[0] < -LIMIT_RAD_S


@pytest.mark.parametrize(
    ("speed_rad_s", "quantum_rad_s", "drag"), [(500, 1e-9, 1), (-300, 50, 1), (160, 10, 2.5)]
)
def test_a_healthy_wheel_holds_its_speed_for_hours_and_still_responds(
    allow, speed_rad_s, quantum_rad_s, drag
):
    def wanted(time_s):
        extra_n_m = math.copysign(0.05, speed_rad_s) if time_s > 7200 else 0
        return drag * friction_n_m(speed_rad_s) + extra_n_m

    def reading(_, speed):
        return quantum_rad_s * round(speed / quantum_rad_s)

    seconds = 7200 + (510 - abs(speed_rad_s)) * INERTIA_KG_M2 / 0.05
    run = spin(allow, speed_rad_s, wanted, reading, seconds, dt_s=0.1, drag=drag)
    assert max(withheld for _, withheld in run) < 1e-8


def test_a_live_tachometer_overrules_a_wrong_model(allow):
    run = spin(allow, 0, lambda _: 0.1, lambda _, speed: speed, 60, drag=20)
    assert max(withheld for _, withheld in run) < 1e-8


@pytest.mark.long
@pytest.mark.parametrize("sign", [1, -1])
def test_the_mega_bounds_a_wheel_whose_tachometer_comes_off(builds, sign):
    speed_rad_s, speeds = sign * 480, []
    with closing(Avr(builds.emulator(), builds.image())) as mega:
        mega.spin(0, speed_rad_s / math.tau * PULSES_PER_TURN)
        mega.run(0.1)
        host = BoardClient(mega)
        host.hello()
        host.arm()
        while mega.time_s < 3:  # the reading takes 2 s to fade
            start_s, high_s = mega.time_s, mega.pin("wheel1 PWM").high_s
            assert host.command(sign * 0.1).status == DRIVING
            mega.run(0.01)
            impulse = sign * 0.1 * (mega.pin("wheel1 PWM").high_s - high_s)
            impulse -= friction_n_m(speed_rad_s) * (mega.time_s - start_s)
            speeds.append(abs(speed_rad_s := speed_rad_s + impulse / INERTIA_KG_M2))
            mega.spin(0, speed_rad_s / math.tau * PULSES_PER_TURN * (mega.time_s < 0.3))
    assert LIMIT_RAD_S < max(speeds) < 1.04 * LIMIT_RAD_S


@pytest.mark.long
def test_the_virtual_board_cuts_the_torque_between_commands_and_still_times_out(plant):
    # With a weak motor, only the impulse can have told the board to stop so early.
    faults = "--set=sim.faults=['tachometer:stuck@0.01', 'wheel1:weak@0']"
    speed = "--set=sim.initial.wheel_speed_rad_s=490"
    process, port = plant("board", "wheel-table", "--log=truth.ulg", faults, speed)
    board = BoardClient(port)
    board.hello()
    board.arm()
    board.command(0.1)  # unchecked, this would pass the limit
    time.sleep(2.3)
    process.terminate()
    process.wait()
    board.port.close()
    truth = load_log("truth.ulg")["truth"]
    assert 508 < truth["wheel_speed"][:, 0].max() < 521
    assert truth["status"][-1] != DRIVING
