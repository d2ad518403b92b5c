"""How the simulated rig starts, and what pushes it from outside."""

from flightsw.config.types import NonNegative, Positive, Section, Triple


class Air(Section, frozen=True):
    """With this table, the air drags on the body and buffets it."""

    drag_n_s_m: NonNegative = 0.0
    """The air drags with this force for every m/s of airspeed."""
    drag_area_m2: NonNegative = 0.0
    """This is the area times the drag coefficient, for the drag that goes as the airspeed
    squared."""
    pressure_centre_m: Triple = (0.0, 0.0, 0.0)
    """The drag acts at this place in the body, and so gives a torque."""
    rate_damping_n_m_s: NonNegative = 0.0
    """The air resists turning with this torque for every rad/s."""
    turbulence_m_s: NonNegative = 0.0
    """This is the RMS speed of the wind on each axis, by Dryden's model of turbulence."""
    turbulence_scales_m: tuple[Positive, Positive, Positive] = (121.0, 60.0, 30.0)
    """These are the lengths of the turbulence's eddies, towards north, east and down."""
    convection_m_s: Positive = 5.0
    """The eddies pass at this speed, whatever the vehicle's own."""
    gust_n_m: NonNegative = 0.0
    """Gusts give a random torque of this RMS size about each axis."""
    ground_gust_n_m: NonNegative = 0.0
    """At the ground, the gusts' RMS torque is greater by this much."""
    gust_bandwidth_hz: Positive = 3.0
    """The gusts' torque is noise of this bandwidth."""
    ground_gust_height_m: Positive = 5.0
    """The extra gusts of the ground fade out in a straight line, and are gone at this height."""


class Initial(Section, frozen=True):
    """The simulated rig starts in this state. Angles and rates about locked axes are dropped."""

    euler_deg: Triple = (0.0, 0.0, 0.0)
    """The body starts at this roll, pitch and yaw."""
    rate_rad_s: Triple = (0.0, 0.0, 0.0)
    """The body starts with this rate about x, y and z, unless it is held until armed."""
    wheel_speed_rad_s: float | list[float] = 0.0
    """Each wheel, and then the flywheel, starts at this speed."""
    height_m: float = 0.0
    """The body starts this far above the ground."""


class Disturbance(Section, frozen=True):
    """A disturbance is a torque from outside that the controller is not told of."""

    torque_n_m: Triple
    """This is the torque about the body's x, y and z, or the amplitude of its sine."""
    frequency_rad_s: Triple | None = None
    """The torque about each axis is a sine of this frequency. Without it, the torque is steady."""
    start_s: NonNegative = 0.0
    """The torque starts at this time."""
    end_s: Positive | None = None
    """The torque ends at this time. Without it, it never ends."""
