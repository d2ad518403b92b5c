"""What real rigs do to their controllers, each checked against an equation."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import rotation

from flightsw import hal
from flightsw.config.loader import load_config
from flightsw.errors import ConfigError
from sim_plant.physics.plant import Plant

MS = 1_000_000
G = 9.80665
J = np.array([0.22, 0.24, 0.28])
ROTOR = 1.5e-3
AXES = np.array([[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]) / np.sqrt(3)
BODY = {"inertia_kg_m2": J.tolist(), "mass_kg": 10}
WHEELS = {
    "axes": AXES.tolist(),
    "inertia_kg_m2": ROTOR,
    "max_torque_n_m": 0.1,
    "max_speed_rad_s": 50,
}
FLYWHEEL = {"inertia_kg_m2": 1e-3, "speed_rad_s": 40, "max_torque_n_m": 0.2, "max_speed_rad_s": 50}
FANS = {
    "positions_m": [[0.4, 0, 0.1], [0, 0.4, 0.1], [-0.4, 0, 0.1], [0, -0.4, 0.1]],
    "spins": [1, -1, 1, -1],
    "max_thrust_n": 50,
    "max_vane_rad": 0.5,
}
JETS = {"positions_m": [[0.25, 0, 0]] * 2, "directions": [[0, 1, 0]] * 2, "thrust_n": 0.4}


@pytest.fixture
def make(tmp_path):
    """A rig with perfect sensors and no friction."""
    path = tmp_path / "rig.toml"
    path.write_text("version = 1\n")

    def build(parts=None, **sim):
        parts = parts or {"wheels": WHEELS}
        return Plant(load_config(path, {"body": BODY, **parts, "sim": sim}))

    return build


def run(plant, count, outputs=None, sensor=hal.GYRO, period_ms=1):
    rows = []
    for _ in range(count):
        if outputs:
            plant.command(1, [float(output) for output in outputs])
        plant.advance(plant.time_ns + period_ms * MS)
        if (row := plant.readings(plant.sensors).get(sensor)) is not None:
            rows.append(row)
    return np.array(rows)


def speeds(plant):
    return np.array([rotor.speed_rad_s for rotor in plant.body.rotors])


def tilt_deg(plant):
    return np.degrees(np.arccos(rotation(plant.body.q).apply([0, 0, 1])[2]))


def turns(rows):
    return Rotation.from_quat(rows, scalar_first=True)


def test_a_motor_overspeeds_unless_its_driver_cuts_off(make):
    parts, push = {"wheels": WHEELS, "flywheel": FLYWHEEL}, [0.1, -0.1, 0.1, -0.1, 0.2]
    free = make(parts)
    run(free, 200, push, period_ms=5)
    assert speeds(free) == pytest.approx(np.divide(push, [ROTOR] * 4 + [1e-3]), rel=0.01)
    assert abs(speeds(free)).min() > 60
    cutoffs = {"cutoff_speed_rad_s": [10, 20, 30, 40]}
    cut = make(parts, wheels=cutoffs, flywheel={"cutoff_speed_rad_s": 55})
    run(cut, 200, push, period_ms=5)
    assert speeds(cut) == pytest.approx([10, -20, 30, -40, 55], abs=0.3)
    run(cut, 100, [0, 0, 0, 0, -0.2])
    assert speeds(cut)[4] == pytest.approx(35, abs=0.4)


@pytest.mark.parametrize("bounce", [0, 0.2, 0.9])
def test_the_body_bounces_off_its_stop(make, bounce):
    plant = make(
        body={"stop_tilt_deg": 5, "stop_bounce": bounce}, initial={"rate_rad_s": [1, 0, 0]}
    )
    assert run(plant, 95)[-1] == pytest.approx([-bounce, 0, 0], abs=1e-6)
    # The wheels keep their spin in space.
    assert speeds(plant) + AXES @ plant.body.rate_rad_s == pytest.approx(AXES[:, 0])


def test_the_stop_keeps_vertical_momentum_adds_no_energy_and_lets_nothing_through(make):
    plant = make(
        body={"stop_tilt_deg": 15, "com_offset_m": [0, 0, -0.02]},
        initial={"rate_rad_s": [2, -1, 1.5], "wheel_speed_rad_s": [40, -10, 5, 20]},
    )
    rows = []
    for _ in range(2000):
        rate, to_world = np.array(plant.body.rate_rad_s), rotation(plant.body.q).apply
        spin = ROTOR * speeds(plant)
        energy = rate @ (J * rate / 2 + spin @ AXES) + spin @ speeds(plant) / 2
        energy += 10 * G * 0.02 * np.cos(np.radians(tilt_deg(plant)))
        rows.append([to_world(J * rate + spin @ AXES)[2], energy, tilt_deg(plant)])
        run(plant, 1)
    momentum, energy, tilt = np.transpose(rows)
    assert np.ptp(momentum) < 1e-9
    assert np.diff(energy).max() < 1e-6 and energy[-1] < energy[0] - 0.3
    assert tilt.max() == pytest.approx(15, abs=1e-9)


@pytest.mark.parametrize("bounce", [0.2, 0.6])
def test_a_top_heavy_body_comes_to_rest_on_its_stop_and_can_be_lifted_off(make, bounce):
    body = {"stop_tilt_deg": 10, "stop_bounce": bounce, "com_offset_m": [0, 0, -0.01]}
    plant = make(body=body, initial={"euler_deg": [9, 0, 0]})
    assert abs(run(plant, 400, period_ms=5)[-50:]).max() < 1e-6
    assert tilt_deg(plant) == pytest.approx(10)
    run(plant, 200, [0.1, -0.1, -0.1, 0.1])
    assert tilt_deg(plant) < 9.9


def test_the_magnetometer_reads_each_motors_current(make):
    fields = np.random.default_rng(0).uniform(-1e-5, 1e-5, (5, 3))
    mag = {"motor_fields_t": fields.tolist()}
    for parts, outputs, efforts in [
        ({"wheels": WHEELS}, [0.1, -0.05, 0, 0.02, -0.1], [1, -0.5, 0, 0.2, -0.5]),
        ({"fans": FANS}, [0.2, 10, 20, 0, 50, 0, 0, 0, 0], [1, 0.2, 0.4, 0, 1]),
    ]:
        plant = make(parts | {"flywheel": FLYWHEEL}, mag=mag)
        reading = run(plant, 20, outputs, hal.MAG)[-1]
        earth = rotation(plant.body.q).inv().apply([20e-6, 0, 45e-6])
        assert reading - earth == pytest.approx(efforts @ fields, abs=1e-15)


def strongest_tone(rows, rate_hz):
    """The frequency, signed by its sense about z, and the amplitude."""
    spectrum = abs(np.fft.fft(rows[:, 0] + 1j * rows[:, 1])) / len(rows)
    return np.fft.fftfreq(len(rows), 1 / rate_hz)[spectrum.argmax()], spectrum.max()


@pytest.mark.parametrize(
    ("rotor_hz", "rate_hz", "seen_hz"), [(60, 200, 60), (490, 200, 90), (-290, 300, 10)]
)
@pytest.mark.parametrize(("sensor", "size"), [(hal.ACCEL, 3.0), (hal.GYRO, 0.2)])
def test_a_wheels_vibration_aliases(make, rotor_hz, rate_hz, seen_hz, sensor, size):
    plant = make(
        {"wheels": WHEELS | {"axes": [[0, 0, 1]], "max_speed_rad_s": 2 * np.pi * 500}},
        initial={"wheel_speed_rad_s": 2 * np.pi * rotor_hz},
        accel={"vibration_m_s2": 3.0, "rate_hz": rate_hz},
        gyro={"vibration_rad_s": 0.2, "rate_hz": rate_hz},
    )
    rows = run(plant, 510, sensor=sensor)[-rate_hz // 2 :]
    assert strongest_tone(rows, rate_hz) == pytest.approx((seen_hz, size * (rotor_hz / 500) ** 2))


def test_a_fan_vibrates_at_its_own_speed(make):
    plant = make(
        {"fans": FANS, "body": {"inertia_kg_m2": [1e9] * 3}},
        fans={"full_speed_rad_s": 2 * np.pi * 460},
        accel={"vibration_m_s2": 8},
    )
    rows = run(plant, 101, [0, 12.5, 0, 0, 0, 0, 0, 0], hal.ACCEL, period_ms=5)[1:]
    assert strongest_tone(rows, 200) == pytest.approx((-30, 2))


def test_vibration_follows_the_angle_of_a_wheel_that_speeds_up(make):
    plant = make({"wheels": WHEELS | {"axes": [[0, 0, 1]]}}, accel={"vibration_m_s2": 1})
    rows = run(plant, 500, [0.1], hal.ACCEL)
    angle = np.unwrap(np.arctan2(rows[:, 1], rows[:, 0]))
    accel = 0.1 / ROTOR + 0.1 / (J[2] - ROTOR)
    assert angle[-1] - angle[0] == pytest.approx(accel * (0.5**2 - 0.001**2) / 2)


def test_motion_capture_jumps_for_lone_frames_and_leaves_the_noise_alone(make):
    attitude = {"noise_rad": 1e-3, "rate_hz": 1000}
    sound = turns(run(make(attitude=attitude), 3000, sensor=hal.ATTITUDE))
    plant = make(attitude=attitude | {"jump_rate_hz": 100, "jump_deg": 25})
    angles = np.degrees((sound.inv() * turns(run(plant, 3000, sensor=hal.ATTITUDE))).magnitude())
    bad = np.flatnonzero(angles > 1e-9)
    assert angles[bad] == pytest.approx(25)
    assert len(bad) == pytest.approx(300, abs=50) and np.diff(bad).min() > 1


@pytest.mark.parametrize(("amount", "angle"), [("", np.pi), ("=-1.5", -1.5)])
def test_swapped_markers_turn_the_attitude_about_body_z(make, amount, angle):
    plant = make(
        initial={"euler_deg": [20, -10, 70]},
        mounting_euler_deg=[90, 0, 0],
        faults=[f"attitude:swap{amount}@0.01+0.01"],
    )
    seen = turns(run(plant, 30, sensor=hal.ATTITUDE)) * Rotation.from_euler("x", -np.pi / 2)
    error = rotation(plant.body.q).inv() * seen
    assert (error[9:19] * Rotation.from_euler("z", -angle)).magnitude().max() < 1e-9
    assert max(error[:9].magnitude().max(), error[19:].magnitude().max()) < 1e-9


@pytest.mark.parametrize("name", ["attitude", "gyro", "accel", "mag", "wheel_speed"])
def test_spikes_are_lone_and_hit_their_share_of_readings(make, name):
    plant = make(accel={}, mag={}, faults=[f"{name}:spike=0.25@0.005"])
    rows = run(plant, 1204, sensor=hal.SENSOR_NAMES.index(name))
    errors = np.linalg.norm(rows - rows[0], axis=1)
    bad = np.flatnonzero(errors > 1e-12)
    assert bad[0] == 4 and np.diff(bad).min() > 1
    assert len(bad) == pytest.approx(300, abs=40)
    assert errors[bad].min() > 0.4 * np.linalg.norm(rows[0])


def test_fans_sag_as_their_battery_runs_down(make):
    plant = make({"fans": FANS}, fans={"battery_j": 4000, "full_power_w": 1000})
    thrust = plant.truth_fields().index("fan_thrust[4]") + 7
    run(plant, 200, [50] * 4 + [0] * 4, period_ms=5)
    # v' = -0.2 v³ × 4000 W / 4000 J, so 1/v² = 1 + 0.4 t, until v = 0.8 at 1.41 s.
    assert plant.truth()[thrust] == pytest.approx(50 / 1.4, rel=1e-3)
    run(plant, 84, [50] * 4 + [0] * 4, period_ms=5)
    assert plant.truth()[thrust] == 0


def test_thrusters_sag_as_their_tank_empties_and_every_gram_gives_its_impulse(make):
    flow_kg_s = 2 * 0.4 / (60 * G)
    plant = make({"thrusters": JETS}, thrusters={"tank_kg": 0.5 * flow_kg_s})
    run(plant, 200, [0.1, 0.1], period_ms=5)
    used_kg = plant.truth()[-1]
    assert used_kg == pytest.approx(0.5 * flow_kg_s * (1 - np.exp(-2)), rel=1e-3)
    assert J[2] * plant.body.rate_rad_s[2] == pytest.approx(0.25 * used_kg * 60 * G)
    tiny = make({"thrusters": JETS}, thrusters={"tank_kg": 1e-9})
    run(tiny, 5, [0.1, 0.1])
    assert tiny.truth()[-1] == pytest.approx(1e-9)


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("bias=-3", lambda true, age_s: true - 3),
        ("bias=2.5e-05", lambda true, age_s: true + 2.5e-5),
        ("drift=-40", lambda true, age_s: true - 40 * age_s),
        ("scale=2.5", lambda true, age_s: 2.5 * true),
        ("scale=-1", lambda true, age_s: -true),
        ("zero", lambda true, age_s: 0 * true),
        ("stuck", lambda true, age_s: true[0] * 19 / 20 + 0 * true),
    ],
)
@pytest.mark.parametrize(
    ("target", "hit"), [("wheel2_speed", [1]), ("flywheel_speed", [4]), ("wheel_speed", range(5))]
)
def test_tachometers_fail_alone_or_together(make, fault, expected, target, hit):
    parts, push = {"wheels": WHEELS, "flywheel": FLYWHEEL}, [0.1, 0.05, -0.03, 0.02, 0.2]
    wanted = run(make(parts), 60, push, hal.WHEEL_SPEED)
    for i in hit:
        wanted[19:49, i] = expected(wanted[19:49, i], 1e-3 * np.arange(30))
    plant = make(parts, faults=[f"{target}:{fault}@0.02+0.03"])
    assert run(plant, 60, push, hal.WHEEL_SPEED) == pytest.approx(wanted, abs=1e-7)


def test_a_drift_counts_from_its_own_start_on_a_plant_that_was_held(make):
    plant = make(faults=["gyro:drift=2@0.1", "gyro:bias=-1@0.15", "attitude:drift=0.5@0.1"])
    plant.held = True
    run(plant, 70)
    plant.release()
    assert run(plant, 300)[-1] == pytest.approx([2 * 0.2 - 1] * 3)
    assert turns(run(plant, 100, sensor=hal.ATTITUDE)[-1]).as_rotvec() == pytest.approx([0.15] * 3)


@pytest.mark.parametrize(
    ("sim", "words"),
    [
        ({"faults": ["attitude:scale@1"]}, "is no fault of attitude"),
        ({"faults": ["attitude:swap=180@1"]}, "in radians"),
        ({"faults": ["gyro:scale=1@1"]}, "other than 1"),
        ({"faults": ["gyro:spike=0.9@1"]}, "at most 0.5"),
        ({"faults": ["gyro:delay=-0.1@1"]}, "above 0"),
        ({"faults": ["wheel1:weak=-0.5@1"]}, "above 0"),
        ({"faults": ["flywheel_speed:zero@1"]}, "names nothing"),
        ({"mag": {"motor_fields_t": [[0, 0, 1e-6]]}}, "4 in all"),
        ({"wheels": {"cutoff_speed_rad_s": [1, 2]}}, "2 entries for 4"),
        ({"fans": {"battery_j": 1}}, "no effect"),
        ({"body": {"stop_tilt_deg": 5}, "initial": {"euler_deg": [6, 0, 0]}}, "smaller tilt"),
    ],
)
def test_what_cannot_be_simulated_is_refused(make, sim, words):
    with pytest.raises(ConfigError, match=words):
        make(**sim)


def test_a_stuck_reading_does_not_pile_up_one_tachometers_bias(make):
    plant = make(faults=["wheel1_speed:bias=3@0", "wheel_speed:stuck@0.005"])
    assert run(plant, 20, sensor=hal.WHEEL_SPEED)[-1] == pytest.approx([3, 0, 0, 0])
