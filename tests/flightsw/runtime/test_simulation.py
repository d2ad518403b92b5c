"""Stepping the rig by hand, and the Gymnasium environment."""

import math

import gymnasium
import numpy as np
import own_code
import pytest
from gymnasium.utils.env_checker import check_env

import flightsw
import flightsw.gym


@pytest.mark.parametrize("name", ["wheel-table", "balancing-cube", "quadrotor-stand"])
def test_a_law_stepped_by_hand_flies_as_it_does_in_a_run(fly, name):
    log = fly(name, law=own_code.Pd, duration_s=6).log
    simulation, law = flightsw.Simulation(name), flightsw.LawTester(name, law=own_code.Pd).law
    state, states = simulation.reset(), []
    while state.time_s < 5.999 and not simulation.stopped:
        state = simulation.step(law.step(state, simulation.target, simulation.dt_s))
        states.append(state)
    first = round(states[0].time_s / simulation.dt_s)
    assert len(states) > 200
    assert [list(each.q) for each in states] == log["tick"]["q"][first:][: len(states)].tolist()


def test_a_seed_gives_the_same_episode_and_another_gives_another():
    simulation = flightsw.Simulation("wheel-table")

    def episode(seed):
        return simulation.reset(seed=seed).q, [simulation.step().q for _ in range(50)]

    assert episode(3) == episode(np.int64(3)) != episode(4)


def test_the_limits_and_the_monitors_hold_and_the_log_replays():
    simulation = flightsw.Simulation("wheel-table", record=True)
    while not simulation.stopped:
        state = simulation.step([0, 0, 100])
        assert abs(simulation.truth["wheel_torque"]).max() <= 0.1
        assert state.is_saturated() or simulation.stopped
    with pytest.warns(UserWarning, match="motors are off"):
        assert simulation.step([0, 0, 100]).torque_n_m == (0, 0, 0)
    assert flightsw.replay(simulation.save_log("by-hand.ulg")) is None
    simulation.reset()
    simulation.step([math.nan, 0, 0])
    assert "nan" in simulation.stopped
    simulation.reset()
    with pytest.raises(flightsw.UsageError, match="three numbers"):
        simulation.step(0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["wheel-table", "thruster-table", "wheel-pendulum", "single-duct"])
def test_the_environment_passes_gymnasiums_checker(name):
    env = gymnasium.make("flightsw/Attitude-v0", config=name).unwrapped
    check_env(env)
    assert env.max_torque_n_m.min() > 0


def test_an_episode_ends_on_time_or_on_a_safety_stop():
    env = flightsw.gym.AttitudeEnv("wheel-table", {"controller.rate_hz": 10, "loop.duration_s": 2})
    for push, ending in (0, (False, True)), (1, (True, False)):
        env.reset(seed=0)
        steps = 1
        while not any(flags := env.step(np.full(3, push))[2:4]):
            steps += 1
        assert flags == ending and (steps == 20) == (push == 0)
