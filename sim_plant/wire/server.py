"""Serves the plant to one client at a time."""

import os
import socket
import time
from pathlib import Path

import zmq

from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.hal import SENSOR_NAMES, STOPPED
from flightsw.parts.channel import KIND_NAMES
from sim_plant.physics.remote import Remote
from sim_plant.truth_log import TruthLog
from sim_plant.wire import messages
from sim_plant.wire.hangups import Hangups
from sim_plant.wire.messages import Bye, ChannelInfo, Hello, Message, Refusal, Step, Welcome

# Frame by frame, with plain integers: pyzmq's multipart calls and enums cost microseconds.
_HAS_MORE, _MORE_FOLLOWS = int(zmq.RCVMORE), int(zmq.SNDMORE)
_CONNECTION = int(zmq.SRCFD)
_IDLE_MS = 5
_CLAIM_NS = 1_000_000_000  # how long a silent client keeps the plant to itself
_LONGEST_STEP_NS = 10_000_000_000


def _check_ipc_path(endpoint: str) -> None:
    """ZeroMQ would replace whatever is there, be it a user's file or another plant's socket."""
    path = Path(endpoint.removeprefix("ipc://"))
    if endpoint.startswith("ipc://") and os.path.lexists(path):
        with socket.socket(socket.AF_UNIX) as probe:
            if not path.is_socket() or probe.connect_ex(str(path)) == 0:
                raise UsageError(f"cannot bind {endpoint}: that path is in use. Choose another.")


class Server:
    def __init__(self, config: Config, endpoint: str) -> None:
        self._config = config
        self._remote = Remote(config)
        self.plant = self._remote.plant
        self.log: TruthLog | None = None
        _check_ipc_path(endpoint)
        context: zmq.Context[zmq.Socket[bytes]] = zmq.Context.instance()
        self._socket = context.socket(zmq.ROUTER)
        self._socket.linger = 0
        self._socket.rcvtimeo = _IDLE_MS
        self._socket.router_handover = True
        self._socket.maxmsgsize = messages.MAX_MESSAGE_BYTES
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self._socket.close()
            raise UsageError(
                f"cannot bind {endpoint}: {zmq.strerror(error.errno or 0)}. "
                "Give a free endpoint, such as tcp://127.0.0.1:5555."
            ) from None
        self.addresses = [self._socket.getsockopt_string(zmq.LAST_ENDPOINT)]
        self._hangups = Hangups(self._socket)
        self._client = b""
        self._connection = -1  # the one by which the client last spoke
        self._claimed_until_ns = 0
        self._lockstep = True
        self._start_ns: int | None = None  # when the wall clock began to drive the plant
        self._last_step = -1
        self._last_reply = b""

    def serve_once(self) -> None:
        """Answers one request, or waits a moment for one."""
        try:
            client = self._socket.recv()
        except zmq.Again:
            self._follow_clock()
            self._notice_hangup()
            return
        request = self._socket.recv(copy=False)
        while self._socket.get(_HAS_MORE):
            request = self._socket.recv(copy=False)
        self._follow_clock()
        reply = self._answer(client, request.bytes)
        if client == self._client and not self._lockstep:
            self._connection = request.get(_CONNECTION)
        if reply:
            self._socket.send(client, _MORE_FOLLOWS)
            self._socket.send(reply)

    def close(self) -> None:
        self._hangups.close()
        self._socket.close()

    def _notice_hangup(self) -> None:
        """It stays armed until the time-out, as a client that only reconnects may expect."""
        if self._hangups.is_closed(self._connection) and not self._lockstep:
            self._connection = -1
            interlock = self.plant.interlock
            status = interlock.status
            interlock.stop(STOPPED)
            interlock.status = status

    def _follow_clock(self) -> None:
        if self._start_ns is not None:
            self._advance(time.monotonic_ns() - self._start_ns)

    def _advance(self, until_ns: int) -> None:
        self.plant.advance(until_ns)
        if self.log:
            self.log.record(self.plant)

    def _answer(self, client: bytes, data: bytes) -> bytes:
        try:
            request = messages.decode_request(data)
        except ValueError as error:
            return messages.encode(Refusal(f"it cannot read the request ({error})"))
        if isinstance(request, Hello):
            return messages.encode(self._greet(client, request))
        if client != self._client:
            return messages.encode(Refusal("it has restarted, or has another client by now"))
        if isinstance(request, Bye):
            self.plant.command(0, [])
            self._client, self._claimed_until_ns = b"", 0
            return b""
        self._claim()
        return self._step(request)

    def _claim(self) -> None:
        self._claimed_until_ns = time.monotonic_ns() + max(
            _CLAIM_NS, self.plant.interlock.timeout_ns
        )

    def _greet(self, client: bytes, hello: Hello) -> Message:
        if hello.version != messages.PROTOCOL_VERSION:
            return Refusal(f"it speaks protocol {messages.PROTOCOL_VERSION}, not {hello.version}")
        if client != self._client and time.monotonic_ns() < self._claimed_until_ns:
            return Refusal("it is busy with another client")
        if client != self._client:  # a repeated hello changes nothing
            self._remote = Remote(self._config)
            self.plant = self._remote.plant
            self.plant.interlock.timeout_ns = hello.timeout_ns
            self._client, self._lockstep = client, hello.lockstep
            self._start_ns, self._last_step = None, -1
        self._claim()
        channels = [
            ChannelInfo(KIND_NAMES[c.kind], c.low, c.high, c.max_speed_rad_s)
            for c in self.plant.interlock.channels
        ]
        sensors = [SENSOR_NAMES[sensor.kind] for sensor in self.plant.sensors]
        fields = self.plant.truth_fields()
        return Welcome(messages.PROTOCOL_VERSION, self._config.name, channels, sensors, fields)

    def _step(self, step: Step) -> bytes:
        if step.step <= self._last_step:  # a retry gets the same answer, and never steps twice
            return self._last_reply if step.step == self._last_step else b""
        plant = self.plant
        if self._lockstep and step.until_ns > plant.time_ns + _LONGEST_STEP_NS:
            return messages.encode(Refusal("until_ns is more than 10 s ahead"))
        self._remote.command(step.arming, step.outputs)
        if self._lockstep:
            self._advance(step.until_ns)
        elif self._start_ns is None:
            self._start_ns = time.monotonic_ns()
        if step.quiet:
            self._last_step, self._last_reply = step.step, b""
            return b""
        readings = {SENSOR_NAMES[kind]: values for kind, values in self._remote.report().items()}
        status, arming = self._remote.status, self._remote.arming
        sample = messages.Sample(step.step, plant.time_ns, status, arming, readings, plant.truth())
        self._last_step, self._last_reply = step.step, messages.encode(sample)
        return self._last_reply
