"""The page's buttons and fields. The run itself judges every command."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from nicegui import ui

from flightsw.config.loader import parse_value
from flightsw.config.writer import rounded, toml_value
from flightsw.errors import FlightswError
from flightsw.pages.ground.feed import Feed
from flightsw.runtime.operator.connection import Connection, State


class Controls:
    def __init__(self, feed: Feed, is_current: Callable[[], bool]) -> None:
        self._feed = feed
        self._is_current = is_current
        self._controller: dict[str, Any] = {}
        self._gains: dict[str, tuple[ui.input, str]] = {}  # each field, and its text as applied

    def add_stop(self) -> None:
        def stop() -> Any:
            return self._send("stop", Connection.stop, always=True)

        ui.button("STOP (Esc)", on_click=stop, color="red-10").classes(
            "sm:text-2xl h-full w-24 sm:w-56 shrink-0"
        ).props("no-caps")
        ui.keyboard(
            lambda key: stop() if key.key.escape and key.action.keydown else None, ignore=[]
        )

    def add_panel(self) -> None:
        with ui.row().classes("items-center"):
            self._arm = ui.button(
                "Arm", on_click=lambda: self._send("arm", Connection.arm), color="green-9"
            )
            ui.button(
                "Disarm",
                on_click=lambda: self._send("disarm", Connection.disarm, always=True),
                color="grey-8",
            )
            self._observer = ui.button(on_click=self._toggle_observer).props("outline")
        self._verdict = ui.label("No command yet.").classes("verdict text-sm min-h-10")
        with ui.row().classes("items-end no-wrap w-full"):
            self._angles = [
                ui.input(f"{name} (°)", value="0").props("dense")
                for name in ("roll", "pitch", "yaw")
            ]
            for axis, field in zip("xyz", self._angles, strict=True):
                field.set_enabled(axis in self._feed.rig["free_axes"])
            ui.button("Slew", on_click=self._slew).classes("shrink-0")
        with ui.row().classes("items-end no-wrap w-full"):
            self._law = (
                ui.select(self._feed.rig["laws"], label="law").props("dense").classes("grow")
            )
            ui.button(
                "Switch", on_click=lambda: self._send("law", lambda rig: rig.law(self._law.value))
            )
        self._flying = ui.label().classes("flying font-bold")
        self._fields = ui.grid(columns=2).classes("w-full gap-y-1")
        with ui.row():
            ui.button("Apply gains", on_click=self._apply_gains)
            ui.button("Save gains", on_click=self._save).props("outline")

    def show(self, state: State) -> None:
        self._arm.set_enabled(state["mode"] == "disarmed")
        self._observer.set_text(f"Observer only: {'on' if state['observer_only'] else 'off'}")
        if state["controller"] == self._controller:
            return
        self._controller, self._gains = state["controller"], {}
        self._law.set_value(state["law"])
        self._flying.set_text(f"Gains of {state['law']}")
        with self._fields.clear():
            for key, value in self._controller.items():
                if key != "law":
                    text = toml_value(rounded(value, 5))
                    self._gains[key] = ui.input(key, value=text).props("dense"), text

    async def _slew(self) -> None:
        angles_deg = [parse_value(str(field.value).strip()) for field in self._angles]
        await self._send("target", lambda rig: rig.target(*angles_deg))

    async def _toggle_observer(self) -> None:
        on = not self._feed.history[-1]["observer_only"]
        await self._send("observer-only", lambda rig: rig.observer_only(on))

    async def _apply_gains(self) -> None:
        texts = {
            key: field.value for key, (field, was) in self._gains.items() if field.value != was
        }
        changes = {key: parse_value(str(text).strip()) for key, text in texts.items()}
        await self._send("gains", lambda rig: rig.gains(**changes))

    async def _save(self) -> None:
        if text := await self._send("save", lambda rig: rig.tuned_text(None)):
            # It includes the run's file, so it must never take that file's name.
            name = time.strftime("gains-%Y%m%d-%H%M%S.toml")
            ui.download.content(text, name)
            self._verdict.set_text(f"Done: save. Your browser has downloaded {name}.")

    async def _send(
        self, name: str, command: Callable[[Connection], Any], always: bool = False
    ) -> Any:
        """Each has a connection and a thread of its own, so that a stop waits for nothing."""

        def send() -> Any:
            with Connection(self._feed.run) as rig:
                return command(rig)

        result, text, colour = None, f"Done: {name}.", "#007a57"
        try:
            if not (always or self._is_current()):
                raise FlightswError(f"{name} was refused: this page was out of date. Try again.")
            result = await asyncio.to_thread(send)
        except FlightswError as error:
            text, colour = str(error), "#b00020"
        self._verdict.set_text(text)
        self._verdict.style(f"color: {colour}")
        return result
