"""Faults to inject in simulation, written TARGET:KIND[=AMOUNT]@START[+LENGTH]."""

import math
import re
from dataclasses import dataclass

from flightsw.config.settings import Config
from flightsw.errors import ConfigError, suggest
from flightsw.vehicle import Vehicle
from sim_plant.settings import sim_of

# For each target, its kinds of fault and their default amounts. None takes no amount.
Kinds = dict[str, float | None]
_ACTUATOR: Kinds = {"dead": None, "weak": 0.5, "reversed": None, "stuck-on": None}
_LINK: Kinds = {"drop": 0.1, "corrupt": 0.01, "duplicate": 0.1, "delay": 0.02}
_SENSOR: Kinds = {"off": None, "stuck": None, "garbage": None, "nan": None, "delay": 0.05}
_TACHOMETER: Kinds = {"stuck": None, "zero": None}
_BIASES = {
    "attitude": 0.03,
    "gyro": 0.02,
    "accel": 0.5,
    "mag": 5e-6,
    "wheel_speed": 20.0,
    "velocity": 0.3,
}
_OTHER_NAMES = {"tachometer": "wheel_speed", "board-reboot": "reboot", "stuckon": "stuck-on"}
_NUMBER = r"((?:\d+\.?\d*|\.\d+)(?:e-?\d)?)"
_AMOUNT = r"(-?(?:\d+\.?\d*|\.\d+)(?:e\d|e-\d\d?)?)"
_FORM = re.compile(rf"([\w-]+):([\w -]+)(?:={_AMOUNT})?@{_NUMBER}s?(?:\+{_NUMBER}s?)?", re.ASCII)
_LONGEST_S = 1e9


@dataclass(frozen=True)
class Injection:
    text: str
    target: str
    kind: str
    amount: float
    start_s: float
    end_s: float

    def is_active(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s


def faults_of(config: Config) -> list[Injection]:
    sim = sim_of(config)
    if not sim.faults:
        return []
    vehicle = Vehicle(config)
    actuators = {channel.name: channel.low < 0 for channel in vehicle.channels}  # if two-way
    sensors = {"attitude": sim.attitude, "gyro": sim.gyro, "accel": sim.accel, "mag": sim.mag}
    fitted = [name for name, sensor in sensors.items() if sensor and sensor.enabled]
    fitted += ["wheel_speed"] * bool(vehicle.wheels) + ["velocity"] * bool(config.flight)
    targets: dict[str, Kinds] = {name: _SENSOR | _lies(name) for name in fitted}
    if "wheel_speed" in targets:
        targets["wheel_speed"] |= _TACHOMETER
        for name in list(actuators)[: len(vehicle.wheels)]:
            targets[tachometer_of(name)] = _TACHOMETER | _lies("wheel_speed")
    for name, two_way in actuators.items():
        targets[name] = {kind: x for kind, x in _ACTUATOR.items() if two_way or kind != "reversed"}
    targets |= {"link": _LINK | {"cut": None, "reboot": None}, "loop": {"stall": None}}
    return [_parse(text, targets, config) for text in sim.faults]


def tachometer_of(rotor_name: str) -> str:
    return f"{rotor_name}_speed"


def refusal(text: str, problem: str) -> ConfigError:
    return ConfigError("sim.faults", f"'{text}' {problem}")


def _lies(sensor: str) -> Kinds:
    kinds: Kinds = {"bias": _BIASES[sensor], "drift": _BIASES[sensor], "spike": 0.02}
    return kinds | ({"swap": math.pi} if sensor == "attitude" else {"scale": 1.5})


def _amount_needed(kind: str, amount: float) -> str:
    """What this kind of fault needs, if the amount is not that."""
    if kind in ("bias", "drift"):
        return "" if amount != 0 else "other than 0"
    if kind == "scale":
        return "" if amount != 1 else "other than 1"
    if kind == "swap":
        return "" if 0 < abs(amount) < 3.15 else "in radians, from -3.14 to 3.14 and not 0"
    if kind == "weak":
        return "" if 0 < amount < 1 else "above 0 and under 1"
    most = 0.5 if kind == "spike" else 1.0
    return "" if 0 < amount <= most else f"above 0 and at most {most:g}"


def _parse(text: str, targets: dict[str, Kinds], config: Config) -> Injection:
    match = _FORM.fullmatch(text.strip().lower()) if len(text) < 100 else None
    if match is None:
        raise refusal(
            text[:100], "is not TARGET:KIND[=AMOUNT]@START[+LENGTH], as in link:drop=0.1@5+2."
        )
    target, kind = (_OTHER_NAMES.get(n, n) for n in (match[1], re.sub("[ _]", "-", match[2])))
    if target not in targets:
        raise refusal(text, f"names nothing that this rig has. {suggest(target, targets)}")
    if kind not in targets[target]:
        raise refusal(text, f"is no fault of {target}. {suggest(kind, targets[target])}")
    if match[3] and targets[target][kind] is None:
        raise refusal(text, f"takes no amount. Write {target}:{kind}@{match[4]}.")
    amount = float(match[3] or targets[target][kind] or 1.0)
    if needed := _amount_needed(kind, amount):
        raise refusal(text, f"needs an amount {needed}.")
    stall_s = 2e-9 * config.timeout_ns
    start_s, length_s = (
        float(match[4]),
        float(match[5] or (stall_s if kind == "stall" else math.inf)),
    )
    if start_s >= (config.loop.duration_s or _LONGEST_S):
        raise refusal(text, "starts after the run has ended. Start it earlier.")
    if length_s < 1e-9 * config.period_ns:
        raise refusal(text, "is shorter than a period, so it could have no effect.")
    if kind == "stall" and length_s > 60:
        raise refusal(text, "is over a minute long. Shorten it.")
    return Injection(text, target, kind, amount, start_s, start_s + length_s)
