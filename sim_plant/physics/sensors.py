"""Sensors, with their errors, their own rates and their delays."""

import math
from typing import Final

from flightsw import hal
from flightsw.config.settings import Config
from flightsw.config.types import UNIT_MATRIX
from flightsw.math.quaternion import (
    Quat,
    from_euler,
    from_euler_deg,
    multiply,
    to_euler,
    turn,
    unrotate,
)
from flightsw.math.vector import Z_AXIS, Vec3, add, apply, cross, mat3, scale, vec3
from flightsw.parts.part import rotors_of
from flightsw.vehicle import Vehicle
from sim_plant.physics.gyrostat import Gyrostat
from sim_plant.physics.interference import Interference
from sim_plant.physics.lies import Glitches, Lies
from sim_plant.physics.noise import Noise
from sim_plant.settings import Sim, SimSensor, VectorSensor, sim_of

_HOUR_NS: Final = 3.6e12
_JUMP_STREAM: Final = 400
_SPIKE_STREAMS: Final = 500  # and up, one for each sensor
_ROTOR_SPIKE_STREAMS: Final = 600  # and up, one for each tachometer


class Errors:
    """Bias, bias walk, white noise and quantisation, on each axis."""

    def __init__(self, noise: float, bias: list[float], hourly_walk: float, quantum: float) -> None:
        self._noise = noise
        self._bias = bias
        self._hourly_walk = hourly_walk
        self._quantum = quantum
        self.exist = noise > 0.0 or hourly_walk > 0.0 or quantum > 0.0 or any(bias)

    def spoil(self, values: list[float], elapsed_ns: int, random: Noise) -> list[float]:
        walk = self._hourly_walk * math.sqrt(elapsed_ns / _HOUR_NS)
        for i in range(len(values)):
            if walk > 0.0:
                self._bias[i] += walk * random.normal()
            value = values[i] + self._bias[i]
            if self._noise > 0.0:
                value += self._noise * random.normal()
            if self._quantum > 0.0 and abs(value) < math.inf:
                value = self._quantum * math.floor(value / self._quantum + 0.5)
            values[i] = value
        return values


