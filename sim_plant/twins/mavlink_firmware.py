"""Which messages PX4 and ArduPilot send on a port, how often, and which requests they refuse."""

from dataclasses import dataclass, field
from typing import Any

from firmware_bridge.drivers.mavlink.dialect import mavlink

Vector = tuple[float, float, float]
_ZERO: Vector = (0.0, 0.0, 0.0)
_FRAMING_BYTES = 12


def message_class(kind: str) -> Any:
    return getattr(mavlink, f"MAVLink_{kind.lower()}_message")


def _rates_hz(table: str) -> dict[str, float]:
    words = table.split()
    return dict(zip(words[::2], map(float, words[1::2]), strict=True))


# The streams of each MAV_n_MODE that a bare board on a bench has data for.
_ONBOARD = _rates_hz(
    """TIMESYNC 10  HIGHRES_IMU 50  LOCAL_POSITION_NED 30  ATTITUDE 100  ALTITUDE 10  ODOMETRY 30
    ATTITUDE_QUATERNION 50  ATTITUDE_TARGET 10  BATTERY_STATUS 0.5  ESTIMATOR_STATUS 1  PING 1
    EXTENDED_SYS_STATE 5  SERVO_OUTPUT_RAW 10  SYS_STATUS 5  SYSTEM_TIME 1  VFR_HUD 10
    VIBRATION 0.5"""
)
_PX4_MODES = {
    "normal": _rates_hz(
        """ALTITUDE 1  ATTITUDE 15  ATTITUDE_QUATERNION 10  ATTITUDE_TARGET 2  BATTERY_STATUS 0.5
        ESTIMATOR_STATUS 0.5  EXTENDED_SYS_STATE 1  LOCAL_POSITION_NED 1  PING 0.1  SYS_STATUS 1
        SERVO_OUTPUT_RAW 1  VFR_HUD 4  VIBRATION 0.1"""
    ),
    "minimal": _rates_hz("ALTITUDE 0.5  ATTITUDE 10  EXTENDED_SYS_STATE 0.1  VFR_HUD 1"),
    "onboard": _ONBOARD,
    "config": _ONBOARD
    | _rates_hz(
        """ATTITUDE 50  ATTITUDE_TARGET 8  ESTIMATOR_STATUS 5  EXTENDED_SYS_STATE 2  SYS_STATUS 1
        SCALED_IMU 25  SCALED_IMU2 25  SCALED_IMU3 25  SERVO_OUTPUT_RAW 20  VFR_HUD 20
        VIBRATION 2.5"""
    ),
}
_ARDUPILOT_STREAMS = (
    *("ATTITUDE", "RAW_IMU", "SCALED_IMU2", "SCALED_PRESSURE", "SYS_STATUS", "POWER_STATUS"),
    *("GPS_RAW_INT", "GLOBAL_POSITION_INT", "SERVO_OUTPUT_RAW", "RC_CHANNELS", "VFR_HUD"),
    *("SYSTEM_TIME", "VIBRATION"),
)


@dataclass(frozen=True)
class Flaws:
    """How an inertial message differs from what the estimator believes."""

    gyro_rad_s: Vector = _ZERO
    accel_m_s2: Vector = _ZERO
    mag_t: Vector = _ZERO
    mag_scale: float = 1.0


@dataclass
class Node:
    """Anything with a heartbeat. It sends `streams_hz`, and takes no request."""

    system: int = 1
    component: int = 1
    type: int = mavlink.MAV_TYPE_QUADROTOR
    firmware: int = mavlink.MAV_AUTOPILOT_GENERIC
    streams_hz: dict[str, float] = field(default_factory=dict)
    uptime_ns: int = 0  # when the bench starts
    is_awake: bool = True  # or else it waits for a heartbeat
    has_estimate: bool = True
    imu_id: int = 0

    def rates_hz(self, baud: int) -> dict[str, float]:
        """What it really sends."""
        return self.streams_hz

    def set_interval(self, kind: str, interval_us: float) -> int:
        return int(mavlink.MAV_RESULT_UNSUPPORTED)

    def flaws(self, kind: str) -> Flaws:
        return Flaws()


