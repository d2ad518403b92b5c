"""Asks an autopilot for its attitude and inertial messages, and reads them."""

import math

from firmware_bridge.drivers.imu import ImuSample, SerialImu, check_line
from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.mavlink.advice import why_slow
from firmware_bridge.drivers.mavlink.link import Link
from firmware_bridge.drivers.mavlink.parser import ATTITUDE_KINDS, MavlinkParser
from firmware_bridge.drivers.mavlink.senders import Sender, autopilots, choose
from firmware_bridge.drivers.mavlink.survey import Survey
from firmware_bridge.drivers.pace import LEAST_HZ
from firmware_bridge.links.port import Port
from flightsw.errors import LinkError

_ATTITUDE_BYTES, _INERTIAL_BYTES = 44, 75
_OUR_SHARE = 0.8  # of the line, as the autopilot has other things to send
_MOST_THINNING = 4  # attitude messages to one inertial message, on a slow line
_ENOUGH = 0.85  # of the rate that was asked for
_MOST_ROUNDS = 3  # of stopping other streams: slow ones are heard only as the line clears


class Mavlink(SerialImu):
    NAME = "MAVLink autopilot"
    ADVICE = (
        "imu.baud, and that MAVLink is on for that port (MAV_n_CONFIG on PX4, SERIALn_PROTOCOL on "
        "ArduPilot). PX4 on USB may need imu.configure = true, or SYS_USB_AUTO = 2"
    )

    def __init__(self, port: Port, imu: Imu) -> None:
        self.port = port
        self._parser: MavlinkParser = MavlinkParser()
        self._link = Link(port, self._parser)
        self._link.roll_call(imu.system_id, may_speak=imu.configure)
        if not self._parser.senders:
            raise self._silence()
        self._autopilot = self._choose(imu)
        self._parser.follow(self._autopilot)
        self._output = self._set_rates(imu) if imu.configure else self._measure()
        self._choose(imu)  # again, in case a heartbeat was lost
        if not self._output.rates_hz:
            raise LinkError(
                f"{self._autopilot} on {port.path} sends no attitude. {self._why(imu)}."
            )
        super().__init__(port, imu)
        self._check_output(imu)
        self._check_it_is_alone()

    @staticmethod
    def check_settings(imu: Imu) -> None:
        check_line(imu, (_ATTITUDE_BYTES + _INERTIAL_BYTES / _MOST_THINNING) / _OUR_SHARE)

    def _configure(self, imu: Imu) -> bool:
        """The requests have been made by now, and data has come."""
        self._streaming = True
        return bool(self._link.results)

    def _listen(self) -> list[ImuSample]:
        messages = super()._listen()
        for message in messages:
            self._output.sift(message)
        return messages

    def _choose(self, imu: Imu) -> Sender:
        return choose(list(self._parser.senders.values()), imu.system_id, self.port.path)

    def _measure(self) -> Survey:
        return Survey(self.port, self._link.read, self._autopilot.firmware)

    def _start(self, kinds: tuple[str, ...], rate_hz: float) -> str:
        """The first of these that it sends when asked, or nothing."""
        return next((k for k in kinds if self._link.start(self._autopilot, k, rate_hz)), "")

    def _set_rates(self, imu: Imu) -> Survey:
        attitude = self._start(ATTITUDE_KINDS, imu.rate_hz)
        if not self._link.results:
            return self._measure()
        rate_hz = self._link.granted_hz.get(attitude, imu.rate_hz)
        spare_bytes = _OUR_SHARE * imu.baud / 10 / rate_hz - _ATTITUDE_BYTES
        thinning = math.ceil(_INERTIAL_BYTES / spare_bytes)
        inertial = self._start(("HIGHRES_IMU", "RAW_IMU"), rate_hz / thinning)
        survey = self._measure()
        if not survey.attitude or survey.rate_hz >= _ENOUGH * rate_hz:
            return survey
        return self._make_room(survey, inertial or survey.inertial, rate_hz)

    def _make_room(self, survey: Survey, inertial: str, rate_hz: float) -> Survey:
        """Gives the attitude all that the port may carry."""
        if not self._link.granted_hz:
            return survey
        # PX4 reckons ATTITUDE at 40 bytes, and the quaternion at 60.
        kept = [self._start(("ATTITUDE",), rate_hz) or survey.attitude]
        if inertial:
            self._start((inertial,), rate_hz / _MOST_THINNING)
            kept.append(inertial)
        self._link.stop_others(self._autopilot, kept)
        for _ in range(_MOST_ROUNDS - 1):
            survey = self._measure()
            is_enough = survey.rate_hz >= _ENOUGH * rate_hz
            if is_enough or not self._link.stop_others(self._autopilot, kept):
                return survey
        return self._measure()

    def _why(self, imu: Imu) -> str:
        granted = self._link.granted_hz
        granted_hz = max((granted[k] for k in ATTITUDE_KINDS if k in granted), default=None)
        if granted_hz and not self._output.attitude:
            return (
                "It agreed to, so its estimator has not started. Let it finish booting, and look "
                "for sensor or calibration errors in a ground station"
            )
        return why_slow(imu, self._autopilot.firmware, self._link.results, granted_hz)

    def _check_output(self, imu: Imu) -> None:
        survey, name = self._output, self.description
        if not survey.attitude:
            self.warnings.append(f"{name} sends no attitude. {self._why(imu)}")
        if imu.configure and not survey.inertial:
            self.warnings.append(f"{name} does not send its accelerometer")
        pace = f"{name} sends its {'attitude' if survey.attitude else 'gyro'} at about"
        pace += f" {survey.rate_hz:.3g} Hz"
        if survey.rate_hz < 0.99 * LEAST_HZ:
            fix = self._why(imu)
            if imu.configure and imu.rate_hz < LEAST_HZ:
                fix = f"Raise imu.rate_hz to {LEAST_HZ} or more"
            self._refuse(f"{pace}, which is too slow to fly on. {fix}")
        elif survey.attitude and survey.rate_hz < _ENOUGH * imu.rate_hz:
            self.warnings.append(f"{pace}, not {imu.rate_hz:g}. {self._why(imu)}")

    def _check_it_is_alone(self) -> None:
        """Every autopilot leaves its factory as system 1."""
        namesakes = autopilots(list(self._parser.senders.values()), self._autopilot.system)
        if self._output.has_two_clocks or self._autopilot.is_shared or len(namesakes) > 1:
            self._refuse(
                f"two autopilots on {self.port.path} both say that they are system "
                f"{self._autopilot.system}. Give each its own MAV_SYS_ID (PX4), or MAV_SYSID or "
                "SYSID_THISMAV (ArduPilot), and set imu.system_id"
            )

    def _refuse(self, reason: str) -> None:
        """In place of any earlier reason, which knows less of the cause."""
        self.warnings = [*(text for text in self.warnings if text != self.refusal), reason]
        self.refusal = reason
