"""Where runs listen: a socket for each, in a folder that only its user can enter."""

import os
import socket
import stat
from pathlib import Path

from flightsw.errors import UsageError

MOST_BYTES = 1 << 16


def socket_path(run: int) -> Path:
    """A run is known by its process id."""
    return _folder() / f"{run}.sock"


def listening_runs() -> list[int]:
    runs = []
    for path in _folder().glob("[0-9]*.sock"):
        with new_socket() as probe:
            probe.setblocking(False)
            if probe.connect_ex(str(path)) == 0 and path.stem.isdecimal():
                runs.append(int(path.stem))
    return sorted(runs)


def new_socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)


def _folder() -> Path:
    folder = Path(os.environ.get("XDG_RUNTIME_DIR") or "/tmp", f"flightsw-{os.getuid()}")
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError as error:
        raise UsageError(f"cannot make {folder}: {error.strerror}. Set XDG_RUNTIME_DIR.") from None
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise UsageError(f"{folder} is open to other users. Remove it, or set XDG_RUNTIME_DIR.")
    return folder
