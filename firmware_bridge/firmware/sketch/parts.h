// The words that rig.h is written in.
#pragma once

#include <math.h>
#include <stdint.h>

#include "bridge.h"
#include "gimbal.h"
#include "port.h"

constexpr uint8_t NO_PIN = 255;

// C++ has no empty arrays.
constexpr uint8_t room_for(uint8_t count) { return count ? count : 1; }

// With x as the command over its full scale, a pin is high for at_zero + span * f(x) of the time.
enum Style : uint8_t {
    BY_SIZE,     // f is |x|, and the second pin is high while x is negative
    BY_SIDE,     // f is |x|, on the first pin or, while x is negative, on the second
    BY_BRAKING,  // as BY_SIDE, but both pins rest high while driving, so the voltage follows x
    BY_VALUE,    // f is x
    BY_ROOT,     // f is the root of x: thrust goes as the square of the throttle
    BY_LEVEL,    // x is 0 or 1, and there is no timer
};

struct Signal {
    Style style;
    uint8_t pin, second_pin;
    uint16_t hz;
    float per_unit, at_zero, span;
};

enum Sensing : uint8_t { UNSENSED, QUADRATURE, ONE_LINE, VOLTAGE };

struct Tachometer {
    Sensing sensing;
    uint8_t pin;
    float scale;  // radians a pulse, or rad/s for each count of the converter
    float zero_counts;
    // One line gives no direction, so that comes from dw/dt = push * command - drag * w.
    float push_rad_s2, drag_1_s;
};
