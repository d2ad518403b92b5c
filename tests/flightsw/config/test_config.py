import codecs
from pathlib import Path

import pytest

from flightsw import ConfigError
from flightsw.config.files import shipped
from flightsw.config.loader import from_json, load_config, parse_overrides, to_json
from flightsw.runtime.plan import prepare

TABLE = shipped()["wheel-table"].read_text()


def refusal(*assignments, config="wheel-table"):
    with pytest.raises(ConfigError) as caught:
        prepare(config, parse_overrides(list(assignments)))
    return str(caught.value)


@pytest.mark.parametrize("name", shipped())
def test_shipped_configurations_survive_the_trip_through_a_log(name):
    config, _ = prepare(name, {})
    assert to_json(prepare(name, {})[0]) == to_json(from_json(to_json(config)))


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("loop.rate_hs=100", "loop.rate_hs: unknown key. Did you mean 'rate_hz'?"),
        ("lop.rate_hz=100", "Did you mean 'loop'?"),
        ("loop.rate_hz=0", "loop.rate_hz: must be a number >= 1.0, not 0"),
        ("loop.rate_hz=fast", "must be a number, not 'fast'"),
        ("loop.rate_hz=nan", "loop.rate_hz: must be 0, or a finite number"),
        ("loop.rate_hz.x=1", "loop.rate_hz: must be a number"),
        ("loop.wait=spinn", "Did you mean 'spin'?"),
        ("controller.law=quaternion-pdi", "Did you mean 'quaternion-pid'?"),
        ("controller.law=3", "controller.law: must be text"),
        ("controller.bandwith_rad_s=2", "Did you mean 'bandwidth_rad_s'?"),
        ("controller.bandwidth_rad_s=-2", "controller.bandwidth_rad_s: must be above 0"),
        ("controller.bandwidth_rad_s=inf", "finite"),
        ("body.inertia_kg_m2=[1, 1, 3]", "no body has the principal moments"),
        ("body.inertia_kg_m2=[1, 1]", "three principal moments"),
        ("body.inertia_kg_m2=[[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]", "symmetric"),
        ("body.inertia_kg_m2=[1e-3, 1e-3, 1e-3]", "less than its wheels' own"),
        ("sim.body.inertia_kg_m2=[1, -1, 1]", "sim.body.inertia_kg_m2: no body"),
        ("wheels.axes=[[1, 0, 0], [0, 0, 0], [0, 0, 1]]", "wheels.axes[1]: has no length"),
        ("wheels.max_torque_n_m=[1, 2]", "2 entries for 4"),
        ("safety.timeout_s=0.001", "at least two periods"),
        ("target.euler_deg=[60, 0, 0]", "past safety.max_tilt_deg"),
        ("target.euler_deg=[0, 0]", "target.euler_deg: must be a list of length 3"),
        ("target.schedule=[{time_s=1}]", "target.schedule[0].euler_deg: is missing"),
        ("target.max_rate_rad_s=2", "would trip the rate monitor"),
        ("version=2", "Upgrade flightsw"),
    ],
)
def test_a_bad_setting_is_refused_by_key(assignment, words):
    assert words in refusal(assignment)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("mass_kg", "mas_kg", "rig.toml: body.mas_kg: unknown key. Did you mean 'mass_kg'?"),
        ("max_speed_rpm", "max_speed_rad_s = 5\nmax_speed_rpm", "is given twice, or in two units"),
        ("rate_hz = 200", "rate_hz = ", "line 8"),
        ("version = 1", "version = 9", "Upgrade flightsw"),
    ],
)
def test_a_bad_file_is_refused_by_name(old, new, words):
    Path("rig.toml").write_text(TABLE.replace(old, new))
    assert words in refusal(config="rig.toml")


def test_an_unknown_name_gets_a_suggestion():
    assert "Did you mean 'wheel-table'?" in refusal(config="wheeltable")


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TABLE.encode(),
        TABLE.encode("utf-16"),
        TABLE.replace("\n", "\r\n").encode(),
    ],
    ids=["byte-order mark", "UTF-16", "CRLF"],
)
def test_files_from_windows_read_the_same(data):
    Path("wheel-table.toml").write_bytes(data)
    assert load_config("wheel-table.toml") == load_config("wheel-table")


def test_other_units_convert_and_override_each_other():
    assert load_config("wheel-table").wheels.max_speed_rad_s == pytest.approx(523.599, abs=1e-3)
    assert load_config("wheel-table", {"wheels.max_speed_rad_s": 9}).wheels.max_speed_rad_s == 9


def test_a_fixed_target_replaces_the_schedule_and_a_new_law_drops_the_old_gains():
    overrides = ["controller.gain=3", "controller.law=two-torque-velocity-free"]
    config = load_config("wheel-table", parse_overrides([*overrides, "target.euler_deg=[0,0,9]"]))
    assert config.controller == {"law": "two-torque-velocity-free", "gain": 3}
    assert [waypoint.euler_deg for waypoint in config.waypoints] == [(0, 0, 9)]
