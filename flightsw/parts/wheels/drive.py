"""Shares a torque among the wheels. A helper, if there is one, takes the rest and empties them."""

from typing import Final

from flightsw.config.settings import Allocation
from flightsw.math.vector import ZERO, Vec3, add, sub
from flightsw.parts.drive import Drive
from flightsw.parts.mixer import Mixer
from flightsw.parts.rotor_motor import RotorMotor
from flightsw.parts.rotor_watch import RotorWatch
from flightsw.parts.wheels.dumping import MomentumDump
from flightsw.parts.wheels.null_space import NullSpace
from flightsw.state import State
from flightsw.vehicle import Vehicle

_NEARLY_FULL: Final = 0.8


class WheelsDrive(Drive):
    def __init__(self, settings: Allocation, vehicle: Vehicle, events: list[str]) -> None:
        super().__init__()
        self._motors = [
            RotorMotor(wheel, vehicle, settings.friction_compensation)
            for wheel in vehicle.reaction_wheels
        ]
        self.watches = [
            RotorWatch(motor, i, vehicle.names[i]) for i, motor in enumerate(self._motors)
        ]
        self._mixer = Mixer(
            list(self._motors), settings.saturation == "keep-direction", vehicle.mount
        )
        self._wants_null_space: bool = settings.null_space
        self._null_space = self._find_null_space()
        self._dump = MomentumDump(self._motors, settings.dump_above)
        self._names = vehicle.names
        self._events = events
        self._trouble = 0
        self._warn_above: float = max(_NEARLY_FULL, settings.dump_above + 0.05)

    def allocate(self, wanted: Vec3, state: State, dt_s: float, outputs: list[float]) -> Vec3:
        speeds, helper, dump, mixer = state.wheel_speed_rad_s, self.helper, self._dump, self._mixer
        for i, motor in enumerate(self._motors):
            motor.find_room(speeds[i], state.wheel_doubt_rad_s[i])
        saturated = mixer.mix(wanted)
        self._warn_if_full(speeds, saturated)
        if helper is None:
            torque = self._drive(speeds, dt_s, outputs)
            self.shortfall_n_m = sub(wanted, torque) if saturated else ZERO
            return torque
        was_dumping, emptying = dump.is_active, dump.torque_n_m(speeds)
        if dump.is_active != was_dumping:
            self._events.append("dumping momentum" if dump.is_active else "momentum dumped")
        lacking = sub(wanted, mixer.torque())
        helped = helper.allocate(
            add(wanted, emptying) if dump.is_active else lacking, state, dt_s, outputs
        )
        mixer.mix(sub(wanted, helped))
        self.shortfall_n_m = helper.beyond(lacking) if saturated else ZERO
        return add(self._drive(speeds, dt_s, outputs), helped)

    def obey(self, efforts: list[float], state: State, dt_s: float, outputs: list[float]) -> Vec3:
        speeds = state.wheel_speed_rad_s
        for i, motor in enumerate(self._motors):
            motor.find_room(speeds[i], state.wheel_doubt_rad_s[i])
        self._mixer.take(efforts)
        self._warn_if_full(speeds, state.is_saturated())
        return self._command(dt_s, outputs)

    def power_w(self, state: State) -> float:
        total_w = 0.0
        for motor in self._motors:
            total_w += motor.power_w()
        return total_w

    def regroup(self) -> None:
        self._mixer.share_out()
        self._null_space = self._find_null_space()

    def _drive(self, speeds_rad_s: list[float], dt_s: float, outputs: list[float]) -> Vec3:
        """After mixing, sets the commands. Returns the torque on the body."""
        if self._null_space is not None:
            self._null_space.steer(speeds_rad_s, dt_s)
        return self._command(dt_s, outputs)

    def _command(self, dt_s: float, outputs: list[float]) -> Vec3:
        for i, motor in enumerate(self._motors):
            outputs[i] = motor.command(outputs[i], dt_s)
        return self._mixer.torque()

    def _find_null_space(self) -> NullSpace | None:
        null_space = NullSpace(self._mixer.effectors, [motor.wheel for motor in self._motors])
        return null_space if self._wants_null_space and null_space.directions else None

    def _warn_if_full(self, speeds: list[float], saturated: bool) -> None:
        fill = 0.0
        for i, motor in enumerate(self._motors):
            fill = max(fill, abs(speeds[i]) / motor.wheel.max_speed_rad_s)
            if self._trouble == 0 and fill > self._warn_above:
                self._trouble = 1
                warning = f"{self._names[i]} is past {self._warn_above:.0%} of its speed limit"
                self._events.append(f"warning: {warning}. Check the balance")
            if self._trouble == 1 and saturated and motor.is_full:
                self._trouble = 2
                self._events.append("warning: authority lost: the wheels are full")
        if self._trouble and fill < 0.7:
            self._trouble = 0
            self._events.append("the wheels have room again")
