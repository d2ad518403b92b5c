"""The readings in a user's own table of times, commands and angles."""

from functools import partial
from pathlib import Path

import numpy as np

from flightsw.analysis.identify.columns import as_measured, find_commands, find_speeds
from flightsw.analysis.identify.recording import Readings
from flightsw.config import cells
from flightsw.config.headings import ANGLES
from flightsw.config.loader import blame
from flightsw.config.settings import Config
from flightsw.config.spreadsheet import Sheet, read_sheet
from flightsw.errors import ConfigError
from flightsw.log.reader import Array
from flightsw.math.quaternion import from_euler_deg
from flightsw.math.vector import vec3
from flightsw.parts.channel import Channel
from flightsw.vehicle import Vehicle

_LONGEST_STEP_S = 0.25


def read_table(path: Path, config: Config) -> Readings:
    with blame(path, {}):
        return _read(path, Vehicle(config))


def _read(path: Path, vehicle: Vehicle) -> Readings:
    sheet = read_sheet(path, "times and angles", partial(as_measured, free_axes=vehicle.free_axes))
    _check_angles(sheet, vehicle.free_axes)
    time_s = _times_s(sheet)
    commands = find_commands(sheet.labels(), vehicle.channels)
    speeds = find_speeds(sheet.labels(), vehicle.channels[: len(vehicle.wheels)])
    used = [index for index, _ in [*commands, *speeds.values()]]
    cells.check_decimal_marks(
        [c for i in used + sheet.used() for c in sheet.cells(i)], sheet.delimiter
    )

    def numbers(index: int, scale: float) -> Array:
        return np.array(cells.read_numbers(sheet.cells(index), {}, scale))

    told = [
        _checked(numbers(*column), sheet, column[0], channel, time_s)
        for column, channel in zip(commands, vehicle.channels, strict=True)
    ]
    kept = np.diff(time_s, append=np.inf) > 0  # of rows at one time, the last
    attitudes = [from_euler_deg(vec3(angles)) for angles in sheet.angles_deg]
    return Readings(
        name=str(path),
        commands=np.column_stack([time_s, *told])[kept],
        driven=np.ones(kept.sum(), bool),
        attitude=np.column_stack([time_s, attitudes])[kept],
        speeds={i: np.column_stack([time_s, numbers(*c)])[kept] for i, c in speeds.items()},
        read_as=sheet.describe(used),
    )


def _check_angles(sheet: Sheet, free_axes: list[str]) -> None:
    if not any(sheet.heading):
        raise ConfigError("", "has no headings. Name the time, the commands and the angles.")
    lacking = [
        ANGLES["xyz".index(a)] for a in free_axes if ANGLES["xyz".index(a)] not in sheet.columns
    ]
    if lacking and "w" not in sheet.columns:
        fix = f"Add a column {lacking[0]}_deg, or leave a locked axis out of body.free_axes."
        raise ConfigError("", f"has no {' and no '.join(lacking)}. {fix}")


def _times_s(sheet: Sheet) -> Array:
    time_s = np.array(sheet.times_s) - sheet.times_s[0]
    steps_s = np.diff(time_s)
    if (steps_s < 0).any():
        line = sheet.rows[int(np.argmax(steps_s < 0)) + 1][0]
        raise ConfigError(f"line {line}", "its time is earlier than the one before. Give one run.")
    if not steps_s.any() or (step_s := np.median(steps_s[steps_s > 0])) > _LONGEST_STEP_S:
        fix = "If its times are not in seconds, name their unit, as in time_ms."
        raise ConfigError("", f"has under {1 / _LONGEST_STEP_S:g} rows a second. {fix}")
    if time_s[-1] > 10 * step_s * len(time_s) + 600:
        line = sheet.rows[int(np.argmax(steps_s)) + 1][0]
        raise ConfigError(f"line {line}", "comes long after the one before. Give one run.")
    return np.asarray(time_s)


def _checked(values: Array, sheet: Sheet, index: int, channel: Channel, time_s: Array) -> Array:
    if channel.is_pulse and set(values) <= {0.0, 1.0}:  # a valve's state
        return np.asarray(values * np.diff(time_s, append=time_s[-1]))
    slack = 0.05 * channel.high
    if (outside := (values < channel.low - slack) | (values > channel.high + slack)).any():
        line, cell = sheet.cells(index)[int(np.argmax(outside))]
        name = channel.name
        raise ConfigError(
            f"line {line}",
            f"'{cell}' is outside the range of {name}, {channel.low:g} to {channel.high:g} "
            f"{channel.unit}. For a share of full, head it {name}_share or {name}_percent.",
        )
    return values
