"""A wheel or a flywheel, as the controller believes it to be.

Its command is a torque, a duty from −1 to 1, or a speed, according to its driver.
"""

import math
from typing import Final

from flightsw.math.vector import Vec3, clamp, scale, unit
from flightsw.parts.channel import SPEED_WHEEL, VOLTAGE_WHEEL, WHEEL, Channel

# Near rest a tachometer cannot tell the direction, so dry friction is faded in over this speed.
_DRY_FRICTION_BAND_RAD_S: Final = 2.0
_SLOWEST_SPEED_LOOP_S: Final = 0.15


class Wheel:
    def __init__(
        self,
        axis: Vec3,
        inertia_kg_m2: float,
        max_torque_n_m: float,
        max_speed_rad_s: float,
        viscous_n_m_s: float,
        coulomb_n_m: float,
    ) -> None:
        self.axis = unit(axis)
        self.inertia_kg_m2 = inertia_kg_m2
        self.max_torque_n_m = max_torque_n_m
        self.max_speed_rad_s = max_speed_rad_s
        self.viscous_n_m_s = viscous_n_m_s
        self.coulomb_n_m = coulomb_n_m
        self.set_speed_rad_s = 0.0  # at which it is meant to be held
        self.kind = WHEEL  # which says what its command means
        self.stall_torque_n_m = math.inf  # at full duty
        self.back_emf_n_m_s = 0.0  # the torque that is lost for each rad/s
        self.dead_band = 0.0  # the share of the full command that does nothing
        self.has_tachometer = True

    def friction_n_m(self, speed_rad_s: float) -> float:
        direction = clamp(speed_rad_s / _DRY_FRICTION_BAND_RAD_S, -1.0, 1.0)
        return self.viscous_n_m_s * speed_rad_s + self.coulomb_n_m * direction

    def full_command(self) -> float:
        if self.kind == SPEED_WHEEL:
            return self.max_speed_rad_s
        return 1.0 if self.kind == VOLTAGE_WHEEL else self.max_torque_n_m

    def at_hand_n_m(self, torque_n_m: float, speed_rad_s: float) -> float:
        """As much of this torque as the supply can give against the back-EMF."""
        lost_n_m, stall_n_m = self.back_emf_n_m_s * speed_rad_s, self.stall_torque_n_m
        return clamp(torque_n_m, -stall_n_m - lost_n_m, stall_n_m - lost_n_m)

    def past_dead_band(self, command: float) -> float:
        """What is left of a command. A full one loses nothing."""
        if self.dead_band == 0.0:
            return command
        beyond = abs(command) - self.dead_band * self.full_command()
        if beyond <= 0.0:
            return 0.0
        return math.copysign(beyond / (1.0 - self.dead_band), command)

    def torque_n_m(self, command: float, speed_rad_s: float) -> float:
        """What the motor gives for a torque or a duty. A speed has no one torque."""
        if self.kind == VOLTAGE_WHEEL:
            pushed_n_m = self.stall_torque_n_m * self.past_dead_band(command)
            return pushed_n_m - self.back_emf_n_m_s * speed_rad_s
        return self.at_hand_n_m(self.past_dead_band(command), speed_rad_s)

    def command(self, torque_n_m: float, speed_rad_s: float, last: float, dt_s: float) -> float:
        """The command that gives this torque. A speed is ramped on from the last command."""
        full, wanted = self.full_command(), torque_n_m
        if self.kind == SPEED_WHEEL:
            net_n_m = torque_n_m - self.friction_n_m(speed_rad_s)
            before_rad_s = speed_rad_s if last == 0.0 else self.past_dead_band(last)
            wanted = before_rad_s + net_n_m * dt_s / self.inertia_kg_m2
            lead = _SLOWEST_SPEED_LOOP_S * self.max_torque_n_m / self.inertia_kg_m2 + 0.1 * full
            wanted = clamp(wanted, speed_rad_s - lead, speed_rad_s + lead)
        elif self.kind == VOLTAGE_WHEEL:
            wanted = (torque_n_m + self.back_emf_n_m_s * speed_rad_s) / self.stall_torque_n_m
        if self.dead_band != 0.0 and wanted != 0.0:
            wanted = wanted * (1.0 - self.dead_band) + math.copysign(self.dead_band * full, wanted)
        return clamp(wanted, -full, full)

    def limits_own_speed(self) -> bool:
        """Whether no command can take it far past its limit."""
        top_n_m = 1.05 * self.back_emf_n_m_s * self.max_speed_rad_s
        return self.kind == SPEED_WHEEL or (
            self.kind == VOLTAGE_WHEEL and self.stall_torque_n_m <= top_n_m
        )

    def channel(self, kind: int) -> Channel:
        full = self.full_command()
        channel = Channel(kind, -full, full, self.max_speed_rad_s)
        full_n_m = self.stall_torque_n_m if kind == VOLTAGE_WHEEL else self.max_torque_n_m
        channel.torque_n_m = scale(-full_n_m / full, self.axis)  # from rest, and at first
        channel.unit = {VOLTAGE_WHEEL: "duty", SPEED_WHEEL: "rad/s"}.get(kind, channel.unit)
        return channel
