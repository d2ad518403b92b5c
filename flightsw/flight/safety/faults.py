"""The reasons for a safety stop. docs/safety.md says how each is found."""

from typing import Final

STALE_SAMPLE: Final = "stale-sample"
BAD_SAMPLE: Final = "bad-sample"
STUCK_SENSOR: Final = "stuck-sensor"
DISAGREEMENT: Final = "sensors-disagree"
LOST_CONTROL: Final = "lost-control"
BODY_RATE: Final = "body-rate"
TILT: Final = "tilt"
WHEEL_OVERSPEED: Final = "wheel-speed"
OVERRUN: Final = "overrun"
LAW_FAILED: Final = "law"
BAD_OUTPUT: Final = "gate"
ACTUATOR: Final = "actuator"
DEAD_MAN: Final = "dead-man"
NEVER_ARMED: Final = "never-armed"
FAR_END: Final = "far-end"
SENSOR_FAULTS: Final = [STALE_SAMPLE, BAD_SAMPLE, STUCK_SENSOR, DISAGREEMENT]


class Fault:
    def __init__(self, reason: str, detail: str, is_shared: bool = False) -> None:
        self.is_shared = is_shared  # between two sensors, so that neither can be done without
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.reason}: {self.detail}"
