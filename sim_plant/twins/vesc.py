"""The serial side of a virtual VESC, which forwards to any others on its CAN bus."""

import struct

from firmware_bridge.drivers.vesc.protocol import VescParser, encode
from firmware_bridge.drivers.vesc.settings import Vescs
from flightsw.config.settings import Config
from sim_plant.physics.plant import Plant
from sim_plant.twins.device import Device, Tachometer
from sim_plant.twins.vesc_setup import Settings, make_supply
from sim_plant.twins.vesc_unit import VescUnit

_FW_VERSION, _SET_CURRENT, _GET_MCCONF, _FORWARD_CAN = 0, 6, 14, 34
_GET_VALUES_SELECTIVE, _GET_MCCONF_TEMP = 50, 91
# Each value that can be selected, by its bit. Those that nothing here models read zero.
_FORMATS = [*"hhiiiihihiiiiiIBiB", "6x", *"iiB"]
_MOTOR_CURRENT, _RPM, _VOLTAGE, _TACHOMETER_ABS, _FAULT, _ID, _STATUS = 2, 7, 8, 14, 15, 17, 21
_MCCONF_BYTES = 470


class VirtualVesc(Device):
    def __init__(self, config: Config, plant: Plant, units: list[VescUnit]) -> None:
        super().__init__(config, plant, Vescs.of(config).baud)
        self.units = units  # the cable is plugged into the first
        self._parser = VescParser()

    @classmethod
    def make(cls, config: Config, plant: Plant, tachometer: Tachometer) -> list[Device]:
        shared = (config, plant, tachometer, make_supply(config))
        chains = Vescs.of(config).chains(config)
        return [cls(config, plant, [VescUnit(*shared, i) for i in chain]) for chain in chains]

    def update(self, now_ns: int) -> None:
        data = self.line.receive(now_ns)
        if data and now_ns >= self.units[0].awake_ns:
            for payload in self._parser.feed(data):
                if answer := self._answer(self.units[0], payload, now_ns):
                    self.line.send(encode(answer), now_ns)

    def run_motors(self) -> None:
        for unit in self.units:
            unit.run(self._plant.time_ns)

    def reboot(self, now_ns: int) -> None:
        self.units[0].reboot(now_ns)

    def _answer(self, unit: VescUnit, payload: bytes, now_ns: int) -> bytes:
        command, data = payload[0], payload[1:]
        if command == _FORWARD_CAN and len(data) > 1:
            for other in self.units:  # nothing hears its own frames
                if other is not unit and other.can_id == data[0] and now_ns >= other.awake_ns:
                    return self._answer(other, data[1:], now_ns)
        elif command == _FW_VERSION:
            return bytes([command, *unit.version]) + b"virtual\0" + bytes(12)
        elif command == _SET_CURRENT and len(data) == 4:
            unit.set_current(int.from_bytes(data, signed=True) / 1000, now_ns)
        elif command == _GET_VALUES_SELECTIVE and len(data) == 4:
            mask = int.from_bytes(data)
            self.is_polled |= bool(mask >> _RPM & 1)
            return payload + _values(unit, mask, now_ns)
        elif command == _GET_MCCONF_TEMP and unit.version >= (5, 2):
            return bytes([command]) + _temporary_settings(unit.settings)
        elif command == _GET_MCCONF:
            return bytes([command]) + _settings(unit.settings, unit.version)
        return b""


def _values(unit: VescUnit, mask: int, now_ns: int) -> bytes:
    values = {
        _MOTOR_CURRENT: int(100 * unit.take_mean_current_a()) if mask >> _MOTOR_CURRENT & 1 else 0,
        _RPM: int(unit.erpm),
        _VOLTAGE: min(int(10 * unit.supply.bus_v), 0x7FFF),
        _TACHOMETER_ABS: int(unit.steps) % 2**32,
        _FAULT: unit.fault,
        _ID: unit.can_id,
        _STATUS: unit.has_timed_out(now_ns) | unit.kill_switch << 1,
    }
    known = _FORMATS if unit.version >= (5, 3) else _FORMATS[:_STATUS]
    return b"".join(
        struct.pack(f">{form}", values[bit]) if bit in values else bytes(struct.calcsize(form))
        for bit, form in enumerate(known)
        if mask >> bit & 1
    )


def _temporary_settings(s: Settings) -> bytes:
    scales, duties, watts = (1.0, 1.0), (0.005, 0.95), (-1.5e6, 1.5e6)
    limits = (s.l_min_erpm, s.l_max_erpm, *duties, *watts, s.l_in_current_min, s.l_in_current_max)
    return struct.pack(">10fB2f", *scales, *limits, s.si_motor_poles, 3.0, 0.083)


def _settings(s: Settings, version: tuple[int, int]) -> bytes:
    """Their first part, which has moved from version to version. The rest reads zero."""
    currents = (s.l_current_max, s.l_current_min, s.l_in_current_max, s.l_in_current_min)
    volts = [s.l_min_vin, s.l_max_vin, 10.0, 8.0]
    data = bytes(4) + bytes([1, 0, 2, 0]) + struct.pack(">4f", *currents)
    if version >= (6, 5):
        data += struct.pack(">2h", 9000, 20)
    data += struct.pack(">3f", 130.0, s.l_min_erpm, s.l_max_erpm)
    if version >= (5, 3):
        data += struct.pack(">h2f", round(10_000 * s.l_erpm_start), 300.0, 1500.0)
    else:
        data += struct.pack(">3f", s.l_erpm_start, 300.0, 1500.0)
    if version >= (6, 5):
        volts += [s.l_battery_regen_cut_start, s.l_battery_regen_cut_end]
        data += struct.pack(">6h", *(min(round(10 * v), 0x7FFF) for v in volts))
    else:
        data += struct.pack(">4f", *volts)
    return data.ljust(_MCCONF_BYTES, b"\0")
