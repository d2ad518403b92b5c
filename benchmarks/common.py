"""What the benchmarks share."""

import json
import math
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

FLIGHTSW = Path(sys.executable).with_name("flightsw")
ROOT = Path(__file__).parent.parent
PATIENT = ["--set", "safety.timeout_s=2", "--set", "safety.max_missed_fraction=1"]
LAUNCHER = """
import os, sys
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ)
print(os.wait4(child, 0)[2].ru_maxrss, file=sys.stderr)
"""


@dataclass
class Figure:
    name: str
    value: float
    unit: str = ""
    at_most: float = math.inf
    at_least: float = -math.inf

    @property
    def is_met(self):
        return self.at_least <= self.value <= self.at_most

    def __str__(self):
        bounds = [("≤", self.at_most), ("≥", self.at_least)]
        targets = [f"{sign} {bound:.4g}" for sign, bound in bounds if math.isfinite(bound)]
        verdict = f"{'ok' if self.is_met else 'MISSED'} ({', '.join(targets)})" if targets else ""
        return f"{self.name:62} {self.value:9.4g} {self.unit:3} {verdict}"


def fly(*arguments):
    """Runs `flightsw run`. Returns its summary, with the process's peak memory added."""
    command = [FLIGHTSW, "run", *map(str, arguments), "--json", "--no-report"]
    command += ["--log", "bench.ulg", "--overwrite"]
    output, peak_mb = run_measured(command)
    summary = json.loads(output)
    assert summary["outcome"] == "completed", summary
    return summary | {"peak_mb": peak_mb}


def timing(*options):
    """What `flightsw timing` finds for wheel-table."""
    command = [FLIGHTSW, "timing", "wheel-table", *options, "--json", "--no-report"]
    return json.loads(subprocess.run(command, capture_output=True).stdout)


def run_measured(command):
    """Gives its output, and the peak memory in MB of its largest process.

    A child inherits its parent's peak, so a small process starts it.
    """
    launcher = [sys.executable, "-S", "-c", LAUNCHER, *map(str, command)]
    done = subprocess.run(launcher, capture_output=True, text=True)
    return done.stdout, int(done.stderr.split()[-1]) / 1024
