import math

import pytest
from page_reader import plots_in
from support import cli

from flightsw.analysis.study import Design, score, tune


def test_the_studys_cases_meet_the_same_wind(fly):
    designs = [Design("classical", 0.0, 16, 0.5), Design("Lyapunov", 0.2, 16, 0.1)]
    winds = [
        fly("ducted-fan-flight", d.overrides(), duration_s=1).log["truth"]["wind"] for d in designs
    ]
    assert (winds[0] == winds[1]).all()
    assert score((Design("Lyapunov", 0.05, 2000, 0.5), 1))[0] > score((designs[0], 1))[0]


def test_the_studys_search_goes_on_until_the_best_is_inside():
    def costs(designs):
        return [math.hypot(math.log2(d.damping_per_s / 500), d.closing_ratio - 2) for d in designs]

    (best,) = tune([[Design("Lyapunov", 0.0, 8, 0.25)]], costs)
    assert (best.damping_per_s, best.closing_ratio) == (512, 2)


@pytest.mark.long
def test_the_study_runs_by_one_command():
    done = cli("study", "--seeds", 1)
    assert done.stdout.count("1/1") >= 6
    assert "8/8" in done.stderr
    assert len(plots_in("study.html")["Attitude error (°)"]["Lyapunov"][1]) == 4
