"""What a report's plots and tables hold, against the log and SciPy."""

from pathlib import Path

import numpy as np
import pytest
from page_reader import plots_in, rows_under
from scipy.signal import welch
from support import angle_deg, cli, from_euler, law, quaternion, rotation

import flightsw
from flightsw.log import fields, reader
from flightsw.math.spectrum import Spectrum
from flightsw.pages import stitching
from flightsw.pages.plots import peaks
from flightsw.pages.report import render_report


def report(log):
    Path("run.html").write_text(render_report(log))
    return plots_in("run.html")


def test_a_long_line_keeps_its_peaks_even_beside_a_gap():
    values = np.ones(1_000_003)
    values[123_457], values[-2], values[500_000:500_002] = 5, -7, (np.nan, 0.5)
    kept = peaks(values, 4000)
    assert {123_457, 500_001, 1_000_001, 0, 1_000_002} <= set(kept)
    assert len(kept) <= 4000


def test_the_spectrum_is_scipys():
    values, spectrum = np.random.default_rng(0).normal(size=5000).cumsum(), Spectrum()
    spectrum.add(np.arange(5000) / 200, values)
    frequencies_hz, power = welch(values, 200, nperseg=1024, detrend="linear")
    assert np.allclose(spectrum.density(), [frequencies_hz[1:-1], np.sqrt(power[1:-1])])


def test_a_gyros_spectrum_shows_its_noise_at_its_own_rate(fly):
    gyro = {"sim.gyro": {"noise_rad_s": 0.004, "rate_hz": 100}, "target.euler_deg": [0, 0, 0]}
    frequencies_hz, density = report(fly("wheel-table", gyro, duration_s=8).log)["Gyro: spectrum"][
        "z"
    ]
    assert frequencies_hz[-1] == pytest.approx(50, rel=0.02)
    assert np.sqrt(np.mean(density[frequencies_hz > 10] ** 2)) == pytest.approx(
        0.004 / 50**0.5, rel=0.1
    )


def test_each_moves_settling_and_overshoot_are_the_truths(fly):
    goals = [(0, 0), (2, 20), (9, -10), (15.5, 40)]
    steps = {
        "target.schedule": [{"time_s": t, "euler_deg": [0, 0, yaw]} for t, yaw in goals],
        "target": {"max_rate_rad_s": None, "max_accel_rad_s2": None},
        "controller": {"bandwidth_rad_s": 1.5, "damping_ratio": 0.6},
        "safety.max_error_deg": None,
        "expect.settling_band_deg": 3,
    }
    result = fly("wheel-table", steps, duration_s=16)
    report(result.log)
    rows, truth = rows_under("run.html", "Moves"), result.log["truth"]
    yaw_deg = rotation(truth["q"]).as_euler("xyz", degrees=True)[:, 2]
    for row, (start_s, goal_deg), (end_s, _), sign in zip(
        rows[1:3], goals[1:], goals[2:], (1, -1), strict=False
    ):
        during = (start_s <= truth["time_s"]) & (truth["time_s"] < end_s)
        off_deg = angle_deg(quaternion(from_euler([0, 0, goal_deg])), truth["q"][during])
        settling_s = truth["time_s"][during][off_deg > 3][-1] - start_s
        overshoot_deg = max(sign * (yaw_deg[during] - goal_deg))
        assert overshoot_deg > 1
        assert float(row[3].removesuffix(" s")) == pytest.approx(settling_s, abs=0.02)
        assert float(row[4].removesuffix("°")) == pytest.approx(overshoot_deg, rel=0.03)
    assert rows[3][3] == "did not settle"


@pytest.mark.long
def test_a_log_that_is_read_in_pieces_keeps_its_peaks_its_turns_and_its_sums(fly, monkeypatch):
    spin = {"target.spin": {"rate_deg_s": [0, 0, 90]}, "target.max_rate_rad_s": 2}
    knock = {"sim.disturbances": [{"torque_n_m": [40, 0, 0], "start_s": 9, "end_s": 9.01}]}
    result = fly("papers/lim-tracking", spin | knock, duration_s=15)
    whole = result.log
    monkeypatch.setattr(reader, "_LONG_BYTES", 1)
    monkeypatch.setattr(fields, "PIECE_BYTES", 1 << 20)
    monkeypatch.setattr(stitching, "_PAGE_POINTS", 30_000)
    plots = report(flightsw.load_log("run.ulg"))
    time_s, rate = plots["Body rates"]["x"]
    late = whole["tick"]["time_s"] > 8
    assert len(rate) < 500
    assert rate[time_s > 8].max() == np.float32(whole["tick"]["rate"][late, 0].max()) > 0.3
    assert np.nanmax(plots["Attitude error, from what was asked"]["truth"][1]) == np.float32(
        np.nanmax(whole["truth"]["error_deg"])
    )
    turned_deg = np.degrees(np.unwrap(rotation(whole["truth"]["q"]).as_euler("xyz")[:, 2]))[-1]
    assert plots["Yaw"]["truth"][1][-1] == pytest.approx(turned_deg) and turned_deg > 1000
    effort = next(lines for title, lines in plots.items() if title.startswith("Effort"))["effort"]
    assert effort[1][-1] == pytest.approx(result.measures["effort_n_m_s"], rel=0.01)
    rms_deg = np.sqrt(np.nanmean(whole["truth"]["error_deg"] ** 2))
    assert f"{rms_deg:.3f}° RMS" in Path("run.html").read_text()
    assert "--between" in Path("run.html").read_text()


def test_a_span_has_every_tick_and_leaves_the_whole_report_alone(fly):
    log = fly("wheel-table", duration_s=2).log
    page = cli("report", "run.ulg", "--between", 1, 1.5).stdout.strip()
    assert page == "run-1-to-1.5.html"
    time_s, torque = plots_in(page)["Torque on the body"]["z achieved"]
    assert (time_s[0], time_s[-1]) == (1, 1.5)
    assert np.array_equal(torque, log["tick"]["torque"][200:301, 2].astype("f4"))
    for span in ((3, 4), (1, 0), ("nan", 1)):
        assert "from 0 to 2" in cli("report", "run.ulg", "--between", *span, status=2).stderr


def test_margins_are_those_of_the_margins_command_and_no_users_code_is_run_for_them(fly):
    report(fly("wheel-table", duration_s=0.2).log)
    worst = cli("margins", "wheel-table", "--fast").stdout.splitlines()[-1]
    assert " ".join(rows_under("run.html", "Margins")[-1]).split() == worst.split()
    plots = report(fly("wheel-table", {"controller.law": law("Raises")}, duration_s=0.2).log)
    assert "Gain of the open loop" not in plots
    assert "flightsw margins" in Path("run.html").read_text()


def test_a_comparison_shows_each_runs_target_truth_and_effort(fly):
    logs = [
        fly("wheel-table", {"target.euler_deg": [0, 0, yaw]}, duration_s=2, log=f"{yaw}.ulg").log
        for yaw in (5, -8)
    ]
    plots = plots_in(cli("report", "5.ulg", "./-8.ulg").stdout.strip())
    assert [plots["Yaw"][f"{n}: target"][1][-1] for n in (1, 2)] == pytest.approx([5, -8], abs=0.3)
    true_deg = rotation(logs[1]["truth"]["q"]).as_euler("xyz", degrees=True)[:, 2]
    assert plots["Yaw"]["2: -8, truth"][1] == pytest.approx(true_deg, abs=1e-4)
    assert (
        f"{logs[0].summary['measures']['effort_n_m_s']:.3g} N·m·s"
        in Path("5-compared.html").read_text()
    )
