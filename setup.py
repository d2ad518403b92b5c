"""Compiles the hot path with mypyc when a wheel is built and a C compiler works.

Only a wheel is ever compiled, and in a fresh temporary folder, so no binary lands beside the
source where it could shadow an edit.
"""

import re
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from os import environ
from pathlib import Path

from setuptools import find_packages, setup

# The folders whose code runs in every tick, and the types that pass through them.
HOT_PATH = [
    *(f"flightsw/{name}.py" for name in ("hal", "state", "vehicle")),
    *(f"flightsw/{folder}/**/*.py" for folder in ("flight", "laws", "math", "parts", "scoring")),
    "flightsw/runtime/loop/*.py",
    "flightsw/log/writing/*.py",
    "firmware_bridge/links/*.py",
    "firmware_bridge/drivers/bridge/*.py",
    *(f"sim_plant/{folder}/*.py" for folder in ("parts", "physics", "wire")),
]
# mypyc cannot compile msgspec's structures, and gains nothing on code that runs once.
COLD = re.compile(r"^(from|import) msgspec|\((Part|Table), frozen|^# Set-up only", re.MULTILINE)


def is_hot(path):
    return path.name != "__init__.py" and not COLD.search(path.read_text(encoding="utf-8"))


def compiler_works():
    compiler = shlex.split(environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    probe = [*compiler, "-I", sysconfig.get_path("include"), "-fsyntax-only", "-x", "c", "-"]
    try:
        subprocess.run(probe, input=b"#include <Python.h>\n", capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        print("No working C compiler or no Python.h: flightsw will run interpreted.")
        return False
    return True


def compile_hot_path(scratch):
    from mypyc.build import mypycify

    found = (path for glob in HOT_PATH for path in Path().glob(glob))
    paths = sorted(str(path) for path in found if is_hot(path))
    flags = ["--config-file=", "--ignore-missing-imports", f"--cache-dir={scratch}/mypy"]
    extensions = mypycify(
        [*flags, *paths],
        opt_level="2",
        debug_level="0",
        group_name="flightsw.hot_path",
        target_dir=f"{scratch}/c",
    )
    for extension in extensions:
        # Without fused multiply-add, compiled and interpreted code agree to the last bit.
        exact = ["-ffp-contract=off", "-fno-semantic-interposition", "-Wno-error"]
        extension.extra_compile_args = [*extension.extra_compile_args, *exact]
    return extensions


with tempfile.TemporaryDirectory() as scratch:
    compiling = "bdist_wheel" in sys.argv and compiler_works()
    code = find_packages(include=["flightsw*", "firmware_bridge*", "sim_plant*"])
    setup(
        packages=[*code, "flightsw.configs", "flightsw.configs.papers"],
        package_dir={"flightsw.configs": "configs"},
        package_data={"": ["*.toml", "py.typed"], "firmware_bridge": ["firmware/*/*"]},
        include_package_data=False,
        ext_modules=compile_hot_path(scratch) if compiling else [],
        options={"build": {"build_base": f"{scratch}/build"}},
    )
