"""The plant process behind `--hardware sim` and `--hardware virtual`, and its parent's handle.

The parent writes the configuration to the child's standard input, and the child answers with
its addresses. The child ends when that input closes, so it cannot outlive its parent.
"""

import contextlib
import json
import os
import select
import subprocess
import sys
from array import array

from flightsw.config.loader import from_json, to_json
from flightsw.config.settings import Config
from flightsw.errors import FlightswError, LinkError
from sim_plant.physics.plant import Plant

_START_S = 30.0
_CHECK_PARENT_EVERY = 16


class PlantProcess:
    def __init__(self, role: str, config: Config) -> None:
        # A session of its own keeps Ctrl-C from ending it before it has confirmed the stop.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "sim_plant.child", role],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        assert self._process.stdin is not None and self._process.stdout is not None
        self._input, self.output = self._process.stdin, self._process.stdout
        try:
            self._input.write(to_json(config).encode() + b"\n")
            started = select.select([self.output], [], [], _START_S)[0]
            greeting = json.loads(self.output.readline() if started else b"")
        except (OSError, ValueError):
            self.close()
            raise LinkError(
                "the plant process did not start. Try `sim-plant serve` to see why."
            ) from None
        self.addresses, self.truth_fields, self.first_truth = greeting

    def close(self) -> None:
        self._input.close()
        try:
            self._process.wait(1.0)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self.output.close()


def _greet(addresses: list[str], plant: Plant) -> None:
    print(
        json.dumps([addresses, plant.truth_fields(), plant.truth()]),
        file=sys.__stdout__,
        flush=True,
    )


def _parent_lives(turn: int) -> bool:
    return turn % _CHECK_PARENT_EVERY != 0 or not select.select([0], [], [], 0)[0]


def _serve(config: Config) -> None:
    from sim_plant.wire.server import Server

    server, turn = Server(config, "tcp://127.0.0.1:*"), 0
    _greet(server.addresses, server.plant)
    while _parent_lives(turn := turn + 1):
        server.serve_once()


def _be_devices(config: Config) -> None:
    """A serial port has no room for the truth, so that follows on standard output."""
    from sim_plant.twins.bench import Bench

    bench, turn = Bench(config), 0
    _greet(bench.addresses, bench.plant)
    os.set_blocking(1, False)
    while _parent_lives(turn := turn + 1):
        bench.serve_once()
        if not bench.plant.held:
            with contextlib.suppress(OSError):
                os.write(1, array("d", bench.plant.truth()))


if __name__ == "__main__":
    sys.stdout = sys.stderr  # or a user's print would pass for the truth
    try:
        if line := sys.stdin.readline():
            {"serve": _serve, "devices": _be_devices}[sys.argv[1]](from_json(line))
    except FlightswError as error:
        sys.exit(f"sim-plant: {error}")
