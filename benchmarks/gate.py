"""Whether `flightsw timing --baseline` catches 50 µs added to a law, and nothing else."""

import subprocess
from pathlib import Path

from common import FLIGHTSW, Figure, timing

TRIES = 20
SLOWED = """
import time
import my_law

class Slowed(my_law.MyLaw):
    def step(self, state, target, dt_s):
        until_ns = time.perf_counter_ns() + 50_000
        while time.perf_counter_ns() < until_ns:
            pass
        return super().step(state, target, dt_s)
"""


def problems(law, *options):
    settings = ["--set", f"controller.law={law}", "--set", "safety.timeout_s=2"]
    return timing(*settings, *options, "--overwrite")["problems"]


def measure():
    subprocess.run([FLIGHTSW, "init", "my_law.py"], check=True, capture_output=True)
    Path("slowed.py").write_text(SLOWED)
    caught = alarms = 0
    for attempt in range(TRIES):
        if attempt % 5 == 0:
            problems("my_law.py:MyLaw", "--save-baseline", "baseline.json")
        alarms += bool(problems("my_law.py:MyLaw", "--baseline", "baseline.json"))
        caught += "the law stage" in str(
            problems("slowed.py:Slowed", "--baseline", "baseline.json")
        )
    yield Figure(f"50 µs more in the law: caught, of {TRIES}", caught, at_least=TRIES)
    yield Figure(f"no change: false alarms, of {TRIES}", alarms, at_most=0)
