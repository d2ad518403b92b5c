import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Bench, law

from flightsw.flight.allocation.allocator import Allocator
from flightsw.flight.safety.gate import check_outputs

# -113.0 is how compiled code flags an error inside, so it deserves to be tried.
ANY_FLOAT = st.floats() | st.floats(-1, 1) | st.just(-113.0)


def allocate(bench, demand, speeds=()):
    state, outputs = bench.tick.state, [0.0] * len(bench.tick.vehicle.channels)
    state.wheel_speed_rad_s = [float(speed) for speed in speeds]
    allocator = Allocator(bench.config, bench.tick.vehicle, [])
    allocator.allocate(tuple(map(float, demand)), state, 0.005, outputs)
    return np.array(outputs), np.array(allocator.torque_n_m)


@pytest.mark.parametrize("count", [3, 4, 6])
def test_wheels_on_any_axes_give_the_demand_and_cancel_friction(count):
    rng = np.random.default_rng(count)
    axes = rng.normal(size=(count, 3))
    bench = Bench(overrides={"wheels.axes": axes})
    demand, speeds = rng.normal(size=3) * 0.003, rng.choice([-200, 50, 300], count)
    motors, achieved = allocate(bench, demand, speeds)
    net = motors - 1e-5 * speeds - 8e-4 * np.sign(speeds)
    assert -net @ (axes / np.linalg.norm(axes, axis=1)[:, None]) == pytest.approx(demand)
    assert achieved == pytest.approx(demand)


def test_saturation_keeps_the_direction_unless_told_to_clip():
    motors, achieved = allocate(Bench(), [3, 1, -2], [0] * 4)
    assert abs(motors).max() == pytest.approx(0.1)
    assert np.cross(achieved, [3, 1, -2]) == pytest.approx([0, 0, 0], abs=1e-9)
    assert achieved[0] > 0
    assert allocate(Bench("papers/tawfik"), [400, 40, 7])[1] == pytest.approx([100, 10, 0])
    clipping = Bench("papers/tawfik", {"allocation.saturation": "per-axis"})
    assert allocate(clipping, [400, 40, 7])[1] == pytest.approx([100, 40, 0])


def test_a_steady_load_fills_the_wheels_but_never_past_their_limit(fly):
    overrides = {"wheels.max_speed_rad_s": 60, "sim.disturbances": [{"torque_n_m": [0, 0, 0.05]}]}
    log = fly("wheel-table", overrides | {"target.euler_deg": [0, 0, 0]}, duration_s=8).log
    assert 57 < abs(log["truth"]["wheel_speed"]).max() < 60


@pytest.mark.parametrize("saturation", ["keep-direction", "per-axis"])
@pytest.mark.parametrize(("config", "limit"), [("wheel-table", 0.1), ("papers/tawfik", 100)])
@settings(max_examples=150)
@given(
    demand=st.tuples(ANY_FLOAT, ANY_FLOAT, ANY_FLOAT),
    speeds=st.lists(st.floats(-549, 549), min_size=4, max_size=4),
)
def test_no_demand_gets_a_command_past_a_limit(config, limit, saturation, demand, speeds):
    text = ",".join(map(repr, demand))
    overrides = {"controller.law": law("Constant"), "controller.torque": text}
    bench = Bench(config, overrides | {"allocation.saturation": saturation})
    speeds = speeds[: len(bench.tick.vehicle.wheels)]
    command = bench.step("arm", wheel_speed=speeds)
    assert all(abs(output) <= limit for output in command.outputs)
    for output, speed in zip(command.outputs, speeds, strict=False):
        assert abs(speed) < 5000 * np.pi / 30 or output * speed <= 0
    assert bench.reason == (None if np.isfinite(demand).all() else "law")
    assert command.arming == (bench.reason is None)


@pytest.mark.parametrize(
    ("output", "speed"), [(np.nan, 0), (np.inf, 0), (0.10001, 0), (-0.2, 0), (0.01, 530)]
)
def test_the_gate_refuses_what_an_allocator_should_never_give(output, speed):
    tick = Bench().tick
    tick.state.wheel_speed_rad_s = [0.0, float(speed), 0.0, 0.0]
    assert (
        "wheel2" in check_outputs(tick.vehicle, [0.0, float(output), 0.0, 0.0], tick.state).detail
    )
    tick.state.wheel_speed_rad_s = [0.0, 530.0, 0.0, 0.0]
    assert check_outputs(tick.vehicle, [0.1, -0.1, 0.0, 0.0], tick.state) is None


def test_the_gate_counts_the_speed_that_a_tachometer_has_not_shown():
    tick = Bench().tick
    tick.state.wheel_doubt_rad_s = [0.0, 530.0, 0.0, 0.0]
    assert "wheel2" in check_outputs(tick.vehicle, [0.0, 0.01, 0.0, 0.0], tick.state).detail
