"""The true body and its actuators."""

from typing import Annotated

from msgspec import Meta, field

from flightsw.config.types import Inertia, NonNegative, Positive, Section, Share, Triple


class SimBody(Section, frozen=True):
    """These keys describe the true body. The first four fall back on those of `[body]`."""

    inertia_kg_m2: Inertia | None = None
    """This is the true inertia about the pivot, with the wheels included."""
    mass_kg: Positive | None = None
    """This is the true mass."""
    momentum_bias_n_m_s: Triple | None = None
    """This is the constant angular momentum that the body truly stores."""
    com_offset_m: Triple | None = None
    """The centre of mass truly lies this far from the pivot, before any trim mass is moved."""
    drag_n_m_s: NonNegative | Annotated[list[NonNegative], Meta(min_length=3, max_length=3)] = 0.0
    """The bearing resists with this torque for every rad/s. Give one number, or one for each body
    axis."""
    trim_mm: list[float] = field(default_factory=list)
    """Each of `trim_masses` has been moved this far along its axis. With an empty list, none
    has."""
    stop_tilt_deg: Annotated[float, Meta(gt=0, le=170)] | None = None
    """The body hits a frictionless stop at this tilt. Without it, there is no stop."""
    stop_bounce: Annotated[float, Meta(ge=0, le=1)] = 0.2
    """The body rebounds from the stop with this share of its closing rate."""


class SimWheels(Section, frozen=True):
    """These keys describe the true wheels.

    One that `[wheels]` has too falls back on the value there.
    """

    axes: list[Triple] | None = None
    """These are the wheels' true axes. Change one to try a miswired rig."""
    inertia_kg_m2: Positive | list[Positive] | None = None
    """This is each wheel's true inertia."""
    viscous_n_m_s: NonNegative | list[NonNegative] | None = None
    """This is each wheel's true viscous friction."""
    coulomb_n_m: NonNegative | list[NonNegative] | None = None
    """This is each wheel's true Coulomb friction."""
    breakaway_ratio: Annotated[float, Meta(ge=1)] = 1.0
    """A wheel or flywheel at rest sticks until its torque is this many times its Coulomb
    friction."""
    lag_s: NonNegative = 0.0
    """This is the time constant of the motors, the flywheel's too, or that of a speed drive's own
    loop."""
    cutoff_speed_rad_s: Positive | list[Positive] | None = None
    """Each motor's own driver stops pushing it faster at this speed. Without it, the motor can
    overspeed."""
    stall_torque_n_m: Positive | list[Positive] | None = None
    """This is each motor's true stall torque."""
    no_load_speed_rad_s: Positive | list[Positive] | None = None
    """This is each motor's true no-load speed."""
    supply_v: Positive | None = None
    """This is the true voltage of the supply."""
    dead_band: Share | list[Share] | None = None
    """This is each motor's true dead band."""
    brakes_when_stopped: bool = False
    """A voltage or speed drive brakes its wheel in the safe state. With false, the wheel coasts."""
    imbalance_kg_m: NonNegative | list[NonNegative] = 0.0
    """This is each wheel's static imbalance: its mass, times the distance of its centre of mass
    from its axis. It shakes the body, and gravity pulls on it."""
    positions_m: list[Triple] | None = None
    """Each wheel's hub is at one of these places, where its imbalance acts. Without it, each is 5
    cm from the pivot along its own axis."""


class SimFlywheel(Section, frozen=True):
    """The true flywheel is as `[flywheel]` says, and takes its lag and its sticking from
    `[sim.wheels]`.
    """

    cutoff_speed_rad_s: Positive | None = None
    """The motor's own driver stops pushing it faster at this speed. Without it, the motor can
    overspeed."""


class SimThrusters(Section, frozen=True):
    """These keys describe the true jets.

    The first three fall back on those of `[thrusters]`, so change them to try a miswired rig.
    """

    positions_m: list[Triple] | None = None
    """Each jet's force truly acts at one of these places."""
    directions: list[Triple] | None = None
    """Each jet truly pushes the body in one of these directions."""
    thrust_n: Positive | list[Positive] | None = None
    """This is each jet's true force, with a full tank."""
    valve_delay_s: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """A valve opens and shuts this long after it is told to."""
    tank_kg: Positive | None = None
    """An unregulated tank holds this much gas, and thrust and flow fall in proportion to what is
    left. Without it, the gas never runs out."""


class SimFans(Section, frozen=True):
    """These keys describe the true fans, their vanes and their battery."""

    start_s: NonNegative | list[NonNegative] = 0.0
    """Each ESC takes this long to start its motor, at first and after any command of zero."""
    lag_s: NonNegative = 0.0
    """This is the time constant of a fan's speed."""
    rotor_momentum_n_m_s: NonNegative = 0.0
    """A fan's rotor has this angular momentum at full thrust."""
    vane_lag_s: NonNegative = 0.0
    """This is the time constant of a vane's angle."""
    vane_rate_rad_s: Positive | None = None
    """A vane turns no faster than this. Without it, there is no limit."""
    full_speed_rad_s: Positive = 2000.0
    """A fan spins this fast at full thrust, which sets the frequency of its vibration."""
    full_power_w: Positive = 1000.0
    """A fan draws this power from the battery at full thrust."""
    battery_j: Positive | None = None
    """The battery holds this much energy, and the fans stop once it is drawn. Without it, the
    battery never runs down."""
    empty_voltage_ratio: Annotated[float, Meta(ge=0, le=1)] = 0.8
    """As the energy is drawn, the voltage falls in a straight line to this share of its first
    value. Thrust goes as the voltage squared."""


class SimMagnetorquers(Section, frozen=True):
    """These keys describe the true coils."""

    axes: list[Triple] | None = None
    """These are the coils' true axes. Without it, they are as `[magnetorquers]` says."""
    lag_s: NonNegative = 0.005
    """This is the time constant of a coil's current."""
    sensor_distance_m: Annotated[float, Meta(ge=0.001)] = 0.1
    """The magnetometer lies this far along x from each coil, and feels it as a point dipole."""
