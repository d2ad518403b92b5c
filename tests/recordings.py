"""Real recordings, as `flightsw decode` prints them."""

import csv
import io

from support import capture, cli


def decode(name):
    text = cli("decode", "--driver", name.split("_")[0], capture(f"{name}.bin")).stdout
    return list(csv.DictReader(io.StringIO(text)))


def cells(row, prefix):
    return [float(cell) for name, cell in row.items() if name.startswith(prefix) and cell]
