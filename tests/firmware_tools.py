"""Builds the firmware and its test rigs, each once for all the workers of a session."""

import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from support import ROOT, cli

CORE = ROOT / "firmware_bridge" / "firmware" / "core"
SOURCES = ROOT / "tests" / "firmware"
_STK500V2 = Path("/usr/share/arduino/hardware/arduino/avr/bootloaders/stk500v2")
_ARDUINO = [
    *("arduino-builder", "-fqbn", "arduino:avr:mega:cpu=atmega2560", "-tools", "/usr/bin"),
    *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
    *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__", "-warnings", "all"),
]


def _need(is_there, packages):
    if not is_there:
        reason = f"this needs the Debian packages {packages}"
        if os.environ.get("FLIGHTSW_REQUIRE_TOOLS"):
            pytest.fail(reason)
        pytest.skip(reason)


def need_clang():
    def has_runtime():
        folder = Path(run("clang", "-print-resource-dir").strip())
        return any(folder.rglob("libclang_rt.fuzzer*"))

    _need(shutil.which("clang") and has_runtime(), "clang and libclang-rt-dev")


def need_arduino():
    has_core = Path("/usr/share/arduino/hardware/arduino/avr").is_dir()
    _need(shutil.which("arduino-builder") and has_core, "arduino-builder and arduino-core-avr")


def need_simavr():
    headers = [Path("/usr/include", name) for name in ("simavr/sim_avr.h", "libelf.h")]
    is_there = shutil.which("cc") and all(header.exists() for header in headers)
    _need(is_there, "gcc, libsimavr-dev and libelf-dev")


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def edit_rig(sketch, edits):
    """Changes rig.h, as a user would."""
    text = (sketch / "rig.h").read_text()
    for old, new in edits.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    (sketch / "rig.h").write_text(text)


class Builds:
    def __init__(self, tmp_path_factory):
        base = tmp_path_factory.getbasetemp()
        self._folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def native_board(self):
        need_clang()
        strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
        checked = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
        sources = ["-I", CORE, *CORE.glob("*.c"), SOURCES / "native_board.c"]
        return self._once("native", lambda to: run("clang", *strict, *checked, *sources, "-o", to))

    def one_wheel(self):
        need_clang()
        sources = [CORE / "interlock.c", CORE / "reckoner.c", SOURCES / "one_wheel.c"]
        flags = ["-O2", "-shared", "-fPIC", "-I", CORE]
        return self._once("one_wheel.so", lambda to: run("clang", *flags, *sources, "-o", to))

    def emulator(self):
        need_simavr()
        flags = ["-O2", "-Wall", "-shared", "-fPIC", "-I/usr/include/simavr"]
        sources = [*SOURCES.glob("emulator*.c"), "-lsimavr", "-lm"]
        return self._once("emulator.so", lambda to: run("cc", *flags, *sources, "-o", to))

    def image(self, name="wheels", edits=None):
        """What `flightsw firmware` writes, built by Arduino's own builder."""
        need_arduino()

        def build(to):
            sketch, scratch = self._folder / name, self._folder / f"{name}-build"
            scratch.mkdir(exist_ok=True)
            cli("firmware", sketch, "--overwrite")
            edit_rig(sketch, edits or {})
            output = run(*_ARDUINO, "-build-path", scratch, sketch / f"{name}.ino")
            assert not [s for s in output.splitlines() if "warning" in s and "/sketch/" in s], (
                output
            )
            shutil.copy(scratch / f"{name}.ino.elf", to)

        return self._once(f"{name}.elf", build)

    def bootloader(self, name="current"):
        """Arduino's stk500v2, as raw bytes.

        Debian lacks the "2011" image, which is on many boards. It is stood in for by today's
        source without the one block, added since, that stops the watchdog.
        """
        need_arduino()

        def build(to):
            kind, image = "ihex", _STK500V2 / "stk500boot_v2_mega2560.hex"
            if name == "2011":
                kind, image, source = "elf32-avr", to.with_suffix(".elf"), to.with_suffix(".c")
                text = (_STK500V2 / "stk500boot.c").read_text(encoding="latin-1")
                source.write_text(text.replace("#ifdef _FIX_ISSUE_181_", "#if 0"))
                flags = ["-mmcu=atmega2560", "-DF_CPU=16000000UL", "-D_MEGA_BOARD_", "-Os"]
                flags += ["-fno-jump-tables", "-Wl,--section-start=.text=3E000"]
                run("avr-gcc", *flags, "-I", _STK500V2, source, "-o", image)
            run("avr-objcopy", "-I", kind, "-O", "binary", image, to)

        return self._once(f"bootloader-{name}.bin", build)

    def _once(self, name, build):
        path = self._folder / name
        with (self._folder / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                build(path)
        return path
