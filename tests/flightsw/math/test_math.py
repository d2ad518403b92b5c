import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import quaternion, rotation

from flightsw.math import quaternion as quat

PAIRS = list(zip(Rotation.random(25, rng=1), Rotation.random(25, rng=2), strict=True))


@pytest.mark.parametrize(("a", "b"), PAIRS)
def test_quaternions_agree_with_scipy(a, b):
    qa, qb, v = quaternion(a), quaternion(b), (0.3, -1.2, 2.0)
    assert rotation(quat.multiply(qa, qb)).approx_equal(a * b, atol=1e-12)
    assert quat.rotate(qa, v) == pytest.approx(a.apply(v))
    assert quat.unrotate(qa, v) == pytest.approx(a.inv().apply(v))
    assert quat.to_euler(qa) == pytest.approx(a.as_euler("xyz"))
    assert rotation(quat.from_euler(tuple(a.as_euler("xyz")))).approx_equal(a, atol=1e-12)
    assert quat.to_rotation_vector(quat.relative(qa, qb)) == pytest.approx(
        (a.inv() * b).as_rotvec()
    )
    assert rotation(quat.turn(qa, v)).approx_equal(a * Rotation.from_rotvec(v), atol=1e-12)
    assert quat.angle_rad(qa) == pytest.approx(a.magnitude())
    assert quat.tilt_rad(qa) == pytest.approx(np.arccos(a.as_matrix()[2, 2]))
