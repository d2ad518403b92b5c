"""A serial port that is ours alone and never makes a tick wait."""

import contextlib
import errno
import os
import select
import subprocess
import termios
import time
from collections.abc import Callable, Iterator

import serial

from flightsw.errors import LinkError, PortError

_CLOSED_S = 0.2  # for the far end to notice, and an Arduino's reset capacitor to discharge
_IN_ADAPTER_S = 0.05  # the kernel cannot tell when a USB adapter has sent its last byte
_BUSY = "another program has it open. Close that program, or its serial monitor"
_ADVICE = {
    errno.ENOENT: "there is no such port. Check the cable, and run `flightsw ports`",
    errno.EACCES: "permission is denied. Join the port's group (often dialout) and log in again",
    errno.EBUSY: _BUSY,
    errno.EWOULDBLOCK: _BUSY,
}


class Port:
    def __init__(self, path: str, baud: int) -> None:
        self.path = path
        self.baud = baud
        self.is_serial = True
        self._last_words: subprocess.Popen[bytes] | None = None
        self._open()

    def _open(self) -> None:
        path, baud = self.path, self.baud
        try:
            self._serial = serial.Serial(path, baud, timeout=0, write_timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            fallback = f"it is not a serial port that can run at {baud} baud ({error})"
            advice = _ADVICE.get(getattr(error, "errno", None) or 0, fallback)
            if not path.startswith("/") and path.rpartition(":")[2].isdigit() and ":" in path:
                advice = f"that is no file. For a network, write udp://{path} or tcp://{path}"
            raise PortError(f"cannot open {path}: {advice}.") from None
        # USB adapters hold bytes back for up to 16 ms unless asked not to. Not all can be asked.
        with contextlib.suppress(ValueError, NotImplementedError):
            self._serial.set_low_latency_mode(True)
        self._watch(self._serial.fileno())

    def _watch(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._poller = select.poll()
        self._poller.register(self._descriptor, select.POLLIN)

    def fileno(self) -> int:
        return self._descriptor

    def descriptors(self) -> list[int]:
        return [self._descriptor]

    def read(self) -> bytes:
        """Whatever has arrived."""
        if not self._poller.poll(0):
            return b""
        try:
            data = os.read(self._descriptor, 4096)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:  # though it was ready
            raise self._gone()
        return data

    def write(self, data: bytes) -> None:
        """Drops what does not fit. The far end's CRC rejects the stump, and its time-out acts."""
        try:
            os.write(self._descriptor, data)  # pyserial's own write spins while the buffer is full
        except BlockingIOError:
            pass
        except OSError:
            raise self._gone() from None

    def listen(self, limit_s: float) -> Iterator[None]:
        """Yields whenever there may be input. For start-up and stopping, never for a tick."""
        deadline_s = time.monotonic() + limit_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            select.select(self.descriptors(), [], [], left_s)
            yield

    def repeat(self, request: Callable[[], bytes], limit_s: float, gap_s: float) -> Iterator[None]:
        """Listens, and sends a request again after each gap."""
        deadline_s = time.monotonic() + limit_s
        while time.monotonic() < deadline_s:
            self.write(request())
            yield from self.listen(gap_s)

    def write_at(self, baud: int, data: bytes) -> None:
        """Sends a few bytes at another baud rate, and drops any answer. Never for a tick."""
        try:
            self._serial.baudrate = baud
            self.write(data)
            time.sleep(_IN_ADAPTER_S)
            self._serial.baudrate = self.baud
            self._serial.reset_input_buffer()
        except (OSError, ValueError, termios.error):
            raise self._gone() from None

    def reopen(self) -> None:
        """Repeats whatever opening does to the device, even on a port that has no DTR line."""
        self.close()
        time.sleep(_CLOSED_S)
        self._open()

    def write_at_death(self, data: bytes) -> None:
        """Has this sent if the process dies, which a device behind a UART cannot see.

        A shell sleeps on its input, which the kernel closes however we die.
        """
        octal = "".join(f"\\{byte:03o}" for byte in data)
        self._last_words = subprocess.Popen(
            ["/bin/sh", "-c", f"trap '' HUP INT TERM; read _; printf '{octal}'"],
            stdin=subprocess.PIPE,
            stdout=self._descriptor,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # so that it outlives a kill of our whole process group
        )

    def close(self) -> None:
        if self._last_words:
            with self._last_words:  # which waits until it has let go of the descriptor
                self._last_words.kill()
            self._last_words = None
        self._let_go()

    def _let_go(self) -> None:
        self._serial.close()

    def _gone(self) -> LinkError:
        return LinkError(f"{self.path} has gone. Check its cable and power")
