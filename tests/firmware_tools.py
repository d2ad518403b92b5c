"""Builds the firmware and its test rigs, each once for all the workers of a session."""

import fcntl
import os
import re
import shutil
import subprocess
import zlib
from pathlib import Path
from typing import NamedTuple

import pytest
from support import ROOT, cli
from system_tools import need

from flightsw.config.writer import toml_value

_RELEASE = "cd039b5"
CORE = ROOT / "firmware_bridge" / "firmware" / "core"
SOURCES = ROOT / "tests" / "firmware"
_BOOTLOADERS = Path("/usr/share/arduino/hardware/arduino/avr/bootloaders")
_STK500V2 = _BOOTLOADERS / "stk500v2"
_HEX_FILES = {  # and where each starts
    "current": (_STK500V2 / "stk500boot_v2_mega2560.hex", 0x3E000),
    "2011": (None, 0x3E000),
    "optiboot": (_BOOTLOADERS / "optiboot" / "optiboot_atmega328.hex", 0x7C00),
    "old-nano": (_BOOTLOADERS / "atmega" / "ATmegaBOOT_168_atmega328.hex", 0x7800),
}
_ARDUINO = [
    *("arduino-builder", "-tools", "/usr/bin"),
    *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
    *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__", "-warnings", "all"),
]
_MEGA = "mega:cpu=atmega2560"
_TARGETS = {"uno": "uno", "nano": "nano:cpu=atmega328"}  # any other sketch is built for the Mega


class Row(NamedTuple):
    pin: int
    safe: str
    resistor: str


class Image(NamedTuple):
    path: Path
    is_mega: bool
    wiring: dict  # by the signal's name
    chip: str
    end_of_data: int


class Bootloader(NamedTuple):
    path: Path
    start: int


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def build_sketch(sketch, board, scratch):
    """With Arduino's own builder. Returns the image, if the sketch gave no warning."""
    scratch.mkdir(exist_ok=True)
    target = ["-fqbn", f"arduino:avr:{_TARGETS.get(board, _MEGA)}", "-build-path", scratch]
    cache = scratch.parent / f"cores-{os.getpid()}"  # each process's own, since it takes no lock
    cache.mkdir(exist_ok=True)
    target += ["-build-cache", cache]
    output = run(*_ARDUINO, *target, sketch / f"{sketch.name}.ino")
    assert not [s for s in output.splitlines() if "warning" in s and "/sketch/" in s], output
    assert "Low memory" not in output, output
    return scratch / f"{sketch.name}.ino.elf"


def read_wiring(page, is_mega):
    """The pins by their signals, and the chip, as a person would read them from the table."""
    rows = [[cell.strip() for cell in line.split("|")] for line in page.splitlines() if "|" in line]
    wiring, chip = {}, "none"
    for _, pin, name, _, safe, resistor, _ in rows[2:]:
        if name.endswith("SDA and SCL"):
            chip = name.split()[0].lower().replace("-", "")
        elif match := re.fullmatch(r"(A?)(\d+)", pin):
            wiring[name] = Row(
                int(match[2]) + bool(match[1]) * (54 if is_mega else 14), safe, resistor
            )
    return wiring, chip


class Builds:
    def __init__(self, tmp_path_factory):
        base = tmp_path_factory.getbasetemp()
        self._folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def native_board(self):
        need("clang")
        strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
        checked = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
        sources = ["-I", CORE, *CORE.glob("*.c"), SOURCES / "native_board.c"]
        return self._once("native", lambda to: run("clang", *strict, *checked, *sources, "-o", to))

    def one_wheel(self):
        need("clang")
        sources = [CORE / "interlock.c", CORE / "reckoner.c", SOURCES / "one_wheel.c"]
        flags = ["-O2", "-shared", "-fPIC", "-I", CORE]
        return self._once("one_wheel.so", lambda to: run("clang", *flags, *sources, "-o", to))

    def emulator(self):
        need("simavr")
        flags = ["-O2", "-Wall", "-shared", "-fPIC", "-I/usr/include/simavr"]
        sources = [*SOURCES.glob("emulator*.c"), "-lsimavr", "-lm"]
        return self._once("emulator.so", lambda to: run("cc", *flags, *sources, "-o", to))

    def image(self, config="mega-wheel-table", board="mega", settings=None):
        """What `flightsw firmware` writes, built."""
        need("arduino")
        options = [f"--set={key}={toml_value(value)}" for key, value in (settings or {}).items()]
        name = f"{board}-{zlib.crc32(repr((config, options)).encode()):08x}"
        sketch, is_mega = self._folder / name, board not in _TARGETS

        def build(to):
            cli("firmware", sketch, "--config", config, "--board", board, "--overwrite", *options)
            shutil.copy(build_sketch(sketch, board, self._folder / f"{name}-build"), to)

        path = self._once(f"{name}.elf", build)
        return self._image(path, is_mega, (sketch / "wiring.md").read_text())

    def released_image(self):
        """The first release's own sketch, which has the wiring of today's default."""
        need("arduino")
        if subprocess.run(
            ["git", "-C", ROOT, "cat-file", "-e", _RELEASE], capture_output=True
        ).returncode:
            pytest.skip("this needs the project's history")
        sketch = self._folder / "mega"

        def build(to):
            sketch.mkdir(exist_ok=True)
            for part in ("core", "mega"):
                archive, tree = (
                    to.with_suffix(".tar"),
                    f"{_RELEASE}:firmware_bridge/firmware/{part}",
                )
                run("git", "-C", ROOT, "archive", "-o", archive, tree)
                run("tar", "-xf", archive, "-C", sketch)
            shutil.copy(build_sketch(sketch, "mega", self._folder / "mega-build"), to)

        return self.image()._replace(path=self._once("released.elf", build))

    @staticmethod
    def _image(path, is_mega, page):
        end = re.search(r"^0080(\w{4}) \w __bss_end$", run("avr-nm", path), re.MULTILINE)
        return Image(path, is_mega, *read_wiring(page, is_mega), int(end[1], 16))

    def bootloader(self, name="current"):
        """One of Arduino's, as raw bytes.

        Debian lacks the Mega's "2011" image, which is on many boards. It is stood in for by today's
        source without the one block, added since, that stops the watchdog.

        Debian's Optiboot has outgrown its 512 bytes. So it goes 512 lower, as all its jumps are
        relative, and without the version number that would land in its code.
        """
        need("arduino")

        def build(to):
            kind, image = "ihex", _HEX_FILES[name][0]
            if name == "optiboot":
                records = image.read_text().splitlines(keepends=True)
                image = to.with_suffix(".hex")
                image.write_text("".join(r for r in records if not r.startswith(":027FFE")))
            if name == "2011":
                kind, image, source = "elf32-avr", to.with_suffix(".elf"), to.with_suffix(".c")
                text = (_STK500V2 / "stk500boot.c").read_text(encoding="latin-1")
                source.write_text(text.replace("#ifdef _FIX_ISSUE_181_", "#if 0"))
                flags = ["-mmcu=atmega2560", "-DF_CPU=16000000UL", "-D_MEGA_BOARD_", "-Os"]
                flags += ["-fno-jump-tables", "-Wl,--section-start=.text=3E000"]
                run("avr-gcc", *flags, "-I", _STK500V2, source, "-o", image)
            run("avr-objcopy", "-I", kind, "-O", "binary", image, to)

        return Bootloader(self._once(f"bootloader-{name}.bin", build), _HEX_FILES[name][1])

    def _once(self, name, build):
        path = self._folder / name
        with (self._folder / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                build(path)
        return path
