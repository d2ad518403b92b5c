"""A virtual MTi, written from the vendor's protocol manual, and sharing no driver code.

It starts as a warm MTi-30 with the factory's output, which has an attitude but no gyro.
"""

import math
import struct

from flightsw import hal
from flightsw.config.settings import Config
from flightsw.math.quaternion import from_euler, multiply
from sim_plant.physics.plant import Plant
from sim_plant.twins.device import next_beat_ns
from sim_plant.twins.imu import VirtualImu
from sim_plant.twins.line import NOTHING_DUE_NS

COUNTER, TIME, QUATERNION, STATUS = 0x1020, 0x1060, 0x2010, 0xE020
DELTA_V, ACCEL, GYRO, DELTA_Q, MAG = 0x4010, 0x4020, 0x8020, 0x8030, 0xC020
THIRD_GENERATION = 28
_IN_EVERY_PACKET = (COUNTER, TIME, STATUS)
_WITHOUT_ATTITUDE, _ONE_SERIES = (1, 10, 100, 610), (1, 2, 3, 7)
_GO_TO_MEASUREMENT, _PRODUCT_CODE, _GO_TO_CONFIG, _OUTPUT = 0x10, 0x1C, 0x30, 0xC0
_MT_DATA, _MT_DATA_2, _ERROR = 0x32, 0x36, 0x42
_INVALID_MESSAGE, _INVALID_PARAMETER, _DATA_OVERFLOW = b"\x04", b"\x21", b"\x29"
_NED_TO_ENU = (0.0, -math.sqrt(0.5), -math.sqrt(0.5), 0.0)
_FACTORY_FIELD_T = 50e-6


def _message(message_id: int, data: bytes = b"") -> bytes:
    body = bytes([0xFF, message_id, len(data)]) + data
    return b"\xfa" + body + bytes([-sum(body) % 256])


