"""Serves the page for one run, and ends with it."""

import asyncio
import ipaddress
import math
import os
import secrets
import socket
import sys
from functools import cache

import uvicorn
from fastapi import FastAPI
from fastapi.responses import HTMLResponse, PlainTextResponse, Response
from nicegui import app, ui

from flightsw.errors import FlightswError, UsageError
from flightsw.log.reader import load_log
from flightsw.pages.ground.feed import Feed
from flightsw.pages.ground.guard import Guard
from flightsw.pages.ground.station import Station
from flightsw.runtime.operator.connection import connect

_FAREWELL_S = 1.0  # for viewers to hear how the run ended
_PATIENCE_S = 60.0  # a viewer that freezes for less carries on, with no need to load the page again


def serve(run: int | None, bind: str) -> None:
    os.nice(10)
    listener, token = _listen(bind), secrets.token_urlsafe(18)
    host, port = listener.getsockname()
    if run is None:
        print("Waiting for a `flightsw run --listen`.", file=sys.stderr, flush=True)
    feed, site = Feed(connect(run, wait_s=math.inf if run is None else 2.0)), FastAPI()
    owed_a_report: set[object] = set()

    @ui.page("/", title="flightsw")
    def index() -> None:
        Station(feed, owed_a_report)

    @site.get(f"/{token}/report")
    def report() -> Response:
        try:
            return HTMLResponse(_report(feed.log_path))
        except FlightswError as error:
            return PlainTextResponse(str(error), 404)

    async def end_with_the_run() -> None:
        print(f"http://{host}:{port}/{token}/", flush=True)
        while not feed.ending:
            await asyncio.sleep(0.1)
        await asyncio.sleep(_FAREWELL_S)
        while owed_a_report:
            await asyncio.sleep(0.1)
        server.should_exit = True

    app.on_startup(end_with_the_run)
    ui.run_with(
        site,
        mount_path=f"/{token}",
        show_welcome_message=False,
        message_history_length=0,
        reconnect_timeout=_PATIENCE_S,
    )
    settings = uvicorn.Config(
        Guard(site, token, host), log_level="error", timeout_graceful_shutdown=1
    )
    server = uvicorn.Server(settings)
    server.run([listener])


@cache
def _report(log_path: str) -> str:
    from flightsw.pages.report import render_report

    if not log_path:
        raise UsageError("There is no report until the run has ended.")
    return render_report(load_log(log_path))


def _listen(bind: str) -> socket.socket:
    host, _, port = bind.rpartition(":")
    try:
        address = ipaddress.IPv4Address("127.0.0.1" if host in ("", "localhost") else host)
        if address.is_unspecified:
            raise ValueError(host)
        listener = socket.create_server((str(address), int(port)))
    except (OSError, ValueError, OverflowError) as error:
        why = (
            os.strerror(error.errno or 0) if isinstance(error, OSError) else "it is no one address"
        )
        raise UsageError(
            f"cannot serve on {bind}: {why}. Give a free port of this machine, as HOST:PORT."
        ) from None
    if not address.is_loopback:
        print("warning: the page is not encrypted. Prefer an SSH tunnel.", file=sys.stderr)
    return listener
