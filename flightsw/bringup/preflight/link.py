"""Times the link to the devices, with nothing armed."""

import math
import time
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from flightsw.bringup.preflight.finding import Finding, judge
from flightsw.config.settings import Config
from flightsw.config.types import Table
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.hal import NEVER_NS, SENSOR_NAMES, Command, Hardware, source_of
from flightsw.laws.law import most_bandwidth_rad_s
from flightsw.runtime.backends import Request, open_hardware
from flightsw.vehicle import Vehicle

_SETTLING_NS = 1_000_000_000  # the longest wait for a probe's last answers
_PROBE_NS = 25_000_000  # no multiple of a USB latency timer, and longer than one
_PROBES, _SLOW_LINK_PROBES = 40, 120
_LOADED_NS = 2_000_000_000
_LEAST_USB_S, _LONGEST_USB_S = 0.006, 0.02
_MOST_LOSS = 0.3
_LOSS_FIX = "Check the cable. Move radios nearer or to a quieter channel, and prefer UDP to TCP"
_USB_FIX = (
    "That looks like a USB latency timer: write 1 to "
    "/sys/bus/usb-serial/devices/ttyUSB*/latency_timer"
)


@dataclass
class Probe:
    asked: int = 0
    may_act_at_once: bool = False
    round_trips_s: list[float] = field(default_factory=list)
    arrivals_s: list[float] = field(default_factory=list)  # of the first sensor's readings

    @property
    def delay_s(self) -> float:
        return float(np.median(self.round_trips_s))

    @property
    def jitter_s(self) -> float:
        """The span of all but the quickest and the slowest twentieth."""
        return float(np.ptp(np.percentile(self.round_trips_s, [5, 95])))

    @property
    def loss(self) -> float:
        return 1 - len(self.round_trips_s) / self.asked


class Prober:
    """An answer bears the time of its question, and a streamed reading a time of its own."""

    def __init__(self, hardware: Hardware, config: Config, polled: list[int]) -> None:
        self._hardware, self._polled, self._first = hardware, polled, sensors_used(config)[0]
        self._may_act_at_once = config.loop.act_at_once and source_of(hardware) is not None
        self._idle = Command(len(Vehicle(config).channels))
        self._start_ns = time.monotonic_ns()
        self._first_ns = NEVER_NS

    def probe(self, count: int, gap_ns: int) -> Probe:
        probe, waiting = Probe(count, self._may_act_at_once), set[int]()
        for _ in range(count):
            waiting.add(asked_ns := self._look(probe, waiting))
            self._hardware.write(self._idle)
            while self._look(probe, waiting) < asked_ns + gap_ns:
                time.sleep(1e-4)
        while (
            self._polled
            and asked_ns in waiting
            and self._look(probe, waiting) < asked_ns + _SETTLING_NS
        ):
            time.sleep(1e-4)
        return probe

    def _look(self, probe: Probe, waiting: set[int]) -> int:
        now_ns = time.monotonic_ns() - self._start_ns
        readings = self._hardware.read(now_ns).readings
        for asked_ns in waiting.intersection(readings[sensor].time_ns for sensor in self._polled):
            waiting.remove(asked_ns)
            probe.round_trips_s.append(1e-9 * (now_ns - asked_ns))
        if readings[self._first].time_ns != self._first_ns:
            self._first_ns = readings[self._first].time_ns
            probe.arrivals_s.append(1e-9 * now_ns)
        return now_ns


