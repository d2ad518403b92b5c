"""Why an autopilot sends too little, and the fix, in its own parameters."""

import math

from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.mavlink.dialect import mavlink
from firmware_bridge.drivers.mavlink.senders import ARDUPILOT, PX4

_PX4_ESTIMATOR_HZ = 200
_BY_HAND = {
    PX4: "set that port's MAV_n_MODE to Onboard and its MAV_n_RATE to 0, and raise its "
    "SER_TELn_BAUD and imu.baud to 921600",
    ARDUPILOT: "raise that port's SRn_EXTRA1 and SRn_RAW_SENS (MAVn_ in place of SRn_ since 4.7)",
}


def why_slow(imu: Imu, firmware: int | None, results: set[int], granted_hz: float | None) -> str:
    """`results` are its answers to our requests. The sentence has no final stop."""
    by_hand = _BY_HAND.get(firmware or 0, "raise that port's message rates on the autopilot")
    if not imu.configure:
        return f"Set imu.configure = true, or {by_hand}"
    if not results:
        return (
            "It answers no request. Check the wire to its RX pin, and that it does not demand "
            f"signed messages or another sender than system 255, or {by_hand}"
        )
    if mavlink.MAV_RESULT_ACCEPTED not in results or granted_hz is None:
        if firmware != ARDUPILOT or mavlink.MAV_RESULT_UNSUPPORTED in results:
            return f"It refuses requests for a rate. Update its firmware, or {by_hand}"
    elif firmware == PX4:
        return _px4_limits(imu)
    if firmware != ARDUPILOT:
        return "Raise that port's data rate on the autopilot, or lower imu.rate_hz"
    loop_hz = max(50, 50 * math.ceil(imu.rate_hz / 0.8 / 50))
    loop = f"set SCHED_LOOP_RATE to {loop_hz} or more and reboot it, or lower imu.rate_hz"
    if granted_hz is None or granted_hz < imu.rate_hz:
        return f"It refuses more than 0.8 of its loop rate: {loop}"
    return (
        f"It sends at most 0.8 of its loop rate: {loop}. "
        "If the loop is that fast already, raise SERIALn_BAUD and imu.baud"
    )


def _px4_limits(imu: Imu) -> str:
    advice = (
        "PX4 slows every stream to fit that port's MAV_n_RATE, which is 1200 B/s on TELEM1 "
        f"(MAV_0_RATE) and else half the line. Set it to {imu.baud * 9 // 100} and MAV_n_MODE to "
        "Minimal, and reboot it. For more, raise SER_TELn_BAUD and imu.baud too"
    )
    if imu.rate_hz > _PX4_ESTIMATOR_HZ:
        advice += (
            f". Its attitude comes no faster than IMU_INTEG_RATE, {_PX4_ESTIMATOR_HZ} Hz by default"
        )
    return advice
