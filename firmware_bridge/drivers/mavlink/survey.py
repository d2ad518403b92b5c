"""Measures what an autopilot sends, and picks one message for each reading.

Messages that seem to say the same come from different sensors, or have different corrections.
"""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

from firmware_bridge.drivers.imu import FIRST_DATA_S, ImuSample
from firmware_bridge.drivers.mavlink.parser import ATTITUDE_KINDS, UNITS
from firmware_bridge.drivers.mavlink.senders import ARDUPILOT
from firmware_bridge.links.port import Port

_LEAST_S = 0.5
_LEAST_ATTITUDES = 4
_STALL = 2.5  # a step of this many usual ones is a stall or a backlog, and not the rate


class Survey:
    def __init__(self, port: Port, read: Callable[[], list[ImuSample]], firmware: int | None):
        times_ns: dict[str, list[int]] = defaultdict(list)
        began_s = time.monotonic()
        for _ in port.listen(FIRST_DATA_S):
            for message in read():
                times_ns[message.kind].append(message.time_ns or 0)
            attitudes = max(len(times_ns.get(kind, ())) for kind in ATTITUDE_KINDS)
            if attitudes >= _LEAST_ATTITUDES and time.monotonic() - began_s > _LEAST_S:
                break
        took_s = time.monotonic() - began_s
        self.rates_hz = {kind: _rate_hz(times, took_s) for kind, times in times_ns.items()}
        # A reboot makes one step back.
        self.has_two_clocks = any(sum(b < a for a, b in pairwise(t)) > 1 for t in times_ns.values())
        self.attitude = self._pick(ATTITUDE_KINDS, 0.9)
        self.inertial = self._pick(tuple(UNITS), 0.25)
        self.gyro = self.attitude or self.inertial
        # HIGHRES_IMU has the finer clock, but ArduPilot leaves the gyro's drift in it.
        keeps_pace = self.rates_hz.get("HIGHRES_IMU", 0) > 0.9 * self.rate_hz
        if keeps_pace and firmware not in (None, ARDUPILOT):
            self.gyro = "HIGHRES_IMU"

    @property
    def rate_hz(self) -> float:
        """Of the attitude, or of the gyro if there is none."""
        return self.rates_hz.get(self.attitude or self.inertial, 0.0)

    def sift(self, message: ImuSample) -> None:
        """Takes out what another message gives. An attitude too late to be measured goes too."""
        if not self.inertial and message.accel:
            self.inertial = message.kind
        if message.kind != self.attitude:
            message.attitude = None
        if message.kind != self.gyro:
            message.time_ns = message.gyro = None
        if message.kind != self.inertial:
            message.accel = message.mag = None

    def _pick(self, kinds: tuple[str, ...], share: float) -> str:
        """The first that comes at this share of the fastest one's rate."""
        least_hz = share * max(self.rates_hz.get(kind, 0) for kind in kinds)
        return next((kind for kind in kinds if self.rates_hz.get(kind, 0) > least_hz), "")


def _rate_hz(times_ns: list[int], took_s: float) -> float:
    """By the autopilot's own clock where it can be, which no stall of the host upsets."""
    steps_ns = [later - earlier for earlier, later in pairwise(times_ns) if later > earlier]
    if len(steps_ns) < 2:
        return len(times_ns) / took_s
    most_ns = _STALL * statistics.median(steps_ns)
    return 1e9 / statistics.fmean(step for step in steps_ns if step <= most_ns)