def check_link(config: Config, request: Request) -> list[Finding]:
    """Opening the devices checks their identity, their limits and the baud budget."""
    with closing(open_hardware(config, request)) as hardware:
        fit = "channels, limits and baud rates fit the configuration"
        findings = [Finding("devices", "ok", f"{hardware.description}: {fit}")]
        findings += [Finding("devices", "warning", text) for text in hardware.warnings]
        if request.lockstep:
            return findings
        streams_hz = {k: hz for t in config.tables(Table) for k, hz in t.streams_hz().items()}
        polled = [s for s in sensors_used(config) if SENSOR_NAMES[s] not in streams_hz]
        prober, gap_ns = Prober(hardware, config, polled), max(_PROBE_NS, config.period_ns)
        probe = prober.probe(min(_PROBES, 2 + _LOADED_NS // gap_ns), gap_ns)
        if probe.round_trips_s:
            findings.append(_judge_link(prober, probe, "://" in hardware.description, config))
    if (name := SENSOR_NAMES[sensors_used(config)[0]]) in streams_hz and len(probe.arrivals_s) > 2:
        findings.append(_judge_stream(name, np.diff(probe.arrivals_s).tolist(), streams_hz[name]))
    return findings


def _describe(probe: Probe) -> str:
    return (
        f"{1e3 * probe.delay_s:.1f} ms, with {1e3 * probe.jitter_s:.1f} ms of jitter and "
        f"{probe.loss:.0%} of the answers lost or overtaken"
    )


def _lag_s(probe: Probe, rate_hz: float) -> float:
    """From a sample to its command. Each answer that is lost makes the last one stand longer."""
    is_at_once = probe.may_act_at_once and probe.delay_s * rate_hz < 0.5
    periods = 1 / max(1 - probe.loss, 0.1) - is_at_once
    return probe.delay_s + 0.5 * probe.jitter_s + periods / rate_hz


def _allows(delay_s: float, config: Config) -> str:
    vehicle, rate_hz = Vehicle(config), config.loop.rate_hz
    vehicle.delay_s = max(vehicle.delay_s, delay_s)
    bandwidth = f"{most_bandwidth_rad_s(vehicle):.2g} rad/s"
    return f"It allows loop.rate_hz = {rate_hz:g}, and a bandwidth of up to {bandwidth}"


def _judge_cable(probe: Probe, config: Config) -> Finding:
    period_s, rate_hz = 1e-9 * config.period_ns, config.loop.rate_hz
    measured = f"{_describe(probe)}. {_allows(_lag_s(probe, rate_hz), config)}"
    if probe.loss > _MOST_LOSS:
        return judge("round trip", measured, _LOSS_FIX, "warning")
    if (lag_s := _lag_s(probe, rate_hz)) <= Vehicle(config).delay_s:
        return judge("round trip", measured, "")
    # The baud budget keeps the bytes of each direction under one period.
    if probe.delay_s > _LEAST_USB_S and 2 * probe.delay_s > period_s:
        radio = f"If the link is a radio, set loop.delay_s = {_rounded_up(lag_s)} or more"
        return judge("round trip", measured, f"{_USB_FIX}, or raise the baud rate. {radio}")
    fix = "Raise the baud rate, or lower loop.rate_hz" if probe.delay_s > period_s else ""
    return judge("round trip", measured, fix, "warning")


def _judge_link(prober: Prober, first: Probe, is_network: bool, config: Config) -> Finding:
    is_quick = first.delay_s <= max(1e-9 * config.period_ns, _LEAST_USB_S)
    if first.delay_s <= _LONGEST_USB_S and (is_quick or not is_network):
        finding = _judge_cable(first, config)
        if is_quick or finding.verdict != "ok":
            return finding
    gap_ns = max(_PROBE_NS, config.period_ns)
    light = prober.probe(min(_SLOW_LINK_PROBES, 2 + 2 * _LOADED_NS // gap_ns), gap_ns)
    loaded = prober.probe(2 + _LOADED_NS // config.period_ns, config.period_ns)
    if not (light.round_trips_s and loaded.round_trips_s):
        return judge("round trip", "the answers stopped", "Check the link, and the rig's power")
    return _overload(light, loaded, config.loop.rate_hz) or _judge_radio(light, config)


def _overload(light: Probe, loaded: Probe, rate_hz: float) -> Finding | None:
    """A line that cannot carry the loop's packets queues them, and so its delay grows."""
    least_s = min(light.round_trips_s)
    usual_s = 1.5 * least_s + min(light.jitter_s, least_s) + 0.02
    if np.percentile(loaded.round_trips_s, 25) <= usual_s:
        return None
    carried_hz = len(loaded.round_trips_s) / (1e-9 * _LOADED_NS + loaded.delay_s)
    measured = f"{1e3 * least_s:.0f} ms at best, and {_describe(loaded)} at {rate_hz:g} Hz"
    fix = f"The link is overloaded. Lower loop.rate_hz to {max(int(0.8 * carried_hz), 1)}"
    return judge("round trip", measured, fix)


def _judge_radio(light: Probe, config: Config) -> Finding:
    rate_hz = config.loop.rate_hz
    lag_s, delay_s = _lag_s(light, rate_hz), Vehicle(config).delay_s
    least_timeout_s = 2 * max(light.delay_s + light.jitter_s, lag_s)
    fixes = []
    if delay_s < 0.9 * lag_s:  # so it has only the sensors' and the motors' lag
        delay_s = float(_rounded_up(lag_s + delay_s))
        fixes.append(f"Set loop.delay_s = {delay_s:g}")
    if 1e-9 * config.timeout_ns < least_timeout_s:
        fixes.append(f"Set safety.timeout_s = {_rounded_up(1.25 * least_timeout_s)} or more")
    if light.loss > _MOST_LOSS:
        fixes.append(_LOSS_FIX)
    measured = f"{_describe(light)}. {_allows(delay_s, config)}"
    return judge("round trip", measured, ". ".join(fixes), "warning")


def _rounded_up(time_s: float) -> str:
    return f"{math.ceil(200 * time_s) / 200:g}"


def _judge_stream(name: str, gaps_s: list[float], rate_hz: float) -> Finding:
    gap_s, wanted_s = float(np.median(gaps_s)), 1 / rate_hz
    measured = f"{name} readings arrive every {1e3 * gap_s:.1f} ms, for {1e3 * wanted_s:.3g} asked"
    if gap_s < 1.3 * wanted_s + 5e-4:
        return judge("IMU stream", measured, "")
    fix = "Check the device's output rate, and rate_hz in its table"
    return judge("IMU stream", measured, _USB_FIX if 0.014 < gap_s < 0.018 else fix)
