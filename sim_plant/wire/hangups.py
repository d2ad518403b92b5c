"""Tells which of a socket's connections have closed, as when a client's process dies."""

import uuid

import zmq
from zmq.utils.monitor import recv_monitor_message


class Hangups:
    def __init__(self, socket: "zmq.Socket[bytes]") -> None:
        self._socket = socket
        address = f"inproc://hangups-{uuid.uuid4().hex}"
        socket.monitor(address, zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._events = socket.context.socket(zmq.PAIR)
        self._events.rcvhwm = 0  # a full queue would hold up every connection
        self._events.connect(address)
        self._closed: set[int] = set()

    def is_closed(self, descriptor: int) -> bool:
        while self._events.poll(0):
            event = recv_monitor_message(self._events)
            if event["event"] == zmq.EVENT_DISCONNECTED:
                self._closed.add(int(event["value"]))
            else:  # the number is in use again
                self._closed.discard(int(event["value"]))
        return descriptor in self._closed

    def close(self) -> None:
        self._socket.disable_monitor()
        self._events.close(0)
