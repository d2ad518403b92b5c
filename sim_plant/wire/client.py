"""The hardware back end for a plant at the far end of a ZeroMQ socket."""

import contextlib
import time
import uuid

import zmq

from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import LinkError, UsageError
from flightsw.flight.estimation.estimator import sensors_required
from flightsw.hal import SENSOR_NAMES, Command, Sample, Source, empty_sample, field_size
from flightsw.parts.channel import KIND_NAMES, Channel
from flightsw.vehicle import Vehicle
from sim_plant.wire import messages
from sim_plant.wire.messages import Bye, Hello, Message, Refusal, Step, Welcome

_CONNECT_S = 10.0
_BUSY_S = 2.0  # long enough for a dead client's claim to lapse
_LOCKSTEP_S = 5.0
_STOP_S = 1.0
_STOP_AGAIN_NS = 10_000_000
_NO_WAIT = int(zmq.NOBLOCK)
_RETRY_MS = 200
_REMEMBERED_STEPS = 4096


class PlantClient:
    def __init__(self, config: Config, endpoint: str, lockstep: bool) -> None:
        vehicle = Vehicle(config)
        self._endpoint = endpoint
        self._lockstep = lockstep
        self._sample = empty_sample(vehicle)
        self._readings = {reading.name: reading for reading in self._sample.readings}
        self._command = Command(len(vehicle.channels))
        self._truth: list[float] = []
        self._step = self._answered = -1
        self._sent_ns = [0] * _REMEMBERED_STEPS
        self._pulsed = [i for i, channel in enumerate(vehicle.channels) if channel.is_pulse]
        self._has_asked = False
        self.source: Source = self
        self.stream_hz = 0.0
        self._socket = _connect(endpoint)
        self._descriptors = [int(self._socket.getsockopt(zmq.FD))]
        try:
            welcome = self._greet(Hello(messages.PROTOCOL_VERSION, lockstep, config.timeout_ns))
            self.description = f"plant '{welcome.name}' at {endpoint}"
            self._truth_size = self._check(welcome, config, vehicle)
        except BaseException:
            self.close()
            raise
        self.warnings: list[str] = []
        self.truth_fields = welcome.truth_fields
        if not lockstep:  # so that the first tick has a sample
            self._exchange(self._next_step(self._command), _STOP_S)

    def read(self, time_ns: int) -> Sample:
        self._sample.time_ns = time_ns
        if self._lockstep:
            if not self._exchange(self._next_step(self._command), _LOCKSTEP_S):
                raise LinkError(f"{self.description} has not answered for {_LOCKSTEP_S:g} s")
        elif not self._has_asked:
            self.has_come(time_ns)
        return self._sample

    def ask(self, time_ns: int) -> None:
        """Every step bears a command, so this repeats the last one, less its pulses."""
        self._sample.time_ns, self._has_asked = time_ns, True
        self._send(self._next_step(self._command))

    def has_come(self, now_ns: int) -> bool:
        while self._answered < self._step and (reply := self._receive(_NO_WAIT)):
            self._take(reply)
        return self._answered == self._step

    def descriptors(self) -> list[int]:
        return self._descriptors

    def write(self, command: Command) -> None:
        if self._lockstep:
            self._command = command  # it travels with the request for the next sample
            return
        self._send(self._next_step(command, quiet=self._has_asked))
        self._has_asked = False
        self._command.arming, self._command.outputs = command.arming, command.outputs.copy()
        for i in self._pulsed:
            self._command.outputs[i] = 0.0

    def truth(self) -> list[float]:
        return self._truth

    def stop(self) -> bool:
        deadline_s = time.monotonic() + _STOP_S
        with contextlib.suppress(LinkError):
            while self._exchange(self._next_step(Command(0)), deadline_s - time.monotonic()):
                if self._sample.status != hal.DRIVING:
                    return True
                self._sample.time_ns += _STOP_AGAIN_NS
                time.sleep(1e-9 * _STOP_AGAIN_NS)
        return False

    def close(self) -> None:
        self._send(Bye())
        self._socket.close()

    def _next_step(self, command: Command, quiet: bool = False) -> Step:
        self._step += 1
        self._sent_ns[self._step % _REMEMBERED_STEPS] = self._sample.time_ns
        return Step(self._step, command.arming, command.outputs, self._sample.time_ns, quiet)

    def _exchange(self, step: Step, limit_s: float) -> bool:
        deadline_s = time.monotonic() + limit_s
        self._send(step)
        while self._answered < step.step:
            if time.monotonic() > deadline_s:
                return False
            if reply := self._receive():
                self._take(reply)
            else:
                self._send(step)
        return True

    def _take(self, reply: Message) -> None:
        if isinstance(reply, Refusal):
            raise LinkError(f"{self.description} refused a step: {reply.reason}")
        if not isinstance(reply, messages.Sample):
            return
        if not max(self._answered, self._step - _REMEMBERED_STEPS) < reply.step <= self._step:
            return
        self._answered, sample = reply.step, self._sample
        sample.status, sample.arming, sample.device_ns = reply.status, reply.arming, reply.time_ns
        # A reading is as old as the request for it, however late the reply comes.
        sent_ns = self._sent_ns[reply.step % _REMEMBERED_STEPS]
        for name, values in reply.readings.items():
            if reading := self._readings.get(name):
                if len(values) != len(reading.values):
                    raise LinkError(f"{self.description} sent {len(values)} numbers for {name}")
                reading.put(values, sent_ns)
        if len(reply.truth) == self._truth_size:
            self._truth = reply.truth

    def _send(self, message: Message) -> None:
        try:  # noqa: SIM105 (contextlib.suppress costs a tick a microsecond)
            self._socket.send(messages.encode(message), _NO_WAIT)
        except zmq.Again:
            pass

    def _receive(self, flags: int = 0) -> Message | None:
        try:
            return self._decode(self._socket.recv(flags))
        except zmq.Again:
            return None

    def _decode(self, data: bytes) -> Message:
        try:
            reply: Message = messages.decode_reply(data)
        except ValueError as error:
            raise LinkError(f"the reply from {self._endpoint} cannot be read: {error}") from None
        return reply

    def _greet(self, hello: Hello) -> Welcome:
        start_s = time.monotonic()
        while (waited_s := time.monotonic() - start_s) < _CONNECT_S:
            self._send(hello)
            reply = self._receive()
            if isinstance(reply, Welcome):
                return reply
            if isinstance(reply, Refusal):
                if waited_s > _BUSY_S:
                    raise LinkError(f"the plant at {self._endpoint} refused: {reply.reason}.")
                time.sleep(_RETRY_MS / 1000)
        raise LinkError(
            f"no plant answered at {self._endpoint} within {_CONNECT_S:g} s. "
            f"Start one with: sim-plant serve CONFIG --bind {self._endpoint}"
        )

    def _check(self, welcome: Welcome, config: Config, vehicle: Vehicle) -> int:
        """Refuses a plant that does not fit. Returns how many numbers its truth holds."""
        kinds = {name: kind for kind, name in KIND_NAMES.items()}
        offered = [
            Channel(kinds.get(c.kind, 0), c.low, c.high, c.max_speed_rad_s)
            for c in welcome.channels
        ]
        problem = vehicle.mismatch(offered)
        for name in (SENSOR_NAMES[sensor] for sensor in sensors_required(config)):
            if not problem and name not in welcome.sensors:
                problem = f"has no {name} sensor, which this configuration uses"
        if welcome.version != messages.PROTOCOL_VERSION:
            problem = f"speaks protocol {welcome.version}, not {messages.PROTOCOL_VERSION}"
        if problem:
            raise UsageError(f"{self.description} {problem}.")
        try:
            return sum(field_size(field) for field in welcome.truth_fields)
        except ValueError as error:
            raise UsageError(f"{self.description} has a bad truth field: {error}.") from None


def _connect(endpoint: str) -> "zmq.Socket[bytes]":
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
    socket.linger = 0
    socket.rcvtimeo = _RETRY_MS
    socket.reconnect_ivl = 20
    socket.maxmsgsize = messages.MAX_MESSAGE_BYTES
    socket.routing_id = uuid.uuid4().hex.encode()  # the session, which outlasts a reconnection
    try:
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        raise UsageError(
            f"cannot use the endpoint {endpoint}: {zmq.strerror(error.errno or 0)}. "
            "Write it like tcp://127.0.0.1:5555."
        ) from None
    return socket
