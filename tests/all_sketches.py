"""Builds the sketch of every shipped rig for every board, or shows why it does not fit."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from firmware_tools import build_sketch

from flightsw.config.files import shipped
from flightsw.config.loader import load_config
from flightsw.errors import ConfigError
from flightsw.plugins import installed


def write_sketch(rig, board, folder):
    """Returns why it does not fit, or nothing."""
    try:
        sketch = installed("boards")[board].load().sketch(load_config(rig), folder.name)
    except ConfigError as error:
        return str(error)
    folder.mkdir()
    for name, text in sketch.files.items():
        (folder / name).write_bytes(text)
    return ""


def try_one(rig, board):
    with tempfile.TemporaryDirectory() as scratch:
        if refusal := write_sketch(rig, board, folder := Path(scratch, "rig")):
            return f"{rig} on {board}: refused: {refusal}"
        build_sketch(folder, board, Path(scratch, "build"))
    return f"{rig} on {board}: built"


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        pairs = product(sys.argv[1:] or shipped(), sorted(installed("boards")))
        for line in pool.map(lambda pair: try_one(*pair), pairs):
            print(line, flush=True)
