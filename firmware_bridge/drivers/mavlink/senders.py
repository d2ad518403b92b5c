"""Who is heard on a port. Autopilots forward their other links, so there may be many."""

from dataclasses import dataclass, field

from firmware_bridge.drivers.mavlink.dialect import mavlink
from flightsw.errors import LinkError

PX4: int = mavlink.MAV_AUTOPILOT_PX4
ARDUPILOT: int = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
_NAMES = {PX4: "PX4", ARDUPILOT: "ArduPilot"}
_ACCESSORIES = ("GCS", "ONBOARD_CONTROLLER", "GIMBAL", "ADSB", "CAMERA", "FLARM", "SERVO", "ODID")
_ACCESSORY_TYPES = {getattr(mavlink, f"MAV_TYPE_{name}") for name in _ACCESSORIES}
_GIMBALS = {getattr(mavlink, f"MAV_COMP_ID_GIMBAL{n}") for n in ("", 2, 3, 4, 5, 6)}


@dataclass
class Sender:
    system: int
    component: int
    firmware: int | None = None  # this and the type are known from its first heartbeat
    type: int | None = None
    is_shared: bool = False  # its heartbeats disagree, so two devices have this address
    message_ids: set[int] = field(default_factory=set)

    def take_heartbeat(self, firmware: int, type: int) -> None:
        if self.firmware is None:
            self.firmware, self.type = firmware, type
        self.is_shared |= (firmware, type) != (self.firmware, self.type)

    @property
    def is_vehicle(self) -> bool:
        """As far as is known. Some accessories name an autopilot in their heartbeats."""
        is_accessory = self.type in _ACCESSORY_TYPES or self.component in _GIMBALS
        return not is_accessory and self.firmware != mavlink.MAV_AUTOPILOT_INVALID

    def __str__(self) -> str:
        name = _NAMES.get(self.firmware or 0, "an autopilot") if self.is_vehicle else "an accessory"
        return f"system {self.system} ({name}, component {self.component})"


def autopilots(senders: list[Sender], system_id: int | None) -> list[Sender]:
    """Those that might be the rig's. A vague one beside a true autopilot is its accessory."""
    found = [s for s in senders if s.is_vehicle and system_id in (None, s.system)]
    sure = [s for s in found if s.firmware in _NAMES or s.component == 1]
    alone = [s for s in found if all(s.system != other.system for other in sure)]
    return sorted(sure + alone, key=lambda s: (s.system, s.component))


def choose(senders: list[Sender], system_id: int | None, path: str) -> Sender:
    """Never guesses between vehicles, since nothing in a frame says that it was forwarded."""
    found = autopilots(senders, system_id)
    if len({sender.system for sender in found}) > 1:
        raise LinkError(
            f"several vehicles are heard on {path}: {_listed(found)}. Set imu.system_id to the "
            "rig's, which is MAV_SYS_ID on PX4, and MAV_SYSID or SYSID_THISMAV on ArduPilot."
        )
    if found:
        return found[0]
    if others := autopilots(senders, None):
        raise LinkError(
            f"imu.system_id is {system_id}, but {path} carries only {_listed(others)}. "
            "Correct imu.system_id or imu.port."
        )
    raise LinkError(
        f"{path} carries MAVLink, but from no autopilot: only {_listed(senders)}. "
        "Check imu.port, and the autopilot's power."
    )


def _listed(senders: list[Sender]) -> str:
    return " and ".join(map(str, senders))
