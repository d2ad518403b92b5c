"""The rig as the controller believes it to be, in the form that the hot path wants."""

from typing import Any, Final

import numpy as np

from flightsw.config.settings import Config
from flightsw.config.types import Table, inertia_matrix
from flightsw.math.mount import Mobility, Mount
from flightsw.math.quaternion import Quat, unrotate
from flightsw.math.simplex import Variable, maximise
from flightsw.math.vector import (
    GRAVITY_M_S2,
    Mat3,
    Vec3,
    add_scaled,
    cross,
    listed,
    mat3,
    scale,
    times,
    unit,
    vec3,
)
from flightsw.parts.channel import KIND_NAMES, WHEEL_KINDS, Channel
from flightsw.parts.part import parts_of, rotors_of
from flightsw.parts.rotor import Wheel

# How many numbers each gives, unless a table says otherwise.
CORE_SENSORS: Final = {
    "attitude": 4,
    "gyro": 3,
    "accel": 3,
    "mag": 3,
    "wheel_speed": 0,
    "velocity": 0,
}


class Vehicle:
    """Its channels are those of each part in turn. The first ones drive `wheels`, in that order."""

    def __init__(self, config: Config) -> None:
        self.period_s: float = 1e-9 * config.period_ns
        self.delay_s: float = self.period_s if config.loop.delay_s is None else config.loop.delay_s
        self.flies = config.flight is not None
        self.parts = parts_of(config)
        self.channels: list[Channel] = [c for part in self.parts for c in part.channels()]
        self.names = _name(self.channels)
        self.efforts = [e for part in self.parts if part.STEERS for e in part.efforts()]
        _name(self.efforts)
        self.wheels: list[Wheel] = rotors_of(config)
        self.sensors = {**CORE_SENSORS, "wheel_speed": len(self.wheels), "velocity": 3 * self.flies}
        for table in config.tables(Table):
            self.sensors.update(table.sensors())
        # Whether a model may stand in for tachometers that the rig turns out not to have
        self.can_model_wheels = all(
            not w.has_tachometer or w.limits_own_speed() for w in self.wheels
        )
        self.reaction_wheels = [w for i, w in enumerate(self.wheels) if self.channels[i].steers]
        actuators = {part.NAME: part.actuators() for part in self.parts}
        self.torquers: list[Any] = actuators.get("torquers", [])  # these three are for users' laws
        self.thrusters: list[Any] = actuators.get("thrusters", [])
        self.fans: list[Any] = actuators.get("fans", [])
        self.inertia_kg_m2: Mat3 = inertia_matrix(config.body.inertia_kg_m2)
        self.free_inertia_kg_m2 = without_wheel_spin(self.inertia_kg_m2, self.wheels)
        self.mount: Mount = config.body.mount()
        self.free_axes = self.mount.axes
        self.mobility = mobility(self.mount, self.free_inertia_kg_m2)
        # The mass, times the offset of its centre from the pivot
        self.mass_moment_kg_m = scale(config.body.mass_kg or 0.0, vec3(config.body.com_offset_m))
        self.feels_gravity: bool = any(config.body.com_offset_m)
        self.fixed_momentum_n_m_s: Vec3 = vec3(config.body.momentum_bias_n_m_s)
        self.momentum_bias_n_m_s = self.fixed_momentum_n_m_s  # with each rotor at its set speed
        for wheel in self.wheels:
            spun = wheel.inertia_kg_m2 * wheel.set_speed_rad_s
            self.momentum_bias_n_m_s = add_scaled(self.momentum_bias_n_m_s, spun, wheel.axis)

    def first_channel(self, kind: int) -> int:
        return [channel.kind for channel in self.channels].index(kind)

    def gravity_n_m(self, q: Quat) -> Vec3:
        """Its torque about the pivot, in body axes."""
        return cross(self.mass_moment_kg_m, unrotate(q, (0.0, 0.0, GRAVITY_M_S2)))

    def undriven_axes(self, failed: list[str], mount: Mount | None = None) -> list[str]:
        """The free axes about which the actuators, less those named, cannot push both ways."""
        if any(part.FLIES for part in self.parts):
            return []
        held = mount or self.mount
        pushes = [
            (times(held.mask, unit(channel.torque_n_m)), -1.0 if channel.low < 0.0 else 0.0)
            for channel in self.channels
            if channel.steers and channel.name not in failed
        ]
        return [
            name
            for i, name in enumerate("xyz")
            if name in held.axes and not (_can_push(pushes, i, 1.0) and _can_push(pushes, i, -1.0))
        ]

    def mismatch(self, offered: list[Channel]) -> str:
        """Why a board or plant with these channels cannot fly this vehicle, or nothing."""
        drives = {kind: name for name, kind in WHEEL_KINDS.items()}
        for want, have in zip(self.channels, offered, strict=False):
            if want.kind != have.kind and want.kind in drives and have.kind in drives:
                return (
                    f"drives {want.name} by {drives[have.kind]}, and wheels.drive is "
                    f'"{drives[want.kind]}". Change whichever does not suit the motor\'s driver'
                )
        if [channel.kind for channel in offered] != [channel.kind for channel in self.channels]:
            theirs = ", ".join(KIND_NAMES.get(channel.kind, "unknown") for channel in offered)
            ours = ", ".join(self.names)
            return f"has the channels [{theirs}], not [{ours}]. Check that it is the right one"
        slack = 1.0 + 1e-6  # a board's limits are 32-bit floats
        for name, want, have in zip(self.names, self.channels, offered, strict=True):
            if not (slack * have.low <= want.low and want.high <= slack * have.high):
                return (
                    f"limits {name} to [{have.low:g}, {have.high:g}], and the configuration "
                    f"counts on [{want.low:g}, {want.high:g}]. Lower the configured limit"
                )
            if not want.max_speed_rad_s <= slack * have.max_speed_rad_s:
                return (
                    f"limits {name} to {have.max_speed_rad_s:g} rad/s. Lower the configured limit"
                )
        return ""


def _name(channels: list[Channel]) -> list[str]:
    """wheel1, wheel2 and so on, for those that their part has not named."""
    kinds = [channel.kind for channel in channels]
    for i, channel in enumerate(channels):
        channel.name = (
            channel.name or f"{KIND_NAMES[channel.kind]}{kinds[: i + 1].count(channel.kind)}"
        )
    return [channel.name for channel in channels]


def _can_push(pushes: list[tuple[Vec3, float]], axis: int, sign: float) -> bool:
    """Whether unit efforts can give a pure torque of a useful size."""
    wanted = Variable([-sign if i == axis else 0.0 for i in range(3)], 0.0, 0.0, 1.0, 1.0)
    maximise([wanted] + [Variable(listed(torque), 0.0, low, 1.0, 0.0) for torque, low in pushes])
    return wanted.value > 0.01


def without_wheel_spin(inertia_kg_m2: Mat3, wheels: list[Wheel]) -> Mat3:
    """J − Σ I a aᵀ: what a torque has to turn, since a free wheel does not follow the body."""
    matrix = np.array(inertia_kg_m2)
    for wheel in wheels:
        matrix -= wheel.inertia_kg_m2 * np.outer(wheel.axis, wheel.axis)
    return mat3(matrix)


def invert(matrix: Mat3) -> Mat3:
    return mat3(np.linalg.inv(np.array(matrix)))


def mobility(mount: Mount, inertia_kg_m2: Mat3) -> Mobility:
    return Mobility(mount, inertia_kg_m2, invert(inertia_kg_m2))
