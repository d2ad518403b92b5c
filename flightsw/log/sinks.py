"""Where the log's bytes and the terminal's lines go. No sink ever raises into the loop."""

import contextlib
import errno
import fcntl
import io
import os
import select
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Protocol, cast

from flightsw.errors import UsageError

_PIPE_BYTES = 1 << 20
_BACKLOG_BYTES = 16 << 20
_DRAIN_S = 5.0


class Sink(Protocol):
    def write(self, batch: bytes) -> bool:
        """Takes a whole batch, or none of it."""

    def show(self, text: str) -> None:
        """Text for the terminal. It may be dropped."""

    def close(self) -> str:
        """Returns what was lost and why, or nothing."""


def check_new_file(path: Path, overwrite: bool) -> None:
    try:
        if path.is_dir():
            raise UsageError(f"{path} is a folder. Give the name of a file.")
        if path.is_file() and path.stat().st_size and not overwrite:
            raise UsageError(
                f"{path} already exists. Choose another name, or add --overwrite "
                "(in Python, overwrite=True)."
            )
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        if nearest != path and not nearest.is_dir():
            raise OSError(errno.ENOTDIR, f"{nearest.name} is not a folder")
        if not os.access(nearest, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> UsageError:
    return UsageError(f"cannot write {path}: {error.strerror}. Choose another place.")


def create_file(path: Path, overwrite: bool) -> BinaryIO:
    check_new_file(path, overwrite)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("wb", buffering=0)
    except OSError as error:
        raise _unwritable(path, error) from None


@contextlib.contextmanager
def writing(path: Path, overwrite: bool) -> Iterator[BinaryIO]:
    """For any file but a flight's log. A disk that fills up gives a message, not a short file."""
    try:
        with io.BufferedWriter(cast(io.FileIO, create_file(path, overwrite))) as file:
            yield file
    except OSError as error:
        raise _unwritable(path, error) from None


class DirectSink:
    """Writes at once, for a loop that has no deadline."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._problem = ""
        self._lost_bytes = 0

    def write(self, batch: bytes) -> bool:
        try:
            while batch and not self._problem:
                batch = batch[self._file.write(batch) :]
        except OSError as error:
            self._problem = str(error.strerror)
        self._lost_bytes += len(batch)
        return not self._problem

    def show(self, text: str) -> None:
        with contextlib.suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)

    def close(self) -> str:
        self._file.close()
        return self._problem and f"the log lacks its last {self._lost_bytes} bytes: {self._problem}"


class MemorySink:
    def __init__(self) -> None:
        self.data = bytearray()

    def write(self, batch: bytes) -> bool:
        self.data += batch
        return True

    def show(self, text: str) -> None:
        pass

    def close(self) -> str:
        return ""


class ProcessSink:
    """Never waits: another process does the writing, and outlives the loop if that is killed."""

    def __init__(self, file: BinaryIO) -> None:
        log_out, self._log_in = os.pipe()
        text_out, self._text_in = os.pipe()
        script = Path(__file__).with_name("scribe.py")
        descriptors = [log_out, text_out, file.fileno()]
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", script, *map(str, descriptors)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            pass_fds=descriptors,
            start_new_session=True,
        )
        assert self._process.stdout is not None
        self._process.stdout.readline()  # it is ready
        os.close(log_out)
        os.close(text_out)
        file.close()
        os.set_blocking(self._log_in, False)
        os.set_blocking(self._text_in, False)
        with contextlib.suppress(OSError, AttributeError):
            fcntl.fcntl(self._log_in, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._backlog = bytearray()
        self._dropped_bytes = 0

    def write(self, batch: bytes) -> bool:
        taken = len(self._backlog) < _BACKLOG_BYTES
        if taken:
            self._backlog += batch
        else:
            self._dropped_bytes += len(batch)
        self._send()
        return taken

    def show(self, text: str) -> None:
        with contextlib.suppress(OSError):
            os.write(self._text_in, text.encode(errors="replace"))

    def close(self) -> str:
        while self._backlog and select.select([], [self._log_in], [], _DRAIN_S)[1] and self._send():
            pass
        os.close(self._log_in)
        os.close(self._text_in)
        try:
            complaint = self._process.communicate(timeout=_DRAIN_S)[0].decode()
        except subprocess.TimeoutExpired:
            self._process.kill()
            complaint = self._process.communicate()[0].decode()
        if self._process.returncode != 0 and not complaint:
            complaint = "the log is cut short: the recorder process died or hung"
        lost = self._dropped_bytes + len(self._backlog)
        losses = [complaint, f"{lost} bytes never reached the recorder" if lost else ""]
        return "; ".join(loss for loss in losses if loss)

    def _send(self) -> bool:
        try:
            del self._backlog[: os.write(self._log_in, self._backlog)]
        except OSError:
            return False
        return True
