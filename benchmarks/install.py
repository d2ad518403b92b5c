"""From a fresh clone to the demo's first tick, on two cores, with the packages at hand."""

import os
import subprocess
import sys
import time
import tomllib
from pathlib import Path

from common import ROOT, Figure


def measure():
    subprocess.run(["git", "clone", "--quiet", ROOT, "clone"], check=True)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["build-system"]["requires"] + project["project"]["dependencies"]
    download = [sys.executable, "-m", "pip", "wheel", "--quiet", "--wheel-dir", "packages"]
    subprocess.run([*download, *packages], check=True, capture_output=True)
    offline = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(Path("packages").absolute())}
    cores = ",".join(map(str, sorted(os.sched_getaffinity(0))[:2]))
    start_s = time.monotonic()
    with subprocess.Popen(
        ["taskset", "-c", cores, "make", "-C", "clone", "demo"],
        env=os.environ | offline,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as demo:
        next(line for line in demo.stdout if line.endswith(b"s  armed\n"))
        yield Figure("make demo on a fresh clone, until armed", time.monotonic() - start_s, "s", 60)
        assert b"(compiled)" in demo.communicate()[0]
