"""A log for other programs: CSV, Parquet, MATLAB or pandas."""

import csv
import json
from typing import Any, BinaryIO, TextIO

import numpy as np

from flightsw.errors import optional_module
from flightsw.log.reader import Fields, Log

_ROWS_AT_ONCE = 10_000


def columns_of(log: Log, topic: str) -> Fields:
    """One for each number, named as in `rate[2]`."""
    if topic == "events":
        times_s, texts = zip(*log.events, strict=True) if log.events else ((), ())
        return {"time_s": np.array(times_s, float), "event": np.array(texts, object)}
    columns = {}
    for name, values in log.with_angles(topic).items():
        if values.ndim == 1:
            columns[name] = values
        else:
            columns |= {f"{name}[{i}]": column for i, column in enumerate(np.transpose(values))}
    return columns


def write_csv(log: Log, topic: str, file: TextIO) -> None:
    columns, writer = columns_of(log, topic), csv.writer(file, lineterminator="\n")
    if topic == "events":
        columns["event"] = np.array([as_text(text) for text in columns["event"]], object)
    writer.writerow(columns)
    for start in range(0, len(columns["time_s"]), _ROWS_AT_ONCE):
        pieces = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns.values())
        writer.writerows(zip(*pieces, strict=True))


def write_parquet(log: Log, topic: str, file: BinaryIO) -> None:
    arrow = optional_module("pyarrow", "Parquet")
    columns = {name: np.ascontiguousarray(x) for name, x in columns_of(log, topic).items()}
    optional_module("pyarrow.parquet", "Parquet").write_table(arrow.table(columns), file)


def write_matlab(log: Log, topics: list[str], file: BinaryIO) -> None:
    """A structure for each topic, with a row for each record. The rest is JSON, for jsondecode."""
    contents: dict[str, Any] = {
        topic: columns_of(log, topic) if topic == "events" else log.with_angles(topic)
        for topic in topics
    }
    contents |= {"config": json.dumps(log.config), "summary": json.dumps(log.summary)}
    save = optional_module("scipy.io", "a MATLAB file").savemat
    save(file, contents, oned_as="column", long_field_names=True, do_compression=True)


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from taking the cell for a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
