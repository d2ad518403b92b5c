"""The manual's reference is what the code gives, and leaves nothing out."""

import json
import re
import runpy
import tomllib

import pytest
from msgspec.inspect import type_info
from support import ROOT

from flightsw.cli.main import FLIGHTSW, dispatch
from flightsw.config.files import shipped
from flightsw.config.loader import load_config, to_json
from flightsw.config.types import Section
from sim_plant.cli import SIM_PLANT

GENERATOR = runpy.run_path(str(ROOT / "docs" / "generate.py"))
COMMANDS = [(program, name) for program in (FLIGHTSW, SIM_PLANT) for name in program.commands]


class HalfExplained(Section, frozen=True):
    mass_kg: float
    """This one has a meaning."""
    size_m: float


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def defaults_on_page():
    return dict(re.findall(r"^\| `([\w.]+)` \| .*? \| (.*?) \|", page("configuration.md"), re.M))


def settings_of(source):
    """Each key with its value, as a log keeps them."""

    def within(table, prefix):
        for key, value in table.items():
            items = value if isinstance(value, list) else [value]
            if items and all(item and isinstance(item, dict) for item in items):
                for item in items:
                    yield from within(item, f"{prefix}{key}.")
            else:
                yield prefix + key, value

    return dict(within(json.loads(to_json(load_config(source))), ""))


def test_the_pages_are_up_to_date():
    for path, text in GENERATOR["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "Run: python docs/generate.py"


def test_every_key_of_every_shipped_rig_is_explained():
    tables = re.findall(r"^### `\[+([\w.]+)\]+`$", page("configuration.md"), re.M)
    keys = {key for name in shipped() for key in settings_of(name)}
    assert len(keys) > 300
    laws = page("laws.md")
    for key in keys - {*tables, *defaults_on_page()}:
        table, _, own = key.partition(".")
        assert table in ("controller", "switches") and re.search(rf"`[^`]*\b{own}\b", laws), key


def test_the_defaults_are_those_that_a_bare_file_gets():
    bare = {"body": {"inertia_kg_m2": [1, 1, 1]}, "torquers": {"max_torque_n_m": 1}}
    defaults, words = defaults_on_page(), {"not set": [None], "empty": ["", [], {}]}
    for key, value in settings_of(bare).items():
        if (shown := defaults.get(key, "required")) in words:
            assert value in words[shown], key
        elif shown != "required":
            written = tomllib.loads(f"value = {shown.strip('`')}")["value"]
            assert written == value or written == pytest.approx(value, rel=1e-5), key


def test_a_key_with_no_meaning_is_refused():
    with pytest.raises(SystemExit, match=r"mine\.size_m has no meaning"):
        GENERATOR["key_table"](type_info(HalfExplained), "mine.")


def test_a_table_with_no_place_on_the_page_is_refused():
    with pytest.raises(SystemExit, match="Name vesc in"):
        GENERATOR["configuration_page"](
            page("configuration.md").replace(" vesc maestro", " maestro")
        )


@pytest.mark.parametrize(("program", "name"), COMMANDS, ids=[name for _, name in COMMANDS])
def test_every_flag_in_the_help_is_listed(program, name, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")
    with pytest.raises(SystemExit):
        dispatch(program, [name, "--help"])
    usage = capsys.readouterr().out.partition("\n\n")[0]
    section = page("cli.md").split(f"\n### {program.name} {name}\n")[1].partition("\n#")[0]
    for flag in set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", usage)) - {"-h"}:
        assert re.search(rf"^\|[^|]*`{flag}[ `]", section, re.M), flag
