"""Compiles the hot path with mypyc when a wheel is built and a C compiler works.

Only a wheel is ever compiled, and in a fresh temporary folder, so no binary lands beside the
source where it could shadow an edit.
"""

import gc
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from os import environ, sched_getaffinity
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_ext import build_ext

# The folders whose code runs in every tick, and the types that pass through them.
HOT_PATH = [
    *(f"flightsw/{name}.py" for name in ("hal", "state", "vehicle")),
    *(f"flightsw/{folder}/**/*.py" for folder in ("flight", "laws", "math", "parts", "scoring")),
    "flightsw/runtime/loop/*.py",
    "flightsw/log/writing/*.py",
    "firmware_bridge/sources.py",
    "firmware_bridge/links/*.py",
    "firmware_bridge/drivers/bridge/*.py",
    *(f"sim_plant/{folder}/*.py" for folder in ("parts", "physics", "wire")),
]
# mypyc cannot compile msgspec's structures, and gains nothing on code that runs once.
COLD = re.compile(r"^(from|import) msgspec|\((Part|Table), frozen|^# Set-up only", re.MULTILINE)

# Without fused multiply-add, compiled and interpreted code agree to the last bit.
FLAGS = ["-ffp-contract=off", "-fvisibility=hidden", "-fno-semantic-interposition", "-fno-plt"]
FLAGS.append("-fno-math-errno")  # mypyc tests each argument itself
# Looking for warnings in so much code takes more time than compiling it.
FLAGS += ["-g0", "-pipe", "-Wno-error", "-Wno-all", "-w"]
# These passes take a quarter of the time, and gain nothing here. Clang ignores them.
FLAGS += ["-fno-gcse", "-fno-schedule-insns2"]
# Neither code that is not compiled, nor the types of some later NumPy, may fail a user's build.
MYPY_SETTINGS = """
[mypy]
ignore_missing_imports = True
follow_imports = silent
[mypy-numpy.*]
follow_imports = skip
follow_imports_for_stubs = True
"""
CORES = len(sched_getaffinity(0))
EDITS = runpy.run_path("core_edits.py")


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


def write_c(scratch):
    """Returns the core, and then an extension for each of its modules."""
    from mypyc.build import mypycify

    gc.disable()  # which would take a third of its time
    found = (path for glob in HOT_PATH for path in Path().glob(glob))
    paths = sorted(str(path) for path in found if is_hot(path))
    Path(scratch, "mypy.ini").write_text(MYPY_SETTINGS, encoding="utf-8")
    flags = [f"--config-file={scratch}/mypy.ini", "--cache-dir=/dev/null"]
    return mypycify([*flags, *paths], group_name="flightsw.hot_path", target_dir=f"{scratch}/c")


class BuildInPieces(build_ext):
    """Uses every core, and optimises only what runs in a tick."""

    def build_extensions(self):
        core, *modules = self.extensions
        source = Path(core.sources[0])
        library, cold, hot = EDITS["cut_up"](source.read_text(encoding="utf-8"), 2 * CORES)
        shims = EDITS["shims"]([module.name for module in modules])
        jobs = [*((text, "-O0") for text in cold), *((text, "-O2") for text in [*hot, library])]

        def compile_one(number, job):
            (text, level), path = job, source.with_name(f"piece{number}.c")
            path.write_text(text, encoding="utf-8")
            options = {"include_dirs": core.include_dirs, "extra_postargs": [level, *FLAGS]}
            return self.compiler.compile([str(path)], self.build_temp, **options)[0]

        with ThreadPoolExecutor(CORES) as pool:
            every_job = [*jobs, *((text, "-Os") for text, _ in shims)]
            objects = list(pool.map(compile_one, count(), every_job))
        self.link(objects[: len(jobs)], [core.name])
        for compiled, (_, names) in zip(objects[len(jobs) :], shims, strict=True):
            self.link([compiled], names, "-s")

    def link(self, objects, names, *flags):
        first, *others = (Path(self.get_ext_fullpath(name)) for name in names)
        self.compiler.link_shared_object(
            objects, str(first), libraries=["m"], extra_postargs=list(flags)
        )
        for path in others:
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(first, path)


with tempfile.TemporaryDirectory() as scratch:
    compiling = "bdist_wheel" in sys.argv and compiler_works()
    code = find_packages(include=["flightsw*", "firmware_bridge*", "sim_plant*"])
    setup(
        packages=[*code, "flightsw.configs", "flightsw.configs.papers"],
        package_dir={"flightsw.configs": "configs"},
        package_data={"": ["*.toml", "py.typed", "browser/*"], "firmware_bridge": ["firmware/*/*"]},
        include_package_data=False,
        ext_modules=write_c(scratch) if compiling else [],
        options={"build": {"build_base": f"{scratch}/build"}},
        cmdclass={"build_ext": BuildInPieces},
    )
