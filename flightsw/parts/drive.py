"""What a part does in each tick."""

from librt.strings import BytesWriter

from flightsw.math.vector import ZERO, Vec3, add_scaled, dot
from flightsw.parts.finding import Finding
from flightsw.state import State


class Window:
    """What the whole rig did over a fraction of a second."""

    def __init__(self, length_s: float, unexplained_n_m: Vec3, has_gyro: bool) -> None:
        self.length_s = length_s
        self.unexplained_n_m = unexplained_n_m  # the torque on the rig that no command explains
        self.missing_n_m: Vec3 = ZERO  # what the rotors did, less what they were told
        self.has_gyro = has_gyro
        self.has_trial = False  # whether a rotor is being tried


class Watch:
    """Looks for actuators that do not do as they are told."""

    def __init__(self) -> None:
        self.least_window_s = 0.2  # long beside the delays of motors and sensors

    def forget(self) -> None:
        """What happens while nothing is driven is not held against any part."""

    def add(self, outputs: list[float], unexplained_n_m_s: Vec3, dt_s: float) -> None:
        """Called on each tick."""

    def start_window(self, state: State) -> None:
        pass

    def may_end_window(self, time_s: float) -> bool:
        return True

    def end_window(self, state: State, window: Window) -> None:
        """Adds what it knows to the window, before any watch judges."""

    def judge(self, window: Window) -> Finding | None:
        return None

    def judge_stopped(self, dt_s: float, has_gyro: bool) -> Finding | None:
        """Called on each tick after a safety stop. Whatever still pushes is stuck on."""
        return None


class Drive:
    def __init__(self) -> None:
        self.helper: Drive | None = None  # takes what this cannot, and empties its rotors
        self.offers = ""  # a law that names this among its needs is meant for this part alone
        self.caveat = ""  # a line for `check`, and for the start of a run
        self.watches: list[Watch] = []
        self.log_fields: list[str] = []  # in the `tick` topic
        self.shortfall_n_m: Vec3 = ZERO  # what the last allocation was asked for and cannot give
        self.outside_n_m: Vec3 = ZERO  # its torque from outside the rig, which a rotor's is not
        self.outside_n_m_s: Vec3 = ZERO  # the impulse of that, in all
        self.quiet_s = 0.0  # for how long it must have been sent zero before it is first armed
        self.start_s = 0.0  # how long it takes from arming until it can steer
        self.concern = ""  # for the run's summary

    def account(self, time_s: float, dt_s: float) -> None:
        """Adds up what it has done since the last tick."""
        self.outside_n_m_s = add_scaled(self.outside_n_m_s, dt_s, self.outside_n_m)

    def start(self, state: State, elapsed_s: float, outputs: list[float]) -> Vec3:
        """Takes the place of `allocate` after each arming, until every part can steer."""
        return ZERO

    def allocate(self, wanted: Vec3, state: State, dt_s: float, outputs: list[float]) -> Vec3:
        """Sets its own outputs, and returns the torque that they will put on the body."""
        raise NotImplementedError

    def obey(self, efforts: list[float], state: State, dt_s: float, outputs: list[float]) -> Vec3:
        """As `allocate`, from a user's efforts, which it first brings within its limits."""
        raise NotImplementedError

    def power_w(self, state: State) -> float:
        """The mechanical power that it puts in. Braking gives none back."""
        return max(dot(self.outside_n_m, state.rate_rad_s), 0.0)

    def beyond(self, wanted: Vec3) -> Vec3:
        """As a helper: how much of this part of its last task it could not do."""
        return wanted

    def regroup(self) -> None:
        """Called when an actuator has been taken out of use."""

    def write_log(self, out: BytesWriter) -> None:
        pass
