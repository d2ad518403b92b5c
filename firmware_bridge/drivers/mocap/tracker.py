"""What every tracker's driver does: from poses in its own axes to dated attitude readings."""

import math
import time
from dataclasses import dataclass
from typing import Protocol

from firmware_bridge.drivers.mocap.settings import Mocap
from firmware_bridge.drivers.pace import LEAST_HZ, Pace
from firmware_bridge.links.network import UdpPort
from flightsw.config.settings import Config
from flightsw.errors import LinkError
from flightsw.hal import ATTITUDE, Sample
from flightsw.math.quaternion import Quat, conjugate, from_euler_deg, multiply
from flightsw.vehicle import Vehicle

FIRST_POSE_S = 3.0
_CALL_NS = 500_000_000
_RESTART_S = 1.0  # a longer step back is a new clock, and not a packet that was overtaken


@dataclass(slots=True)
class Pose:
    q: Quat | None  # in the tracker's axes, scalar first; None while the body is not tracked
    time_s: float | None = None  # by the tracker's clock
    latency_s: float = 0.0  # from the exposure to sending, if the tracker says


class Source(Protocol):
    port: UdpPort
    description: str
    up: str

    def poses(self) -> list[Pose]: ...

    def call(self) -> None:
        """Tells the tracker that we are still here."""

    def silence(self) -> str:
        """Why no pose has come, and the fix."""


def unit_or_none(q: Quat) -> Quat | None:
    """Trackers that have no flag for it send zeros or NaN when they lose a body."""
    return q if abs(math.hypot(*q) - 1) < 0.1 else None


def to_north_east_down(q: Quat, up: str) -> Quat:
    """The tracker's x axis is north, and a body that is not turned faces that way, upright."""
    w, x, y, z = q
    return {"y": (w, x, z, -y), "z": (w, x, -y, -z), "-z": q}[up]


def to_imu_axes(config: Config) -> Quat:
    """The estimator takes every attitude to be the IMU's, and turns it into the body's."""
    markers = from_euler_deg(Mocap.of(config).mounting_euler_deg)
    return multiply(conjugate(markers), from_euler_deg(config.estimator.mounting_euler_deg))


class Tracker:
    def __init__(self, source: Source, config: Config) -> None:
        self.description = source.description
        self.warnings: list[str] = []
        self.refusal = ""
        self._source = source
        self._to_imu = to_imu_axes(config)
        self._more_latency_s = Mocap.of(config).latency_s
        self._latest = Pose(None)
        self._called_ns = 0
        latency_s = self._await_poses() + self._more_latency_s
        self.description = f"{source.description}, {1e3 * latency_s:.1f} ms late"
        if config.estimator.observer_only and latency_s > Vehicle(config).delay_s:
            problem = "is later than loop.delay_s allows for. Add its latency to that"
            self.warnings.append(f"{source.description} {problem}")

    def poll(self, sample: Sample) -> None:
        """A body that is not tracked gives no reading, so the monitors see its attitude age."""
        if abs(sample.time_ns - self._called_ns) > _CALL_NS:
            self._called_ns = sample.time_ns
            self._source.call()
        reading = sample.readings[ATTITUDE]
        for pose in self._new_poses():
            if pose.q is not None:
                q = multiply(to_north_east_down(pose.q, self._source.up), self._to_imu)
                seen_ns = sample.time_ns - round(1e9 * (pose.latency_s + self._more_latency_s))
                reading.put(list(q), max(seen_ns, reading.time_ns + 1))

    def _new_poses(self) -> list[Pose]:
        poses = []
        for pose in self._source.poses():
            if pose.time_s is not None:
                is_overtaken = 0 < (self._latest.time_s or 0) - pose.time_s < _RESTART_S
                if is_overtaken or pose == self._latest:
                    continue
                self._latest = pose
            poses.append(pose)
        return poses

    def _await_poses(self) -> float:
        """Returns their median latency."""
        source, pace, last_s = self._source, Pace(), time.monotonic()
        poses: list[Pose] = []
        for _ in range(round(FIRST_POSE_S / 0.25)):  # counted so that a stall does not use it up
            source.call()
            for _ in source.port.listen(0.25):
                look_s, new = time.monotonic(), self._new_poses()
                for _ in [pose for pose in new if pose.q is not None]:
                    pace.add(last_s, time.monotonic())
                poses, last_s = poses + new, look_s
                if pace.is_enough:
                    return sorted(pose.latency_s for pose in poses)[len(poses) // 2]
        if not poses:
            raise LinkError(f"{source.description} {source.silence()}.")
        problem = "is not tracked. Check that the cameras see its markers, and that its quaternion "
        problem += "has a length of 1"
        if pace.arrivals_s:
            problem = f"is seen at {pace}, and under {LEAST_HZ} Hz is too slow to fly on. Check "
            problem += "its markers and the tracker's rate, and that one socket sends every pose"
        self.refusal = f"{source.description} {problem}"
        self.warnings.append(self.refusal)
        return poses[-1].latency_s
