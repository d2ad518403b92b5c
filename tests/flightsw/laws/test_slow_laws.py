"""controller.rate_hz: a law that steps less often than the loop, and may take long over it."""

import numpy as np
import pytest
from support import PATIENT, cli, own, run_json

import flightsw

SLOW = ["--set", f"controller.law={own('Pd')}", "--set", "controller.rate_hz=10", *PATIENT]


def test_in_lockstep_the_torque_is_held_between_steps(fly):
    result = fly("wheel-table", {"controller.rate_hz": 10})
    demand = result.log["tick"]["torque_demand"][:, 2]
    assert set(np.diff(np.flatnonzero(np.diff(demand)))) == {20}
    assert result.final_true_error_deg < 0.1 and flightsw.replay(result.log) is None


@pytest.mark.long
def test_a_step_may_outlast_many_periods_and_the_run_still_replays():
    busy = ["--set", "controller.busy_s=0.03", "--set", "target.euler_deg=[0,0,10]"]
    summary = run_json("wheel-table", *SLOW, *busy, "--duration", 4)
    log = flightsw.load_log(summary["log"])
    assert summary["final_true_error_deg"] < 1 and np.nanmin(log["law"]["solve_s"]) >= 0.03
    # In the loop's own process, one tick in fifteen would have taken the whole 30 ms.
    assert (log["timing"]["compute_ns"] > 25e6).mean() < 0.02
    assert 15 <= sum(order == "answer" for _, order in log.orders) <= 41
    said = cli("replay", summary["log"], "--law", own("Pd")).stdout
    assert "identical" in said and "solve_s" in said


@pytest.mark.long
@pytest.mark.parametrize(
    ("how", "words"),
    [("hangs", "did not return"), ("raises", "ZeroDivision"), ("nan", "nan"), ("dies", "ended")],
)
def test_a_slow_law_that_fails_ends_in_a_safe_stop(how, words):
    summary = run_json("wheel-table", *SLOW, "--set", f"controller.how='{how}'", status=3)
    assert summary["reason"].startswith("law: ") and words in summary["reason"]
    assert summary["stop_confirmed"] and ("in inner" in summary["traceback"]) == (how == "raises")


def test_a_rate_above_the_loops_is_refused():
    said = cli("check", "wheel-table", "--set", "controller.rate_hz=500", status=2).stderr
    assert "at most 200" in said