@dataclass
class Px4(Node):
    """By default, TELEM2 with MAVLink turned on. TELEM1 is in normal mode, at 1200 B/s."""

    firmware: int = mavlink.MAV_AUTOPILOT_PX4
    mode: str = "onboard"  # MAV_n_MODE; USB is in config mode
    rate_b_s: int = 0  # MAV_n_RATE; 0 is half the line
    estimator_hz: float = 200  # IMU_INTEG_RATE

    def __post_init__(self) -> None:
        self.streams_hz = dict(_PX4_MODES[self.mode])

    def rates_hz(self, baud: int) -> dict[str, float]:
        """All streams shrink alike. Each is reckoned at its full size, though less is sent."""
        allowed_b_s = min(self.rate_b_s or baud / 20, baud / 10) - _full_bytes("HEARTBEAT")
        wanted_b_s = sum(hz * _full_bytes(kind) for kind, hz in self.streams_hz.items())
        share = min(max(allowed_b_s / max(wanted_b_s, 1), 0.05), 1)
        return {kind: min(share * hz, self.estimator_hz) for kind, hz in self.streams_hz.items()}

    def set_interval(self, kind: str, interval_us: float) -> int:
        """Any rate is accepted, whether or not it can be kept."""
        if kind not in _PX4_MODES["config"]:
            return int(mavlink.MAV_RESULT_FAILED)
        self.streams_hz.pop(kind, None)
        if interval_us > 0:
            self.streams_hz[kind] = 1e6 / interval_us
        elif interval_us == 0 and kind in _PX4_MODES[self.mode]:
            self.streams_hz[kind] = _PX4_MODES[self.mode][kind]
        return int(mavlink.MAV_RESULT_ACCEPTED)

    def flaws(self, kind: str) -> Flaws:
        """SCALED_IMU is the first IMU with its bias left in, and an uncalibrated compass."""
        if kind == "HIGHRES_IMU":
            return Flaws()
        return Flaws((0.004, -0.003, 0.002), (0.1, -0.1, 0.4), (8e-6, -5e-6, 10e-6))


@dataclass
class ArduPilot(Node):
    """By default, a Copter that no ground station has spoken to. It sends only a heartbeat."""

    firmware: int = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    loop_hz: int = 400  # SCHED_LOOP_RATE; 50 on Plane and Rover
    stream_hz: float = 0  # every SRn_ parameter
    lacks: tuple[str, ...] = ()  # messages that its version or board does not have
    takes_requests: bool = True  # since 4.0
    denies_fast_rates: bool = True  # or else it accepts them, and sends what it can
    highres_mag_scale: float = 1e6  # 1 since February 2026

    def __post_init__(self) -> None:
        if self.stream_hz:
            self.streams_hz = dict.fromkeys(_ARDUPILOT_STREAMS, self.stream_hz)

    def rates_hz(self, baud: int) -> dict[str, float]:
        return {kind: min(hz, 1000 / self._least_ms()) for kind, hz in self.streams_hz.items()}

    def set_interval(self, kind: str, interval_us: float) -> int:
        if not self.takes_requests:
            return int(mavlink.MAV_RESULT_UNSUPPORTED)
        offered = (*_ARDUPILOT_STREAMS, "ATTITUDE_QUATERNION", "HIGHRES_IMU", "SCALED_IMU")
        interval_ms = max(interval_us // 1000, 1)
        is_too_fast = self.denies_fast_rates and interval_us > 0 and interval_ms < self._least_ms()
        if kind not in offered or kind in self.lacks or is_too_fast:
            return int(mavlink.MAV_RESULT_DENIED)
        self.streams_hz.pop(kind, None)
        if interval_us > 0:
            self.streams_hz[kind] = 1000 / interval_ms
        elif interval_us == 0 and self.stream_hz and kind in _ARDUPILOT_STREAMS:
            self.streams_hz[kind] = self.stream_hz
        return int(mavlink.MAV_RESULT_ACCEPTED)

    def flaws(self, kind: str) -> Flaws:
        """These read the sensor. Only the attitude messages have the estimated drift taken out."""
        scale = self.highres_mag_scale if kind == "HIGHRES_IMU" else 1.0
        return Flaws(gyro_rad_s=(0.01, -0.01, 0.02), mag_scale=scale)

    def _least_ms(self) -> int:
        return max(1_000_000 // self.loop_hz // 800, 1)


def _full_bytes(kind: str) -> int:
    return int(message_class(kind).unpacker.size) + _FRAMING_BYTES
