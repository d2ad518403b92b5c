"""An emulated Arduino Mega. Its time passes only when asked, so no stall can disturb a test."""

import ctypes
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_uint64, c_void_p
from typing import NamedTuple

CLOCK_HZ = 16_000_000
EMERGENCY_STOP_PIN, ENABLE_PIN = 40, 41
# The chip's port and bit behind each of the board's digital pins, from pin 0 on.
_PINS = (
    "E0E1E4E5G5E3H3H4H5H6B4B5B6B7J1J0H1H0D3D2D1D0A0A1A2A3A4"
    "A5A6A7C7C6C5C4C3C2C1C0D7G2G1G0L7L6L5L4L3L2L1L0B3B2B1B0"
)
_Triple = c_double * 3
_FUNCTIONS = {  # the result, then the arguments after the Mega
    "close": (None,),
    "run": (c_bool, c_uint64),
    "cycle": (c_uint64,),
    "send": (c_int, c_char_p, c_int),
    "receive": (c_int, c_char_p, c_int),
    "pin": (POINTER(c_uint64 * 8), c_int, c_int),
    "hold_pin": (None, c_int, c_int, c_int),
    "spin": (None, c_int, c_double),
    "move_imu": (None, _Triple, _Triple),
    "restart_imu": (None,),
    "hang_bus": (None, c_bool),
    "crash": (None, c_bool),
    "burn_bootloader": (None, c_char_p, c_int),
    "reset": (None,),
    "resets": (c_int,),
    "baud": (c_double,),
}


class Pin(NamedTuple):
    is_high: bool
    is_driven: bool
    rises: int
    changed_s: float
    high_s: float  # in all
    width_s: float  # of the last whole pulse
    period_s: float


def _port_and_bit(pin):
    return "ABCDEFGHJKL".index(_PINS[2 * pin]), int(_PINS[2 * pin + 1])


class Mega:
    """Also serves as a BoardClient's port."""

    def __init__(self, emulator, image, bootloader=None):
        self._library = ctypes.CDLL(emulator)
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(self._library, f"mega_{name}")
            function.restype, function.argtypes = result, [c_void_p, *arguments]
        self._library.mega_open.restype = c_void_p
        self._mega = self._library.mega_open(bytes(image))
        assert self._mega
        self._buffer = ctypes.create_string_buffer(4096)
        self._unread = b""
        self.open_stop_circuit(False)
        for i2c_pin in (20, 21):
            self._call("hold_pin", *_port_and_bit(i2c_pin), 1)
        if bootloader:
            self._call("burn_bootloader", code := bootloader.read_bytes(), len(code))
            self.reset()

    @property
    def time_s(self):
        return self._call("cycle") / CLOCK_HZ

    def run(self, seconds):
        assert self._call("run", self._call("cycle") + round(seconds * CLOCK_HZ)), "it crashed"

    def pin(self, number):
        record = self._call("pin", *_port_and_bit(number)).contents
        is_high, is_driven, rises, *cycles = record
        changed_s, high_s, width_s, period_s, rose_s = (count / CLOCK_HZ for count in cycles)
        high_s += self.time_s - rose_s if is_high else 0
        return Pin(bool(is_high), bool(is_driven), rises, changed_s, high_s, width_s, period_s)

    def open_stop_circuit(self, is_open):
        self._call("hold_pin", *_port_and_bit(EMERGENCY_STOP_PIN), -1 if is_open else 0)

    def hold(self, pin, level):
        self._call("hold_pin", *_port_and_bit(pin), level)

    def spin(self, tachometer, pulses_hz):
        self._call("spin", tachometer, pulses_hz)

    def move_imu(self, accel_m_s2, gyro_rad_s):
        """In the chip's own axes."""
        self._call("move_imu", _Triple(*accel_m_s2), _Triple(*gyro_rad_s))

    def restart_imu(self):
        self._call("restart_imu")

    def hang_bus(self, is_hung):
        self._call("hang_bus", is_hung)

    def crash(self, with_interrupts=True):
        self._call("crash", with_interrupts)

    def reset(self):
        self._call("reset")

    @property
    def resets(self):
        return self._call("resets")

    @property
    def baud(self):
        return self._call("baud")

    def write(self, data):
        assert self._call("send", bytes(data), len(data)) == len(data)

    def read(self):
        count = self._call("receive", self._buffer, len(self._buffer))
        return self._buffer[:count]

    def read_until(self, end):
        deadline_s = self.time_s + 0.1
        while end not in self._unread:
            assert self.time_s < deadline_s, "the board did not answer"
            self.run(250e-6)
            self._unread += self.read()
        data, _, self._unread = self._unread.partition(end)
        return data + end

    def close(self):
        self._call("close")

    def _call(self, name, *arguments):
        return getattr(self._library, f"mega_{name}")(self._mega, *arguments)
