"""What is true in simulation. The tick never reads these settings."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, TypeVar

from msgspec import Meta, field
from msgspec.structs import asdict, replace

from flightsw.config.settings import Body, Config
from flightsw.config.types import (
    UNIT_MATRIX,
    Inertia,
    Matrix,
    NonNegative,
    Positive,
    Section,
    Share,
    Triple,
    each,
)
from flightsw.parts.part import Measured, as_found
from flightsw.parts.wheels.settings import Wheels
from flightsw.runtime.backends import Request
from flightsw.runtime.simulator import Dynamics, Overrides, Simulator

if TYPE_CHECKING:
    from flightsw.runtime.loop.loop import Loop

Believed = TypeVar("Believed", bound=Section)
# Limits that would protect nothing on a rig without that part.
ONLY_WITH_PART = [f"{part}.cutoff_speed_rad_s" for part in ("wheels", "flywheel")]
ONLY_WITH_PART += ["fans.battery_j", "thrusters.tank_kg"]


class SimBody(Section, frozen=True):
    inertia_kg_m2: Inertia | None = None
    mass_kg: Positive | None = None
    momentum_bias_n_m_s: Triple | None = None
    com_offset_m: Triple | None = None
    drag_n_m_s: NonNegative | Annotated[list[NonNegative], Meta(min_length=3, max_length=3)] = 0.0
    trim_mm: list[float] = field(default_factory=list)
    stop_tilt_deg: Annotated[float, Meta(gt=0, le=170)] | None = None
    stop_bounce: Annotated[float, Meta(ge=0, le=1)] = 0.2


class SimWheels(Section, frozen=True):
    axes: list[Triple] | None = None
    inertia_kg_m2: Positive | list[Positive] | None = None
    viscous_n_m_s: NonNegative | list[NonNegative] | None = None
    coulomb_n_m: NonNegative | list[NonNegative] | None = None
    breakaway_ratio: Annotated[float, Meta(ge=1)] = 1.0
    lag_s: NonNegative = 0.0
    cutoff_speed_rad_s: Positive | list[Positive] | None = None
    stall_torque_n_m: Positive | list[Positive] | None = None
    no_load_speed_rad_s: Positive | list[Positive] | None = None
    supply_v: Positive | None = None
    dead_band: Share | list[Share] | None = None
    brakes_when_stopped: bool = False
    imbalance_kg_m: NonNegative | list[NonNegative] = 0.0
    positions_m: list[Triple] | None = None


class SimFlywheel(Section, frozen=True):
    cutoff_speed_rad_s: Positive | None = None


class SimThrusters(Section, frozen=True):
    positions_m: list[Triple] | None = None
    directions: list[Triple] | None = None
    thrust_n: Positive | list[Positive] | None = None
    valve_delay_s: Annotated[float, Meta(ge=0, le=1)] = 0.0
    tank_kg: Positive | None = None


class SimFans(Section, frozen=True):
    start_s: NonNegative | list[NonNegative] = 0.0
    lag_s: NonNegative = 0.0
    rotor_momentum_n_m_s: NonNegative = 0.0
    vane_lag_s: NonNegative = 0.0
    vane_rate_rad_s: Positive | None = None
    full_speed_rad_s: Positive = 2000.0
    full_power_w: Positive = 1000.0
    battery_j: Positive | None = None
    empty_voltage_ratio: Annotated[float, Meta(ge=0, le=1)] = 0.8


class SimMagnetorquers(Section, frozen=True):
    axes: list[Triple] | None = None
    lag_s: NonNegative = 0.005
    sensor_distance_m: Annotated[float, Meta(ge=0.001)] = 0.1


class Air(Section, frozen=True):
    drag_n_s_m: NonNegative = 0.0
    drag_area_m2: NonNegative = 0.0
    pressure_centre_m: Triple = (0.0, 0.0, 0.0)
    rate_damping_n_m_s: NonNegative = 0.0
    turbulence_m_s: NonNegative = 0.0
    turbulence_scales_m: tuple[Positive, Positive, Positive] = (121.0, 60.0, 30.0)
    convection_m_s: Positive = 5.0
    gust_n_m: NonNegative = 0.0
    ground_gust_n_m: NonNegative = 0.0
    gust_bandwidth_hz: Positive = 3.0
    ground_gust_height_m: Positive = 5.0


class Initial(Section, frozen=True):
    euler_deg: Triple = (0.0, 0.0, 0.0)
    rate_rad_s: Triple = (0.0, 0.0, 0.0)
    wheel_speed_rad_s: float | list[float] = 0.0
    height_m: float = 0.0


class Disturbance(Section, frozen=True):
    torque_n_m: Triple
    frequency_rad_s: Triple | None = None
    start_s: NonNegative = 0.0
    end_s: Positive | None = None


class SimSensor(Section, frozen=True):
    enabled: bool = True
    rate_hz: Annotated[float, Meta(ge=0.1)] | None = None
    delay_s: Annotated[float, Meta(ge=0, le=10)] = 0.0


class AttitudeSensor(SimSensor, frozen=True):
    noise_rad: NonNegative = 0.0
    bias_rad: Triple = (0.0, 0.0, 0.0)
    hourly_walk_rad: NonNegative = 0.0
    quantum_rad: NonNegative = 0.0
    jump_rate_hz: NonNegative = 0.0
    jump_rad: Annotated[float, Meta(gt=0, le=math.pi)] = math.radians(20)


class VectorSensor(SimSensor, frozen=True):
    matrix: Matrix = UNIT_MATRIX


class Gyro(VectorSensor, frozen=True):
    noise_rad_s: NonNegative = 0.0
    bias_rad_s: Triple = (0.0, 0.0, 0.0)
    hourly_walk_rad_s: NonNegative = 0.0
    quantum_rad_s: NonNegative = 0.0
    vibration_rad_s: NonNegative = 0.0


class Accelerometer(VectorSensor, frozen=True):
    noise_m_s2: NonNegative = 0.0
    bias_m_s2: Triple = (0.0, 0.0, 0.0)
    hourly_walk_m_s2: NonNegative = 0.0
    quantum_m_s2: NonNegative = 0.0
    vibration_m_s2: NonNegative = 0.0
    position_m: Triple = (0.0, 0.0, 0.0)


class Magnetometer(VectorSensor, frozen=True):
    noise_t: NonNegative = 0.0
    bias_t: Triple = (0.0, 0.0, 0.0)
    hourly_walk_t: NonNegative = 0.0
    quantum_t: NonNegative = 0.0
    field_t: Triple = (20e-6, 0.0, 45e-6)
    field_turn_rad_s: Triple = (0.0, 0.0, 0.0)
    motor_fields_t: list[Triple] = field(default_factory=list)


class Tachometer(SimSensor, frozen=True):
    noise_rad_s: NonNegative = 0.0
    quantum_rad_s: NonNegative = 0.0


class VelocitySensor(SimSensor, frozen=True):
    noise_m_s: NonNegative = 0.0


class SimBoard(Section, frozen=True):
    name: str | None = None
    boot_s: NonNegative = 0.0
    usb_latency_s: Annotated[float, Meta(ge=0, le=1)] = 0.0


class SimLink(Section, frozen=True):
    """Between the host and each virtual device, the same both ways."""

    kind: Literal["serial", "tcp", "udp"] = "serial"
    address: str = "127.0.0.1"
    delay_s: Annotated[float, Meta(ge=0, le=2)] = 0.0
    jitter_s: Annotated[float, Meta(ge=0, le=2)] = 0.0
    loss: Annotated[float, Meta(ge=0, le=1)] = 0.0
    air_baud: Annotated[int, Meta(ge=300)] | None = None


class SimMocap(Section, frozen=True):
    version: tuple[Annotated[int, Meta(ge=2, le=4)], Annotated[int, Meta(ge=0, le=255)]] = (4, 1)
    up: Literal["y", "z"] | None = None
    multicast: bool = False


class Sim(Simulator, frozen=True):
    SEED_KEY, MATCH_DELAY_KEY = "sim.seed", "sim.match_delay"
    HELD_UNTIL_ARMED: ClassVar = {"sim.held_until_armed": True}

    seed: Annotated[int, Meta(ge=0)] = 0
    step_s: Annotated[float, Meta(ge=1e-6, le=0.1)] = 1e-3
    match_delay: bool = False
    body: SimBody = SimBody()
    wheels: SimWheels = SimWheels()
    flywheel: SimFlywheel = SimFlywheel()
    thrusters: SimThrusters = SimThrusters()
    fans: SimFans = SimFans()
    magnetorquers: SimMagnetorquers = SimMagnetorquers()
    air: Air | None = None
    faults: Annotated[list[str], Meta(max_length=100)] = field(default_factory=list)
    initial: Initial = Initial()
    disturbances: list[Disturbance] = field(default_factory=list)
    held_until_armed: bool = False
    hand_deg: list[Triple] = field(default_factory=list)
    mounting_euler_deg: Triple | None = None
    attitude: AttitudeSensor = AttitudeSensor()
    gyro: Gyro = Gyro()
    accel: Accelerometer | None = None
    mag: Magnetometer | None = None
    tachometer: Tachometer = Tachometer()
    velocity: VelocitySensor = VelocitySensor()
    board: SimBoard = SimBoard()
    link: SimLink = SimLink()
    mocap: SimMocap = SimMocap()

    def check(self, config: Config) -> None:
        from sim_plant.checks import check_sim

        check_sim(self, config)

    @staticmethod
    def moved_by_hand(poses_deg: Sequence[Sequence[float]]) -> Overrides:
        return {"sim.hand_deg": poses_deg, "sim.held_until_armed": False}

    @staticmethod
    def first_trial(has_raw_imu: bool, start_deg: Triple) -> Overrides:
        raw = {"attitude": {"enabled": False}, "accel": {"noise_m_s2": 0.05}}
        sim = {
            "held_until_armed": True,
            "initial": {"euler_deg": start_deg},
            "gyro": {"noise_rad_s": 1e-3},
        }
        return {"sim": sim | (raw if has_raw_imu else {"attitude": {"noise_deg": 0.05}})}

    @staticmethod
    def believed_key(key: str) -> str:
        return key.removeprefix("sim.")

    def first_seed(self) -> int:
        return self.seed

    def with_faults(self, faults: Sequence[str]) -> Overrides:
        return {"sim.faults": [*self.faults, *faults]}

    def fault_spans(self, config: Config) -> list[tuple[str, float, float]]:
        from sim_plant.faults import faults_of

        return [(fault.text, fault.start_s, fault.end_s) for fault in faults_of(config)]

    def operator(self, config: Config, request: Request) -> "Callable[[Loop], None] | None":
        from sim_plant.injector import Injector

        return Injector(config, request) if self.faults else None

    def has_tachometer(self) -> bool:
        return self.tachometer.enabled

    def true_body(self, config: Config) -> Body:
        return truly(config.body, self.body)

    def dynamics(self, config: Config) -> Dynamics:
        from sim_plant.dynamics import dynamics_of, extra_delay_s

        own = dynamics_of(config)
        return own.as_slow_as(own.delay_s + extra_delay_s(config))

    def started(self, config: Config, seed: int, turned_deg: Triple) -> Config:
        angles_deg = tuple(a + b for a, b in zip(self.initial.euler_deg, turned_deg, strict=True))
        initial = replace(self.initial, euler_deg=angles_deg)
        changes: dict[str, Any] = {"sim": replace(self, seed=seed, initial=initial)}
        return replace(config, **changes)

    def has_bias_at_rest(self) -> bool:
        return any(self.gyro.bias_rad_s) and (
            self.held_until_armed or not any(self.initial.rate_rad_s)
        )

    def as_identified(self, config: Config, tables: Overrides, measured: Measured) -> Overrides:
        body = dict(tables["body"])
        wheels = {k: v for k, v in tables.get("wheels", {}).items() if hasattr(self.wheels, k)}
        if offset_m := measured.get("com_offset_m"):
            pairs = zip(offset_m, truly(config.body, self.body).com_offset_m, strict=True)
            body["com_offset_m"] = [before if found is None else found for found, before in pairs]
            body |= {"mass_kg": config.body.mass_kg, "trim_mm": []}
        of_air = self.air.rate_damping_n_m_s if self.air else 0.0
        drag = [None if found is None else found - of_air for found in measured["drag_n_m_s"]]
        body["drag_n_m_s"] = as_found(drag, each(self.body.drag_n_m_s, 3))
        if table := config.table(Wheels):
            if self.wheels.supply_v and "stall_torque_n_m" in wheels:
                wheels["supply_v"] = table.supply_v or table.rated_v
            wheels["lag_s"] = as_found(measured["actuator_lag_s"], [self.wheels.lag_s])[0]
        return {"sim.body": body, "sim.wheels": wheels}

    def restarted(
        self, config: Config, angles_deg: Triple, rate_rad_s: Triple, speeds_rad_s: list[float]
    ) -> Config:
        calm = self.air and replace(self.air, gust_n_m=0.0, ground_gust_n_m=0.0, turbulence_m_s=0.0)
        start = Initial(angles_deg, rate_rad_s, speeds_rad_s)
        undisturbed: dict[str, Any] = {
            "disturbances": [],
            "faults": [],
            "hand_deg": [],
            "held_until_armed": False,
        }
        changes: dict[str, Any] = {"sim": replace(self, initial=start, air=calm, **undisturbed)}
        return replace(config, **changes)


def sim_of(config: Config) -> Sim:
    return config.tables(Sim)[0]


def truly(believed: Believed, true: Section) -> Believed:
    """[sim] says what is true, and falls back on what the controller believes."""
    given = {key: value for key, value in asdict(true).items() if value is not None}
    return replace(believed, **{key: given[key] for key in asdict(believed) if key in given})
