"""One viewer's page. It is sent a frame only once it has answered the last, so none queue up."""

import json
import time
from contextlib import suppress

from nicegui import ui

from flightsw.pages import page
from flightsw.pages.ground.controls import Controls
from flightsw.pages.ground.feed import Feed
from flightsw.pages.ground.traces import Traces
from flightsw.runtime.operator.connection import State

_FRAME_S = 0.2
_SILENT_S = 1.0
_MODE_COLOURS = {"disarmed": "#555555", "armed": "#007a57", "safe": "#b00020"}
_HEAD = page.head("live")
_REPORT_S = 120.0
_ALARM = '<div id="alarm" role="alert" hidden><span></span></div>'
_PAUSE = """<button id="pause">Pause plots</button>
<span id="paused" hidden>The plots are paused. The rig is not.</span>"""


def _health(state: State) -> str:
    age_s = state["sample_age_s"]
    link = "NO DATA" if age_s is None else f"sample age {1e3 * age_s:.0f} ms"
    timing = "tick {compute_us:.0f} µs · late {lateness_us:.0f} µs · {missed_slots} missed"
    return f"{state['time_s']:.1f} s · {link} · {timing.format(**state)}"


class Station:
    def __init__(self, feed: Feed, owed_a_report: set[object]) -> None:
        self._feed, self._owed_a_report = feed, owed_a_report
        self._answered_s = 0.0
        self._events: list[list[object]] = []
        self._traces = Traces(feed.rig)
        ui.add_head_html(_HEAD)
        ui.add_body_html(_ALARM + page.script("live"))
        self._controls = Controls(feed, self._is_current)
        self._add_header()
        with ui.element().classes("w-full grid gap-3 items-start lg:grid-cols-[24rem_1fr]"):
            with ui.element().classes("grid gap-3 min-w-0 md:grid-cols-2 lg:grid-cols-1"):
                with ui.card().classes("min-w-0"):
                    self._controls.add_panel()
                with ui.card().classes("gap-1 min-w-0"):
                    ui.element().classes("live-vehicle w-full")
                    self._pose = ui.label().classes("pose font-mono text-sm")
                    ui.label(feed.rig["hardware"]).classes("hint break-all")
                    self._log = ui.column().classes("events gap-0 w-full text-sm break-words")
            with ui.card().classes("gap-0 min-w-0"):
                ui.html(_PAUSE, sanitize=False)
                ui.element().classes("live-plots w-full")
        self._show(feed.history[-1])
        self._timer = ui.timer(_FRAME_S, self._frame)

    def _add_header(self) -> None:
        with ui.header().classes("items-center no-wrap bg-white text-black shadow h-[84px] p-2"):
            with ui.element().classes("flex items-center gap-x-4 grow min-w-0 sm:flex-nowrap"):
                mode = "mode sm:text-2xl font-bold text-white px-3 sm:px-5 sm:py-3 rounded"
                self._mode = ui.label().classes(mode)
                with ui.column().classes("gap-0 w-full min-w-0"):
                    name = ui.label(self._feed.rig["name"])
                    name.classes("rig sm:text-xl font-bold truncate w-full")
                    health = "health text-[11px] sm:text-sm leading-tight text-gray-700"
                    self._health = ui.label().classes(health)
            self._controls.add_stop()

    def _is_current(self) -> bool:
        return time.monotonic() - self._answered_s < 2 * _SILENT_S

    async def _frame(self) -> None:
        feed = self._feed
        is_silent = time.monotonic() - feed.heard_s > _SILENT_S
        notice = feed.ending or "THE RUN DOES NOT ANSWER. Check the rig." * is_silent
        asked_s, history = time.monotonic(), list(feed.history)
        news = {"notice": notice, "events": history[-1]["events"], **self._traces.news(history)}
        try:
            await ui.run_javascript(f"frame({json.dumps(news)})", timeout=3)
        except TimeoutError:
            return
        feed.viewer_seen_s, self._answered_s = time.monotonic(), asked_s
        self._traces.confirm()
        self._show(feed.history[-1])
        if notice and notice == feed.ending and feed.log_path:
            await self._hand_over_report()

    async def _hand_over_report(self) -> None:
        self._timer.deactivate()
        self._owed_a_report.add(self)
        note = json.dumps(f"The log is {self._feed.log_path}")
        with suppress(TimeoutError):
            await ui.run_javascript(f"keepReport('report', {note})", timeout=_REPORT_S)
        self._owed_a_report.discard(self)

    def _show(self, state: State) -> None:
        ended = bool(self._feed.ending) and state["mode"] != "safe"
        self._mode.set_text("ENDED" if ended else state["mode"].upper())
        self._mode.style(f"background: {_MODE_COLOURS['disarmed' if ended else state['mode']]}")
        self._health.set_text(_health(state))
        self._pose.set_text(
            "roll {:6.1f}°  pitch {:6.1f}°  yaw {:6.1f}°".format(*state["euler_deg"])
        )
        self._controls.show(state)
        if state["events"] != self._events:
            self._events = state["events"]
            with self._log.clear():
                for time_s, text in reversed(self._events):
                    ui.label(f"{time_s:.1f} s  {text}")
