"""Files as people really save them."""

import time
from pathlib import Path

import pytest

from flightsw import ConfigError
from flightsw.config.files import shipped
from flightsw.config.loader import load_config, parse_overrides
from flightsw.runtime.plan import prepare


def test_letter_case_and_the_form_of_a_number_do_not_matter():
    text = shipped()["papers/el-gohary"].read_text()
    head, _, rest = text.partition("[loop]")
    Path("el-gohary.toml").write_text(
        head + "[LOOP]\nWAIT = 'Sleep-Spin'\nPriority = 4e1" + rest.upper().replace("TRUE", "true")
    )
    assert prepare("el-gohary.toml", {})[0] == prepare("Papers/El-Gohary", {})[0]
    typed = parse_overrides(["Sim.Seed=2.", "loop.duration_s=.5", "estimator.observer_only=True"])
    config = load_config("wheel-table", typed)
    assert (config.sim.seed, config.loop.duration_s, config.estimator.observer_only) == (
        2,
        0.5,
        True,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name = “mine”", "straight quotes"),
        ('include = "C:\\Users\\me\\rig.toml"', "single quotes"),
        ("[loop]\nrate_hz = 200,5", "decimal point"),
        ("[wheels]\ntachometer = no", "true or false"),
        ("[wheels]\ntachometer = False  # none fitted", "true or false"),
        ("[controller]\nlaw = quaternion-pid", "double quotes"),
        ("[loop]\nrate_hz = 200 Hz", "Leave out the unit"),
        ('[loop]\ninclude = "rig.toml"', "Move it to the top"),
        ("[loop]\nrate_hz = 1\nRate_Hz = 2", "given twice"),
        ('include = "bad.toml"', "in a circle"),
        ('include = "absent.toml"', "absent.toml: no such file"),
        ("#" * (1 << 21), "over 1 MB"),
        ("a" + ".a" * 400_000 + " = 1", "deeply nested"),
        ("a = " + "[" * 400_000, "deeply nested"),
        ("[controller]\na = " + "[" * 50 + "]" * 50, "nested more than"),
        ("PK\3\4\0\0", "not text"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_quickly_with_its_fix(text, words):
    Path("bad.toml").write_text(text)
    start_s = time.process_time()
    with pytest.raises(ConfigError, match=words):
        load_config("bad.toml")
    assert time.process_time() - start_s < 2
