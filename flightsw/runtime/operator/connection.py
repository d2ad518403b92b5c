"""The operator's end of the command socket."""

import contextlib
import json
import threading
import time
from pathlib import Path
from typing import Any, Self

from flightsw.config.loader import plain
from flightsw.config.writer import include_name, to_toml
from flightsw.errors import LinkError, UsageError
from flightsw.log.sinks import writing
from flightsw.runtime.operator.address import MOST_BYTES, listening_runs, new_socket, socket_path

State = dict[str, Any]
_ANSWER_S = 5.0


def connect(run: int | None = None, *, wait_s: float = 10.0) -> "Connection":
    """Joins a `flightsw run --listen`. With several, give the process id of one."""
    deadline_s = time.monotonic() + wait_s
    while not (runs := [each for each in listening_runs() if run in (None, each)]):
        if time.monotonic() >= deadline_s:
            if others := ", ".join(map(str, listening_runs())):
                raise UsageError(f"run {run} is not listening. These are: {others}.")
            raise LinkError("no run is listening. Start one with `flightsw run CONFIG --listen`.")
        time.sleep(0.05)
    if len(runs) > 1:
        raise UsageError(
            f"the runs {', '.join(map(str, runs))} are listening. Name one with --run."
        )
    return Connection(runs[0])


class Connection:
    """Each command returns the state once it has applied, or raises UsageError if it is refused."""

    def __init__(self, run: int) -> None:
        self.run = run
        self.ending: State | None = None  # the run's summary, once it has ended
        self._turn = threading.Lock()  # so that each thread gets its own answer
        self._socket = new_socket()
        self._socket.settimeout(3 * _ANSWER_S)  # it answers nothing until its devices are open
        if self._socket.connect_ex(str(socket_path(run))):
            self.close()
            raise LinkError("the run has ended.")

    def status(self) -> State:
        return self._ask("status")

    def watch(self) -> State:
        """As `status`, but it is no sign of life to the dead-man watch."""
        return self._ask("watch")

    def rig(self) -> State:
        """What does not change: its name, channels, limits and laws."""
        return self._ask("rig")

    def arm(self) -> State:
        return self._ask("arm")

    def disarm(self) -> State:
        return self._ask("disarm")

    def target(self, roll_deg: float, pitch_deg: float, yaw_deg: float) -> State:
        return self._ask("target", [roll_deg, pitch_deg, yaw_deg])

    def law(self, name: str, /, **settings: Any) -> State:
        return self._ask("law", {**settings, "law": name})

    def gains(self, /, **settings: Any) -> State:
        return self._ask("gains", settings)

    def observer_only(self, on: bool) -> State:
        return self._ask("observer-only", on)

    def stop(self) -> State:
        """Ends the run, ahead of any other command. Returns its summary."""
        try:
            self._ask("stop")
        except LinkError:
            if self.ending is None:
                raise
        return self.ending or {}

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Writes a configuration that includes the run's, with the law and gains as they are."""
        text = self.tuned_text(Path(path))
        with writing(Path(path), overwrite) as file:
            file.write(text.encode())

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def tuned_text(self, path: Path | None) -> str:
        """What `save` writes, for a file at that path or at any."""
        source = self.rig()["source"]
        if path and Path(source).resolve() == path.resolve():
            raise UsageError(f"{path} is the run's own configuration. Choose another name.")
        tables = {
            "include": include_name(source, path) if path else source,
            "switches": [],
            "controller": self.status()["controller"],
        }
        return to_toml(["The law and gains as tuned on the bench."], tables)

    def _ask(self, command: str, value: Any = None) -> State:
        request = {"command": command, "value": plain(value), "sent_ns": time.monotonic_ns()}
        data = json.dumps(request, default=str).encode()
        if len(data) > MOST_BYTES:
            raise UsageError(f"a command holds {MOST_BYTES} bytes at most.")
        with self._turn:
            with contextlib.suppress(OSError):  # if the run has ended, its last words say how
                self._socket.send(data)
            reply = self._receive()
        if "refused" in reply:
            raise UsageError(f"{command} was refused: {reply['refused']}")
        if "result" not in reply:
            self.ending = reply.get("ended") or self.ending
            reason = (self.ending or {}).get("reason")
            raise LinkError(f"the run has ended: {reason}." if reason else "the run has ended.")
        with contextlib.suppress(OSError):
            self._socket.settimeout(_ANSWER_S)
        result: State = reply["result"]
        return result

    def _receive(self) -> State:
        for _ in range(2):  # a reset is reported ahead of the data that came before it
            try:
                reply: State = json.loads(self._socket.recv(2 * MOST_BYTES) or b"{}")
            except TimeoutError:
                self.close()  # or a late answer would be taken for the next one's
                raise LinkError(
                    "the run does not answer. Check that the rig has stopped."
                ) from None
            except OSError:
                continue
            return reply
        return {}
