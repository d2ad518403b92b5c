"""Speaks for this process once it has died, which a device behind a UART cannot see."""

import subprocess


class LastWords:
    """A sleeping shell. The kernel closes its input however we die, and it then writes `data`."""

    def __init__(self, descriptor: int, data: bytes) -> None:
        octal = "".join(f"\\{byte:03o}" for byte in data)
        self._shell = subprocess.Popen(
            ["/bin/sh", "-c", f"trap '' HUP INT TERM; read _; printf '{octal}'"],
            stdin=subprocess.PIPE,
            stdout=descriptor,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # so that it outlives a kill of our whole process group
        )

    def cancel(self) -> None:
        """Returns once the shell has let go of the descriptor."""
        self._shell.kill()
        self._shell.communicate()
