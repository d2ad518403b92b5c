"""The table [sim], which holds the others and answers for the simulator."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeVar

from msgspec import Meta, field
from msgspec.structs import asdict, replace

from flightsw.config.settings import Config
from flightsw.config.types import Section, Triple, each
from flightsw.parts.part import Measured, as_found
from flightsw.parts.wheels.settings import Wheels
from flightsw.runtime.backends import Request
from flightsw.runtime.simulator import Dynamics, Overrides, Simulator
from sim_plant.settings.devices import SimBoard, SimLink, SimMocap
from sim_plant.settings.rig import (
    SimBody,
    SimFans,
    SimFlywheel,
    SimMagnetorquers,
    SimThrusters,
    SimWheels,
)
from sim_plant.settings.sensors import (
    Accelerometer,
    AttitudeSensor,
    Gyro,
    Magnetometer,
    Tachometer,
    VelocitySensor,
)
from sim_plant.settings.surroundings import Air, Disturbance, Initial

if TYPE_CHECKING:
    from flightsw.runtime.loop.loop import Loop

Believed = TypeVar("Believed", bound=Section)
# Limits that would protect nothing on a rig without that part.
ONLY_WITH_PART = [f"{part}.cutoff_speed_rad_s" for part in ("wheels", "flywheel")]
ONLY_WITH_PART += ["fans.battery_j", "thrusters.tank_kg"]


class Sim(Simulator, frozen=True):
    """These keys apply to the simulation as a whole."""

    SEED_KEY, MATCH_DELAY_KEY = "sim.seed", "sim.match_delay"
    HELD_UNTIL_ARMED: ClassVar = {"sim.held_until_armed": True}

    seed: Annotated[int, Meta(ge=0)] = 0
    """All noise and all gusts are drawn from this seed."""
    step_s: Annotated[float, Meta(ge=1e-6, le=0.1)] = 1e-3
    """The motion is integrated in steps no longer than this."""
    match_delay: bool = False
    """In lockstep, as with `--fast`, commands are held back until the plant is [as slow as
    `loop.delay_s`](margins.md#the-delay)."""
    body: SimBody = SimBody()
    wheels: SimWheels = SimWheels()
    flywheel: SimFlywheel = SimFlywheel()
    thrusters: SimThrusters = SimThrusters()
    fans: SimFans = SimFans()
    magnetorquers: SimMagnetorquers = SimMagnetorquers()
    air: Air | None = None
    faults: Annotated[list[str], Meta(max_length=100)] = field(default_factory=list)
    """These [faults](safety.md#faults) are injected. Write each as for `--fault`, such as
    `"gyro:stuck@5+2"`."""
    initial: Initial = Initial()
    disturbances: list[Disturbance] = field(default_factory=list)
    held_until_armed: bool = False
    """The body is held still until the rig arms, and `sim-plant board` puts it back for each new
    run. With false, it floats freely from the start."""
    hand_deg: list[Triple] = field(default_factory=list)
    """A hand turns the rig through these poses of roll, pitch and yaw, in 1.5 s each, and then lets
    go."""
    mounting_euler_deg: Triple | None = None
    """This is the IMU's true attitude in the body. Without it, it is as
    `estimator.mounting_euler_deg` says."""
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
            if self.wheels.supply_v and {"stall_torque_n_m", "no_load_speed_rad_s"} & set(wheels):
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
