"""Which device drives which channel, and the checks on that."""

from firmware_bridge.settings import Maestro, Vescs
from flightsw.config.settings import Config
from flightsw.config.types import each
from flightsw.errors import ConfigError, suggest

_MAESTRO_PINS = 24
_PULSES_US = (64, 4080)


def channels_of(config: Config, table: str) -> list[str]:
    """The names of the channels that [vesc] or [maestro] takes, in the table's order."""
    drives = getattr(config, table)
    return [] if drives is None else drives.channels or _drivable(config, table)


def vesc_chains(config: Config) -> list[list[int]]:
    """For each port, which of [vesc]'s channels it reaches."""
    vescs, indices = config.vesc, list(range(len(channels_of(config, "vesc"))))
    if not (vescs and vescs.can_ids):
        return [[i] for i in indices]
    ports = vescs.ports or []
    if len(ports) <= 1:
        return [indices]
    return [[i for i in indices if ports[i] == port] for port in dict.fromkeys(ports)]


def check_wiring(config: Config) -> None:
    if config.vesc:
        _check_channels(config, "vesc")
        _check_vescs(config.vesc, len(channels_of(config, "vesc")))
        if ids := config.vesc.can_ids:
            for chain in vesc_chains(config):
                _check_unique("vesc.can_ids", [ids[i] for i in chain])
    if config.maestro:
        _check_channels(config, "maestro")
        _check_maestro(config.maestro, channels_of(config, "maestro"))


def _drivable(config: Config, table: str) -> list[str]:
    def numbered(kind: str, count: int) -> list[str]:
        return [f"{kind}{i + 1}" for i in range(count)]

    if table == "vesc":
        wheels = numbered("wheel", len(config.wheels.axes) if config.wheels else 0)
        return wheels + (["flywheel"] if config.flywheel else [])
    valves = len(config.thrusters.positions_m) if config.thrusters else 0
    fans = len(config.fans.positions_m) if config.fans else 0
    return numbered("thruster", valves) + numbered("fan", fans) + numbered("vane", fans)


def _check_channels(config: Config, table: str) -> None:
    names, drivable = channels_of(config, table), _drivable(config, table)
    if not drivable:
        raise ConfigError(table, "this rig has nothing that it can drive. Remove the table.")
    for name in names:
        if name not in drivable:
            problem = f"it cannot drive '{name}'. {suggest(name, drivable)}"
            raise ConfigError(f"{table}.channels", problem)
    _check_unique(f"{table}.channels", names)


def _check_vescs(vescs: Vescs, count: int) -> None:
    _check_count("vesc.can_ids", vescs.can_ids, count, "channel")
    _check_count("vesc.pole_pairs", vescs.pole_pairs, count, "channel")
    _check_count("vesc.torque_constant_n_m_a", vescs.torque_constant_n_m_a, count, "channel")
    ports = vescs.ports
    if ports is None or (vescs.can_ids and len(ports) == 1):
        return
    sharing = "VESCs that share a port need vesc.can_ids."
    if len(ports) != count:
        other = "Or give one for all." if vescs.can_ids else sharing
        problem = f"lists {len(ports)}. Give {count}, one for each channel. {other}"
        raise ConfigError("vesc.ports", problem)
    if len(set(ports)) < count and not vescs.can_ids:
        raise ConfigError("vesc.ports", f"has the same one twice. {sharing}")


def _check_maestro(maestro: Maestro, names: list[str]) -> None:
    if len(names) > _MAESTRO_PINS:
        raise ConfigError("maestro.channels", f"a Maestro has {_MAESTRO_PINS} at most. Name fewer.")
    _check_count("maestro.pins", maestro.pins, len(names), "channel")
    _check_unique("maestro.pins", maestro.pins or [])
    if maestro.fan_full_us < maestro.fan_off_us + 1:
        raise ConfigError("maestro.fan_full_us", "must be longer than fan_off_us.")
    vanes = sum(name.startswith("vane") for name in names)
    _check_count("maestro.vane_centre_us", maestro.vane_centre_us, vanes, "vane")
    _check_count("maestro.vane_travel_us", maestro.vane_travel_us, vanes, "vane")
    centres, travels = each(maestro.vane_centre_us, vanes), each(maestro.vane_travel_us, vanes)
    least, most = _PULSES_US
    for centre, travel in zip(centres, travels, strict=True):
        if not 1 <= abs(travel) <= min(centre - least, most - centre):
            problem = f"must move the pulse, and keep it between {least} and {most} µs."
            raise ConfigError("maestro.vane_travel_us", problem)


def _check_count(key: str, value: object, count: int, noun: str) -> None:
    if isinstance(value, list) and len(value) != count:
        raise ConfigError(key, f"lists {len(value)}. Give {count}, one for each {noun}.")


def _check_unique(key: str, values: list[str] | list[int]) -> None:
    if len(set(values)) < len(values):
        raise ConfigError(key, "has the same one twice. Give each once.")
