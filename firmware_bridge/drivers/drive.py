"""The arming that a VESC, a Maestro or a user's motor controller lacks, kept by the host.

Such a device obeys any command at any time, even straight after its own time-out or a reboot.
So its driver stops sending anything but zero once something is amiss, until the next arm order.
"""

import time
from collections.abc import Sequence

from firmware_bridge.drivers.device import Drives
from firmware_bridge.links.far_ends import Share
from firmware_bridge.links.port import Port
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.hal import Command, Sample

HANDSHAKE_S = 3.0
STOP_S = 1.0
# A device that has been silent for longer may be rebooting, and gets no new output until it has
# answered. It keeps its last one, as it does when the host stalls.
TRUSTED_S = 0.05


class Drive:
    def __init__(
        self, port: Port, name: str, settings: Drives, config: Config, share: Share
    ) -> None:
        self.port = port
        self.description = f"{name} on {port.path}"
        self.settings = settings
        self.share = share
        self.hazard = "its time-out was not tested"  # why a dead host may leave it running
        self.misfit = ""  # a setting of the device's that rules out arming, and the fix
        self._status = hal.IDLE
        self._arming = 0  # the one that the status is about
        self._ordered = 0
        self._heard_s = time.monotonic()
        # We give up just before the device would, so that it cannot time out unnoticed.
        self._patience_s = min(config.timeout_ns / 1e9, 0.9 * self.settings.timeout_s or 1e9)

    @property
    def refusal(self) -> str:
        """Why it must not be armed, or nothing."""
        if self.misfit:
            return f"{self.description} is not set up for this rig: {self.misfit}"
        if not self.hazard or self.settings.accept_no_timeout:
            return ""
        return (
            f"{self.description} might run on if this program died: {self.hazard}. Or, with a "
            f"power cut-off in reach, set {self.settings.NAME}.accept_no_timeout = true"
        )

    def poll(self, sample: Sample) -> None:
        self._check_silence()  # first, since answers that waited out a stall look fresh
        self._receive(sample)
        sample.status, sample.arming = self._status, self._arming

    def write(self, command: Command) -> None:
        self._check_silence()
        if command.arming == 0:
            self._go_safe(hal.STOPPED)
        self._ordered = max(self._ordered, command.arming)
        if self._status != hal.DRIVING:
            self._send([0.0] * len(command.outputs))
        else:
            self._send(command.outputs if time.monotonic() < self._heard_s + TRUSTED_S else None)

    def stop(self) -> bool:
        self._go_safe(hal.STOPPED)
        return self._confirm_stop()

    def fall_silent(self) -> None:
        """Restarts the device's time-out, with every output safe."""
        raise NotImplementedError

    def find_hazard(self) -> str:
        """After a silence as long as its time-out: what is wrong and the fix, or nothing."""
        raise NotImplementedError

    def _receive(self, sample: Sample) -> None:
        """Takes in the answers so far, and passes each one's verdict to `_hear`."""
        raise NotImplementedError

    def _send(self, outputs: list[float] | None) -> None:
        """None leaves the outputs as they are."""
        raise NotImplementedError

    def _confirm_stop(self) -> bool:
        raise NotImplementedError

    @property
    def _is_live(self) -> bool:
        """Whether it is driving, or has been ordered to."""
        return self._status == hal.DRIVING or self._ordered > self._arming

    def _hear(self, trouble: int | None) -> None:
        self._heard_s = time.monotonic()
        if trouble is None and self._ordered > self._arming:
            self._status, self._arming = hal.DRIVING, self._ordered
        # Having timed out is the normal state of a device that waits to be armed.
        elif trouble is not None and (trouble != hal.TIMED_OUT or self._status == hal.DRIVING):
            self._go_safe(trouble)

    def _check_silence(self) -> None:
        if self._status == hal.DRIVING and time.monotonic() > self._heard_s + self._patience_s:
            self._go_safe(hal.TIMED_OUT)

    def _go_safe(self, why: int) -> None:
        if self._is_live:
            self._status, self._arming = why, self._ordered


def prove_timeouts(drives: Sequence[Drive]) -> None:
    """Plays dead to the devices of one table, and sees whether each goes safe in time."""
    for drive in drives:
        drive.fall_silent()
    if timeout_s := drives[0].settings.timeout_s:
        time.sleep(1.05 * timeout_s + 0.03)  # a VESC looks at its time-out every 10 ms
    for drive in drives:
        drive.hazard = drive.find_hazard()
