"""Follows a page as its reader would: in one folder, with more terminals for what keeps running."""

import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path

from manual import is_printed
from support import BIN, PATIENT, ROOT, capture, wait_for
from system_tools import need

_INSTALLS = re.compile(r"make |pip install |python3 -m venv \.venv$|\. \.venv/bin/activate$")
_KEEPS_RUNNING = re.compile(r"^(sim-plant |flightsw ground|flightsw run .*--(listen|ground))", re.M)
_NEEDS_A_RUN = re.compile(r"^flightsw (command|ground)|flightsw\.connect\(", re.M)
_NOT_OURS = re.compile(r"/dev/(tty|serial|rfcomm)|://(?!127\.0\.0\.1\b)")
_RECORDINGS = {"recording.bin": "vn100_ascii.bin", "motive.pcapng": "natnet3_traffic.pcapng"}
# The only changes to a command. In real time no stall of the machine may fail it, nor may a timing
# baseline's verdict. A run makes its report only where the page shows that it does.
_WRAPPER = f"""
flightsw() {{
    case " $* " in
        *" --fast "* | *" --from-log "* | *" --help "*) ;;
        " run "* | " preflight "* | " identify "* | " calibrate "* | " timing "*)
            set -- "$@" {shlex.join(PATIENT)} ;;
    esac
    case $1 in run | timing) set -- "$@" $NO_REPORT ;; esac
    case " $* " in
        *" --baseline "*) command flightsw "$@" || [ $? = 1 ] ;;
        *) command flightsw "$@" ;;
    esac
}}
"""


def check_install(line):
    """These would rebuild the project, so only what they name is checked."""
    words = shlex.split(line, comments=True)
    if words[0] == "make":
        subprocess.run([*words, "-n"], cwd=ROOT, capture_output=True, check=True)
    elif words[0] == "pip":
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        extras = project["optional-dependencies"]
        packages = [*project["dependencies"], *(each for v in extras.values() for each in v)]
        for word in (word for word in words[2:] if word != "-e"):
            if ours := re.fullmatch(r"(?:\.|.*flightsw-.*\.whl\)?)(?:\[(.*)\])?", word):
                assert not ours[1] or set(ours[1].split(",")) <= set(extras), line
            else:
                assert word in [re.match(r"[\w-]+", each)[0] for each in packages], line


class Terminal:
    def __init__(self, command, **variables):
        self.command = command
        self._file = tempfile.NamedTemporaryFile("a")  # noqa: SIM115 (it is closed in `close`)
        variables |= {"PATH": f"{BIN}:{os.environ['PATH']}", "OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdin": subprocess.DEVNULL, "stdout": self._file, "stderr": self._file}
        self.process = subprocess.Popen(
            command, env=os.environ | variables, start_new_session=True, **pipes
        )

    @property
    def output(self):
        return Path(self._file.name).read_text(errors="replace")

    @property
    def is_running(self):
        return self.process.poll() is None

    def finish(self):
        script = self.command[-1].removeprefix(_WRAPPER)
        assert self.process.wait() == 0, f"{script}\n{self.output}"

    def close(self):
        """As Ctrl-C would, so that a run ends its own page's process too."""
        for number in (signal.SIGINT, signal.SIGKILL):
            if self.is_running:
                os.killpg(self.process.pid, number)
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(10)
        self._file.close()


class Reader:
    def __init__(self):
        self._terminals, self._port, self._run = [], "", None

    def follow(self, block):
        """Returns what the block printed, which must hold all that the page shows of it."""
        if block.file:
            Path(block.file).write_text(block.code)
            return ""
        self._provide_for(block.code)
        if block.language == "python":
            terminal = self._open([sys.executable, "-c", block.code])
            terminal.finish()
        else:
            terminal = self._type(block)
        output = terminal.output
        print(block.code + output)
        assert "Traceback" not in output
        assert not [line for line in block.shown if not is_printed(line, output)]
        return output

    def close(self):
        for terminal in reversed(self._terminals):
            terminal.close()

    def _provide_for(self, code):
        assert not _NOT_OURS.search(code), f"this names a real device, so mark it:\n{code}"
        if "arduino-builder" in code:
            need("arduino")
        for name, recording in _RECORDINGS.items():
            if name in code:
                Path(name).write_bytes(capture(recording).read_bytes())
        if _NEEDS_A_RUN.search(code) and not self._run:
            self._start("flightsw run wheel-table --listen", [])

    def _type(self, block):
        for line in filter(_INSTALLS.match, block.lines):
            check_install(line)
        # The reader copies the port that the stand-in printed, and here it is set already.
        skipped = re.compile(rf"PORT=|{_INSTALLS.pattern}")
        script = "\n".join(line for line in block.lines if not skipped.match(line))
        if _KEEPS_RUNNING.search(script):
            return self._start(script, block.shown)
        terminal = self._shell(script, block.shown)
        terminal.finish()
        if self._run and "flightsw command stop" in script:
            self._run.finish()
            self._run = None
        return terminal

    def _start(self, script, shown):
        terminal = self._shell(script, shown)

        def is_ready():
            output = terminal.output
            assert terminal.is_running, script + output
            has_page = "--ground" not in script or "http://" in output
            return "\n" in output and has_page and all(is_printed(line, output) for line in shown)

        try:
            wait_for(is_ready)
        except AssertionError as error:
            raise AssertionError(script + terminal.output) from error
        if script.startswith("sim-plant"):
            self._port = terminal.output.split()[0]
        elif "flightsw run" in script:
            self._run = terminal
        return terminal

    def _shell(self, script, shown):
        has_report = any(line.startswith("report ") for line in shown)
        variables = {"PORT": self._port, "NO_REPORT": "" if has_report else "--no-report"}
        return self._open(["bash", "-eo", "pipefail", "-c", _WRAPPER + script], **variables)

    def _open(self, command, **variables):
        self._terminals.append(Terminal(command, **variables))
        return self._terminals[-1]