class Sensor:
    def __init__(
        self,
        kind: int,
        settings: SimSensor,
        errors: Errors,
        config: Config,
        interference: Interference,
    ) -> None:
        sim = sim_of(config)
        self.kind = kind
        mounting_deg = sim.mounting_euler_deg or config.estimator.mounting_euler_deg
        self._mounting = from_euler_deg(mounting_deg)
        self._is_turned: bool = any(mounting_deg) and kind < hal.WHEEL_SPEED
        matrix = settings.matrix if isinstance(settings, VectorSensor) else UNIT_MATRIX
        self._matrix = mat3(matrix)
        self._is_skewed: bool = matrix != UNIT_MATRIX
        self._arm_m = vec3(sim.accel.position_m if sim.accel else (0.0, 0.0, 0.0))
        self._has_arm: bool = any(self._arm_m)
        self._errors = errors
        self._random = Noise(sim.seed, kind)
        # A period of zero is a sensor that measures whenever it is read.
        self.period_ns: int = 0 if settings.rate_hz is None else round(1e9 / settings.rate_hz)
        self._delay_ns: int = round(settings.delay_s * 1e9)
        self._interference = interference
        self._vibration = _vibration(kind, sim)
        self._jump_rate_hz: float = sim.attitude.jump_rate_hz
        self._count_rad: float = sim.attitude.quantum_rad
        self._jump_rad: float = sim.attitude.jump_rad
        self._jumps = Glitches(Noise(sim.seed, _JUMP_STREAM))
        body_z = unrotate(self._mounting, Z_AXIS)
        self.lies = Lies(kind, Glitches(Noise(sim.seed, _SPIKE_STREAMS + kind)), body_z)
        rotors = len(rotors_of(config)) if kind == hal.WHEEL_SPEED else 0
        self.rotor_lies = [
            Lies(kind, Glitches(Noise(sim.seed, _ROTOR_SPIKE_STREAMS + i)), body_z)
            for i in range(rotors)
        ]
        self._last: list[float] = []
        self._due_ns = 0
        self._measured_ns = 0
        self._in_transit: list[tuple[int, list[float]]] = []
        self._unread: list[float] | None = None

    def run(self, body: Gyrostat, time_ns: int) -> None:
        """Lets a sensor with a rate of its own keep to it."""
        if time_ns >= self._due_ns:
            self._due_ns = (time_ns // self.period_ns + 1) * self.period_ns
            self._measure(body, time_ns)

    def read(self, body: Gyrostat, time_ns: int) -> list[float] | None:
        """The newest reading, if there has been one since the last call."""
        if self.period_ns == 0:
            self._measure(body, time_ns)
        else:
            self._deliver(time_ns)
        values, self._unread = self._unread, None
        return values

    def _measure(self, body: Gyrostat, time_ns: int) -> None:
        values = self._observe(body, time_ns)
        self._measured_ns = time_ns
        delay_ns = self._delay_ns
        if self.lies.amounts:
            if "off" in self.lies.amounts:
                return
            values = self.lies.tell(values, self._last, time_ns, self._random)
            delay_ns += round(1e9 * self.lies.amounts.get("delay", 0.0))
        for i, lies in enumerate(self.rotor_lies):
            if lies.amounts and "stuck" not in self.lies.amounts:  # else they would pile up
                values[i] = lies.tell([values[i]], self._last[i : i + 1], time_ns, self._random)[0]
        self._last = values
        if delay_ns == 0 and not self._in_transit:
            self._unread = values
        else:
            self._in_transit.append((time_ns + delay_ns, values))
            self._deliver(time_ns)

    def _deliver(self, time_ns: int) -> None:
        while self._in_transit and self._in_transit[0][0] <= time_ns:
            self._unread = self._in_transit.pop(0)[1]

    def _observe(self, body: Gyrostat, time_ns: int) -> list[float]:
        errors, elapsed_ns = self._errors, time_ns - self._measured_ns
        if self.kind == hal.ATTITUDE:
            q = multiply(body.q, self._mounting) if self._is_turned else body.q
            if errors.exist:
                angles = errors.spoil([0.0, 0.0, 0.0], elapsed_ns, self._random)
                q = turn(q, (angles[0], angles[1], angles[2]))
            if self._count_rad > 0.0:
                q = _as_encoders_read(q, self._count_rad)
            if self._jump_rate_hz > 0.0 and self._jumps.strikes(
                self._jump_rate_hz * 1e-9 * elapsed_ns
            ):
                q = turn(q, scale(self._jump_rad, self._jumps.direction()))
            return [q[0], q[1], q[2], q[3]]
        if self.kind == hal.WHEEL_SPEED:
            values = [rotor.speed_rad_s for rotor in body.rotors]
        else:
            vector = self._true_vector(body, time_ns)
            if self._vibration > 0.0:
                # The sample fell due within the last step, which is long for a fast rotor.
                ago_s = 1e-9 * (time_ns % self.period_ns) if self.period_ns else 0.0
                vector = add(vector, self._interference.vibration(self._vibration, ago_s))
            if self._is_turned:
                vector = unrotate(self._mounting, vector)
            x, y, z = apply(self._matrix, vector) if self._is_skewed else vector
            values = [x, y, z]
        return errors.spoil(values, elapsed_ns, self._random) if errors.exist else values

    def _true_vector(self, body: Gyrostat, time_ns: int) -> Vec3:
        if self.kind == hal.GYRO:
            return body.rate_rad_s
        if self.kind == hal.VELOCITY:
            return body.velocity_m_s
        if self.kind == hal.MAG:
            return self._interference.field_at_sensor_t(body.q, time_ns)
        if not self._has_arm:
            return body.felt_m_s2()
        arm, rate = self._arm_m, body.rate_rad_s
        swing = add(cross(body.accel_rad_s2, arm), cross(rate, cross(rate, arm)))
        return add(body.felt_m_s2(), swing)


def _as_encoders_read(q: Quat, count_rad: float) -> Quat:
    """On a gimbal of yaw, pitch and roll, each in whole counts."""
    roll, pitch, yaw = to_euler(q)
    counts = [float(math.floor(angle / count_rad + 0.5)) for angle in [roll, pitch, yaw]]
    return from_euler(scale(count_rad, (counts[0], counts[1], counts[2])))


def _vibration(kind: int, sim: Sim) -> float:
    if kind == hal.ACCEL and sim.accel is not None:
        return sim.accel.vibration_m_s2
    return sim.gyro.vibration_rad_s if kind == hal.GYRO else 0.0


def make_sensors(config: Config, vehicle: Vehicle, interference: Interference) -> list[Sensor]:
    sim = sim_of(config)
    fitted: list[tuple[int, SimSensor, Errors]] = []
    a, g, f, m, t = sim.attitude, sim.gyro, sim.accel, sim.mag, sim.tachometer
    errors = Errors(a.noise_rad, list(a.bias_rad), a.hourly_walk_rad, 0.0)
    fitted.append((hal.ATTITUDE, a, errors))
    errors = Errors(g.noise_rad_s, list(g.bias_rad_s), g.hourly_walk_rad_s, g.quantum_rad_s)
    fitted.append((hal.GYRO, g, errors))
    if f is not None:
        errors = Errors(f.noise_m_s2, list(f.bias_m_s2), f.hourly_walk_m_s2, f.quantum_m_s2)
        fitted.append((hal.ACCEL, f, errors))
    if m is not None:
        fitted.append((hal.MAG, m, Errors(m.noise_t, list(m.bias_t), m.hourly_walk_t, m.quantum_t)))
    if vehicle.wheels:
        errors = Errors(t.noise_rad_s, [0.0] * len(vehicle.wheels), 0.0, t.quantum_rad_s)
        fitted.append((hal.WHEEL_SPEED, t, errors))
    if vehicle.flies:
        fitted.append(
            (hal.VELOCITY, sim.velocity, Errors(sim.velocity.noise_m_s, [0.0] * 3, 0.0, 0.0))
        )
    return [
        Sensor(kind, each, spoiler, config, interference)
        for kind, each, spoiler in fitted
        if each.enabled
    ]
