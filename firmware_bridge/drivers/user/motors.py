"""Actuators whose commands a user's class writes, and whose reports it reads."""

from typing import Any

from firmware_bridge.drivers.drive import HANDSHAKE_S, STOP_S, Drive
from firmware_bridge.drivers.user.codec import Codec, Sizes
from firmware_bridge.drivers.user.settings import Motors
from firmware_bridge.links.far_ends import Share
from firmware_bridge.links.port import Port
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import ConfigError, LinkError
from flightsw.hal import Sample


class UserMotors(Drive):
    def __init__(self, port: Port, settings: Motors, config: Config) -> None:
        share = Share(config, settings.names(config))
        sizes: Sizes = {"speeds_rad_s": len(share.rotors), "timed_out": None, "stopped": None}
        self._codec: Codec[dict[str, Any]] = Codec("motors.driver", settings.driver, sizes, dict)
        super().__init__(port, self._codec.label, settings, config, share)
        self._period_s = 1e-9 * config.period_ns
        # Kept, so that a stop never depends on the user's code.
        self._off = self._codec.encode("command", [0.0] * len(share.channels))
        if not self._off:
            raise ConfigError("motors.driver", "for zeros, command must return what turns all off.")
        settings.check_pace(config, len(self._off))
        port.write_at_death(self._off)
        self.fall_silent()  # which finds out that it is there

    def fall_silent(self) -> None:
        if not self._turn_off_until("timed_out", False, HANDSHAKE_S):
            raise LinkError(
                f"{self.description} does not report that it takes commands. Check its power, "
                "motors.baud, and that parse reads its reports."
            )

    def find_hazard(self) -> str:
        if self.settings.timeout_s and self._turn_off_until("timed_out", True, STOP_S):
            return ""
        return (
            f"it did not report a time-out within motors.timeout_s = {self.settings.timeout_s:g}. "
            "Set the same time-out on the device and in that key, and have parse return timed_out"
        )

    def _reports(self) -> list[dict[str, Any]]:
        return self._codec.feed(self.port.read())

    def _receive(self, sample: Sample) -> None:
        for report in self._reports():
            if "speeds_rad_s" in report:
                sample.readings[hal.WHEEL_SPEED].put(report["speeds_rad_s"], sample.time_ns)
            self._hear(hal.TIMED_OUT if report.get("timed_out") else None)

    def _send(self, outputs: list[float] | None) -> None:
        if outputs is not None:
            self.port.write(self._codec.encode("command", outputs) if any(outputs) else self._off)

    def _confirm_stop(self) -> bool:
        self.port.read()  # which is from before
        return self._turn_off_until("stopped", True, STOP_S)

    def _turn_off_until(self, key: str, value: bool, limit_s: float) -> bool:
        looks = self.port.repeat(lambda: self._off, limit_s, self._period_s)
        return any(bool(report.get(key)) == value for _ in looks for report in self._reports())
