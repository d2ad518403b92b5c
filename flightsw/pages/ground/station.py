"""One viewer's page. It is sent a frame only once it has answered the last, so none queue up."""

import json
import time

from nicegui import ui

from flightsw.pages.ground.controls import Controls
from flightsw.pages.ground.feed import Feed
from flightsw.pages.ground.views import Plots, Vehicle3d
from flightsw.runtime.operator.connection import State

_FRAME_S = 0.2
_SILENT_S = 1.0
_MODE_COLOURS = {"disarmed": "#555555", "armed": "#007a57", "safe": "#b00020"}
# The browser raises the alarm by itself, since a lost connection cannot say that it is lost.
_ALARM = """
<div id="alarm" role="alert" style="display:none; position:fixed; inset:84px 0 0; z-index:9999;
  color:#fff; font:700 2.2rem system-ui; padding:18vh 8vw;
  text-align:center"></div>
<script>
let heardAt = Date.now() + 8000, notice = "";
function beat(text) { heardAt = Date.now(); notice = text; showAlarm(); return 1; }
function showAlarm() {
  const lost = Date.now() - heardAt > 1500, alarm = document.getElementById("alarm");
  alarm.textContent = notice.startsWith("RUN ENDED") || !lost ? notice
    : "CONNECTION LOST. This page is stale, and the rig may still be moving.";
  alarm.style.display = alarm.textContent ? "block" : "none";
  alarm.style.background = notice.endsWith("was confirmed.") ? "#282828d9" : "#8c0019e0";
}
setInterval(showAlarm, 250);
</script>
"""


def _health(state: State) -> str:
    age_s = state["sample_age_s"]
    link = "NO DATA" if age_s is None else f"sample age {1e3 * age_s:.0f} ms"
    timing = "tick {compute_us:.0f} µs · late {lateness_us:.0f} µs · {missed_slots} missed"
    return f"{state['time_s']:.1f} s · {link} · {timing.format(**state)}"


class Station:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._answered_s = 0.0
        self._events: list[list[object]] = []
        ui.add_body_html(_ALARM)
        self._controls = Controls(feed, self._is_current)
        with ui.header().classes("items-center no-wrap bg-white text-black shadow h-[84px] py-2"):
            self._mode = ui.label().classes("mode text-2xl font-bold text-white px-5 py-3 rounded")
            with ui.column().classes("gap-0 grow min-w-0"):
                ui.label(feed.rig["name"]).classes("rig text-xl font-bold truncate w-full")
                self._health = ui.label().classes("health text-sm text-gray-700 truncate w-full")
            self._controls.add_stop()
        with ui.element().classes("w-full grid gap-3 grid-cols-1 md:grid-cols-2 xl:grid-cols-3"):
            with ui.card():
                self._controls.add_panel()
            with ui.card().classes("gap-1"):
                self._vehicle = Vehicle3d()
                self._pose = ui.label().classes("pose font-mono text-sm")
                self._log = ui.column().classes("events gap-0 w-full text-sm h-32 overflow-y-auto")
            with ui.card().classes("gap-0 md:col-span-2 xl:col-span-1"):
                self._plots = Plots(feed.rig)
        self._show(feed.history[-1])
        ui.timer(_FRAME_S, self._frame)

    def _is_current(self) -> bool:
        return time.monotonic() - self._answered_s < 2 * _SILENT_S

    async def _frame(self) -> None:
        feed = self._feed
        is_silent = time.monotonic() - feed.heard_s > _SILENT_S
        notice = feed.ending or "THE RUN DOES NOT ANSWER. Check the rig." * is_silent
        asked_s = time.monotonic()
        try:
            await ui.run_javascript(f"beat({json.dumps(notice)})", timeout=3)
        except TimeoutError:
            return
        feed.viewer_seen_s, self._answered_s = time.monotonic(), asked_s
        self._show(feed.history[-1])

    def _show(self, state: State) -> None:
        ended = bool(self._feed.ending) and state["mode"] != "safe"
        self._mode.set_text("ENDED" if ended else state["mode"].upper())
        self._mode.style(f"background: {_MODE_COLOURS['disarmed' if ended else state['mode']]}")
        self._health.set_text(f"{_health(state)} · {self._feed.rig['hardware']}")
        self._pose.set_text(
            "roll {:6.1f}°  pitch {:6.1f}°  yaw {:6.1f}°".format(*state["euler_deg"])
        )
        self._vehicle.show(state)
        self._plots.show(list(self._feed.history))
        self._controls.show(state)
        if state["events"] != self._events:
            self._events = state["events"]
            with self._log.clear():
                for time_s, text in reversed(self._events):
                    ui.label(f"{time_s:.1f} s  {text}")
