"""How a rig is held: on a ball, on a gimbal of two axes, or on one axle.

Its attitude is always yaw, then pitch, then roll, with the locked angles at zero. So a gimbal's
inner axis is fixed in the body, and its outer one in the room.
"""

import math
from typing import Final

from flightsw.math.quaternion import (
    Quat,
    conjugate,
    from_euler,
    inner,
    multiply,
    negate,
    unrotate,
)
from flightsw.math.vector import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Mat3,
    Vec3,
    add_scaled,
    apply,
    cross,
    dot,
    listed,
    norm,
    scale,
    times,
    vec3,
)

# Past this, a torque about a gimbal's second body axis has little hold on its outer frame.
STEEPEST_GIMBAL_DEG: Final = 70.0
_LEAST_HOLD: Final = 0.25


class Mount:
    def __init__(self, free_axes: list[str]) -> None:
        self.axes = [name for name in ["x", "y", "z"] if name in free_axes]
        self.count = len(self.axes)
        self.mask: Vec3 = vec3([name in free_axes for name in "xyz"])  # 1 if free, 0 if locked
        directions = {"x": X_AXIS, "y": Y_AXIS, "z": Z_AXIS}
        self.inner: Vec3 = directions[self.axes[0]]
        self.outer: Vec3 = directions[self.axes[-1]]
        self._locked: Vec3 = cross(self.inner, self.outer)  # of a gimbal, in the body

    def locked_direction(self, q: Quat) -> Vec3:
        """That about which a gimbal cannot turn just now, in body axes."""
        return cross(self.inner, unrotate(q, self.outer))

    def allowed(self, q: Quat, rate_rad_s: Vec3) -> Vec3:
        """The nearest rate that the rig can have."""
        if self.count == 2:
            locked = self.locked_direction(q)
            return add_scaled(rate_rad_s, -dot(locked, rate_rad_s), locked)
        return rate_rad_s if self.count == 3 else times(self.mask, rate_rad_s)

    def effective(self, q: Quat, torque_n_m: Vec3) -> Vec3:
        """The torque that turns the rig just as this does, and has no part about a locked axis."""
        if self.count == 2:
            locked = self.locked_direction(q)
            hold = dot(locked, self._locked)
            taken = dot(torque_n_m, self._locked) / math.copysign(max(abs(hold), _LEAST_HOLD), hold)
            torque_n_m = add_scaled(torque_n_m, -taken, locked)
        return torque_n_m if self.count == 3 else times(self.mask, torque_n_m)

    def pose(self, q: Quat) -> Quat:
        """The attitude that the rig can have, and that this one stands for.

        Roll and pitch come from the vertical alone, since a sensor's north means nothing to a rig
        that cannot yaw.
        """
        if self.count == 3:
            return q
        x, y, z = unrotate(q, Z_AXIS)
        roll = math.atan2(y, z) if self.mask[0] else 0.0
        pitch = math.atan2(-x, math.sqrt(y * y + z * z) if self.mask[0] else z) * self.mask[1]
        pose = from_euler((roll, pitch, 0.0))
        if self.mask[2]:
            heading = multiply(q, conjugate(pose))
            pose = from_euler((roll, pitch, 2.0 * math.atan2(heading[3], heading[0])))
        return negate(pose) if inner(pose, q) < 0.0 else pose

    def objection(self, angles_deg: Vec3) -> str:
        """Why the rig cannot be sent to this roll, pitch and yaw, or nothing."""
        for i, angle_deg in enumerate(listed(angles_deg)):
            axis, name = "xyz"[i], ["roll", "pitch", "yaw"][i]
            if axis not in self.axes and abs(angle_deg) > 1e-6:
                return (
                    f"asks for a {name} of {angle_deg:g}°, and {axis} is not in body.free_axes. "
                    f"Make the {name} 0, or free that axis."
                )
            if self.count == 2 and axis != "z" and abs(angle_deg) > STEEPEST_GIMBAL_DEG:
                return f"asks for a {name} of over {STEEPEST_GIMBAL_DEG:g}°, too much for a gimbal."
        return ""


class Mobility:
    """How a body of this inertia answers a torque, once the bearings have taken their share."""

    def __init__(self, mount: Mount, inertia_kg_m2: Mat3, inverse: Mat3) -> None:
        self._mount = mount
        self._inverse = inverse
        self._axle_kg_m2 = dot(mount.inner, apply(inertia_kg_m2, mount.inner))

    def accel_rad_s2(self, q: Quat, rate_rad_s: Vec3, torque_n_m: Vec3) -> Vec3:
        """With a rate of zero, this is also the change in rate for an impulse."""
        mount = self._mount
        if mount.count == 1:
            return scale(dot(mount.inner, torque_n_m) / self._axle_kg_m2, mount.inner)
        accel = apply(self._inverse, torque_n_m)
        if mount.count == 3:
            return accel
        # The bearings push about n by just enough to keep n·ω at zero, while n itself turns.
        outer = unrotate(q, mount.outer)
        n, n_rate = cross(mount.inner, outer), cross(mount.inner, cross(outer, rate_rad_s))
        yielding = apply(self._inverse, n)
        push_n_m = -(dot(n, accel) + dot(n_rate, rate_rad_s)) / dot(n, yielding)
        return add_scaled(accel, push_n_m, yielding)


def tilt_between_rad(a: Quat, b: Quat) -> float:
    """How far apart two attitudes are, their headings aside."""
    first, second = unrotate(a, Z_AXIS), unrotate(b, Z_AXIS)
    return math.atan2(norm(cross(first, second)), dot(first, second))
