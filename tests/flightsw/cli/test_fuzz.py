import os
import subprocess
import sys

import pytest
from support import ROOT

TARGETS = ["bridge", "vn100", "xsens", "mavlink", "vesc", "plant", "config", "targets", "log"]
TARGETS += ["natnet", "pcap", "pose"]


@pytest.mark.long
def test_a_short_seeded_fuzz_finds_nothing():
    pytest.importorskip("atheris")
    options = [",".join(TARGETS), "-seed=1", "-runs=1000"]
    command = [sys.executable, ROOT / "tests" / "fuzz.py", *options]
    source = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONHASHSEED": "0"}
    done = subprocess.run(command, env=source, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout + done.stderr[-3000:]
    assert done.stderr.count("Done 1000 runs") == len(TARGETS)
