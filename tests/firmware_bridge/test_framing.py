from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.drivers.bridge.framing import Deframer, encode, is_newer

PACKETS = st.tuples(st.integers(0, 255), st.integers(0, 65535), st.binary(max_size=450))


@given(st.lists(PACKETS, max_size=5), st.binary(max_size=40), st.integers(1, 70))
def test_packets_survive_noise_before_them_and_any_split(packets, noise, size):
    data, deframer = noise + b"".join(encode(*packet) for packet in packets), Deframer()
    pieces = [deframer.feed(data[i : i + size]) for i in range(0, len(data), size)]
    assert [packet for piece in pieces for packet in piece] == packets


def test_no_flipped_bit_gives_another_packet():
    frame = encode(4, 77, bytes(range(16)))
    for bit in range(8, 8 * len(frame) - 8):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        assert Deframer().feed(bytes(damaged)) == []


def test_sequence_numbers_wrap():
    assert is_newer(2, 65_534)
    assert not is_newer(65_534, 2)
    assert not is_newer(5, 5)
