"""A plant with wheels, driven from an emulated board's pins, and felt by its IMU chip."""

import math

from avr import Avr
from scipy.spatial.transform import Rotation
from support import quaternion, rotation

from flightsw import hal
from sim_plant.physics.plant import Plant

STEP_S = 1e-3
_FACE_UP = Rotation.from_euler("x", 180, degrees=True)
_TO_EAST_NORTH_UP = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def chip_axes(forward, right, down):
    """The chip lies face up, with x forward."""
    return forward, -right, -down


def chip_attitude(q):
    return quaternion(_TO_EAST_NORTH_UP * rotation(q) * _FACE_UP)


class AvrRig(Avr):
    """Its drivers take direction and PWM. Inverted ones are Nidec's: low is full, or the brake."""

    def __init__(self, builds, image, config, bootloader=None, is_inverted=False):
        super().__init__(builds.emulator(), image, bootloader)
        self.plant = Plant(config)
        self._is_inverted = is_inverted
        self._pulses_per_turn = config.firmware.wheels.pulses_per_turn or 24
        self._imu = [sensor for sensor in self.plant.sensors if sensor.kind < hal.WHEEL_SPEED]
        self._felt = {}
        self._channels = self.plant.vehicle.channels
        self._high_s = [0.0] * len(self._channels)
        self._stepped_s = 0.0
        self._feed_sensors()

    def run(self, seconds):
        end_s = self.time_s + seconds
        while self._stepped_s + STEP_S <= end_s:
            self._stepped_s += STEP_S
            super().run(max(self._stepped_s - self.time_s, 0))
            self._step_plant()
        super().run(max(end_s - self.time_s, 0))

    def _step_plant(self):
        outputs, enable = [], self.pin("enable")
        for i, channel in enumerate(self._channels):
            high_s = self.pin(f"{channel.name} PWM").high_s
            duty, self._high_s[i] = (high_s - self._high_s[i]) / STEP_S, high_s
            way = -1 if self.pin(f"{channel.name} direction").is_high else 1
            outputs.append(
                enable.is_high * way * channel.high * (1 - duty if self._is_inverted else duty)
            )
        # Once enabled, the plant stays armed for good: whatever stops a wheel is the firmware.
        if enable.rises:
            self.plant.command(1, outputs)
        self.plant.advance(round(self._stepped_s * 1e9))
        self._feed_sensors()

    def _feed_sensors(self):
        self._felt |= self.plant.readings(self._imu)
        felt = [chip_axes(*self._felt.get(s, (0, 0, 0))) for s in (hal.ACCEL, hal.GYRO, hal.MAG)]
        q = self._felt.get(hal.ATTITUDE)
        self.move_imu(*felt, chip_attitude(q) if q else (1, 0, 0, 0))
        for i, rotor in enumerate(self.plant.body.rotors):
            self.spin(i, rotor.speed_rad_s / math.tau * self._pulses_per_turn)
