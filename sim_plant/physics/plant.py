"""The whole simulated rig."""

from flightsw import hal
from flightsw.config.settings import Config
from flightsw.math.vector import ZERO, Vec3, add, listed
from flightsw.vehicle import Vehicle
from sim_plant.faults import faults_of
from sim_plant.physics.actuators import Load, Motor
from sim_plant.physics.air import Atmosphere
from sim_plant.physics.build import make_body, make_parts, make_stop
from sim_plant.physics.disturbances import ScheduledTorque
from sim_plant.physics.faults import Saboteur
from sim_plant.physics.hand import Hand
from sim_plant.physics.interference import Interference
from sim_plant.physics.interlock import Interlock
from sim_plant.physics.link import LinkFaults
from sim_plant.physics.sensors import Sensor, make_sensors
from sim_plant.settings import sim_of


class Plant:
    def __init__(self, config: Config, held: bool = False) -> None:
        vehicle, sim = Vehicle(config), sim_of(config)
        self.time_ns = 0
        self.held = held  # time passes, but the body stays in its initial state
        self._released_ns = 0
        self.vehicle = vehicle
        self._parts = make_parts(config)
        self.body = make_body(config, [rotor for part in self._parts for rotor in part.rotors])
        self._stop = make_stop(sim)
        self._actuators = [actuator for part in self._parts for actuator in part.actuators]
        self._air = None if sim.air is None else Atmosphere(sim.air, sim.seed)
        self._hand = Hand(sim) if sim.hand_deg else None
        self._awaits_arming: bool = sim.held_until_armed
        self._is_held_until_armed: bool = sim.held_until_armed
        self._first_q = self.body.q
        self._first_speeds_rad_s = [rotor.speed_rad_s for rotor in self.body.rotors]
        self._load = Load()
        self.interlock = Interlock(vehicle.channels, self._actuators, config.timeout_ns)
        self._shares: list[Interlock] = []
        motors = [actuator for actuator in self._actuators if isinstance(actuator, Motor)]
        self._interference = Interference(sim, motors, self._load)
        self.sensors = make_sensors(config, vehicle, self._interference)
        self.link = LinkFaults(sim.seed)
        self._saboteur = Saboteur(
            faults_of(config), vehicle, self._actuators, self.sensors, self.link
        )
        self._paced_sensors = [sensor for sensor in self.sensors if sensor.period_ns]
        self._disturbances = [ScheduledTorque(settings) for settings in sim.disturbances]
        self._longest_step_ns: int = round(sim.step_s * 1e9)
        if self._awaits_arming:
            self.body.rate_rad_s = ZERO
        self._run_sensors()

    def command(self, arming: int, outputs: list[float]) -> None:
        if arming == 0:
            self.interlock.stop(hal.STOPPED)
        else:
            self.interlock.arm(arming, self.time_ns)
            self.interlock.drive(outputs, self.time_ns)

    def share(self, channels: list[int], timeout_ns: int) -> Interlock:
        """An interlock for one device's channels. Shares take the place of `interlock`."""
        limits = [self.vehicle.channels[i] for i in channels]
        self._shares.append(Interlock(limits, [self._actuators[i] for i in channels], timeout_ns))
        return self._shares[-1]

    def status(self) -> int:
        """Driving if any device is."""
        status = self.interlock.status
        for share in self._shares:
            if share.status == hal.DRIVING:
                return hal.DRIVING
            status = max(status, share.status)
        return status

    def release(self) -> None:
        self.held, self._released_ns = False, self.time_ns

    def set_up_again(self) -> None:
        """As a person would between flights: the body and its wheels are put back, and held."""
        if self._is_held_until_armed and self.status() != hal.DRIVING:
            self._awaits_arming, self.body.q, self.body.rate_rad_s = True, self._first_q, ZERO
            for i, rotor in enumerate(self.body.rotors):
                rotor.speed_rad_s = self._first_speeds_rad_s[i]

    def advance(self, until_ns: int) -> None:
        while self.time_ns < until_ns:
            remaining_ns = until_ns - self.time_ns
            step_ns = remaining_ns // ((remaining_ns - 1) // self._longest_step_ns + 1)
            self._awaits_arming = self._awaits_arming and self.status() != hal.DRIVING
            if not (self.held or self._awaits_arming):
                self._move(1e-9 * step_ns)
            if self._interference.shakes:
                self._interference.step(1e-9 * step_ns)
            self.time_ns += step_ns
            self.interlock.watch(self.time_ns)
            for share in self._shares:
                share.watch(self.time_ns)
            self._run_sensors()

    def readings(self, sensors: list[Sensor]) -> dict[int, list[float]]:
        """By sensor, what is new since the last call."""
        fresh: dict[int, list[float]] = {}
        for sensor in sensors:
            values = sensor.read(self.body, self.time_ns)
            if values is not None:
                fresh[sensor.kind] = values
        return fresh

    def truth_fields(self) -> list[str]:
        fields = ["q[4]", "rate[3]", "disturbance[3]", "status"]
        if wheels := len(self.body.rotors):
            fields += [f"wheel_speed[{wheels}]", f"wheel_torque[{wheels}]"]
        fields += [field for part in self._parts for field in part.truth_fields]
        if self.vehicle.flies:
            fields += ["position[3]", "velocity[3]", "wind[3]"]
        return fields

    def truth(self) -> list[float]:
        body, air = self.body, self._air
        q, rate, push = body.q, body.rate_rad_s, self._disturbance(0.0)
        if air is not None:
            push = add(push, air.torque_n_m)
        row = [q[0], q[1], q[2], q[3], rate[0], rate[1], rate[2], push[0], push[1], push[2]]
        row.append(float(self.status()))
        for rotor in body.rotors:
            row.append(rotor.speed_rad_s)
        for rotor in body.rotors:
            row.append(rotor.torque_n_m())
        for part in self._parts:
            part.add_truth(row)
        if self.vehicle.flies:
            row += listed(body.position_m) + listed(body.velocity_m_s)
            row += listed(ZERO if air is None else air.wind_m_s)
        return row

    def run_time_s(self) -> float:
        """Time as the flight software counts it, which disturbances and faults follow."""
        return 0.0 if self.held else 1e-9 * (self.time_ns - self._released_ns)

    def _move(self, dt_s: float) -> None:
        load = self._load
        load.force_n = load.fan_momentum_n_m_s = ZERO
        load.field_t = self._interference.world_field_t(self.body.q, self.time_ns)
        load.stray_field_t = ZERO
        load.q = self.body.q
        load.torque_n_m = self._disturbance(0.5 * dt_s)
        for part in self._parts:
            part.step(dt_s, load)
        if self._air is not None:
            self._air.step(self.body, dt_s, load)
        self.body.fan_momentum_n_m_s = load.fan_momentum_n_m_s
        if self._hand is None or not self._hand.move(self.body, self.run_time_s() + dt_s):
            self.body.step(load.force_n, load.torque_n_m, dt_s)
            if self._stop is not None:
                self._stop.act(self.body, dt_s)

    def _disturbance(self, ahead_s: float) -> Vec3:
        time_s = self.run_time_s() + ahead_s
        total = ZERO
        for disturbance in self._disturbances:
            total = add(total, disturbance.at(time_s))
        return total

    def _run_sensors(self) -> None:
        if self._saboteur.faults and not self.held:
            self._saboteur.update(self.run_time_s() + 1e-9, self.time_ns)
        for sensor in self._paced_sensors:
            sensor.run(self.body, self.time_ns)
