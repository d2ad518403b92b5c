"""The VESCs behind one port: the one that it is plugged into, and any on that one's CAN bus."""

import math

from firmware_bridge.drivers.drive import HANDSHAKE_S
from firmware_bridge.drivers.vesc import protocol
from firmware_bridge.drivers.vesc.protocol import CAN_ID, VescParser
from firmware_bridge.links.port import Port
from flightsw.errors import LinkError

_LONGEST_ANSWER = 32  # to a tick's question
_RETRY_S = 0.2
_LONGEST_FRAME_BITS = 5200


class Chain:
    """Each VESC is known by its index among [vesc]'s channels."""

    def __init__(self, port: Port, indices: list[int], can_ids: list[int] | None) -> None:
        self.port = port
        self.indices = indices
        self._ids = {index: can_ids[index] for index in indices} if can_ids else {}
        self._parser = VescParser(_LONGEST_ANSWER)
        self._inboxes: dict[int, list[dict[int, int]]] = {index: [] for index in indices}
        self._prefixes = dict.fromkeys(indices, b"")
        if not self.ask(indices[0], bytes([protocol.VERSION])):
            raise LinkError(
                f"no VESC answered on {port.path} at {port.baud} baud. "
                "Check its power, vesc.baud, and that its UART app is enabled."
            )
        self._own_id = self.ask_values(indices[0], CAN_ID).get(CAN_ID) if can_ids else None
        for index, can_id in self._ids.items():
            if can_id != self._own_id:  # it cannot forward to itself
                self._prefixes[index] = bytes([protocol.FORWARD, can_id])

    def place(self, index: int) -> str:
        return f"{self.port.path} id {self._ids[index]}" if self._ids else self.port.path

    def version(self, index: int) -> bytes:
        if payload := self.ask(index, bytes([protocol.VERSION])):
            return payload
        raise LinkError(
            f"no VESC answered at {self.place(index)}; the one on the cable has id {self._own_id}. "
            "Check vesc.can_ids against each VESC ID in VESC Tool, and that all have power, "
            "one CAN baud rate, and the CAN mode VESC."
        )

    def question(self, *bits: int) -> bytes:
        """A forwarded answer does not say who sent it, unless it is asked to."""
        return protocol.get_selected(*bits, *([CAN_ID] if len(self.indices) > 1 else []))

    def send(self, index: int, *payloads: bytes) -> None:
        if frames := b"".join(protocol.encode(self._prefixes[index] + p) for p in payloads if p):
            self.port.write(frames)

    def answers(self, index: int) -> list[dict[int, int]]:
        """The values that have come from this one since the last call."""
        for payload in self._parser.feed(self.port.read()):
            values = protocol.unpack_values(payload)
            for sender, inbox in self._inboxes.items():
                if len(self.indices) == 1 or values.get(CAN_ID) == self._ids[sender]:
                    inbox.append(values)
        answers, self._inboxes[index] = self._inboxes[index], []
        return answers

    def ask(
        self, index: int, question: bytes, order: bytes = b"", limit_s: float = HANDSHAKE_S
    ) -> bytes:
        """Waits for the answer, which repeats the question and so is told from a straggler."""
        wait_s = _RETRY_S + _LONGEST_FRAME_BITS / self.port.baud
        for _ in range(math.ceil(limit_s / wait_s)):
            self.port.read()
            self.send(index, order, question)
            parser = VescParser()
            for _ in self.port.listen(wait_s):
                for payload in parser.feed(self.port.read()):
                    if payload.startswith(question) and self._may_be_from(index, payload):
                        return payload
        return b""

    def ask_values(self, index: int, *bits: int, order: bytes = b"") -> dict[int, int]:
        question = protocol.get_selected(*bits) if CAN_ID in bits else self.question(*bits)
        if payload := self.ask(index, question, order):
            return protocol.unpack_values(payload)
        raise LinkError(
            f"the VESC at {self.place(index)} does not give its values. Update its firmware."
        )

    def _may_be_from(self, index: int, payload: bytes) -> bool:
        sender = protocol.unpack_values(payload).get(CAN_ID)
        is_routed = any(self._prefixes.values())
        return sender is None or not is_routed or sender == self._ids[index]
