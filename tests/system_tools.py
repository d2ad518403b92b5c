"""The system packages that the firmware's and the browser's tests need.

usage: python tests/system_tools.py install [--yes] | report
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path


def find_chromium():
    return next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )


def _has_clang():
    if not shutil.which("clang"):
        return False
    folder = subprocess.run(["clang", "-print-resource-dir"], capture_output=True, text=True).stdout
    return any(Path(folder.strip()).rglob("libclang_rt.fuzzer*"))


def _has_arduino():
    return (
        shutil.which("arduino-builder") and Path("/usr/share/arduino/hardware/arduino/avr").is_dir()
    )


def _has_simavr():
    headers = [Path("/usr/include", name) for name in ("simavr/sim_avr.h", "libelf.h")]
    return shutil.which("cc") and all(header.exists() for header in headers)


# For each tool: whether it is there, its Debian packages, and the tests that need it.
TOOLS = {
    "clang": (_has_clang, "clang libclang-rt-dev", "the firmware's core"),
    "arduino": (_has_arduino, "arduino-builder arduino-core-avr", "the sketches"),
    "simavr": (_has_simavr, "gcc libsimavr-dev libelf-dev", "the emulated boards"),
    "chromium": (find_chromium, "chromium", "the pages in a browser"),
}
_APT = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=120"]


def need(name):
    import pytest  # which is not there yet when the packages are installed

    is_there, packages, _ = TOOLS[name]
    if not is_there():
        end = pytest.fail if os.environ.get("FLIGHTSW_REQUIRE_TOOLS") else pytest.skip
        end(f"this needs the Debian packages {packages}")


def missing():
    return {packages: tests for is_there, packages, tests in TOOLS.values() if not is_there()}


def install(has_consent):
    """Each tool by itself, since a system may lack the package of one. Failing is no error."""
    groups, is_root = list(missing()), os.geteuid() == 0
    if not (groups and shutil.which("apt-get") and (is_root or shutil.which("sudo"))):
        return
    if not (is_root or has_consent or _agrees(" ".join(groups))):
        return
    apt = _APT if is_root else ["sudo", *_APT]
    print(f"Installing {' '.join(groups)}.", flush=True)
    if subprocess.run([*apt, "update"]).returncode == 1:  # which is sudo's own refusal
        return
    for packages in groups:
        command = [*apt, "install", "-y", "--no-install-recommends", *packages.split()]
        subprocess.run(command, stdout=subprocess.DEVNULL)


def _agrees(packages):
    if not sys.stdin.isatty():
        return False
    print(f"Some tests need {packages}. Install them with sudo? [y/N] ", end="", flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def report():
    if lacking := missing():
        fix = f"sudo apt-get install {' '.join(lacking)}"
        how = "To run them" if shutil.which("apt-get") else "To run them on Debian"
        print(f"Skipped the tests of {', '.join(lacking.values())}. {how}: {fix}")


if __name__ == "__main__":
    if sys.argv[1] == "install":
        install("--yes" in sys.argv)
    else:
        report()
