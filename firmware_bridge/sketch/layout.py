"""All that one rig asks of one board. What does not fit is refused here."""

from firmware_bridge.drivers.bridge.messages import Telemetry, needed_baud
from firmware_bridge.drivers.bridge.settings import Bridge
from firmware_bridge.links.far_ends import Share
from firmware_bridge.sketch.boards import Board
from firmware_bridge.sketch.chips import chip_of, needed_of_chip
from firmware_bridge.sketch.inputs import encoder_wires, tachometers_of
from firmware_bridge.sketch.outputs import signals_of
from firmware_bridge.sketch.pins import PULL_DOWN, PinTable, Wire
from firmware_bridge.sketch.settings import Firmware
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import ConfigError

_FASTEST_AVR_HZ = 400


class Layout:
    def __init__(self, config: Config, board: Board) -> None:
        self.config, self.board = config, board
        self.firmware, self.bridge = firmware, bridge = Firmware.of(config), Bridge.of(config)
        self.vehicle = vehicle = Share(config, bridge.names(config)).vehicle
        self._check_rig()
        self.chip = chip_of(config)
        self.address = (firmware.chip_address or self.chip.addresses[0]) if self.chip else 0
        self.signals = signals_of(vehicle.channels, firmware, bridge)
        rotors = dict(zip(vehicle.names, vehicle.wheels, strict=False))
        self.tachometers = tachometers_of(rotors, firmware, board)
        self.encoders = [encoder_wires(i, each) for i, each in enumerate(firmware.encoders)]
        self.sensors = self._sensors()
        self.reply_bytes = Telemetry.payload_bytes(self.sensors, hal.sensor_sizes(vehicle))
        self._check_line()
        meaning = "a normally closed switch to ground"
        self.stop = Wire("emergency stop", "stop_pin", "digital", firmware.stop_pin, meaning)
        meaning = "high while driving: to each driver's enable or brake input"
        self.enable = Wire("enable", "enable_pin", "digital", firmware.enable_pin, meaning)
        self.stop.job, self.enable.job = "stop", "enable"
        self.enable.safe, self.enable.resistor = "low", PULL_DOWN
        parts = (
            [s.wires for s in self.signals] + [t.wires for t in self.tachometers] + self.encoders
        )
        self.wires = [self.stop, self.enable, *(wire for wires in parts for wire in wires)]
        PinTable(board, firmware.uart).assign(self.wires)

    def _sensors(self) -> list[int]:
        """The magnetometer costs time on the bus, so it is read only if the rig uses it."""
        unused = {hal.MAG} - set(needed_of_chip(self.config))
        sensors = set(self.chip.sensors if self.chip else ()) - unused
        sensors |= {hal.ATTITUDE} if self.encoders else set()
        sensors |= {hal.WHEEL_SPEED for tachometer in self.tachometers if tachometer.wires}
        return sorted(sensors)

    def _check_rig(self) -> None:
        config, board, count = self.config, self.board, len(self.vehicle.channels)
        self.bridge.check_fit(config)
        if config.flight:
            raise ConfigError("flight", "is for simulation, so no firmware is made for it.")
        if not self.bridge.port_count(config):
            raise ConfigError("", "other devices have all its parts, so it needs no firmware.")
        if count > board.most_channels:
            fix = "Use --board mega" if board.is_small else "Put some on another device"
            problem = f"it has {count} channels, and there is room for {board.most_channels}"
            raise ConfigError("", f"this rig does not fit the {board.title}: {problem}. {fix}.")
        if self.firmware.uart >= len(board.uart_pins):
            raise ConfigError("firmware.uart", f"the {board.title} has only UART 0. Remove it.")
        if board.is_avr and config.loop.rate_hz > _FASTEST_AVR_HZ:
            problem = f"is too fast for the {board.title}. Lower it to {_FASTEST_AVR_HZ}."
            raise ConfigError("loop.rate_hz", problem)

    def _check_line(self) -> None:
        baud, rate_hz = self.bridge.baud, self.config.loop.rate_hz
        if not self.board.keeps_to(baud):
            usual = "1000000, 500000, 250000, 115200, 57600, 38400, 19200 or 9600"
            raise ConfigError("bridge.baud", f"the {self.board.title} cannot make it. Use {usual}.")
        needed = needed_baud(self.reply_bytes, len(self.signals), rate_hz, in_session=True)
        if needed > baud:
            fix = f"Raise it, or lower loop.rate_hz to {int(rate_hz * baud / needed)}"
            raise ConfigError("bridge.baud", f"the loop needs {needed:.0f} baud. {fix}.")
