import csv
import io
import os
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from page_reader import plots_in
from pyulog import ULog
from support import cli, law, small_disk

import flightsw
from flightsw.log.sinks import ProcessSink


@pytest.fixture
def log(fly):
    return fly("wheel-table", duration_s=1).log


def test_pyulog_finds_the_public_fields(log):
    ulog = ULog("run.ulg")
    tick, truth = ulog.get_dataset("tick").data, ulog.get_dataset("truth").data
    assert not ulog.file_corruption
    assert list(tick["timestamp"]) == list(truth["timestamp"]) == list(range(0, 1_000_001, 5000))
    assert {"q[3]", "rate[2]", "target_q[3]", "torque_demand[2]", "torque[2]"} <= set(tick)
    assert {"q[3]", "rate[2]", "wheel_speed[3]", "wheel_torque[3]"} <= set(truth)
    assert (log["tick"]["rate"][:, 1] == tick["rate[1]"]).all()
    assert log.config["controller"]["damping_ratio"] == 0.9
    assert log.orders == [(0, "arm")]


def test_replay_names_the_first_difference(log):
    assert "identical: all 201 ticks" in cli("replay", "run.ulg").stdout
    value = log["tick"]["output"][120, 2]
    data = Path("run.ulg").read_bytes()
    assert data.count(struct.pack("<d", value)) == 1
    altered = data.replace(struct.pack("<d", value), struct.pack("<d", np.nextafter(value, 1)))
    Path("run.ulg").write_bytes(altered)
    assert "tick 120 at 0.600000 s: tick.output[2]" in cli("replay", "run.ulg", status=1).stdout


@pytest.mark.parametrize("where", [0.0, 0.005, 0.03, 0.3, 0.7, 0.99999])
def test_a_flipped_byte_costs_one_batch_at_most_and_is_named(log, where):
    data = bytearray(Path("run.ulg").read_bytes())
    data[int(where * len(data))] ^= 0x10
    Path("bad.ulg").write_bytes(data)
    damaged = flightsw.load_log("bad.ulg")
    assert len(damaged.damage) == 1
    assert damaged.config == log.config
    for topic, fields in damaged.topics.items():
        kept = np.isin(log[topic]["timestamp"], fields["timestamp"])
        assert kept.sum() >= len(kept) - 11
        assert all((log[topic][name][kept] == values).all() for name, values in fields.items())
    assert "damaged" in cli("export", "bad.ulg").stderr


def test_a_log_that_pyulog_has_rewritten_still_replays(log):
    ULog("run.ulg").write_ulog("copy.ulg")
    assert "cannot be verified" in cli("replay", "copy.ulg").stderr


def test_a_log_that_is_cut_short_still_opens_replays_and_reports(log):
    os.truncate("run.ulg", Path("run.ulg").stat().st_size // 2)
    assert 80 < len(flightsw.load_log("run.ulg")["tick"]["q"]) < 120
    cli("replay", "run.ulg")
    cli("report", "run.ulg")
    assert "cut short" in Path("run.html").read_text()


@pytest.mark.parametrize("command", ["replay", "export", "report"])
def test_what_is_no_log_is_refused(command):
    Path("notes.ulg").write_text("not a log, though long enough to have a header")
    assert "not a ULog file" in cli(command, "notes.ulg", status=2).stderr
    assert "No such file" in cli(command, "missing.ulg", status=2).stderr


def test_export_loses_no_digit_and_replaces_no_file(log):
    cli("export", "run.ulg")
    with Path("run_tick.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["torque[1]"]) for row in rows] == list(log["tick"]["torque"][:, 1])
    assert "already exists" in cli("export", "run.ulg", status=2).stderr
    printed = cli("export", "run.ulg", "--topic", "events").stdout
    assert ["0.005", "armed"] in list(csv.reader(io.StringIO(printed)))


def test_the_report_is_whole_offline_and_keeps_text_as_text(fly):
    fly("wheel-table", {"name": "<script>alert(1)</script>", "controller.law": law("Raises")})
    cli("report", "run.ulg")
    page = Path("run.html").read_text()
    assert {"Roll", "Wheel speeds against limits"} < plots_in("run.html").keys()
    assert "&lt;b&gt;no more" in page
    assert "<script>alert" not in page
    assert not re.search(r'(src|href)="[^#]', page)


def test_a_log_is_never_overwritten_unasked(fly, log):
    before = Path("run.ulg").read_bytes()
    with pytest.raises(flightsw.UsageError, match="--overwrite"):
        fly("wheel-table", overwrite=False)
    assert Path("run.ulg").read_bytes() == before
    assert len({fly("wheel-table", duration_s=0.01, log=None).log_path for _ in range(3)}) == 3


def test_a_full_disk_is_reported_and_does_not_stop_the_loop():
    sink = ProcessSink(Path("/dev/full").open("wb", buffering=0))  # noqa: SIM115
    assert all(sink.write(bytes(100_000)) for _ in range(30))
    assert "lacks its last 3000000 bytes: No space left" in sink.close()


def test_a_page_or_an_export_that_does_not_fit_is_not_passed_off_as_whole(log, spawn):
    for command in ("report", "export"):
        process = spawn("flightsw", command, "run.ulg", **small_disk(5000))
        assert re.fullmatch("flightsw: cannot write .*\n", process.communicate()[1])
        assert process.returncode == 2
