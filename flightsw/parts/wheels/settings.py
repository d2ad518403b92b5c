"""The [wheels] table."""

from typing import Annotated, Any, Literal

from msgspec import Meta

from flightsw.config.settings import Config
from flightsw.config.types import NonNegative, Positive, Share, Triple, each
from flightsw.errors import ConfigError
from flightsw.math.vector import scale
from flightsw.parts.channel import WHEEL_KINDS, Channel
from flightsw.parts.drive import Drive
from flightsw.parts.part import Measured, Part, as_found, check_axes, check_lengths, rotors_of
from flightsw.parts.rotor import Wheel
from flightsw.parts.wheels.drive import WheelsDrive
from flightsw.vehicle import Vehicle


class Wheels(Part, frozen=True, rename={"drive_kind": "drive"}):
    """A reaction wheel turns the body one way by speeding up the other way."""

    NAME, ORDER = "wheels", 1

    axes: Annotated[list[Triple], Meta(min_length=1)]
    """Each wheel spins about one of these directions, which may have any length."""
    inertia_kg_m2: Positive | list[Positive]
    """This is each wheel's inertia about its own axis."""
    max_torque_n_m: Positive | list[Positive] | None = None
    """Each motor may give at most this torque. Without it, the limit is the stall torque, so one of
    the two is required."""
    max_speed_rad_s: Positive | list[Positive] | None = None
    """Each wheel may spin at most this fast. Without it, the limit is the no-load speed, so one of
    the two is required."""
    viscous_n_m_s: NonNegative | list[NonNegative] = 0.0
    """Each wheel's friction grows by this torque for every rad/s of its speed."""
    coulomb_n_m: NonNegative | list[NonNegative] = 0.0
    """Each wheel has this friction torque at any speed."""
    drive_kind: Literal["current", "voltage", "speed"] = "current"
    """This says what the [motor driver's input](wheel-rigs.md#motor-drivers) sets."""
    stall_torque_n_m: Positive | list[Positive] | None = None
    """Each motor gives this torque at rest, at full duty. Give it together with the no-load speed.
    A `voltage` drive requires both."""
    no_load_speed_rad_s: Positive | list[Positive] | None = None
    """Each motor reaches this speed with no load, at full duty."""
    rated_v: Positive | None = None
    """The stall torque and the no-load speed hold at this voltage."""
    supply_v: Positive | None = None
    """The motors run on this voltage, and those two figures are scaled to it. It needs
    `rated_v`."""
    dead_band: Share | list[Share] = 0.0
    """Each motor does nothing for this share of the full command, so commands jump over it."""
    tachometer: bool = True
    """The wheels' speeds are measured. With false they come [from a
    model](wheel-rigs.md#wheels-with-no-tachometer), and the rig may have no flywheel."""

    def check(self, config: Config) -> None:
        check_axes("wheels.axes", self.axes)
        check_lengths("wheels", self, len(self.axes))
        self.check_motor("wheels")
        for key in ("max_torque_n_m", "max_speed_rad_s"):
            if not (getattr(self, key) or self.stall_torque_n_m):
                raise ConfigError(f"wheels.{key}", "is missing. Add it.")
        if not self.tachometer and len(rotors_of(config)) > len(self.axes):
            raise ConfigError("wheels.tachometer", "cannot be false on a rig with a flywheel.")

    def check_motor(self, path: str) -> None:
        figures = {key: getattr(self, key) for key in ("stall_torque_n_m", "no_load_speed_rad_s")}
        for key, value in figures.items():
            if not value and (
                self.drive_kind == "voltage" or self.supply_v or any(figures.values())
            ):
                problem = "is missing. Give the motor's stall torque and its no-load speed."
                raise ConfigError(f"{path}.{key}", problem)
        if self.supply_v and not self.rated_v:
            problem = "needs wheels.rated_v, the voltage at which the motor's figures hold. Add it."
            raise ConfigError(f"{path}.supply_v", problem)

    def rotors(self) -> list[Wheel]:
        return [self._wheel(i) for i in range(len(self.axes))]

    def channels(self) -> list[Channel]:
        channels = [wheel.channel(wheel.kind) for wheel in self.rotors()]
        for i, channel in enumerate(channels):
            channel.name = f"wheel{i + 1}"
        return channels

    def efforts(self) -> list[Channel]:
        """Torques, whatever the drivers take."""
        efforts = self.channels()
        for effort, wheel in zip(efforts, self.rotors(), strict=True):
            effort.low, effort.high = -wheel.max_torque_n_m, wheel.max_torque_n_m
            effort.torque_n_m, effort.unit = scale(-1.0, wheel.axis), "N·m"
        return efforts

    def _wheel(self, index: int) -> Wheel:
        def own(value: float | list[float] | None) -> float:
            return float(each(value or 0.0, len(self.axes))[index])

        supplied = self._supplied()
        stall_n_m = supplied * own(self.stall_torque_n_m)
        no_load_rad_s = supplied * own(self.no_load_speed_rad_s)
        wheel = Wheel(
            self.axes[index],
            own(self.inertia_kg_m2),
            own(self.max_torque_n_m) or stall_n_m,
            own(self.max_speed_rad_s) or no_load_rad_s,
            own(self.viscous_n_m_s),
            own(self.coulomb_n_m),
        )
        wheel.kind, wheel.has_tachometer = WHEEL_KINDS[self.drive_kind], self.tachometer
        wheel.dead_band = own(self.dead_band)
        if stall_n_m:
            wheel.stall_torque_n_m, wheel.back_emf_n_m_s = stall_n_m, stall_n_m / no_load_rad_s
        return wheel

    def _supplied(self) -> float:
        return self.supply_v / self.rated_v if self.supply_v and self.rated_v else 1.0

    def as_identified(self, measured: Measured) -> dict[str, Any]:
        table = {}
        for key in [key for key in measured if hasattr(self, key) and key != "inertia_kg_m2"]:
            if all(value is None for value in measured[key]):
                continue  # a copy of the configured value would hide a later edit of it
            factor = self._supplied() if key in ("stall_torque_n_m", "no_load_speed_rad_s") else 1.0
            found = [value and value / factor for value in measured[key]]
            table[key] = as_found(found, each(getattr(self, key), len(self.axes)))
        if "no_load_speed_rad_s" in table and not self.max_speed_rad_s:  # which must not rise
            pairs = zip(self.rotors(), table["no_load_speed_rad_s"], strict=True)
            limits = [min(wheel.max_speed_rad_s, self._supplied() * x) for wheel, x in pairs]
            table["max_speed_rad_s"] = limits
        return table

    def drive(self, config: Config, vehicle: Vehicle, events: list[str]) -> Drive:
        return WheelsDrive(config.allocation, vehicle, events)
