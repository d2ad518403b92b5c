// Any board, through the plain Arduino API. It has only ever been built for the AVR.
#pragma once

#include <Arduino.h>

constexpr bool CHECKS_PINS = true;  // as it starts, since only its own core knows the board
constexpr uint8_t TICK_US = 1;

static inline uint32_t clock_ticks() { return micros(); }
