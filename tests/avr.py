"""An emulated Arduino. Its time passes only when asked, so no stall can disturb a test."""

import ctypes
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_uint64, c_void_p
from typing import NamedTuple

CLOCK_HZ = 16_000_000
# The chip's port and bit behind each of the board's pins, from Arduino's pins_arduino.h.
_MEGA_PINS = (
    "E0E1E4E5G5E3H3H4H5H6B4B5B6B7J1J0H1H0D3D2D1D0A0A1A2A3A4"
    "A5A6A7C7C6C5C4C3C2C1C0D7G2G1G0L7L6L5L4L3L2L1L0B3B2B1B0"
) + "".join(f"{port}{bit}" for port in "FK" for bit in range(8))
_UNO_PINS = "".join(
    f"{p}{bit}" for p, bits in (("D", 8), ("B", 6), ("C", 6)) for bit in range(bits)
)
# Each chip's usual address, and what it calls itself.
CHIPS = {
    "mpu6050": (0x68, 0x68),
    "mpu6500": (0x68, 0x70),
    "mpu9250": (0x68, 0x71),
    "bno055": (0x28, 0xA0),
    "lsm9ds1": (0x6B, 0x68),
    "none": (0, 0),
}
_Motion = c_double * 13
_FUNCTIONS = {  # the result, then the arguments after the board
    "close": (None,),
    "run": (c_bool, c_uint64),
    "cycle": (c_uint64,),
    "send": (c_int, c_char_p, c_int),
    "receive": (c_int, c_char_p, c_int),
    "pin": (POINTER(c_uint64 * 8), c_int, c_int),
    "hold_pin": (None, c_int, c_int, c_int),
    "pull_up": (None, c_int, c_int),
    "wire_tachometer": (None, c_int, c_int, c_int, c_int, c_int),
    "spin": (None, c_int, c_double),
    "set_volts": (None, c_int, c_double),
    "fit_chip": (None, c_char_p, c_int, c_int),
    "move_imu": (None, _Motion),
    "restart_imu": (None,),
    "hang_bus": (None, c_bool),
    "bus_start": (c_bool, c_int, c_double),
    "bus_write": (None, c_int, c_double),
    "bus_read": (c_int,),
    "crash": (None, c_bool),
    "burn_bootloader": (None, c_char_p, c_int, c_int),
    "reset": (None,),
    "resets": (c_int,),
    "baud": (c_double,),
    "lowest_sp": (c_int,),
}


class Pin(NamedTuple):
    is_high: bool
    is_driven: bool
    rises: int
    changed_s: float
    high_s: float  # in all
    width_s: float  # of the last whole pulse
    period_s: float


class Avr:
    """Wired as its image's wiring table says. It also serves as a BoardClient's port."""

    def __init__(self, emulator, image, bootloader=None, uart=0):
        self._library = ctypes.CDLL(emulator)
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(self._library, f"board_{name}")
            function.restype, function.argtypes = result, [c_void_p, *arguments]
        self._library.board_open.restype = c_void_p
        self.image, self._pins = image, _MEGA_PINS if image.is_mega else _UNO_PINS
        self._board = self._library.board_open(bytes(image.path), image.is_mega, uart)
        assert self._board
        self._buffer = ctypes.create_string_buffer(4096)
        self._unread = b""
        self._wire_up(image.wiring)
        if bootloader:
            code = bootloader.path.read_bytes()
            self.call("burn_bootloader", code, len(code), bootloader.start)
            self.reset()

    def _wire_up(self, wiring):
        self.open_stop_circuit(False)
        self.bus_pins = (20, 21) if self.image.is_mega else (18, 19)
        for pin in self.bus_pins:
            self.hold(pin, 1)
        self.fit_chip(self.image.chip)
        for row in wiring.values():
            if "supply" in row.resistor:
                self.call("pull_up", *self._place(row.pin))
        firsts = [name for name in wiring if name.endswith(("tachometer", "tachometer A"))]
        for i, name in enumerate(firsts):
            second = wiring.get(name[:-1] + "B")
            places = (
                *self._place(wiring[name].pin),
                *(self._place(second.pin) if second else (-1, 0)),
            )
            self.call("wire_tachometer", i, *places)

    def _place(self, pin):
        """Takes a pin's number, or its signal's name in the wiring table."""
        pin = self.image.wiring[pin].pin if isinstance(pin, str) else pin
        return "ABCDEFGHJKL".index(self._pins[2 * pin]), int(self._pins[2 * pin + 1])

    @property
    def time_s(self):
        return self.call("cycle") / CLOCK_HZ

    def run(self, seconds):
        assert self.call("run", self.call("cycle") + round(seconds * CLOCK_HZ)), "it crashed"

    def pin(self, pin):
        is_high, is_driven, rises, *cycles = self.call("pin", *self._place(pin)).contents
        changed_s, high_s, width_s, period_s, rose_s = (count / CLOCK_HZ for count in cycles)
        high_s += self.time_s - rose_s if is_high else 0
        return Pin(bool(is_high), bool(is_driven), rises, changed_s, high_s, width_s, period_s)

    def open_stop_circuit(self, is_open):
        self.hold("emergency stop", -1 if is_open else 0)

    def hold(self, pin, level):
        self.call("hold_pin", *self._place(pin), level)

    def spin(self, tachometer, pulses_hz):
        self.call("spin", tachometer, pulses_hz)

    def set_volts(self, name, volts):
        self.call(
            "set_volts", self.image.wiring[name].pin - (54 if self.image.is_mega else 14), volts
        )

    def fit_chip(self, name, address=None, chip_id=None):
        self.call("fit_chip", name.encode(), address or CHIPS[name][0], chip_id or CHIPS[name][1])

    def move_imu(self, accel_m_s2, gyro_rad_s, field_t=(0, 0, 0), q=(1, 0, 0, 0)):
        """In the chip's own axes, with its attitude against east, north and up."""
        self.call("move_imu", _Motion(*accel_m_s2, *gyro_rad_s, *field_t, *q))

    def restart_imu(self):
        self.call("restart_imu")

    def hang_bus(self, is_hung):
        self.call("hang_bus", is_hung)

    def crash(self, with_interrupts=True):
        self.call("crash", with_interrupts)

    def reset(self):
        self.call("reset")

    @property
    def resets(self):
        return self.call("resets")

    @property
    def baud(self):
        return self.call("baud")

    @property
    def free_stack_bytes(self):
        """The least that there has ever been."""
        return self.call("lowest_sp") + 1 - self.image.end_of_data

    def write(self, data):
        assert self.call("send", bytes(data), len(data)) == len(data)

    def read(self):
        count = self.call("receive", self._buffer, len(self._buffer))
        return self._buffer[:count]

    def read_until(self, end):
        deadline_s = self.time_s + 0.1 + 2000 / (self.baud or 1e6)
        while end not in self._unread:
            assert self.time_s < deadline_s, "the board did not answer"
            self.run(250e-6)
            self._unread += self.read()
        data, _, self._unread = self._unread.partition(end)
        return data + end

    def close(self):
        self.call("close")
        self._board = None

    def call(self, name, *arguments):
        assert self._board, "it has been closed"
        return getattr(self._library, f"board_{name}")(self._board, *arguments)


def duties(board, pins, seconds=0.01):
    board.run(2e-3)
    start_s, before_s = board.time_s, [board.pin(pin).high_s for pin in pins]
    board.run(seconds)
    highs_s = [board.pin(pin).high_s - s for pin, s in zip(pins, before_s, strict=True)]
    return [high_s / (board.time_s - start_s) for high_s in highs_s]
