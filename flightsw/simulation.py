"""`flightsw.Simulation`: the simulated rig, stepped by hand through the tick of a real flight."""

import math
import operator
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flightsw.errors import UsageError
from flightsw.flight.tick import Tick
from flightsw.hal import field_size
from flightsw.log.attitude import error_deg, euler_deg
from flightsw.log.reader import Array, Log, load_log
from flightsw.log.sinks import MemorySink, writing
from flightsw.math.vector import ZERO, vec3
from flightsw.runtime.backends import Request, open_hardware
from flightsw.runtime.code import Code
from flightsw.runtime.flight import looks_before_arming, make_loop
from flightsw.runtime.loop.record import Record
from flightsw.runtime.loop.stepper import Stepper
from flightsw.runtime.plan import Plan, prepare
from flightsw.runtime.simulator import simulator_of
from flightsw.state import State, Target

_LOCKSTEP = Request("sim", lockstep=True)


class Simulation:
    """Your torque takes the law's place, so the same limits and monitors hold."""

    def __init__(
        self,
        config: str | Path,
        overrides: Mapping[str, Any] | None = None,
        *,
        law: Any = None,
        estimator: Any = None,
        allocator: Any = None,
        target: Any = None,
        record: bool = False,
    ) -> None:
        self._code = Code(law=law, estimator=estimator, allocator=allocator, target=target)
        with self._code.at_hand():
            self._config, tick = prepare(config, {**(overrides or {}), **self._code.overrides})
        self.vehicle = tick.vehicle
        self.dt_s: float = tick.laws.recipe.period_s
        self.duration_s = self._config.loop.duration_s
        self._records = record
        self.reset()

    def reset(self, seed: int | None = None, turned_deg: Sequence[float] = ZERO) -> State:
        """Starts again, and runs until the law would first be asked for a torque.

        The seed chooses the noise, and the rig starts turned this much further than its file says.
        """
        simulator = simulator_of(self._config)
        try:
            seed = simulator.first_seed() if seed is None else operator.index(seed)
            turn_deg = vec3(turned_deg)
        except (TypeError, ValueError):
            seed, turn_deg = -1, ZERO
        if seed < 0 or not all(map(math.isfinite, turn_deg)):
            raise UsageError("seed must be a whole number from 0 up, and turned_deg three angles.")
        config = simulator.started(self._config, seed, turn_deg)
        with self._code.at_hand():
            tick = Tick(config)
        self._hardware, self._sink = open_hardware(config, _LOCKSTEP), MemorySink()
        self._record: Record | None = None
        if self._records:
            plan = Plan(config, tick, _LOCKSTEP, True, False, None)
            self._record = make_loop(plan, self._hardware, self._sink, True, []).record
        elif looks_before_arming(config, _LOCKSTEP):
            tick.senses.look_before_arming()
        self._stepper = Stepper(tick, self._hardware, config.period_ns, self._record)
        self._has_warned = False
        return self._stepper.state()

    def step(self, torque_n_m: Any = None) -> State:
        """Holds the torque for `dt_s`. With none, the configuration's law gives it."""
        stepper = self._stepper
        if stepper.is_stopped() and not self._has_warned:
            self._has_warned = True
            text = f"the motors are off, after a safety stop ({self.stopped}). Call reset()"
            warnings.warn(text, stacklevel=2)
        if torque_n_m is None:
            return stepper.step(None)
        try:
            torque = vec3(torque_n_m.tolist() if type(torque_n_m) is np.ndarray else torque_n_m)
        except (TypeError, ValueError):
            problem = (
                f"step takes three numbers, the torque about x, y and z, not {torque_n_m!r:.80}."
            )
            raise UsageError(problem) from None
        return stepper.step(torque)

    @property
    def target(self) -> Target:
        """What a law would be given with the latest state."""
        guidance, copy = self._stepper.tick.controller.guidance, Target()
        copy.copy_from(guidance.turns.lead(guidance.target))
        return copy

    @property
    def stopped(self) -> str:
        """Why the rig has gone safe, or nothing."""
        return str(self._stepper.tick.supervisor.fault or "")

    @property
    def truth(self) -> dict[str, Array]:
        """The plant's own state, with the fields of a log's `truth`."""
        fields = self._hardware.truth_fields
        parts = np.split(self._hardware.truth(), np.cumsum([field_size(f) for f in fields])[:-1])
        pairs = zip(fields, parts, strict=True)
        truth = {field.partition("[")[0]: x if "[" in field else x[0] for field, x in pairs}
        tick, q = self._stepper.tick, truth["q"][None]
        asked = np.array([tick.controller.guidance.asked_q()])
        error = error_deg(asked, q, tick.laws.law.holds)[0]
        return truth | {"euler_deg": euler_deg(q)[0], "error_deg": error}

    def save_log(self, path: str | Path, overwrite: bool = False) -> Log:
        """Of all since the last reset."""
        if self._record is None:
            raise UsageError("nothing was recorded. Make the Simulation with record=True.")
        self._record.recorder.flush(self._stepper.time_ns)
        with writing(Path(path), overwrite) as file:
            file.write(self._sink.data)
        return load_log(path)
