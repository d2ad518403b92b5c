"""The reasons for a safety stop. docs/safety.md says how each is found."""

from typing import Final

from flightsw.errors import BadAnswerError, users_traceback, what_was_raised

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
ESTIMATOR_FAILED: Final = "estimator"
ALLOCATOR_FAILED: Final = "allocator"
TARGET_FAILED: Final = "target"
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
        self.error: BaseException | None = None  # from a user's code
        self.had: list[str] = []  # what that code was given

    def __str__(self) -> str:
        return f"{self.reason}: {self.detail}"

    def traceback(self) -> str:
        """Reads source files, so it is for after the stop."""
        calls = "" if self.error is None else users_traceback(self.error)
        lines = ["where it failed, the latest call last:", calls] if calls else []
        if self.had:
            lines += ["what it was given:", *[f"  {each}" for each in self.had]]
        return "\n".join(lines)


def users_fault(reason: str, name: str, error: BaseException, had: list[str]) -> Fault:
    fault = Fault(reason, describe_failure(name, error))
    fault.error, fault.had = error, had
    return fault


def describe_failure(name: str, error: BaseException) -> str:
    if isinstance(error, BadAnswerError):
        return f"{name} {error}"
    return f"{what_was_raised(error)} (in {name})"
