"""Times the link to the devices, with nothing armed."""

import time
from contextlib import closing

import numpy as np

from flightsw.bringup.preflight.finding import Finding, judge
from flightsw.config.settings import Config
from flightsw.config.types import Table
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.hal import SENSOR_NAMES, Command, Hardware
from flightsw.runtime.backends import Request, open_hardware
from flightsw.vehicle import Vehicle

_PROBES = 40
_PROBE_NS = 25_000_000  # no multiple of a USB latency timer, and longer than one
_USB_FIX = (
    "That looks like a USB latency timer: write 1 to "
    "/sys/bus/usb-serial/devices/ttyUSB*/latency_timer"
)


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
        round_trips_s, arrivals_s = _probe(hardware, config, polled)
    if round_trips_s:
        findings.append(_judge_round_trip(float(np.median(round_trips_s)), config))
    if (name := SENSOR_NAMES[sensors_used(config)[0]]) in streams_hz and len(arrivals_s) > 2:
        findings.append(_judge_stream(name, np.diff(arrivals_s).tolist(), streams_hz[name]))
    return findings


def _probe(
    hardware: Hardware, config: Config, polled: list[int]
) -> tuple[list[float], list[float]]:
    """An answer bears the time of its question, and a streamed reading that of its arrival."""
    sensors, idle = sensors_used(config), Command(len(Vehicle(config).channels))
    round_trips_s, arrivals_s = [], []
    start_ns = time.monotonic_ns()
    for _ in range(_PROBES):
        asked_ns = time.monotonic_ns() - start_ns
        hardware.read(asked_ns)
        hardware.write(idle)
        answered = False
        while (now_ns := time.monotonic_ns() - start_ns) < asked_ns + _PROBE_NS:
            readings = hardware.read(now_ns).readings
            stamps_ns = {sensor: readings[sensor].time_ns for sensor in sensors}
            if not answered and any(stamps_ns[sensor] == asked_ns for sensor in polled):
                answered = True
                round_trips_s.append(1e-9 * (now_ns - asked_ns))
            if stamps_ns[sensors[0]] == now_ns:
                arrivals_s.append(1e-9 * now_ns)
            time.sleep(1e-4)
    return round_trips_s, arrivals_s


def _judge_round_trip(median_s: float, config: Config) -> Finding:
    period_s = 1e-9 * config.period_ns
    measured = f"{1e3 * median_s:.1f} ms, and the loop's period is {1e3 * period_s:.3g} ms"
    # The baud budget keeps the bytes of each direction under one period.
    if median_s > 0.006 and 2 * median_s > period_s:
        return judge("round trip", measured, f"{_USB_FIX}, or raise the baud rate")
    fix = "Raise the baud rate, or lower loop.rate_hz" if median_s > period_s else ""
    return judge("round trip", measured, fix, "warning")


def _judge_stream(name: str, gaps_s: list[float], rate_hz: float) -> Finding:
    gap_s, wanted_s = float(np.median(gaps_s)), 1 / rate_hz
    measured = f"{name} readings arrive every {1e3 * gap_s:.1f} ms, for {1e3 * wanted_s:.3g} asked"
    if gap_s < 1.3 * wanted_s + 5e-4:
        return judge("IMU stream", measured, "")
    clumped = 0.014 < gap_s < 0.018
    return judge("IMU stream", measured, _USB_FIX if clumped else "Check the IMU's output rate")
