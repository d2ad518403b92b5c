"""A virtual VN-100, written from the vendor's library and manual, and sharing no driver code.

Like a new one, it sends $VNYMR at 40 Hz. Its attributes can leave it as people leave real ones.
"""

import re
from binascii import crc_hqx
from functools import reduce
from operator import xor

from flightsw.config.settings import Config
from sim_plant.physics.plant import Plant
from sim_plant.twins import vn100_outputs as outputs
from sim_plant.twins.device import next_beat_ns
from sim_plant.twins.imu import VirtualImu
from sim_plant.twins.line import NOTHING_DUE_NS

ASCII_TYPE, ASCII_RATE, BINARY_OUTPUTS = 6, 7, (75, 76, 77)
CHECKSUM_OFF, CHECKSUM_XOR, CHECKSUM_CRC = 0, 1, 2
_BAD_CHECKSUM, _BAD_COMMAND, _TOO_FEW, _TOO_MANY, _BAD_VALUE, _BAD_REGISTER = 3, 4, 5, 6, 7, 8
_READ_ONLY, _BAUD_TOO_LOW = 9, 12
_ASCII_RATES_HZ = (0, 1, 2, 4, 5, 10, 20, 25, 40, 50, 100, 200)
_IMU_PERIOD_NS = 1_250_000
_BOOT_NS = 300_000_000  # our guess
_COMMAND = re.compile(rb"\$([ -~]*)\*(\w+)\r?\Z")


class RefusedError(Exception):
    """Its argument is the vendor's error code."""


