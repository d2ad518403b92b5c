// InvenSense's MPU-6050, 6500, 9250 and 9255, and the chips that are sold as those.
#pragma once

#include "imu.h"

constexpr uint8_t SMPLRT_DIV = 0x19, CONFIG = 0x1A, GYRO_CONFIG = 0x1B, ACCEL_CONFIG = 0x1C;
constexpr uint8_t ACCEL_CONFIG_2 = 0x1D;  // on a 6050, an alarm's threshold that does nothing here
constexpr uint8_t INT_PIN_CFG = 0x37, INT_ENABLE = 0x38, USER_CTRL = 0x6A, PWR_MGMT_1 = 0x6B;
constexpr uint8_t INT_STATUS = 0x3A;  // then the accelerometer, temperature and gyro
constexpr uint8_t ID_REGISTER = 0x75, DATA_READY = 0x01;
// A 9250's magnetometer is an AK8963, with an address of its own.
constexpr uint8_t AK8963 = 0x0C, AK_STATUS = 0x02, AK_MODE = 0x0A, AK_TRIM = 0x10;
constexpr uint8_t AK_OVERFLOW = 0x08;

constexpr uint8_t FILTER = IS_QUICK ? 2 : 3;  // 98 Hz and 2.8 ms, or 42 Hz and 4.8 ms
constexpr uint16_t READ_PERIOD_US = IS_QUICK ? 2000 : 4000, BUS_TIMEOUT_US = 2000;

static uint8_t motion[15], field[8], trim[3];

static bool chip_is_known(uint8_t id) {
    return id == 0x68 || id == 0x70 || id == 0x71 || id == 0x73 || id == 0x98;
}

static bool wake() {
    return chip_write(PWR_MGMT_1, 0x01) &&  // clocked by the x gyro
           chip_write(CONFIG, FILTER) && chip_write(ACCEL_CONFIG_2, FILTER) &&
           chip_write(SMPLRT_DIV, 0) &&       // 1 kHz
           chip_write(GYRO_CONFIG, 0x08) &&   // 500 deg/s
           chip_write(ACCEL_CONFIG, 0x08) &&  // 4 g
           chip_write(INT_ENABLE, DATA_READY) && chip_write(USER_CTRL, 0) &&
           chip_write(INT_PIN_CFG, USES_MAG ? 0x02 : 0);  // joins the magnetometer to our bus
}

static Stage set_field_mode(uint8_t mode, bool so_far = true) {
    return go_on(so_far && bus_write(AK8963, AK_MODE, mode), 1, TROUBLE_NO_MAGNETOMETER);
}

static Stage chip_set_up(uint8_t stage) {
    if (stage == 0) return go_on(wake(), 50);  // for the gyro to settle
    if (!USES_MAG) return SET_UP;
    switch (stage) {
        case 1: return set_field_mode(0);     // off, as it must be between modes
        case 2: return set_field_mode(0x0F);  // shows the factory's trim
        case 3: return set_field_mode(0, bus_read(AK8963, AK_TRIM, trim, sizeof trim));
        case 4: return set_field_mode(0x16);  // 16 bits at 100 Hz
        default: return SET_UP;
    }
}

// Reading a status clears it, so it tells a new sample from a frozen one.
static bool read_if_ready(uint8_t address, uint8_t status, uint8_t *kept, uint8_t count) {
    uint8_t bytes[sizeof motion];
    if (!bus_read(address, status, bytes, count) || !(bytes[0] & DATA_READY)) return false;
    if (address == AK8963 && bytes[7] & AK_OVERFLOW) return false;
    memcpy(kept, bytes, count);
    return true;
}

static uint8_t chip_read() {
    if (!read_if_ready(CHIP_ADDRESS, INT_STATUS, motion, sizeof motion)) return 0;
    bool has_field = USES_MAG && read_if_ready(AK8963, AK_STATUS, field, sizeof field);
    return HAS_MOTION | (has_field ? HAS_MAG : 0);
}

static float field_t(uint8_t axis) {
    return 0.15e-6f / 256 * (trim[axis] + 128) * low_first(field + 1 + 2 * axis);
}

static void chip_convert(uint8_t sensor, float *values) {
    if (USES_MAG && sensor == SENSOR_MAG) {  // its x and y are the gyro's y and x, and z is down
        values[0] = field_t(1);
        values[1] = -field_t(0);
        values[2] = field_t(2);
        return;
    }
    bool is_gyro = sensor == SENSOR_GYRO;
    float unit = is_gyro ? DEGREE_RAD / 65.5f : GRAVITY_M_S2 / 8192;
    scale_three(motion + (is_gyro ? 9 : 1), high_first, unit, -unit, -unit, values);
}
