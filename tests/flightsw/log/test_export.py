"""A log's angles, errors and effort, and its forms for other programs."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from support import angle_deg, cli, rotation

from flightsw import UsageError, load_log, replay


def test_angles_and_errors_are_in_the_log_and_in_every_export(fly):
    log = fly("wheel-table", duration_s=8).log
    truth = log["truth"]
    angles_deg = rotation(truth["q"]).as_euler("xyz", degrees=True)
    error_deg = angle_deg(log["tick"]["asked_q"], truth["q"])
    for form in ("csv", "parquet", "mat"):
        cli("export", "run.ulg", "--format", form)
    matlab = loadmat("run.mat", simplify_cells=True)
    for fields in (truth, matlab["truth"]):
        assert fields["euler_deg"] == pytest.approx(angles_deg)
        assert fields["error_deg"][5:] == pytest.approx(error_deg[5:])
    frames = (
        log.to_pandas("truth"),
        pd.read_csv("run_truth.csv"),
        pd.read_parquet("run_truth.parquet"),
    )
    for frame in frames:
        assert frame["euler_deg[2]"].to_numpy() == pytest.approx(angles_deg[:, 2])
    assert "armed" in matlab["events"]["event"]
    assert "armed" in list(pd.read_parquet("run_events.parquet")["event"])
    assert log.to_pandas()["target_euler_deg[2]"].loc[6.5] == pytest.approx(45)


def test_effort_and_energy_agree_with_the_plant(fly):
    result = fly("wheel-table", {"expect.energy_j": 1})
    truth, measures = result.log["truth"], result.measures
    work_j = 0.005 * np.maximum(truth["wheel_torque"] * truth["wheel_speed"], 0).sum()
    assert measures["energy_j"] == pytest.approx(work_j, rel=0.02)
    sizes = np.linalg.norm(result.log["tick"]["torque"], axis=1)
    found = [measures[key] for key in ("effort_n_m_s", "rms_torque_n_m", "peak_torque_n_m")]
    assert found == pytest.approx(
        [0.005 * sizes.sum(), np.mean(sizes**2) ** 0.5, sizes.max()], 0.01
    )
    assert "energy_j" in result.missed_expectations[0]


def test_a_long_log_stays_in_its_file_and_reads_alike(fly, monkeypatch):
    knock = [{"torque_n_m": [0, 0, 5], "start_s": 15.003, "end_s": 15.005}]
    whole = fly("wheel-table", {"sim.disturbances": knock, "loop.rate_hz": 1000}).log
    monkeypatch.setattr("flightsw.log.reader._LONG_BYTES", 1)
    monkeypatch.setattr("flightsw.log.fields.PIECE_BYTES", 1_000_000)
    tracemalloc.start()
    log = load_log("run.ulg")
    assert tracemalloc.get_traced_memory()[1] < log.path.stat().st_size / 10
    tracemalloc.stop()
    for name, values in whole["tick"].items():
        assert np.array_equal((log["tick"] | {})[name], values)
    assert replay(log) is None
    late = load_log("run.ulg")
    fly("wheel-table", duration_s=1)
    with pytest.raises(UsageError, match="replaced"):
        late["tick"]["q"]
