"""A step of papers/el-gohary, logged, against Basilisk on the same work: pip install '.[bench]'."""

import subprocess
import time
from pathlib import Path
from statistics import median

from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, inertial3D, mrpFeedback, rwMotorTorque
from Basilisk.simulation import reactionWheelStateEffector, simpleNav, simSynch, spacecraft
from Basilisk.utilities import SimulationBaseClass, simIncludeRW
from common import Figure, fly

import flightsw

REPEATS, SECONDS, PERIOD_NS = 5, 60, 1_000_000


def hub_with_wheels():
    hub, factory = spacecraft.Spacecraft(), simIncludeRW.rwFactory()
    hub.hub.mHub = 100.0
    hub.hub.IHubPntBc_B = [[10, 0, 0], [0, 15, 0], [0, 0, 20]]
    hub.hub.sigma_BNInit = [[0.3], [-0.1], [0.35]]
    hub.hub.omega_BN_BInit = [[0.1], [-0.2], [0.15]]
    for axis in ([1, 0, 0], [0, 1, 0], [0, 0, 1]):
        factory.create("custom", axis, Js=0.5, u_max=50.0)
    wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
    factory.addToSpacecraft("wheels", wheels, hub)
    return hub, wheels, factory


def build(recorders):
    """Returns the simulation, its navigation, and what must be kept alive meanwhile."""
    hub, wheels, factory = hub_with_wheels()
    layout = factory.getConfigMessage()
    vehicle = messaging.VehicleConfigMsg().write(
        messaging.VehicleConfigMsgPayload(ISCPntB_B=[10, 0, 0, 0, 15, 0, 0, 0, 20])
    )
    nav, goal = simpleNav.SimpleNav(), inertial3D.inertial3D()
    error, law = attTrackingError.attTrackingError(), mrpFeedback.mrpFeedback()
    mapping = rwMotorTorque.rwMotorTorque()
    law.K, law.P, law.Ki = 8.0, 10.0, -1.0
    mapping.controlAxes_B = [1, 0, 0, 0, 1, 0, 0, 0, 1]
    for reader, message in [
        (nav.scStateInMsg, hub.scStateOutMsg),
        (error.attNavInMsg, nav.attOutMsg),
        (error.attRefInMsg, goal.attRefOutMsg),
        (law.guidInMsg, error.attGuidOutMsg),
        (law.vehConfigInMsg, vehicle),
        (law.rwParamsInMsg, layout),
        (law.rwSpeedsInMsg, wheels.rwSpeedOutMsg),
        (mapping.rwParamsInMsg, layout),
        (mapping.vehControlInMsg, law.cmdTorqueOutMsg),
        (wheels.rwMotorCmdInMsg, mapping.rwMotorTorqueOutMsg),
    ]:
        reader.subscribeTo(message)
    models = [wheels, hub, nav, goal, error, law, mapping]
    if recorders:
        logged = [
            nav.attOutMsg,
            error.attGuidOutMsg,
            mapping.rwMotorTorqueOutMsg,
            wheels.rwSpeedOutMsg,
        ]
        models += [message.recorder() for message in logged]
    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("all").addTask(simulation.CreateNewTask("step", PERIOD_NS))
    for model in models:
        simulation.AddModelToTask("step", model)
    return simulation, nav, (models, factory, layout, vehicle)


def run_s(simulation, seconds):
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(seconds * 10**9)
    start_s = time.perf_counter()
    simulation.ExecuteSimulation()
    return time.perf_counter() - start_s


def basilisk_us(recorders):
    simulation, nav, _kept = build(recorders)
    seconds = run_s(simulation, SECONDS)
    assert max(map(abs, nav.attOutMsg.read().sigma_BN)) < 1e-3, "it did not settle"
    return seconds / SECONDS * 1e3


def basilisk_overruns():
    simulation, _, _kept = build(recorders=True)
    clock = simSynch.ClockSynch()
    clock.accuracyNanos = 10_000  # by default it runs in bursts
    simulation.AddModelToTask("step", clock)
    run_s(simulation, 5)
    return clock.clockOutMsg.read().overrunCounter


def ours_us():
    run = fly("papers/el-gohary", "--fast")
    return run["loop_wall_s"] / run["ticks"] * 1e6


def floor_us():
    """From the start of the run that was just flown, whose attitude it must follow."""
    log = flightsw.load_log("bench.ulg")
    truth, size = log["truth"], log.path.stat().st_size // len(log["tick"]["time_s"])
    start = " ".join(str(x) for name in ("q", "rate", "wheel_speed") for x in truth[name][0])

    def run(steps):
        command = ["./step", str(steps), str(size), "floor.bin"]
        return [float(x) for x in subprocess.check_output(command, input=start, text=True).split()]

    assert abs(truth["q"][5000] - run(5000)[1:]).max() < 1e-3, "it is not the same flight"
    return run(1000 * SECONDS)[0] / 1e3


def measure():
    source = Path(__file__).with_name("step.c")
    subprocess.run(["cc", "-O2", "-o", "step", source, "-lm", "-l:libz.so.1"], check=True)
    rows = [(ours_us(), floor_us(), basilisk_us(True), basilisk_us(False)) for _ in range(REPEATS)]
    ours, floor, recording, bare = map(median, zip(*rows, strict=True))
    yield Figure("Basilisk, a step with no recorders", bare, "µs")
    yield Figure("Basilisk, a step with recorders", recording, "µs")
    yield Figure("flightsw, a step with every tick logged", ours, "µs")
    yield Figure("flightsw over Basilisk with recorders", ours / recording, at_most=0.15)
    yield Figure("the same step in plain C", floor, "µs")
    yield Figure("flightsw over plain C", ours / floor)
    yield Figure("Basilisk at 1 kHz in real time: late steps in 5,000", basilisk_overruns())
