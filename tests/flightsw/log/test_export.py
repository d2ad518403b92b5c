"""A log's angles, errors and effort, and its forms for other programs."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from support import angle_deg, cli, rotation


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
