// Bosch's BNO055, which works out its own attitude.
#pragma once

#include "imu.h"

constexpr uint8_t ID_REGISTER = 0x00, PAGE_ID = 0x07;
constexpr uint8_t ACCEL_DATA = 0x08;  // then the magnetometer, gyro, angles and quaternion
constexpr uint8_t UNIT_SEL = 0x3B, OPR_MODE = 0x3D, PWR_MODE = 0x3E;
constexpr uint8_t AXIS_MAP_CONFIG = 0x41, AXIS_MAP_SIGN = 0x42;
constexpr uint8_t CONFIG_MODE = 0x00, FUSION_MODE = USES_MAG ? 0x0C : 0x08;
constexpr uint8_t MAG_AT = 6, GYRO_AT = 12, QUATERNION_AT = 24;

// It fuses at 100 Hz, and may stretch the clock by 4 ms in a read.
constexpr uint16_t READ_PERIOD_US = 10000, BUS_TIMEOUT_US = 6000;

static uint8_t sample[32];

static bool chip_is_known(uint8_t id) { return id == 0xA0; }

// The board's reset does not reach the chip, so it may be as another sketch left it.
static Stage chip_set_up(uint8_t stage) {
    switch (stage) {
        case 0: return go_on(chip_write(PAGE_ID, 0) && chip_write(OPR_MODE, CONFIG_MODE), 25);
        case 1: return go_on(chip_write(PWR_MODE, 0) && chip_write(UNIT_SEL, 0x80), 0);  // deg/s
        case 2: return go_on(chip_write(AXIS_MAP_CONFIG, 0x24) && chip_write(AXIS_MAP_SIGN, 0), 0);
        case 3: return go_on(chip_write(OPR_MODE, FUSION_MODE), 600);  // as Bosch's driver waits
        default: return SET_UP;
    }
}

// It has no flag for a new sample. One that has restarted gives zeros, which are no quaternion.
static uint8_t chip_read() {
    uint8_t bytes[sizeof sample];
    if (!bus_read(CHIP_ADDRESS, ACCEL_DATA, bytes, sizeof bytes)) return 0;
    int32_t square = 0;  // 4096 for a unit quaternion
    for (uint8_t i = 0; i < 4; i++) {
        int16_t high = int8_t(bytes[QUATERNION_AT + 2 * i + 1]);
        square += high * high;
    }
    if (square < 3500 || square > 4700) return 0;
    memcpy(sample, bytes, sizeof sample);
    return HAS_ATTITUDE | HAS_MOTION | (USES_MAG ? HAS_MAG : 0);
}

static void convert_attitude(float *q) {
    constexpr float UNIT = 1.0f / 16384, HALF_ROOT = 0.70710678f;
    q[0] = UNIT * low_first(sample + QUATERNION_AT);
    scale_three(sample + QUATERNION_AT + 2, low_first, UNIT, -UNIT, -UNIT, q + 1);
    if (!USES_MAG) return;
    float w = HALF_ROOT * q[0], x = HALF_ROOT * q[1], y = HALF_ROOT * q[2], z = HALF_ROOT * q[3];
    q[0] = w - z;  // with the compass, its world's x axis points east
    q[1] = x - y;
    q[2] = y + x;
    q[3] = z + w;
}

static void chip_convert(uint8_t sensor, float *values) {
    if (sensor == SENSOR_ATTITUDE) return convert_attitude(values);
    uint8_t at = sensor == SENSOR_GYRO ? GYRO_AT : sensor == SENSOR_MAG ? MAG_AT : 0;
    float unit = at == GYRO_AT ? DEGREE_RAD / 16 : at == MAG_AT ? 1e-6f / 16 : 0.01f;
    scale_three(sample + at, low_first, unit, -unit, -unit, values);
}
