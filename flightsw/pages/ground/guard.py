"""Lets in only the operator's own page. Every request and every WebSocket passes here."""

import secrets
from collections.abc import MutableMapping
from typing import Any

from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_HEADERS = [
    (b"referrer-policy", b"no-referrer"),  # the address holds the token
    (b"content-security-policy", b"frame-ancestors 'none'"),
]


class Guard:
    def __init__(self, app: ASGIApp, token: str, host: str) -> None:
        self.app = app
        self._token = token.encode()
        self._hosts = {"localhost", "127.0.0.1", "[::1]", host}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: MutableMapping[str, Any]) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), *_HEADERS]
            await send(message)

        if scope["type"] == "lifespan" or not (problem := self._problem(scope)):
            await self.app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(problem, 403)(scope, receive, send)

    def _problem(self, scope: Scope) -> str:
        headers = {name: value.decode("latin-1") for name, value in scope["headers"]}
        host = headers.get(b"host", "")
        # Any port, since an SSH tunnel may change it. A foreign name means DNS rebinding.
        if host not in self._hosts and host.rpartition(":")[0] not in self._hosts:
            return "Refused: this page is not served under that host name."
        if headers.get(b"origin", f"http://{host}") != f"http://{host}":
            return "Refused: the request comes from another web page."
        given = [*scope["path"].split("/"), ""][1].encode(errors="replace")
        if not secrets.compare_digest(given, self._token):
            return "Refused: open the whole address that flightsw printed for this run."
        return ""
