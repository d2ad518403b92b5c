"""The frames of a report's 3D replay."""

import numpy as np

from flightsw.log.errors import asked_q, truth_at_ticks
from flightsw.log.reader import Array, Log
from flightsw.pages import page
from flightsw.pages.plots import packed

_MOST_FRAMES = 10_000
_FRAMES_A_SECOND = 50


class Poses:
    def __init__(self) -> None:
        self._frames: list[Array] = []  # rows of the time, the body's quaternion and the target's
        self._body = "estimate"

    def add(self, log: Log, share: float) -> None:
        tick, truth = log["tick"], truth_at_ticks(log)
        self._body = "truth" if "q" in truth else self._body
        for_size = len(tick["time_s"]) / share / _MOST_FRAMES
        step = int(np.ceil(max(for_size, log.config["loop"]["rate_hz"] / _FRAMES_A_SECOND)))
        columns = tick["time_s"], truth.get("q", tick["q"]), asked_q(log)
        self._frames.append(np.column_stack([column[::step] for column in columns]))

    def render(self) -> str:
        frames = packed(np.concatenate(self._frames))
        return page.figure("vehicle", "Replay in 3D", {"frames": frames, "body": self._body})
