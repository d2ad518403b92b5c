"""Starts a VN-100's output, and reads it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from firmware_bridge.drivers.imu import FIRST_DATA_S, ImuSample, SerialImu, check_line
from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.vn100.commands import TOO_MUCH_DATA, Commands
from firmware_bridge.drivers.vn100.outputs import TEXT, Vn100Sample
from firmware_bridge.drivers.vn100.parser import UNCHECKED, Vn100Parser
from firmware_bridge.links.port import Port
from flightsw.errors import ConfigError, LinkError

BASE_RATE_HZ = 800
_OUTPUT, _FRAME_BYTES = "01,0531", 74  # common group: time, quaternion, gyro, accel and mag
_ASCII_TYPE, _ASCII_RATE, _BINARY, _OTHER_BINARIES = "06", "07", "75", ("76", "77")
_YMR, _YMR_BYTES = "14", 137  # with a count, a status and a CRC appended
_ASCII_RATES_HZ = (1, 2, 4, 5, 10, 20, 25, 40, 50, 100, 200)
_BINARY_OFF = "0,1,0"
_FIRST_FRAME_S = 1.0


class Vn100(SerialImu):
    NAME = "VN-100"
    ADVICE = (
        "its cable and imu.baud (115200 from the factory). If they are right, turn it off and on: "
        "a unit can be left with its output off, or hung by a high baud rate on RS-232"
    )

    def __init__(self, port: Port, imu: Imu) -> None:
        self._parser: Vn100Parser = Vn100Parser()
        self._commands = Commands(port, self._parser, self._listen)
        self._corrected: set[str] = set()
        self._is_binary = False  # whether all that it should send is our frame
        super().__init__(port, imu)
        self._parser.lock()
        if self._parser.check == UNCHECKED and not self._is_binary:
            self.warnings.append(
                f"{self.description} sends no checksums, so line noise would pass for readings. "
                "Turn them on in its register 30"
            )

    @staticmethod
    def check_settings(imu: Imu) -> None:
        divisor = BASE_RATE_HZ / imu.rate_hz
        if divisor < 1 or abs(divisor - round(divisor)) > 1e-6:
            problem = "a VN-100 runs at 800 Hz over a whole number. Try 100."
            raise ConfigError("imu.rate_hz", problem)
        caution = " On RS-232, keep to 115200: faster has hung a VN-100 until its power was cut."
        check_line(imu, _FRAME_BYTES, caution)

    def _listen(self) -> list[ImuSample]:
        """Drops a raw vector once a corrected one has come, or the two would alternate."""
        messages = super()._listen()
        for message in messages:
            assert isinstance(message, Vn100Sample)
            self._corrected |= message.corrected
            for name in self._corrected - message.corrected:
                setattr(message, name, None)
            if self._is_binary and message.kind == TEXT:  # it is back at its own settings
                self._clock.restarted = True
        return messages

    def _configure(self, imu: Imu) -> bool:
        """Nothing is written to flash, so a power cycle restores the unit's own settings."""
        deadline_s = time.monotonic() + FIRST_DATA_S
        # The model is read first: a unit that cannot answer must not be paused.
        while self._commands.ask("VNRRG,01") is None:
            if self._streaming or time.monotonic() > deadline_s:
                return False
        # The ASCII type is read first, as a unit can be set to clear it at any error.
        registers = (_ASCII_TYPE, _ASCII_RATE, *_OTHER_BINARIES, _BINARY)
        found = {r: self._commands.ask(f"VNRRG,{r}", tries=2) for r in registers}
        try:
            self._start_output(imu)
        except BaseException:  # Ctrl-C too must not leave it mute
            self._restore(found | {_ASCII_TYPE: found[_ASCII_TYPE] or _YMR})
            raise
        return True

    def _start_output(self, imu: Imu) -> None:
        with self._paused():
            # Its check of the baud rate sums every output, so the others go first.
            self._insist(_ASCII_TYPE, "0")
            for register in _OTHER_BINARIES:
                self._write(register, _BINARY_OFF)  # old firmware has none to stop
            if not self._start_binary(imu, imu.device_port):
                self._start_ascii(imu, self._commands.failure)
                return
        if not self._frames_come(imu):
            other = 3 - imu.device_port
            if not (self._start_binary(imu, other) and self._frames_come(imu)):
                raise LinkError(
                    f"{self.description} took its settings, but sends nothing. Turn it off and on."
                )
            self.warnings.append(
                f"{self.description} is wired by its port {other}. Set imu.device_port = {other}"
            )
        self._is_binary = True

    def _start_binary(self, imu: Imu, device_port: int) -> bool:
        if self._write(_BINARY, f"{device_port},{round(BASE_RATE_HZ / imu.rate_hz)},{_OUTPUT}"):
            return True
        if self._commands.failure == TOO_MUCH_DATA:
            raise LinkError(
                f"{self.description} refused {imu.rate_hz:g} Hz on its port {device_port}: "
                f"{TOO_MUCH_DATA}. Lower imu.rate_hz, and check imu.device_port."
            )
        return False

    def _start_ascii(self, imu: Imu, why: str) -> None:
        most_hz = min(imu.rate_hz, imu.baud / 10 / _YMR_BYTES)
        rate_hz = max((hz for hz in _ASCII_RATES_HZ if hz <= most_hz), default=1)
        self._insist(_ASCII_RATE, str(rate_hz))
        self._insist(_ASCII_TYPE, _YMR)
        self.warnings.append(
            f"{self.description} did not start its binary output ({why}), so it sends text at "
            f"{rate_hz} Hz, with no clock. Check that its firmware is up to date"
        )

    def _frames_come(self, imu: Imu) -> bool:
        looks = self.port.listen(_FIRST_FRAME_S + 1 / imu.rate_hz)
        return any(message.time_ns is not None for _ in looks for message in self._listen())

    def _restore(self, found: dict[str, str | None]) -> None:
        for register, values in reversed(found.items()):
            if values:
                self._commands.ask(f"VNWRG,{register},{values}", tries=2)

    def _write(self, register: str, values: str) -> bool:
        return self._commands.ask(f"VNWRG,{register},{values}") is not None

    def _insist(self, register: str, values: str) -> None:
        if not self._write(register, values):
            raise LinkError(
                f"{self.description} did not take $VNWRG,{register},{values}: "
                f"{self._commands.failure}. Check its cable, or set imu.configure = false."
            )

    @contextmanager
    def _paused(self) -> Iterator[None]:
        """So that answers need not queue behind readings. Old firmware cannot pause."""
        try:
            self._commands.ask("VNASY,0")
            yield
        finally:
            self._commands.ask("VNASY,1")
