// The words that rig.h is written in.
#pragma once

#include <math.h>
#include <stdint.h>

#include "gimbal.h"
#include "interlock.h"

#define WHEEL_TABLE 1
#define THRUSTER_TABLE 2
#define DUCTED_FAN_RIG 3
#define QUADROTOR_STAND 4

enum Axis : int8_t { MINUS_Z = -3, MINUS_Y, MINUS_X, PLUS_X = 1, PLUS_Y, PLUS_Z };

constexpr uint8_t NONE = 255;
constexpr float TURN_RAD = 2 * M_PI;
constexpr float DEGREE_RAD = M_PI / 180;

struct Part {
    Channel channel;
    uint8_t pin;
    float scale;  // a wheel's or fan's output at full signal; a vane's microseconds a radian
    uint16_t centre_us;
    uint8_t direction_pin;
    uint8_t tachometer;
    uint16_t pulses_per_turn;
};

constexpr Part wheel(uint8_t pwm_pin, uint8_t direction_pin, uint8_t tachometer,
                     uint16_t pulses_per_turn, float full_n_m, float limit_n_m, float limit_rpm,
                     uint8_t kind = KIND_WHEEL) {
    return {{kind, -limit_n_m, limit_n_m, limit_rpm * TURN_RAD / 60},
            pwm_pin, full_n_m, 0, direction_pin, tachometer, pulses_per_turn};
}

// For wheels.drive = "voltage": the PWM goes to an H-bridge.
constexpr Part voltage_wheel(uint8_t pwm_pin, uint8_t direction_pin, uint8_t tachometer,
                             uint16_t pulses_per_turn, float limit_rpm) {
    return wheel(pwm_pin, direction_pin, tachometer, pulses_per_turn, 1, 1, limit_rpm,
                 KIND_VOLTAGE_WHEEL);
}

// For wheels.drive = "speed": the driver holds a speed, which is full_rpm at full duty.
constexpr Part speed_wheel(uint8_t pwm_pin, uint8_t direction_pin, uint8_t tachometer,
                           uint16_t pulses_per_turn, float full_rpm, float limit_rpm) {
    return wheel(pwm_pin, direction_pin, tachometer, pulses_per_turn, full_rpm * TURN_RAD / 60,
                 limit_rpm * TURN_RAD / 60, limit_rpm, KIND_SPEED_WHEEL);
}

constexpr Part flywheel(uint8_t pwm_pin, uint8_t direction_pin, uint8_t tachometer,
                        uint16_t pulses_per_turn, float full_n_m, float limit_n_m,
                        float limit_rpm) {
    return wheel(pwm_pin, direction_pin, tachometer, pulses_per_turn, full_n_m, limit_n_m,
                 limit_rpm, KIND_FLYWHEEL);
}

constexpr Part thruster(uint8_t pin, float longest_s) {
    return {{KIND_THRUSTER, 0, longest_s, INFINITY}, pin, 0, 0, NONE, NONE, 0};
}

constexpr Part fan(uint8_t pin, float full_n, float limit_n) {
    return {{KIND_FAN, 0, limit_n, INFINITY}, pin, full_n, 0, NONE, NONE, 0};
}

constexpr Part vane(uint8_t pin, uint16_t centre_us, float us_per_deg, float limit_deg) {
    return {{KIND_VANE, -limit_deg * DEGREE_RAD, limit_deg * DEGREE_RAD, INFINITY},
            pin, us_per_deg / DEGREE_RAD, centre_us, NONE, NONE, 0};
}

// The PWM goes to an H-bridge, whose full duty gives the coil its full dipole.
constexpr Part magnetorquer(uint8_t pwm_pin, uint8_t direction_pin, float full_a_m2,
                            float limit_a_m2) {
    return {{KIND_MAGNETORQUER, -limit_a_m2, limit_a_m2, INFINITY},
            pwm_pin, full_a_m2, 0, direction_pin, NONE, 0};
}

constexpr bool takes_pwm(const Part &part) {
    return part.direction_pin != NONE;
}

constexpr bool is_rotor(const Part &part) {
    return SPINS(part.channel.kind);
}

// The 16-bit timer behind a pin, or 0. Pin 13 is left out, as the bootloader blinks it.
constexpr uint8_t timer_of(uint8_t pin) {
    return pin == 11 || pin == 12             ? 1
           : pin == 2 || pin == 3 || pin == 5 ? 3
           : pin >= 6 && pin <= 8             ? 4
           : pin >= 44 && pin <= 46           ? 5
                                              : 0;
}
