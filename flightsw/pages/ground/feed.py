"""Polls the run, and keeps its recent past for every viewer."""

import os
import threading
import time
from collections import deque
from pathlib import Path

from flightsw.errors import LinkError
from flightsw.runtime.operator.connection import Connection, State

_PERIOD_S = 0.05
_HISTORY_S = 60
_PRESENT_S = 0.5


class Feed:
    def __init__(self, connection: Connection) -> None:
        self.run = connection.run
        self.rig = connection.rig()
        self.history: deque[State] = deque([connection.watch()], round(_HISTORY_S / _PERIOD_S))
        self.heard_s = time.monotonic()
        self.viewer_seen_s = 0.0
        self.ending = ""
        self.log_path = ""  # once the run has ended
        self._folder = os.path.realpath(f"/proc/{self.run}/cwd")  # from which it names its log
        self._connection = connection
        threading.Thread(target=self._poll, daemon=True).start()

    def _poll(self) -> None:
        """Only a browser that answers keeps the dead-man watch at bay, never this process alone."""
        connection = self._connection
        try:
            while True:
                time.sleep(_PERIOD_S)
                is_watched = time.monotonic() - self.viewer_seen_s < _PRESENT_S
                self.history.append(connection.status() if is_watched else connection.watch())
                self.heard_s = time.monotonic()
        except LinkError:
            self.log_path = self._log_path(connection.ending)
            self.ending = _describe(connection.ending)

    def _log_path(self, ending: State | None) -> str:
        return str(Path(self._folder, ending["log"])) if ending and "log" in ending else ""


def _describe(ending: State | None) -> str:
    if ending is None or not ending.get("stop_confirmed"):
        why = ending["reason"] if ending else "it stopped answering"
        return f"RUN ENDED ({why}). The stop was NOT confirmed: check the rig."
    return f"RUN ENDED ({ending['reason'] or ending['outcome']}). The stop was confirmed."
