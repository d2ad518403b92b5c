"""`flightsw init` for a user's own rig."""

from pathlib import Path

import pytest
from support import events

from flightsw.cli.main import main
from flightsw.config.files import shipped
from flightsw.runtime.doubts import doubtful_units
from flightsw.runtime.plan import prepare


@pytest.mark.parametrize(
    "flags",
    [
        "--rig turntable --inertia-kg-m2 0.01 --drive speed --imu attitude",
        "--rig pendulum --mass-kg 0.2 --height-m 0.07 --tachometer no",
        "--rig cube --drive current --max-torque-n-m 0.3",
        "--rig table --inertia-kg-m2 0.02",
    ],
)
def test_init_writes_a_short_file_that_flies(fly, flags):
    assert main(["init", "mine.toml", *flags.split()]) == 0
    assert len(Path("mine.toml").read_text().splitlines()) < 45
    result = fly("mine.toml", duration_s=5)
    assert (result.outcome, result.final_true_error_deg < 0.5) == ("completed", True)
    assert not [text for text in events(result.log) if text.startswith("warning")]


@pytest.mark.parametrize(
    ("flag", "words"),
    [("--stall-torque-n-m=5", "1 mN·m is"), ("--inertia-kg-m2=78", "1 kg·cm² is")],
)
def test_a_figure_in_another_unit_is_doubted(capsys, flag, words):
    for command in (["init", "mine.toml", "--rig", "turntable", flag], ["check", "mine.toml"]):
        assert main(command) == 0
        assert words in capsys.readouterr().out


def test_no_shipped_rig_is_doubted():
    assert not [name for name in shipped() if doubtful_units(prepare(name, {})[1].vehicle)]


def test_init_asks_until_an_answer_makes_sense(spawn):
    init = spawn("flightsw", "init", "--ask", stdin=-1)
    output, _ = init.communicate("turn\n3 g\n0.007\n\nv\n0.04\n\n\n\n")
    assert "'3 g' is not a number" in output
    assert "motor turns: wheel_inertia_kg_m2, no_load_speed_rpm." in output
    vehicle = prepare("rig.toml", {})[1].vehicle
    assert (vehicle.inertia_kg_m2[2][2], vehicle.wheels[0].stall_torque_n_m) == (0.007, 0.04)
    for flags in ("--mass-kg 1", "--rig turntable --height-m 1", "--rig cube --from wheel-table"):
        assert main(["init", "other.toml", *flags.split()]) == 2
    assert not Path("other.toml").exists()
