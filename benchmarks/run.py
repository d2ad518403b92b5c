"""Measures the figures in docs/performance.md. Exits 1 if a target is missed.

usage: python benchmarks/run.py [NAME ...]
"""

import importlib
import os
import sys
import tempfile

from flightsw.version import describe_version

NAMES = [
    "latency",
    "bandwidth",
    "tick",
    "laws",
    "simulation",
    "basilisk",
    "punctuality",
    "transport",
    "gate",
    "start",
    "endurance",
    "report",
    "install",
    "study",
    "campaign",
    "ground",
]


def main():
    print(describe_version())
    met = True
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or NAMES:
            for figure in importlib.import_module(name).measure():
                print(figure, flush=True)
                met &= figure.is_met
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
