"""A Gymnasium environment over `Simulation`. Importing this registers "flightsw/Attitude-v0"."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flightsw.config.loader import load_config
from flightsw.errors import UsageError, optional_module
from flightsw.flight.allocation.allocator import reach_n_m
from flightsw.log.reader import Array
from flightsw.math.vector import listed
from flightsw.simulation import Simulation
from flightsw.state import State, Target, Tracking

optional_module("gymnasium", "the environment")
import gymnasium  # noqa: E402

_MOST_RATE_RAD_S = 100.0
Reward = Callable[[Array, Array], float]


class AttitudeEnv(gymnasium.Env[Array, Array]):
    """An observation is the error in attitude and in rate about each free axis, then each reaction
    wheel's speed as a share of its limit. An action is a share of the most torque about each."""

    def __init__(
        self,
        config: str | Path = "wheel-table",
        overrides: Mapping[str, Any] | None = None,
        *,
        target: Any = None,
        start_spread_deg: float = 5.0,
        reward: Reward | None = None,
    ) -> None:
        self.simulation = Simulation(config, overrides, target=target)
        vehicle = self.simulation.vehicle
        self._free = np.flatnonzero(vehicle.mount.mask)
        self._top_speeds_rad_s = np.array([w.max_speed_rad_s for w in vehicle.reaction_wheels])
        self.max_torque_n_m = np.array(reach_n_m(load_config(config, overrides)))[self._free]
        self._spread_deg, self._reward = start_spread_deg, reward or self._usual_reward
        count, wheels = len(self._free), len(self._top_speeds_rad_s)
        self._most = np.array([np.pi] * count + [_MOST_RATE_RAD_S] * count + [2.0] * wheels, "f4")
        self.observation_space = gymnasium.spaces.Box(-self._most, self._most)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (count,))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=seed)
        turned_deg = self.np_random.uniform(-self._spread_deg, self._spread_deg, 3).tolist()
        state = self.simulation.reset(int(self.np_random.integers(1 << 31)), turned_deg)
        return self.observe(state, self.simulation.target), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        simulation = self.simulation
        action = self._checked(action)
        state = simulation.step(self.torque_n_m(action))
        observation, stopped = self.observe(state, simulation.target), simulation.stopped
        reward = 0.0 if stopped else float(self._reward(observation, action))
        is_over = state.time_s >= (simulation.duration_s or np.inf) - 1e-9
        return observation, reward, bool(stopped), bool(is_over), {"stopped": stopped}

    def observe(self, state: State, target: Target) -> Array:
        rate_error = np.subtract(state.rate_rad_s, Tracking(state, target).rate_rad_s)
        speeds = state.wheel_speed_rad_s[: len(self._top_speeds_rad_s)] / self._top_speeds_rad_s
        parts = (
            np.array(listed(state.error_rad(target)))[self._free],
            rate_error[self._free],
            speeds,
        )
        return np.asarray(np.clip(np.concatenate(parts).astype("f4"), -self._most, self._most))

    def torque_n_m(self, action: Any) -> Array:
        torque = np.zeros(3)
        torque[self._free] = self._checked(action) * self.max_torque_n_m
        return torque

    def _checked(self, action: Any) -> Array:
        try:
            return np.asarray(action, float).reshape(len(self._free)).clip(-1, 1)
        except (TypeError, ValueError):
            count = len(self._free)
            raise UsageError(f"an action is {count} number(s), not {action!r:.80}.") from None

    def as_law(self, policy: Callable[[Array], Any]) -> type:
        """A law's class, for `flightsw.run`. The policy takes an observation to an action."""
        env = self

        class Policy:
            def __init__(self, settings: Any, vehicle: Any) -> None:
                learned = env.simulation.vehicle
                if (vehicle.names, vehicle.free_axes) != (learned.names, learned.free_axes):
                    settings.refuse("law", "is a policy for a rig with other actuators or axes.")
                if abs(vehicle.period_s / env.simulation.dt_s - 1) > 0.01:
                    rate_hz = f"{1 / env.simulation.dt_s:g}"
                    self.warning = f"it learned at {rate_hz} Hz. Set controller.rate_hz = {rate_hz}"

            def step(self, state: State, target: Target, dt_s: float) -> Array:
                return env.torque_n_m(policy(env.observe(state, target)))

        Policy.__module__ = getattr(policy, "__module__", "")  # so that a log names the user's file
        return Policy

    def _usual_reward(self, observation: Array, action: Array) -> float:
        """From 0 to 1, so that it never pays to end an episode early."""
        error, rate = observation[: 2 * len(self._free)].reshape(2, -1)
        return float(1 / (1 + error @ error / 0.05**2 + rate @ rate / 0.5**2 + action @ action))


gymnasium.register("flightsw/Attitude-v0", "flightsw.gym:AttitudeEnv")
