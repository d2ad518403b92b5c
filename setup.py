"""Compiles the hot path with mypyc when a wheel is built and a C compiler works.

Only a wheel is ever compiled, and in a fresh temporary folder, so no binary lands beside the
source where it could shadow an edit.
"""

import shlex
import subprocess
import sys
import sysconfig
import tempfile
from os import environ
from pathlib import Path

from setuptools import find_packages, setup

HOT_PATH = [
    "firmware_bridge/drivers/bridge/*.py",
    "firmware_bridge/far_ends.py",
    "firmware_bridge/links/port.py",
    "flightsw/actuators.py",
    "flightsw/flight/allocation/*.py",
    "flightsw/flight/control.py",
    "flightsw/flight/estimation/*.py",
    "flightsw/flight/guidance/*.py",
    "flightsw/hal.py",
    "flightsw/laws/*.py",
    "flightsw/log/recorder.py",
    "flightsw/log/topics.py",
    "flightsw/math/*.py",
    "flightsw/scoring/concerns.py",
    "flightsw/scoring/histogram.py",
    "flightsw/scoring/swings.py",
    "flightsw/runtime/loop.py",
    "flightsw/runtime/pacer.py",
    "flightsw/scoring/score.py",
    "flightsw/runtime/stopwatch.py",
    "flightsw/flight/safety/*.py",
    "flightsw/flight/sensing/senses.py",
    "flightsw/flight/sensing/*.py",
    "flightsw/flight/laps.py",
    "flightsw/state.py",
    "flightsw/flight/tick.py",
    "flightsw/vehicle.py",
    "flightsw/velocity_loop.py",
    "sim_plant/in_process.py",
    "sim_plant/own_plant.py",
    "sim_plant/physics/*.py",
    "sim_plant/wire/client.py",
    "sim_plant/wire/server.py",
]
COLD = {"build.py", "fitness.py", "registry.py", "guidance/schedule.py", "__init__.py"}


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
    paths = sorted(str(path) for path in found if not any(map(path.match, COLD)))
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
