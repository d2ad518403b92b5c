// What a chip's file is written with. It gives imu.cpp these:
//   ID_REGISTER, READ_PERIOD_US and BUS_TIMEOUT_US
//   chip_is_known(id)
//   chip_set_up(stage), which does one stage, counting from 0
//   chip_read(), which returns the mask of the sensors that have a new reading
//   chip_convert(sensor, values), in SI units and forward, right and down. The chip lies face up,
//   with its x axis forward.
#pragma once

#include "bus.h"
#include "rig.h"

constexpr float DEGREE_RAD = 0.0174532925f, GRAVITY_M_S2 = 9.80665f;
constexpr uint8_t HAS_ATTITUDE = 1 << SENSOR_ATTITUDE, HAS_MAG = 1 << SENSOR_MAG;
constexpr uint8_t HAS_MOTION = 1 << SENSOR_GYRO | 1 << SENSOR_ACCEL;
constexpr bool USES_MAG = SENSORS & HAS_MAG;

struct Stage {
    uint8_t trouble;  // TROUBLE_STARTING while there is more to do
    uint16_t wait_ms;
};

inline Stage go_on(bool worked, uint16_t wait_ms, uint8_t otherwise = TROUBLE_NO_READINGS) {
    return {worked ? uint8_t(TROUBLE_STARTING) : otherwise, wait_ms};
}

constexpr Stage SET_UP = {TROUBLE_NONE, 0};

inline bool chip_write(uint8_t at, uint8_t value) { return bus_write(CHIP_ADDRESS, at, value); }

inline int16_t low_first(const uint8_t *at) { return uint16_t(at[1]) << 8 | at[0]; }
inline int16_t high_first(const uint8_t *at) { return uint16_t(at[0]) << 8 | at[1]; }

inline void scale_three(const uint8_t *at, int16_t (*counts)(const uint8_t *), float x, float y,
                        float z, float *values) {
    values[0] = x * counts(at);
    values[1] = y * counts(at + 2);
    values[2] = z * counts(at + 4);
}
