"""The loop's end of the command socket. It speaks only when asked, and never waits."""

import contextlib
import json
import os
import select
import socket
import time
from collections import deque
from typing import Any, NamedTuple

from flightsw.config.files import find, shipped
from flightsw.errors import UsageError
from flightsw.flight.orders import ChangeLaw, Order, Trip
from flightsw.flight.safety.faults import DEAD_MAN
from flightsw.flight.safety.supervisor import ARMED
from flightsw.runtime.loop.loop import Loop
from flightsw.runtime.operator.address import MOST_BYTES, new_socket, socket_path
from flightsw.runtime.operator.commands import Commands
from flightsw.runtime.operator.referee import Referee
from flightsw.runtime.operator.status import describe_rig, describe_state
from flightsw.runtime.plan import Plan
from flightsw.runtime.tuning.review import Ruling

_BACKLOG = 64
_MOST_QUEUED = 16
_READS_PER_TICK = 8
_JUDGED = ("law", "gains")
_LATEST_NS = 1_000_000_000
_ENCODER = json.JSONEncoder(default=str, check_circular=False)


class Request(NamedTuple):
    client: socket.socket
    command: str
    value: Any
    sent_ns: int


class Listener:
    """An operator for the loop. It gives at most one order a tick, and answers once it applies."""

    def __init__(self, plan: Plan, source: str) -> None:
        self._config = plan.config
        self._source = (
            source
            if find(source) == shipped().get(source.lower())
            else str(find(source).absolute())
        )
        self._commands = Commands(plan.config, plan.request.shadow)
        self._referee = Referee(plan)  # first, so that its process holds no socket
        self._judged: Request | None = None
        self._warning = ""
        self._clients: dict[int, socket.socket] = {}
        self._queue: deque[Request] = deque()
        self._applied: Request | None = None
        self._heard_ns = 0
        self._path, self._socket = socket_path(os.getpid()), new_socket()
        try:
            self._path.unlink(missing_ok=True)  # left by a dead process with our id
            self._socket.bind(str(self._path))
        except OSError as error:
            self._referee.close()
            raise UsageError(
                f"cannot listen on {self._path}: {error}. Set XDG_RUNTIME_DIR."
            ) from None
        self._path.chmod(0o600)
        self._socket.listen(_BACKLOG)
        self._socket.setblocking(False)
        self._poller = select.poll()
        self._poller.register(self._socket, select.POLLIN)

    def __call__(self, loop: Loop) -> None:
        if self._applied is not None and not self._is_arming(loop):
            state = describe_state(self._config, loop) | {"warning": self._warning}
            self._answer(self._applied.client, {"result": state})
            self._applied, self._warning = None, ""
        # A stop may lie behind what is still unread, so nothing is obeyed until all has been read.
        if self._read_all(loop) and self._applied is None:
            self._obey_next(loop)
        self._watch_dead_man(loop)

    def _obey_next(self, loop: Loop) -> None:
        """While gains are being judged, only other gains have to wait."""
        if self._judged is not None and (ruling := self._referee.ruling()):
            request, self._judged = self._judged, None
            self._obey(request, loop, ruling)
            return
        for request in self._queue:
            if self._judged is None or request.command not in _JUDGED:
                self._queue.remove(request)
                self._obey(request, loop)
                return

    def _is_arming(self, loop: Loop) -> bool:
        """An arm order may wait for the gyro's bias. Its answer waits too, unless others queue."""
        return loop.tick.supervisor.wants_arm and not self._queue

    def close(self, ending: dict[str, Any]) -> None:
        self._path.unlink(missing_ok=True)
        self._socket.close()
        self._referee.close()
        for client in self._clients.values():
            self._answer(client, {"ended": ending})
            client.close()

    def _read_all(self, loop: Loop) -> bool:
        for _ in range(_READS_PER_TICK):
            if not (ready := self._poller.poll(0)):
                return True
            for descriptor, _events in ready:
                if descriptor == self._socket.fileno():
                    self._accept()
                else:
                    self._read(self._clients[descriptor], loop)
        return False

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            client = self._socket.accept()[0]
            client.setblocking(False)
            self._clients[client.fileno()] = client
            self._poller.register(client, select.POLLIN)

    def _read(self, client: socket.socket, loop: Loop) -> None:
        data = b""
        with contextlib.suppress(OSError):
            data = client.recv(MOST_BYTES)
        try:
            message = json.loads(data)
            request = Request(
                client, str(message["command"])[:40], message.get("value"), int(message["sent_ns"])
            )
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            self._poller.unregister(client)  # it has gone, or is no client of ours
            self._clients.pop(client.fileno()).close()
            return
        if request.command != "watch":  # as `status`, for a page that nobody is looking at
            self._heard_ns = loop.time_ns
        self._take(request, loop)

    def _take(self, request: Request, loop: Loop) -> None:
        if request.command == "stop":
            loop.request_stop("the operator")  # the run's ending is its answer
        elif request.command in ("status", "watch"):
            self._answer(request.client, {"result": describe_state(self._config, loop)})
        elif request.command == "rig":
            self._answer(request.client, {"result": describe_rig(self._config, loop, self._source)})
        elif len(self._queue) < _MOST_QUEUED:
            self._queue.append(request)
        else:
            self._answer(request.client, {"refused": "too many commands are waiting."})

    def _obey(self, request: Request, loop: Loop, ruling: Ruling | None = None) -> None:
        try:
            order = self._order_for(request, loop, ruling)
        except UsageError as error:
            loop.event(f"refused {request.command}: {error}")
            self._answer(request.client, {"refused": str(error)})
            return
        if isinstance(order, ChangeLaw) and ruling is None:
            self._referee.ask(order.table, loop)
            self._judged = request
            return
        if not (request.command == "target" and loop.tick.controller.guidance.is_streaming()):
            loop.event(f"operator: {order}")
        if ruling and ruling.warning:
            self._warning = ruling.warning
            loop.event(f"warning: {ruling.warning}")
        loop.orders.append(order)
        self._applied = request

    def _order_for(self, request: Request, loop: Loop, ruling: Ruling | None) -> Order:
        if loop.stop_request:
            raise UsageError("the run is stopping.")
        if ruling is not None:
            if ruling.refusal:
                raise UsageError(ruling.refusal)
            return ChangeLaw(ruling.table)
        if request.command != "disarm" and time.monotonic_ns() - request.sent_ns > _LATEST_NS:
            raise UsageError("it took over a second to arrive. Send it again.")
        return self._commands.order_for(request.command, request.value, loop)

    def _watch_dead_man(self, loop: Loop) -> None:
        limit_s = self._config.safety.dead_man_s
        if limit_s is None or loop.tick.supervisor.mode != ARMED:
            self._heard_ns = loop.time_ns
        elif loop.time_ns - self._heard_ns > 1e9 * limit_s:
            detail = f"the operator has been silent for {limit_s:g} s"
            loop.orders.append(Trip(DEAD_MAN, detail))

    @staticmethod
    def _answer(client: socket.socket, reply: dict[str, Any]) -> None:
        with contextlib.suppress(OSError):  # a client that does not read loses its answers
            client.send(_ENCODER.encode(reply).encode(), socket.MSG_NOSIGNAL)
