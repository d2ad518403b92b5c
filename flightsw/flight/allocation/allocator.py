"""Chooses the actuators' commands for a finite demand."""

from typing import Final

from flightsw.actuators import THRUSTER
from flightsw.config.settings import Config
from flightsw.flight.allocation.dumping import MomentumDump
from flightsw.flight.allocation.fan_watch import FanWatch
from flightsw.flight.allocation.fans import FanAllocator
from flightsw.flight.allocation.finding import BLIND, STUCK_ON, WEAK, Finding
from flightsw.flight.allocation.flywheel import FlywheelDrive
from flightsw.flight.allocation.health import WINDOW_S, Health
from flightsw.flight.allocation.jet_watch import JetWatch
from flightsw.flight.allocation.mixer import Effector, Mixer
from flightsw.flight.allocation.thrusters import ThrusterAllocator
from flightsw.flight.allocation.wheel_watch import WheelWatch
from flightsw.flight.allocation.wheels import WheelAllocator
from flightsw.math.vector import ZERO, Vec3, add, add_scaled, scale, sub
from flightsw.state import State
from flightsw.vehicle import Vehicle

# Far past any limit that a configuration can hold, and far from overflow.
_LARGEST_DEMAND_N_M: Final = 1e15
_NEARLY_FULL: Final = 0.8