class VirtualVn100(VirtualImu):
    def __init__(self, config: Config, plant: Plant) -> None:
        super().__init__(config, plant)
        self.wired_port = self._imu.device_port
        self.checksum_mode = CHECKSUM_XOR
        self.sends_errors = True
        self.hears = True  # or the host's transmit wire is missing
        self.is_paused = False
        self.garbled_commands: set[int] = set()  # which to take as cut short, counting from 0
        self.gyro_bias_rad_s = 0.01  # which only its raw outputs have
        self.registers = {1: "VN-100T", ASCII_TYPE: "14", ASCII_RATE: "40"}
        self.registers |= dict.fromkeys(BINARY_OUTPUTS, "0,0,00")  # old firmware has none
        while self._load_baud(self.registers) > self.line.baud:  # it would not have taken that rate
            self.registers[ASCII_RATE] = str(int(self.registers[ASCII_RATE]) // 2)
        self._flash = self.registers.copy()
        self._commands = 0
        self._pending = b""
        self._due_ns: dict[int, int] = {}

    def due_ns(self) -> int:
        periods = {} if self.is_paused else self._periods_ns(self.registers)
        due_ns = min(
            (self._due_ns.get(register, 0) for register in periods), default=NOTHING_DUE_NS
        )
        return max(due_ns, self.booted_ns)

    def reboot(self, now_ns: int) -> None:
        self.registers, self.is_paused = self._flash.copy(), False
        self.booted_ns = now_ns + _BOOT_NS

    def update(self, now_ns: int) -> None:
        received = self.line.receive(now_ns)
        if now_ns < self.booted_ns:
            return
        *lines, pending = (self._pending + (received if self.hears else b"")).split(b"\n")
        self._pending = pending[-256:]
        for line in lines:
            if (command := _COMMAND.search(line)) and (answer := self._answer(*command.groups())):
                self.line.send(self._line(answer), now_ns)
        if now_ns >= self.due_ns():
            has_attitude = self._measure()
            for register, period_ns in self._periods_ns(self.registers).items():
                if now_ns >= self._due_ns.get(register, 0):
                    self._due_ns[register] = next_beat_ns(now_ns, period_ns)
                    if has_attitude:
                        self.line.send(self._output(register, now_ns), now_ns)

    def _answer(self, body: bytes, given: bytes) -> str:
        self._commands += 1
        try:
            if self._commands - 1 in self.garbled_commands:
                raise RefusedError(_TOO_FEW)
            # The manual does not say that a unit takes the other kind of checksum.
            if self.checksum_mode and given not in (b"XX", b"XXXX", self._checksum(body)):
                raise RefusedError(_BAD_CHECKSUM)
            return self._obey(body.decode())
        except (RefusedError, ValueError) as error:
            code = error.args[0] if isinstance(error, RefusedError) else _BAD_VALUE
            return f"VNERR,{code:02X}" if self.sends_errors else ""

    def _obey(self, command: str) -> str:
        name, *cells = command.split(",")
        if name not in ("VNASY", "VNRRG", "VNWRG"):
            raise RefusedError(_BAD_COMMAND)
        if len(cells) < (2 if name == "VNWRG" else 1):
            raise RefusedError(_TOO_FEW)
        number = int(cells[0])
        if name == "VNASY":
            self.is_paused = not number
            return command
        if number not in self.registers:
            raise RefusedError(_BAD_REGISTER)
        if name == "VNWRG":
            _check(number, cells[1:])
            changed = self.registers | {number: ",".join(cells[1:])}
            if self._load_baud(changed) > self.line.baud:
                raise RefusedError(_BAUD_TOO_LOW)
            self.registers = changed
        return f"{name},{number:02},{self.registers[number]}"

    def _periods_ns(self, registers: dict[int, str]) -> dict[int, int]:
        """Of each output that goes to the wired port."""
        periods_ns = {}
        if int(registers[ASCII_TYPE]) and int(registers[ASCII_RATE]):
            periods_ns[ASCII_TYPE] = 10**9 // int(registers[ASCII_RATE])
        for register in BINARY_OUTPUTS:
            ports, divisor, groups, *_ = registers.get(register, "0,0,0").split(",")
            if int(ports) & self.wired_port and int(divisor) and int(groups, 16):
                periods_ns[register] = int(divisor) * _IMU_PERIOD_NS
        return periods_ns

    def _load_baud(self, registers: dict[int, str]) -> float:
        """It sums all of a port's outputs."""
        return sum(
            1e10 * len(self._encode(register, registers, outputs.AT_REST, 0)) / period_ns
            for register, period_ns in self._periods_ns(registers).items()
        )

    def _output(self, register: int, now_ns: int) -> bytes:
        values = outputs.values(self._latest, self.gyro_bias_rad_s)
        return self._encode(register, self.registers, values, self._clock_ns(now_ns))

    def _encode(
        self, register: int, registers: dict[int, str], values: outputs.Values, time_ns: int
    ) -> bytes:
        if register == ASCII_TYPE:
            return self._line(outputs.text(int(registers[register]), values))
        groups, *masks = (int(cell, 16) for cell in registers[register].split(",")[2:])
        return outputs.frame(groups, masks, values, time_ns)

    def _checksum(self, body: bytes) -> bytes:
        if self.checksum_mode == CHECKSUM_CRC:
            return b"%04X" % crc_hqx(body, 0)
        return b"%02X" % reduce(xor, body, 0) if self.checksum_mode else b"XX"

    def _line(self, body: str) -> bytes:
        return b"$%s*%s\r\n" % (body.encode(), self._checksum(body.encode()))


def _check(register: int, cells: list[str]) -> None:
    if register in BINARY_OUTPUTS:
        count = 3 + (int(cells[2], 16).bit_count() if len(cells) > 2 else 0)
    elif register in (ASCII_TYPE, ASCII_RATE):
        count = 1
    else:
        raise RefusedError(_READ_ONLY)
    if len(cells) != count:
        raise RefusedError(_TOO_FEW if len(cells) < count else _TOO_MANY)
    allowed = {ASCII_TYPE: (0, *outputs.TEXTS), ASCII_RATE: _ASCII_RATES_HZ}.get(register, range(4))
    if int(cells[0]) not in allowed:
        raise RefusedError(_BAD_VALUE)
