"""The limits that nothing on a rig can hold it to, should one of its sensors lie."""

import math

from flightsw.config.settings import Config
from flightsw.flight.sensing.attitude import SLOWEST_DRIFT_RAD_S
from flightsw.flight.sensing.wheel_model import NO_TACHOMETER
from flightsw.parts.channel import SPEED_WHEEL, VOLTAGE_WHEEL, WHEEL
from flightsw.parts.part import rotors_of
from flightsw.runtime.simulator import simulator_of
from flightsw.vehicle import Vehicle

_SLOWEST = f"{math.degrees(SLOWEST_DRIFT_RAD_S):.0f}°/s"
# By estimator.attitude, and by whether the gyro is withheld.
_SENSORS = {
    ("filter", False): "nothing guards yaw. It comes from the gyro alone, so safety.max_error_deg "
    "and max_rate_rad_s cannot see a false turn about the vertical",
    ("filter-mag", False): "a magnetic field that turns slowly, and keeps its size and dip, takes "
    "the yaw with it, unseen by safety.max_error_deg",
    ("sensor", False): f"if the attitude sensor drifts at under {_SLOWEST}, safety.max_error_deg "
    "cannot see it, and max_tilt_deg can only if the rig has an accelerometer",
    ("sensor", True): "with no gyro, nothing sees the attitude sensor drift, and a frozen encoder "
    "shows only once the law pushes hard. So safety.max_error_deg and max_rate_rad_s rest on it "
    "alone, as does max_tilt_deg if there is no accelerometer",
    ("accel-mag", False): "an accelerometer or a magnetic field that drifts slowly, and keeps its "
    "size and dip, takes the attitude with it, unseen by safety.max_tilt_deg and max_error_deg",
}
_MODEL_LIMITS = {
    WHEEL: "Each error in torque or friction adds up, so in time nothing holds a wheel to its "
    "speed limit. Keep runs short, and set a limit in the motor's driver",
    VOLTAGE_WHEEL: "The speeds, and so the speed limit, are only as good as the no-load speed and "
    "the supply voltage that are configured",
    SPEED_WHEEL: "The speeds are right only while the motor's driver keeps up",
}


def unguarded(config: Config) -> list[str]:
    settings = config.estimator
    texts = [
        _SENSORS.get((settings.attitude, settings.observer_only)) or _SENSORS["accel-mag", False]
    ]
    if "z" not in config.body.free_axes and settings.attitude.startswith("filter"):
        texts.clear()  # it has no yaw to lose
    if config.safety.max_error_deg is None:
        texts.append("nothing stops a rig that has lost its target. Set safety.max_error_deg")
    if unchecked := ", ".join(config.safety.unchecked):
        texts.append(
            f"safety.unchecked turns off the cross-checks of {unchecked}, so any limit may fail"
        )
    wheels = rotors_of(config)
    is_missing = Vehicle(config).can_model_wheels and not simulator_of(config).has_tachometer()
    if wheels and (is_missing or not wheels[0].has_tachometer):
        limits = _MODEL_LIMITS[wheels[0].kind]
        texts.append(f"{NO_TACHOMETER}. {limits}. Start with the wheels at rest")
    if config.flight:
        texts.append("nothing guards the velocity or the height")
    return texts
