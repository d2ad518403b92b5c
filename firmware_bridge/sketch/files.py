"""Gathers a sketch. The Arduino IDE wants every source in one folder."""

from importlib.resources import files
from typing import NamedTuple

from firmware_bridge.sketch.boards import Board
from firmware_bridge.sketch.header import rig_header, sizes_header
from firmware_bridge.sketch.layout import Layout
from firmware_bridge.sketch.wiring import moved_pins, wiring_page
from flightsw.config.settings import Config

_SOURCE = files("firmware_bridge") / "firmware"
_OF_THE_FIRST_RELEASE = ["encoders.cpp", "mpu6050.cpp", "rig_checks.h", "rig_parts.h"]


class Sketch(NamedTuple):
    files: dict[str, bytes]
    intruders: list[str]  # files of our other sketches, which would break this one's build

    def moved_since(self, old_wiring: bytes) -> list[str]:
        return moved_pins(old_wiring.decode(errors="replace"), self.files["wiring.md"].decode())


def make_sketch(config: Config, board: Board, name: str) -> Sketch:
    layout = Layout(config, board)
    made = _read("core", "sketch", *board.folders)
    made[f"{name}.ino"] = made.pop("sketch.ino")
    made["rig.h"] = rig_header(layout).encode()
    made["wiring.md"] = wiring_page(layout).encode()
    if layout.chip:
        made["chip.h"] = (_SOURCE / "chips" / layout.chip.source).read_bytes()
    if board.is_small or not board.is_avr:  # the second may be as small
        made["sizes.h"] = sizes_header(layout).encode()
    others = [*_read("avr", "mega", "arduino"), "chip.h", *_OF_THE_FIRST_RELEASE]
    return Sketch(made, [file for file in others if file not in made])


def _read(*folders: str) -> dict[str, bytes]:
    sources = (file for folder in folders for file in (_SOURCE / folder).iterdir())
    return {
        f.name: f.read_bytes() for f in sources if f.name.endswith((".c", ".cpp", ".h", ".ino"))
    }
