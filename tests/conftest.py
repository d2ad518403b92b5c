import subprocess
import tempfile
from contextlib import ExitStack

import pytest
from harness import Harness
from hypothesis import settings
from support import BIN
from system_tools import need

import flightsw

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A folder of its own for command sockets, with a path short enough for one.
    with tempfile.TemporaryDirectory() as sockets:
        monkeypatch.setenv("XDG_RUNTIME_DIR", sockets)
        yield


@pytest.fixture
def fly():
    """A lockstep run in this process."""

    def run(config, overrides=None, **options):
        options = {"fast": True, "log": "run.ulg", "overwrite": True, **options}
        return flightsw.run(config, overrides=overrides, **options)

    return run


@pytest.fixture
def spawn():
    """Starts one of our commands, and ends it after the test."""
    processes = []

    def start(program, *args, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        processes.append(subprocess.Popen([BIN / program, *map(str, args)], **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def plant(spawn):
    """Starts `sim-plant`, and returns the process and the first address that it prints."""

    def start(*args):
        process = spawn("sim-plant", *args)
        address = process.stdout.readline().strip()
        assert address, process.stderr.read()
        return process, address

    return start


@pytest.fixture
def page():
    from browser import chromium
    from playwright.sync_api import expect

    need("chromium")
    expect.set_options(timeout=40_000)
    with chromium() as browser:
        yield browser.new_page(viewport={"width": 1366, "height": 768})


@pytest.fixture
def start():
    with ExitStack() as stack:
        yield lambda *args, **options: Harness(stack, *args, **options)
