"""The [fans] table."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from flightsw.config.settings import Config
from flightsw.config.types import NonNegative, Positive, Triple
from flightsw.errors import ConfigError
from flightsw.math.vector import GRAVITY_M_S2, Vec3, cross, scale, vec3
from flightsw.parts.channel import FAN, VANE, Channel
from flightsw.parts.drive import Drive
from flightsw.parts.fans.allocation import FanAllocator
from flightsw.parts.fans.drive import FansDrive
from flightsw.parts.fans.effectiveness import make_allocator
from flightsw.parts.fans.fan import Fan
from flightsw.parts.fans.layout import VaneSettings, check_flight, check_stand, make_fans
from flightsw.parts.fans.spool import Spool
from flightsw.parts.fans.strength import LiftStrength, YawStrength
from flightsw.parts.fans.thrust_table import check_thrust_table, read_thrust_table
from flightsw.parts.fans.velocity_loop import VelocityLoop
from flightsw.parts.part import Part, check_axes
from flightsw.vehicle import Vehicle

_TRIAL_THRUST = 0.25  # of full thrust; a vane does nothing in still air
_ARM_S, _IDLE_S = 0.5, 2.3
Wait = Annotated[float, Meta(ge=0, le=60)]


class Fans(Part, frozen=True):
    """[Fans](fans.md) steer the rig by their thrust, with or without vanes."""

    NAME, ORDER, FLIES = "fans", 5, True
    PLOTS: ClassVar = {"fan_strength": ("Thrust given, as a share of that told", "%", 100.0)}

    positions_m: Annotated[list[Triple], Meta(min_length=1)]
    """Each fan's thrust acts at one of these places."""
    spins: list[Literal[1, -1]]
    """A fan's spin is 1 if it turns clockwise when seen from the side towards which it pushes, and
    otherwise −1."""
    max_thrust_n: Positive
    """A fan gives this thrust at full throttle."""
    max_vane_rad: Annotated[float, Meta(ge=0, le=1)] | None = None
    """A vane turns at most this far either way. With it, each fan has one vane unless `fans.vanes`
    lists others. Without it, there are no vanes."""
    torque_per_thrust_m: NonNegative = 0.0
    """A fan twists the body against its own spin, by this torque for each newton of thrust."""
    collective_n: Positive | None = None
    """On a gimbal, the fans give this thrust in all. Without it, they give half of their full
    thrust."""
    directions: list[Triple] | None = None
    """Each fan pushes the body in one of these directions. Without them, all push up, along −z."""
    vanes: list[VaneSettings] | None = None
    thrust_table: list[tuple[float, float]] | None = None
    """This is a [measured curve](fans.md#a-measured-thrust-curve), as rows of pulse in µs and
    thrust in N, or as a file's name. Without it, thrust goes as the square of the pulse."""
    idle: Annotated[float, Meta(ge=0, le=0.5)] = 0.002
    """While the rig is armed, no fan is told less than this share of full thrust."""
    arm_s: Wait | None = None
    """At the [start](fans.md#starting), the fans' speed controllers (ESCs) get their off pulse for
    this long, so that they arm. Without it, that is 0.5 s, or 0 if `spool_up_s` is 0."""
    idle_s: Wait | None = None
    """The fans then idle for this long, while their motors start. Without it, that is 2.3 s, or 0
    if `spool_up_s` is 0."""
    spool_up_s: Wait = 1.0
    """The thrust then rises smoothly to `collective_n` over this time."""

    @staticmethod
    def read_in(table: dict[str, Any], folder: Path) -> None:
        if table.get("thrust_table") is not None:
            table["thrust_table"] = read_thrust_table(table["thrust_table"], folder)

    def check(self, config: Config) -> None:
        count = len(self.positions_m)
        for key, value in {"spins": self.spins, "directions": self.directions}.items():
            if value is not None and len(value) != count:
                raise ConfigError(f"fans.{key}", f"has {len(value)} entries for {count} actuators.")
        check_axes("fans.directions", self.directions or [])
        if self.vanes and not self.max_vane_rad:
            raise ConfigError("fans.vanes", "needs their travel. Add fans.max_vane_deg.")
        if self.thrust_table:
            check_thrust_table(self.thrust_table, self.max_thrust_n)
        self._check_thrust(config)
        if config.flight:
            check_flight(self.actuators())
        elif len(self.channels()) <= 32:  # or else it is refused for that
            check_stand(self, config)

    def _check_thrust(self, config: Config) -> None:
        most_n = 0.9 * len(self.positions_m) * self.max_thrust_n
        weight_n = (config.body.mass_kg or 0) * GRAVITY_M_S2
        lift_n = -0.9 * self.max_thrust_n * sum(min(f.direction[2], 0) for f in self.actuators())
        if config.flight and weight_n > lift_n:
            problem = f"cannot lift {weight_n:.0f} N along z with 10% to spare."
            raise ConfigError("fans.max_thrust_n", problem)
        if (self.collective_n or 0) > most_n:
            problem = f"leaves no room to steer. Keep it under {most_n:g}."
            raise ConfigError("fans.collective_n", problem)
        working_n = -self.at_rest(config)[0][2]
        if (share := working_n / len(self.spins) / self.max_thrust_n) <= self.idle:
            problem = f"leaves no room to steer. Keep it under the working share, {share:.2g}."
            raise ConfigError("fans.idle", problem)

    def actuators(self) -> list[Fan]:
        return make_fans(self)

    def channels(self) -> list[Channel]:
        fans, vanes, trial_n = [], {}, _TRIAL_THRUST * self.max_thrust_n
        for fan in self.actuators():
            fans.append(channel := Channel(FAN, 0.0, self.max_thrust_n))
            channel.torque_n_m, channel.unit = fan.arm_m, "thrust (N)"
            channel.least, channel.curve = self.idle * self.max_thrust_n, self.thrust_table or []
            channel.idle = max(trial_n, channel.least)
            channel.spin, channel.wake_s = scale(fan.spin, fan.axis), self._wake_s()
            for vane in fan.vanes:
                vanes[vane.index] = channel = Channel(VANE, -fan.max_vane_rad, fan.max_vane_rad)
                channel.torque_n_m = scale(vane.share * fans[-1].idle, vane.arm_m)
                channel.unit, channel.needs_idle = "rad", True
        return fans + [vanes[index] for index in sorted(vanes)]

    def at_rest(self, config: Config) -> tuple[Vec3, Vec3]:
        """The force and the torque that they give to a rig that is level and still."""
        weight_n = (config.body.mass_kg or 0.0) * GRAVITY_M_S2
        collective_n = self.collective_n or 0.5 * len(self.spins) * self.max_thrust_n
        if config.flight and weight_n:
            return (0.0, 0.0, -weight_n), (0.0, 0.0, 0.0)
        holding = cross(vec3(config.body.com_offset_m), (0.0, 0.0, -weight_n))
        return (0.0, 0.0, -collective_n), holding

    def allocator(self, config: Config, free_axes: list[str], first: int = 0) -> FanAllocator:
        flies, idle_n = config.flight is not None, self.idle * self.max_thrust_n
        allocator = make_allocator(self.actuators(), free_axes, flies, idle_n, first)
        allocator.trim(*self.at_rest(config))
        return allocator

    def waits_s(self, config: Config) -> tuple[float, float, float]:
        """At low throttle, at idle, and on the ramp. A vehicle in flight starts in hover."""
        if config.flight:
            return 0.0, 0.0, 0.0
        arm_s = _ARM_S * bool(self.spool_up_s) if self.arm_s is None else self.arm_s
        return arm_s, self._wake_s(), self.spool_up_s

    def _wake_s(self) -> float:
        return _IDLE_S * bool(self.spool_up_s) if self.idle_s is None else self.idle_s

    def outside_n_m(self, commands: NDArray[Any]) -> NDArray[Any]:
        fans = self.actuators()
        thrusts_n, angles_rad = np.split(commands, [len(fans)], axis=1)
        total = thrusts_n @ [fan.arm_m for fan in fans]
        for fan, thrust_n in zip(fans, thrusts_n.T, strict=True):
            for vane in fan.vanes:
                flow_n, angle_rad = vane.share * thrust_n, angles_rad[:, vane.index]
                lift_arm_m = cross(vane.position_m, fan.direction)
                total += np.outer(flow_n * np.sin(angle_rad), vane.arm_m)
                total -= np.outer(flow_n * (1 - np.cos(angle_rad)), lift_arm_m)
        return np.asarray(total)

    def drive(self, config: Config, vehicle: Vehicle, events: list[str]) -> Drive:
        arm_s, idle_s, ramp_s = self.waits_s(config)
        most_n, mass_kg = self.max_thrust_n, config.body.mass_kg or 0.0
        drive = FansDrive(
            vehicle,
            self.allocator(config, vehicle.free_axes, vehicle.first_channel(FAN)),
            VelocityLoop(config, -self.at_rest(config)[0][2]),
            Spool(vehicle, idle_s, ramp_s, self.idle * most_n, most_n, events),
            LiftStrength(mass_kg, events) if config.flight else YawStrength(vehicle, events),
        )
        drive.quiet_s = arm_s
        return drive
