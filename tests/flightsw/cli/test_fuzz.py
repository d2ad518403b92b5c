import os
import subprocess
import sys

import pytest
from support import ROOT

TARGETS = ["bridge", "vn100", "xsens", "mavlink", "vesc", "plant", "config", "targets", "log"]


@pytest.mark.long
@pytest.mark.parametrize("target", TARGETS)
def test_a_short_seeded_fuzz_finds_nothing(target):
    pytest.importorskip("atheris")
    command = [sys.executable, ROOT / "tests" / "fuzz.py", target, "-seed=1", "-runs=1000"]
    source = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONHASHSEED": "0"}
    done = subprocess.run(command, env=source, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout + done.stderr[-3000:]
    assert "Done 1000 runs" in done.stderr
