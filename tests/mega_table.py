"""The wheel table's plant, wired to an emulated Mega as docs/firmware.md says."""

import math

from mega import ENABLE_PIN, Mega

from flightsw import hal
from flightsw.config.loader import load_config
from sim_plant.physics.plant import Plant

PWM_PINS, DIRECTION_PINS = (6, 7, 8, 11), (22, 23, 24, 25)
PULSES_PER_TURN = 24
FULL_N_M = 0.1
STEP_S = 2e-3  # a whole number of PWM periods


def chip_axes(forward, right, down):
    """The chip lies face up, with x forward."""
    return forward, -right, -down


class MegaTable(Mega):
    def __init__(self, builds, config="wheel-table", overrides=None, bootloader=None):
        super().__init__(builds.emulator(), builds.image(), bootloader)
        self.plant = Plant(load_config(config, overrides or {}))
        self._imu = [s for s in self.plant.sensors if s.kind in (hal.GYRO, hal.ACCEL)]
        self._high_s = [0.0] * len(PWM_PINS)
        self._stepped_s = 0.0
        self._feed_sensors()

    def run(self, seconds):
        end_s = self.time_s + seconds
        while self._stepped_s + STEP_S <= end_s:
            self._stepped_s += STEP_S
            super().run(self._stepped_s - self.time_s)
            self._step_plant()
        super().run(max(end_s - self.time_s, 0))

    def _step_plant(self):
        high_s = [self.pin(pin).high_s for pin in PWM_PINS]
        full_n_m = FULL_N_M if self.pin(ENABLE_PIN).is_high else 0.0
        torques_n_m = [
            (-1 if self.pin(direction).is_high else 1) * full_n_m * (now_s - before_s) / STEP_S
            for direction, now_s, before_s in zip(DIRECTION_PINS, high_s, self._high_s, strict=True)
        ]
        self._high_s = high_s
        # Once enabled, the plant stays armed for good: whatever stops a wheel is the firmware.
        if self.pin(ENABLE_PIN).rises:
            self.plant.command(1, torques_n_m)
        self.plant.advance(round(self._stepped_s * 1e9))
        self._feed_sensors()

    def _feed_sensors(self):
        readings = self.plant.readings(self._imu)
        if readings:  # the first are delayed
            self.move_imu(chip_axes(*readings[hal.ACCEL]), chip_axes(*readings[hal.GYRO]))
        for i, rotor in enumerate(self.plant.body.rotors):
            self.spin(i, rotor.speed_rad_s / math.tau * PULSES_PER_TURN)
