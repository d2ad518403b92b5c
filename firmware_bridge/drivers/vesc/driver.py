"""One VESC in current control: a current each tick, and a question whenever it is its turn."""

import time
from typing import NoReturn

from firmware_bridge.drivers.drive import STOP_S, TRUSTED_S, Drive
from firmware_bridge.drivers.vesc import protocol
from firmware_bridge.drivers.vesc.braking import SUPPLY_FIX, BrakeGuard
from firmware_bridge.drivers.vesc.chain import Chain
from firmware_bridge.drivers.vesc.limits import Limits, complaints, unpack_limits
from firmware_bridge.drivers.vesc.motor import Dither, Motor, Speedometer
from firmware_bridge.drivers.vesc.protocol import CENTIAMPS, DECIVOLTS, ERPM, FAULT, FLAGS, STEPS
from firmware_bridge.drivers.vesc.settings import Vescs
from firmware_bridge.links.far_ends import Share
from firmware_bridge.links.port import Port
from firmware_bridge.rig import SerialRig
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import ConfigError, LinkError, printable
from flightsw.hal import Sample

_RELEASE = protocol.set_current(0.0)
_WATCHED = (ERPM, DECIVOLTS, FAULT, FLAGS)
_FRAME_BYTES, _FORWARDED_BYTES, _ANSWER_BYTES = 10, 12, 22
_NO_CURRENT_CENTIAMPS = 10
_MEAN_S = 0.05  # long enough for another app to take the motor back
_OVER_VOLTAGE = 1
_FAULTS = {
    _OVER_VOLTAGE: "over-voltage",
    2: "under-voltage",
    3: "gate driver",
    4: "over-current",
    5: "hot transistors",
    6: "hot motor",
}


def check_settings(vescs: Vescs, config: Config) -> None:
    count = max(map(len, vescs.chains(config)))
    vescs.check_pace(config, (count + 1) * (_FORWARDED_BYTES if vescs.can_ids else _FRAME_BYTES))
    if count > 1 and config.loop.rate_hz < (least_hz := round(count / (0.8 * TRUSTED_S))):
        problem = f"{count} VESCs on one port answer in turn, one a tick. Raise it to {least_hz}."
        raise ConfigError("loop.rate_hz", problem)


