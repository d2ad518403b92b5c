"""The sim-plant command."""

from collections.abc import Sequence

from flightsw.cli.main import Program, dispatch

SIM_PLANT = Program(
    "sim-plant", "A simulated rig for flightsw to fly.", __name__, ["serve", "board"]
)


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch(SIM_PLANT, argv)
