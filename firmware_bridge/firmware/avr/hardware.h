// A 16 MHz AVR, driven by its registers where Arduino's own functions are too slow.
#pragma once

#include <Arduino.h>

#include "pins.h"

constexpr bool CHECKS_PINS = false;  // `flightsw firmware` knows this board, and has done so
constexpr uint8_t TICK_US = 4;

extern volatile unsigned long timer0_overflow_count;

// As micros(), less its call and its shift. Interrupts must be off.
static inline __attribute__((always_inline)) uint32_t clock_ticks() {
    uint32_t overflows = timer0_overflow_count;
    uint8_t count = TCNT0;
    if (TIFR0 & _BV(TOV0) && count < 255) overflows++;
    return overflows << 8 | count;
}
