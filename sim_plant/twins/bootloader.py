"""What an Arduino Mega does between a reset and its sketch, from Arduino's stk500boot.c.

The real one can also be told to leave, at its own baud rate. This one has to be waited out.
"""

_RESET_NS = 65_000_000  # the start-up delay that the Mega's fuses choose
_WAIT_NS = 840_000_000  # boot_timeout
_HELD_NS = 9_000_000_000  # MAX_TIME_COUNT


class Bootloader:
    def __init__(self, boot_ns: int) -> None:
        """An undisturbed start takes `boot_ns`. What the bootloader leaves of it is set-up."""
        self._boot_ns = boot_ns
        self._set_up_ns = max(boot_ns - _RESET_NS - _WAIT_NS, 0)
        self._listens_ns = 0
        self.awake_ns = 0  # when the sketch starts to read the line

    def reset(self, now_ns: int) -> None:
        self._listens_ns, self.awake_ns = now_ns + _RESET_NS, now_ns + self._boot_ns

    def pass_on(self, data: bytes, now_ns: int) -> bytes:
        """What reaches the sketch. Any byte at all is taken for a programmer's."""
        if now_ns >= self.awake_ns:
            return data
        if data and self._listens_ns <= now_ns < self.awake_ns - self._set_up_ns:
            self.awake_ns = now_ns + _HELD_NS + self._set_up_ns
        return b""
