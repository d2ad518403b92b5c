// ST's LSM9DS1. Its gyro and accelerometer have left-handed axes, and its magnetometer has the
// same with x reversed.
#pragma once

#include "imu.h"

constexpr uint8_t ID_REGISTER = 0x0F, CTRL_REG1_G = 0x10, CTRL_REG6_XL = 0x20, CTRL_REG8 = 0x22;
constexpr uint8_t STATUS_REG = 0x17, OUT_G = 0x18, OUT_XL = 0x28, BOTH_READY = 0x03;
// Modules tie the two halves' address pins alike.
constexpr uint8_t MAG_ADDRESS = CHIP_ADDRESS == 0x6B ? 0x1E : 0x1C;
constexpr uint8_t CTRL_REG1_M = 0x20, STATUS_REG_M = 0x27, FIELD_READY = 0x08;
constexpr uint8_t ONWARDS = 0x80;  // makes the magnetometer step through its registers

constexpr uint16_t READ_PERIOD_US = IS_QUICK ? 2500 : 4000, BUS_TIMEOUT_US = 2000;

static uint8_t gyro[6], accel[6], field[6];

static bool chip_is_known(uint8_t id) { return id == 0x68; }

static bool set_up_field() {
    // 80 Hz and least noise on x and y; 4 gauss; continuous; least noise on z; no torn reads
    const uint8_t values[] = {0xFC, 0x00, 0x00, 0x0C, 0x40};
    for (uint8_t i = 0; i < sizeof values; i++) {
        if (!bus_write(MAG_ADDRESS, CTRL_REG1_M + i, values[i])) return false;
    }
    return true;
}

static Stage chip_set_up(uint8_t stage) {
    if (stage == 0) {
        return go_on(chip_write(CTRL_REG8, 0x44) &&        // no torn reads, and bursts
                         chip_write(CTRL_REG1_G, 0xA8) &&  // 476 Hz, 500 deg/s
                         chip_write(CTRL_REG6_XL, 0xB7),   // 4 g, behind a 50 Hz filter
                     50);
    }
    return stage == 1 && USES_MAG ? go_on(set_up_field(), 0, TROUBLE_NO_MAGNETOMETER) : SET_UP;
}

static bool read_field() {
    uint8_t bytes[7];
    if (!bus_read(MAG_ADDRESS, ONWARDS | STATUS_REG_M, bytes, sizeof bytes)) return false;
    if (bytes[0] & FIELD_READY) memcpy(field, bytes + 1, sizeof field);
    return bytes[0] & FIELD_READY;
}

static uint8_t chip_read() {
    uint8_t status, bytes[12];
    if (!bus_read(CHIP_ADDRESS, STATUS_REG, &status, 1) || ~status & BOTH_READY) return 0;
    if (!bus_read(CHIP_ADDRESS, OUT_G, bytes, 6) || !bus_read(CHIP_ADDRESS, OUT_XL, bytes + 6, 6)) {
        return 0;
    }
    memcpy(gyro, bytes, sizeof gyro);
    memcpy(accel, bytes + 6, sizeof accel);
    return HAS_MOTION | (USES_MAG && read_field() ? HAS_MAG : 0);
}

static void chip_convert(uint8_t sensor, float *values) {
    constexpr float FIELD_T = 0.14e-7f;
    if (sensor == SENSOR_MAG) return scale_three(field, low_first, -FIELD_T, FIELD_T, -FIELD_T, values);
    float unit = sensor == SENSOR_GYRO ? 0.0175f * DEGREE_RAD : 0.122e-3f * GRAVITY_M_S2;
    scale_three(sensor == SENSOR_GYRO ? gyro : accel, low_first, unit, unit, -unit, values);
}