class Vesc(Drive):
    settings: Vescs

    def __init__(self, chain: Chain, config: Config, index: int) -> None:
        self._motor = motor = Motor(config, index)
        super().__init__(chain.port, "VESC", Vescs.of(config), config, Share(config, [motor.name]))
        self._chain, self._index = chain, index
        self.name = motor.name
        version = chain.version(index)
        self.description = (
            f"VESC {printable(protocol.unpack_version(version))} at {chain.place(index)}"
        )
        bus_v = chain.ask_values(index, DECIVOLTS, order=_RELEASE).get(DECIVOLTS, 0) / 10
        limits = self._read_limits(tuple(version[1:3]))
        self._guard = BrakeGuard(limits, bus_v, self.settings.max_bus_v)
        self.complaints = [self._guard.complaint(), *complaints(limits, motor, bus_v)]
        if (most_v := self.settings.max_bus_v) and bus_v >= most_v:
            self.misfit = f"its supply is at {bus_v:g} V. Lower that, or raise vesc.max_bus_v"
        self._speedometer = Speedometer(motor, self.settings.speed_lag_s)
        self._dither = Dither(self.settings.min_current_a)
        self._questions = self._plan_questions(config)
        self._steps: int | None = None
        self._speed_rad_s = self._asked_s = 0.0
        self._now_ns = self._asked_ns = self._ticks = 0

    def fall_silent(self) -> None:
        self._chain.ask_values(self._index, FAULT, order=_RELEASE)

    def find_hazard(self) -> str:
        flags = self._chain.ask_values(self._index, FAULT, FLAGS).get(FLAGS)
        if flags is None:
            return "its firmware does not report its time-out. Update the firmware"
        if flags & protocol.TIMED_OUT_FLAG and self.settings.timeout_s:
            return ""
        return (
            f"it did not time out within vesc.timeout_s = {self.settings.timeout_s:g}. "
            "Set the same time-out in VESC Tool (App Settings, General) and in that key, "
            "and let no other app drive it"
        )

    def _read_limits(self, version: tuple[int, ...]) -> Limits | None:
        if version < (5, 2):  # which would not answer
            return None
        brief = self._chain.ask(self._index, bytes([protocol.GET_LIMITS]), limit_s=1.0)
        whole = brief and self._chain.ask(self._index, bytes([protocol.GET_SETTINGS]), limit_s=1.0)
        return unpack_limits(version, brief, whole)

    def _plan_questions(self, config: Config) -> list[bytes]:
        """One for each tick of a cycle. Answers that met on a CAN bus would garble each other."""
        chain = self._chain
        cycle = [chain.question(*_WATCHED, STEPS) * (i == self._index) for i in chain.indices]
        if 10 * _ANSWER_BYTES * config.loop.rate_hz > self.settings.baud:  # a short one makes room
            cycle.append(chain.question(*_WATCHED))
        return cycle

    def _receive(self, sample: Sample) -> None:
        self._now_ns = sample.time_ns
        answers = [
            a for a in self._chain.answers(self._index) if a.keys() >= {ERPM, DECIVOLTS, FAULT}
        ]
        if answers:
            reported_rad_s = answers[-1][ERPM] / self._motor.erpm_per_rad_s
            self._speed_rad_s = self._speedometer.true_speed_rad_s(reported_rad_s, self._asked_s)
            sample.readings[hal.WHEEL_SPEED].put([self._speed_rad_s], self._asked_ns)
        for values in answers:
            self._check_power(values[FAULT], values[DECIVOLTS] / 10)
            if STEPS in values:
                self._hear(self._trouble(values))

    def _check_power(self, fault: int, bus_v: float) -> None:
        if not self._arming:  # the supply may be switched on, or turned up, until the first arming
            self._guard.resting_v = bus_v
        surge = self._guard.hear(bus_v, time.monotonic())
        if fault and self._is_live:  # it would clear the fault and go on
            advice = "Type `faults` in VESC Tool's terminal to see why"
            if fault == _OVER_VOLTAGE and self._arming:
                advice = f"Braking has pushed its supply up. {SUPPLY_FIX}"
            elif fault == _OVER_VOLTAGE:
                advice = f"Its supply, at {bus_v:g} V, is over its Maximum Input Voltage"
            self._fail(f"reports fault {fault} ({_FAULTS.get(fault, 'other')}). {advice}")
        if surge and self._is_live:
            self._fail(f"was stopped: {surge}")

    def _fail(self, why: str) -> NoReturn:
        self._go_safe(hal.STOPPED)
        self._chain.send(self._index, _RELEASE)
        raise LinkError(f"{self.description} {why}")

    def _trouble(self, values: dict[int, int]) -> int | None:
        # It counts the motor's steps, whichever their direction, from zero at each boot.
        before, self._steps = self._steps, values[STEPS]
        if before is not None and (self._steps - before) & 0x8000_0000:
            return hal.RESTARTED
        if values.get(FLAGS, 0) & protocol.KILL_SWITCH_FLAG:
            return hal.EMERGENCY_STOP
        return hal.TIMED_OUT if values.get(FLAGS, 0) & protocol.TIMED_OUT_FLAG else None

    def _send(self, outputs: list[float] | None) -> None:
        order, now_s = b"", time.monotonic()
        if outputs is None and self._guard.needs_watching:  # and its voltage is not being heard
            outputs = [0.0]
        if outputs is not None:
            torque_n_m = self._guard.limit(outputs[0], self._speed_rad_s, now_s)
            order = protocol.set_current(self._dither.current_a(torque_n_m / self._motor.n_m_per_a))
        question = self._questions[self._ticks % len(self._questions)]
        self._chain.send(self._index, order, question)
        self._ticks += 1
        if question:
            self._asked_ns, self._asked_s = self._now_ns, now_s

    def _confirm_stop(self) -> bool:
        """The current is a mean since it was last asked for, so the first answer is of the run."""
        question, is_first = self._chain.question(CENTIAMPS), True
        deadline_s = time.monotonic() + STOP_S
        while (left_s := deadline_s - time.monotonic()) > 0:
            if not (answer := self._chain.ask(self._index, question, _RELEASE, left_s)):
                break
            centiamps = protocol.unpack_values(answer).get(CENTIAMPS)
            if not is_first and centiamps is not None and abs(centiamps) <= _NO_CURRENT_CENTIAMPS:
                return True
            is_first = False
            time.sleep(_MEAN_S)
        return False


def open_vescs(settings: Vescs, config: Config, ports: list[Port], rig: SerialRig) -> None:
    vescs = []
    for port, indices in zip(ports, settings.chains(config), strict=True):
        chain = Chain(port, indices, settings.can_ids)
        vescs += [Vesc(chain, config, index) for index in indices]
    rig.add_drives(vescs, "each VESC keeps its current", "applies its time-out brake current")
    names: dict[str, list[str]] = {}  # each complaint once, with the wheels that it is about
    for vesc in vescs:
        for complaint in filter(None, vesc.complaints):
            names.setdefault(complaint, []).append(vesc.name)
    rig.warnings += [f"VESC of {', '.join(who)}: {text}" for text, who in names.items()]