class Allocator:
    def __init__(self, config: Config, vehicle: Vehicle, events: list[str], shadow: bool) -> None:
        self.events = events  # for the log
        self._checks_health: bool = config.allocation.detect_failures and not shadow
        self._vehicle = vehicle
        self._wheels = WheelAllocator(config, vehicle) if config.wheels else None
        self._flywheel = FlywheelDrive(config.flywheel, vehicle) if config.flywheel else None
        self._fans = FanAllocator(vehicle) if config.fans else None
        self._torquers: Mixer | None = None
        if config.torquers:
            torquers = [
                Effector(t.axis, -t.max_torque_n_m, t.max_torque_n_m) for t in vehicle.torquers
            ]
            self._torquers = Mixer(torquers, config.allocation.saturation == "keep-direction")
        self._thrusters: ThrusterAllocator | None = None
        self._dump: MomentumDump | None = None
        watch: JetWatch | None = None
        if config.thrusters:
            self._thrusters = ThrusterAllocator(config.thrusters, vehicle)
            if self._wheels is not None:
                self._dump = MomentumDump(self._wheels.drives, config.allocation.dump_above)
            names = vehicle.names[vehicle.first_channel(THRUSTER) :]
            watch = JetWatch(self._thrusters, names, config.thrusters.min_on_s)
        drives = [
            *(self._wheels.drives if self._wheels else []),
            *([self._flywheel.motor] if self._flywheel else []),
        ]
        wheels = [WheelWatch(drive, i, vehicle.names[i]) for i, drive in enumerate(drives)]
        self.health = Health(vehicle, wheels, watch, FanWatch(vehicle) if config.fans else None)
        # Pulses are sharp, so a delay shifts more of them into the next window.
        self._window_s = min(max(WINDOW_S, 8.0 * vehicle.delay_s), 0.5) if watch else WINDOW_S
        self.findings: dict[str, Finding] = {}  # the latest of each actuator
        self._outside_n_m_s: Vec3 = ZERO  # told of the fans or the torquers, in all
        self._outside_n_m: Vec3 = ZERO
        self._wheel_trouble = 0

    def propellant_kg(self) -> float:
        return 0.0 if self._thrusters is None else self._thrusters.propellant_kg

    def check_health(
        self, state: State, last_outputs: list[float], dt_s: float, has_gyro: bool, needs: list[str]
    ) -> str:
        """Goes on without any actuator that has failed, or says why it cannot."""
        if self._thrusters is not None:
            self._thrusters.account(state.time_s, dt_s)
        if not self._checks_health:
            return ""
        self._outside_n_m_s = add_scaled(self._outside_n_m_s, dt_s, self._outside_n_m)
        thrusters = self._thrusters
        outside = self._outside_n_m_s if thrusters is None else thrusters.impulse_n_m_s
        self.health.add(state, last_outputs, outside, dt_s)
        is_due = self.health.window_s > self._window_s - 1e-9
        if not is_due or (thrusters is not None and not thrusters.starts_frame(state.time_s)):
            return ""
        problem = ""
        for finding in self.health.end_window(state, has_gyro):
            problem = self._act_on(finding) or problem or self.shortcoming(needs)
        return problem

    def watch_stopped(
        self, state: State, outputs: list[float], dt_s: float, has_gyro: bool
    ) -> None:
        if self._checks_health:
            for finding in self.health.after_stop(state, outputs, dt_s, has_gyro):
                self._note(finding)

    def _note(self, finding: Finding) -> None:
        before = self.findings.get(finding.name)
        if before is None or before.kind != STUCK_ON:
            self.findings[finding.name] = finding
            self.events.append(f"{'error' if finding.kind == STUCK_ON else 'warning'}: {finding}")

    def _act_on(self, finding: Finding) -> str:
        """Says why the rig must stop, if it must. Other jets can oppose one that is stuck open."""
        self._note(finding)
        channel = self._vehicle.names.index(finding.name)
        if finding.kind == WEAK or channel >= len(self._vehicle.wheels):
            return ""
        if finding.kind in (STUCK_ON, BLIND):
            return str(finding)
        if self._wheels is not None and channel < len(self._wheels.drives):
            self._wheels.drop(channel)
        elif self._flywheel is not None:
            self._flywheel.drop()
        return ""

    def shortcoming(self, needs: list[str]) -> str:
        """Why the actuators that are left cannot fly a law with these needs, or nothing."""
        failed = [name for name, finding in self.findings.items() if finding.kind != WEAK]
        lost = (
            [axis for axis in self._vehicle.undriven_axes(failed) if axis in needs]
            if failed
            else []
        )
        return (
            f"without {' and '.join(failed)}, {' and '.join(lost)} cannot be driven" if lost else ""
        )

    def allocate(
        self, demand: Vec3, force_n: Vec3, state: State, dt_s: float, outputs: list[float]
    ) -> None:
        """Fills the outputs, and tells the state what torque they will give."""
        largest = max(abs(demand[0]), max(abs(demand[1]), abs(demand[2])))
        if largest > _LARGEST_DEMAND_N_M:
            demand = scale(_LARGEST_DEMAND_N_M / largest, demand)
        spin_up = (
            (0.0, 0.0, 0.0) if self._flywheel is None else self._flywheel.drive(state, outputs)
        )
        wanted = sub(demand, spin_up)
        if self._wheels is not None:
            torque, shortfall = self._on_wheels(self._wheels, wanted, state, dt_s, outputs)
        elif self._thrusters is not None:
            torque = self._thrusters.allocate(wanted, state.time_s, dt_s, outputs)
            shortfall = self._beyond_thrusters(self._thrusters, wanted)
        elif self._fans is not None:
            saturated = self._fans.allocate(force_n, wanted, outputs)
            torque = self._outside_n_m = self._fans.torque_n_m
            shortfall = sub(wanted, torque) if saturated else ZERO
        else:
            assert self._torquers is not None
            saturated = self._torquers.mix(wanted)
            for i, torquer in enumerate(self._torquers.effectors):
                outputs[len(self._vehicle.wheels) + i] = torquer.effort
            torque = self._outside_n_m = self._torquers.torque()
            shortfall = sub(wanted, torque) if saturated else ZERO
        state.torque_n_m, state.shortfall_n_m = add(torque, spin_up), shortfall

    def _on_wheels(
        self, wheels: WheelAllocator, wanted: Vec3, state: State, dt_s: float, outputs: list[float]
    ) -> tuple[Vec3, Vec3]:
        """Thrusters, if there are any, take what the wheels cannot, and empty them."""
        speeds, thrusters, dump = state.wheel_speed_rad_s, self._thrusters, self._dump
        wheels.find_room(state)
        saturated = wheels.mixer.mix(wanted)
        if thrusters is None or dump is None:
            self._warn_of_full_wheels(wheels, speeds, saturated)
            torque = wheels.drive(speeds, dt_s, outputs)
            return torque, sub(wanted, torque) if saturated else ZERO
        was_dumping, emptying = dump.is_active, dump.torque_n_m(speeds)
        if dump.is_active != was_dumping:
            self.events.append("dumping momentum" if dump.is_active else "momentum dumped")
        lacking = sub(wanted, wheels.mixer.torque())
        asked = add(wanted, emptying) if dump.is_active else lacking
        pulses = thrusters.allocate(asked, state.time_s, dt_s, outputs)
        wheels.mixer.mix(sub(wanted, pulses))
        torque = add(wheels.drive(speeds, dt_s, outputs), pulses)
        return torque, self._beyond_thrusters(thrusters, lacking) if saturated else ZERO

    def _beyond_thrusters(self, thrusters: ThrusterAllocator, wanted: Vec3) -> Vec3:
        return scale(1.0 - thrusters.fraction, wanted) if thrusters.fraction < 1.0 - 1e-9 else ZERO

    def _warn_of_full_wheels(
        self, wheels: WheelAllocator, speeds: list[float], saturated: bool
    ) -> None:
        fill = 0.0
        for i, drive in enumerate(wheels.drives):
            fill = max(fill, abs(speeds[i]) / drive.wheel.max_speed_rad_s)
            if self._wheel_trouble == 0 and fill > _NEARLY_FULL:
                self._wheel_trouble = 1
                name = self._vehicle.names[i]
                self.events.append(
                    f"warning: {name} is past 80% of its speed limit. Check the balance"
                )
            if self._wheel_trouble == 1 and saturated and drive.is_full:
                self._wheel_trouble = 2
                self.events.append("warning: authority lost: the wheels are full")
        if self._wheel_trouble and fill < 0.7:
            self._wheel_trouble = 0
            self.events.append("the wheels have room again")
