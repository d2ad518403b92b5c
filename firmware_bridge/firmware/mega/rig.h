// Your rig: its pins, channels and limits. This is the only file that you need to edit.
// Wiring is in flightsw's docs/firmware.md. A mistake here stops the compiler with a message.
#pragma once

#include "rig_parts.h"

// Choose WHEEL_TABLE, THRUSTER_TABLE, DUCTED_FAN_RIG or QUADROTOR_STAND, then edit its table below.
#define RIG WHEEL_TABLE

constexpr uint32_t BAUD = 1000000;          // as bridge.baud
constexpr uint16_t MAX_TIMEOUT_MS = 2000;   // the longest safety.timeout_s that a host may ask for
constexpr uint8_t EMERGENCY_STOP_PIN = 40;  // a normally closed switch to ground
constexpr uint8_t ENABLE_PIN = 41;          // to the drivers' enable inputs: high while driving

constexpr bool HAS_MPU6050 = true;         // false if there is none on this board
constexpr uint8_t MPU6050_ADDRESS = 0x68;  // 0x69 with AD0 high
// The chip's axes that point forward, right and down. These are for chip side up, x forward.
constexpr Axis IMU_AXES[3] = {PLUS_X, MINUS_Y, MINUS_Z};

// What the wheel drivers take for no current and for full current. Some want 0.1 and 0.9.
constexpr float DUTY_AT_ZERO = 0.0;
constexpr float DUTY_AT_FULL = 1.0;
constexpr uint16_t PWM_HZ = 4000;

// With fans.thrust_table, these must be bridge.fan_off_us and fan_full_us, and each fan's limit
// must equal its full thrust.
constexpr uint16_t ESC_OFF_US = 1000;
constexpr uint16_t ESC_FULL_US = 2000;

// Channels go in the order wheels, flywheel, thrusters, fans, vanes, magnetorquers.
// "Full" describes the hardware, and "limit" is the most that the board will ask of it.
// Wheels, coils, fans and vanes need timer pins: (11, 12), (2, 3, 5), (6, 7, 8) or (44, 45, 46).
// The pins in one bracket share a timer, so a wheel or coil cannot share one with a fan or vane.
// Tachometer n, from 0 to 7, has its signal A on pin A(8 + n) and its signal B on pin A(n).
// wheel() is for a driver that takes a current. For the others that wheels.drive names, there are
// voltage_wheel(PWM pin, direction pin, tachometer, its pulses a turn, limit rpm), and
// speed_wheel(PWM pin, direction pin, tachometer, its pulses a turn, full rpm, limit rpm).
// A coil is magnetorquer(PWM pin, direction pin, full A m2, limit A m2).
// ROTORS keeps a wheel near its speed limit when its tachometer fails. Give one {...} for all
// wheels, or one for each, with commas between. Values that are too high let a wheel go faster.

#if RIG == WHEEL_TABLE
constexpr char RIG_NAME[] = "mega-wheel-table";
constexpr Part PARTS[] = {
    // PWM pin, direction pin, tachometer, its pulses a turn, full N m, limit N m, limit rpm
    wheel(6, 22, 0, 24, 0.1, 0.1, 5000),
    wheel(7, 23, 1, 24, 0.1, 0.1, 5000),
    wheel(8, 24, 2, 24, 0.1, 0.1, 5000),
    wheel(11, 25, 3, 24, 0.1, 0.1, 5000),
};
// inertia in kg m2, viscous friction in N m s, dry friction in N m
#define ROTORS {1.5e-3, 1e-5, 8e-4}

#elif RIG == THRUSTER_TABLE
constexpr char RIG_NAME[] = "mega-thrusters";
constexpr Part PARTS[] = {
    // pin, longest pulse in s (at least twice thrusters.frame_s)
    thruster(26, 0.1), thruster(27, 0.1), thruster(28, 0.1), thruster(29, 0.1),
    thruster(30, 0.1), thruster(31, 0.1), thruster(32, 0.1), thruster(33, 0.1),
    thruster(34, 0.1), thruster(35, 0.1), thruster(36, 0.1), thruster(37, 0.1),
};

#elif RIG == DUCTED_FAN_RIG
constexpr char RIG_NAME[] = "mega-ducted-fans";
constexpr Part PARTS[] = {
    // PWM pin, direction pin, tachometer, its pulses a turn, full N m, limit N m, limit rpm
    flywheel(11, 22, 0, 2, 0.6, 0.6, 32000),
    // ESC pin, full N, limit N
    fan(2, 50, 50),
    fan(3, 50, 50),
    fan(5, 50, 50),
    fan(6, 50, 50),
    // servo pin, centre in us, us a degree (negative to reverse it), limit in degrees
    vane(7, 1500, 10, 30),
    vane(8, 1500, 10, 30),
    vane(44, 1500, 10, 30),
    vane(45, 1500, 10, 30),
};
// inertia in kg m2, viscous friction in N m s, dry friction in N m
#define ROTORS {7.84e-4, 5e-6, 0}

#elif RIG == QUADROTOR_STAND
constexpr char RIG_NAME[] = "mega-quadrotor";
constexpr Part PARTS[] = {
    // ESC pin, full N, limit N
    fan(2, 8, 8), fan(3, 8, 8), fan(5, 8, 8), fan(6, 8, 8),
};
// Any rig may have encoders. They go from the outer frame inwards, with A and B on the pins
// (53, 52), (51, 50) and (19, 18). Each has the axis about which it counts up, its counts in a
// turn (four for each line), and its angle in degrees when the board starts.
#define GIMBAL {PLUS_Z, 8192, 0}, {PLUS_Y, 8192, 0}, {PLUS_X, 8192, 0}

#else
#error "RIG is not known. Set it to one of the names at the top of rig.h."
#endif

constexpr uint8_t PART_COUNT = sizeof PARTS / sizeof PARTS[0];
