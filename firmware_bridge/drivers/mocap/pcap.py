"""Finds the UDP datagrams of IPv4 in a pcap or pcapng file, a piece of the file at a time."""

import struct

_PCAP_ORDERS = {b"\xd4\xc3\xb2\xa1": "<", b"\x4d\x3c\xb2\xa1": "<"}
_PCAP_ORDERS |= {magic[::-1]: ">" for magic in _PCAP_ORDERS}
_SECTION = b"\n\r\r\n"
_INTERFACE, _SIMPLE_PACKET, _PACKET = 1, 3, 6
_LONGEST_BYTES = 1 << 24
_MOST_UNFINISHED = 64
# By link type, where the IP header starts: loopback, Ethernet, raw, and Linux's two for "any".
_LINK_BYTES = {0: 4, 108: 4, 1: 14, 101: 0, 228: 0, 113: 16, 276: 20}
_VLAN = b"\x81\x00"


def is_capture(start: bytes) -> bool:
    return start[:4] == _SECTION or start[:4] in _PCAP_ORDERS


class Capture:
    def __init__(self) -> None:
        self._pending = b""
        self._order = "<"
        self._is_plain = False  # pcap, and not pcapng
        self._links: list[int] = []
        self._fragments: dict[bytes, dict[int, tuple[bytes, bool]]] = {}
        self._is_damaged = False

    def feed(self, data: bytes) -> list[bytes]:
        """A record whose length cannot be right ends the file."""
        data, at, datagrams = self._pending + data, 0, []
        while not self._is_damaged and len(data) - at >= 24:
            length = self._length(data[at : at + 24])
            self._is_damaged = not 12 <= length < _LONGEST_BYTES
            if self._is_damaged or at + length > len(data):
                break
            link, frame = self._record(data[at : at + length])
            if link in _LINK_BYTES and (datagram := self._datagram(link, frame)):
                datagrams.append(datagram)
            at += length
        self._pending = b"" if self._is_damaged else data[at:]
        return datagrams

    def _number(self, data: bytes, at: int, form: str = "I") -> int:
        return int(struct.unpack_from(self._order + form, data.ljust(at + 4), at)[0])

    def _length(self, head: bytes) -> int:
        if self._is_plain:
            return 16 + self._number(head, 8)
        if head[:4] == _SECTION:
            self._order = "<" if head[8] == 0x4D else ">"
        return 24 if head[:4] in _PCAP_ORDERS else self._number(head, 4)

    def _record(self, record: bytes) -> tuple[int | None, bytes]:
        """Its link type and its frame, if it holds one."""
        if self._is_plain:
            return self._links[0], record[16:]
        if record[:4] in _PCAP_ORDERS:
            self._order, self._is_plain = _PCAP_ORDERS[record[:4]], True
            self._links = [self._number(record, 20) & 0xFFFF]
        elif record[:4] == _SECTION:
            self._links = []
        elif (kind := self._number(record, 0)) == _INTERFACE:
            self._links.append(self._number(record, 8, "H"))
        elif kind in (_PACKET, _SIMPLE_PACKET):
            interface, start = (self._number(record, 8), 28) if kind == _PACKET else (0, 12)
            if interface < len(self._links):
                return self._links[interface], record[start:-4]
        return None, b""

    def _datagram(self, link: int, frame: bytes) -> bytes:
        ip = frame[_LINK_BYTES[link] + 4 * (link == 1 and frame[12:14] == _VLAN) :]
        if len(ip) < 20 or ip[0] >> 4 != 4 or ip[9] != 17:
            return b""
        length, _, place = struct.unpack_from(">HHH", ip, 2)
        body = ip[4 * (ip[0] & 15) : length or None]  # a card that offloads may leave no length
        if place & 0x3FFF:  # a frame with many markers outgrows Ethernet's packets
            body = self._reassemble(
                ip[4:6] + ip[12:20], 8 * (place & 0x1FFF), body, not place & 0x2000
            )
        return body[8:]

    def _reassemble(self, key: bytes, offset: int, piece: bytes, is_last: bool) -> bytes:
        pieces = self._fragments.setdefault(key, {})
        pieces[offset] = piece, is_last
        whole = b""
        while len(whole) in pieces and pieces[len(whole)][0]:
            piece, is_last = pieces[len(whole)]
            whole += piece
            if is_last:
                del self._fragments[key]
                return whole
        if len(self._fragments) > _MOST_UNFINISHED:
            del self._fragments[next(iter(self._fragments))]
        return b""
