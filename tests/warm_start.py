"""Runs our commands in real processes that are forked with the big libraries already imported.

Importing those is most of a short command's time. Our own modules are still imported afresh.
"""

import gc
import json
import os
import runpy
import subprocess
import sys
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path

LIBRARIES = ["importlib.metadata", "numpy.random", "msgspec", "msgpack", "serial", "vqf", "zmq"]
LIBRARIES += ["argparse", "tomllib"]
# From before any test, since the server outlives the one that starts it.
_OTHER_VARIABLES = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}


def run(command):
    """As subprocess.run, with the output captured as text."""
    # Python reads these only as it starts.
    server = _server(tuple(item for item in os.environ.items() if item[0].startswith("PYTHON")))
    with tempfile.TemporaryDirectory() as folder:
        outputs = [str(Path(folder, name)) for name in ("stdout", "stderr")]
        request = [command, str(Path.cwd()), dict(os.environ), outputs]
        print(json.dumps(request), file=server.stdin, flush=True)
        pid = int(server.stdout.readline())
        try:
            status = int(server.stdout.readline())
        except BaseException:  # the test's time is up
            os.kill(pid, 9)
            _server.cache_clear()
            raise
        return subprocess.CompletedProcess(command, status, *(Path(p).read_text() for p in outputs))


@cache
def _server(variables):
    """It ends when this process does, and so closes its input."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = _OTHER_VARIABLES | dict(variables)
    return subprocess.Popen([sys.executable, "-P", __file__], cwd="/", env=environment, **pipes)


def _serve():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # threads do not survive a fork
    for name in LIBRARIES:
        import_module(name)
    gc.freeze()
    for line in sys.stdin:
        if not (pid := os.fork()):
            return _become(*json.loads(line))
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)


def _become(command, folder, variables, outputs):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    for number, path in enumerate([os.devnull, *outputs]):
        os.dup2(opened := os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND), number)
        os.close(opened)
    sys.argv = command
    runpy.run_path(command[0], run_name="__main__")


if __name__ == "__main__":
    _serve()