class VirtualXsens(VirtualImu):
    def __init__(self, config: Config, plant: Plant) -> None:
        super().__init__(config, plant)
        self.is_measuring = True
        self.starts = 0  # of its filter
        # The manuals say that the attitude needs time to settle, but not how far or how fast.
        self.first_error_rad = math.radians(2)
        self.settling_s = 0.25
        self.omits_what_it_lacks = False  # or refuses it: the manual does not say which
        self.become(30)
        self._started_ns = -NOTHING_DUE_NS
        self._pending = b""
        self._due_ns = 0
        self._count = 0

    def become(self, model: int) -> None:
        """Such as 300 for an MTi-300, as it leaves the factory."""
        self.model = model
        items = (DELTA_Q, DELTA_V, MAG) if model in _WITHOUT_ATTITUDE else (QUATERNION,)
        self.rates_hz = dict.fromkeys(_IN_EVERY_PACKET, 0xFFFF) | dict.fromkeys(items, 100)

    def due_ns(self) -> int:
        return self._due_ns if self.is_measuring else NOTHING_DUE_NS

    def update(self, now_ns: int) -> None:
        self._pending += self.line.receive(now_ns)
        while request := self._next_request():
            self.line.send(self._answer(*request, now_ns), now_ns)
        if now_ns >= self.due_ns():
            rate_hz = max((hz for hz in self.rates_hz.values() if hz != 0xFFFF), default=100)
            period_ns = 10**9 // rate_hz
            self._due_ns = next_beat_ns(now_ns, period_ns)
            if self._measure():
                packet = self._packet(self._due_ns - period_ns, rate_hz)
                fits = 10 * len(packet) * rate_hz <= self.line.baud or self._count % 2
                self.line.send(packet if fits else _message(_ERROR, _DATA_OVERFLOW), now_ns)

    def _next_request(self) -> tuple[int, bytes] | None:
        while (start := self._pending.find(b"\xfa\xff")) >= 0:
            data = self._pending = self._pending[start:]
            if len(data) < 5 or len(data) < 5 + data[3]:
                return None
            is_valid = sum(data[1 : 5 + data[3]]) % 256 == 0
            self._pending = data[5 + data[3] if is_valid else 1 :]
            if is_valid:
                return data[2], data[4 : 4 + data[3]]
        self._pending = self._pending[-1:]
        return None

    def _answer(self, message_id: int, data: bytes, now_ns: int) -> bytes:
        if message_id == _GO_TO_CONFIG:
            self.is_measuring = False
            return _message(message_id + 1)
        if not self.is_measuring:
            if message_id == _GO_TO_MEASUREMENT:
                self.is_measuring, self._started_ns = True, now_ns
                self.starts += 1
                return _message(message_id + 1)
            if message_id == _PRODUCT_CODE:
                is_old = self.model == THIRD_GENERATION
                code = "MTi-28A53G35" if is_old else f"MTi-{self.model}-2A8G4"
                return _message(message_id + 1, code.encode().ljust(20))
            if message_id == _OUTPUT and self.model != THIRD_GENERATION and len(data) % 4 == 0:
                return self._set_output(dict(struct.iter_unpack(">HH", data)))
        return _message(_ERROR, _INVALID_MESSAGE)

    def _set_output(self, asked_hz: dict[int, int]) -> bytes:
        """An empty list only asks. The answer has the rates that it will use."""
        offered = {*_IN_EVERY_PACKET, DELTA_V, ACCEL, GYRO, DELTA_Q, MAG}
        if self.model not in _WITHOUT_ATTITUDE:
            offered.add(QUATERNION)
        if set(asked_hz) - offered and not self.omits_what_it_lacks:
            return _message(_ERROR, _INVALID_PARAMETER)
        if asked_hz:
            self.rates_hz = {i: self._rate_hz(i, hz) for i, hz in asked_hz.items() if i in offered}
        pairs = (struct.pack(">HH", *pair) for pair in self.rates_hz.items())
        return _message(_OUTPUT + 1, b"".join(pairs))

    def _rate_hz(self, item: int, asked_hz: int) -> int:
        if item in _IN_EVERY_PACKET:
            return 0xFFFF
        most_hz = 100 if item == MAG or self.model in _ONE_SERIES else 400
        return max(
            hz for hz in range(1, 1 + min(asked_hz or most_hz, most_hz)) if most_hz % hz == 0
        )

    def _packet(self, now_ns: int, rate_hz: int) -> bytes:
        self._count += 1
        values = self._values(now_ns, rate_hz)
        if self.model == THIRD_GENERATION:
            return _message(_MT_DATA, values[QUATERNION] + values[COUNTER])
        due = (i for i, hz in self.rates_hz.items() if self._count % max(rate_hz // hz, 1) == 0)
        items = (struct.pack(">HB", item, len(values[item])) + values[item] for item in due)
        return _message(_MT_DATA_2, b"".join(items))

    def _values(self, now_ns: int, rate_hz: int) -> dict[int, bytes]:
        w, x, y, z = self._latest[hal.ATTITUDE]
        age_s = max(1e-9 * (now_ns - self._started_ns), 0)
        error = from_euler((0.0, 0.0, self.first_error_rad * math.exp(-age_s / self.settling_s)))
        gyro, accel = self._latest[hal.GYRO], self._latest[hal.ACCEL]
        turn = from_euler((gyro[0] / rate_hz, gyro[1] / rate_hz, gyro[2] / rate_hz))
        vectors = {
            QUATERNION: multiply(_NED_TO_ENU, multiply(error, (w, x, y, z))),
            GYRO: gyro,
            ACCEL: accel,
            DELTA_Q: turn,
            DELTA_V: [part / rate_hz for part in accel],
            MAG: [tesla / _FACTORY_FIELD_T for tesla in self._latest[hal.MAG]],
        }
        return {item: struct.pack(f">{len(v)}f", *v) for item, v in vectors.items()} | {
            COUNTER: (self._count % 2**16).to_bytes(2),
            TIME: (self._clock_ns(now_ns) // 100_000 % 2**32).to_bytes(4),
            STATUS: (0b11).to_bytes(4),  # self-test passed, and filter valid
        }
