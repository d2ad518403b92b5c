"""Files of each released format. They must open, whole, in every later release."""

import shutil

from support import ROOT, cli

from flightsw import load_log
from flightsw.analysis.timing.gate import read_baseline
from flightsw.config.loader import load_config

RELEASED = ROOT / "tests" / "released"


def test_log_format_1():
    log = load_log(RELEASED / "log-1.ulg")
    assert (log.damage, log.summary["ticks"], log["tick"]["q"].shape) == ([], 11, (11, 4))
    assert log.orders == [(0, "arm")]
    cli("report", log.path, "--output", "old.html")


def test_configuration_and_calibration_format_1(fly):
    config = load_config(RELEASED / "config-1.toml", {"include": RELEASED / "calibration-1.toml"})
    assert config.calibration.gyro_bias_rad_s[0] > 0
    assert fly(RELEASED / "config-1.toml", duration_s=1).outcome == "completed"


def test_timing_baseline_format_1():
    assert read_baseline(RELEASED / "baseline-1.json").warm_us["law"] > 0


def test_a_campaign_folder_of_the_first_release_resumes():
    shutil.copytree(RELEASED / "campaign-1", "campaign")
    done = cli("campaign", RELEASED / "config-1.toml", "--cases", 2, "--set", "loop.duration_s=0.1")
    assert "Resuming after 2 of 2 cases" in done.stderr
    assert "begun by flightsw 0.1.0" in done.stderr
