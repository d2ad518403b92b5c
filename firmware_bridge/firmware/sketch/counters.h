// What the edges' interrupts do. COUNTED_PINS in rig.h names one of these functions for each pin.
// They may be called when neither signal has changed.
#pragma once

#include "hardware.h"
#include "rig.h"

// A mark is the one edge of A in each pulse at which B is low. It is the same place on the wheel
// whichever way it is passed, so a wheel that trembles on an edge gains no speed.
struct Crossing {
    uint16_t mark;
    uint32_t time_ticks;
};

struct MarkCounter {
    bool was_high;
    uint16_t marks_behind;
    Crossing latest;
};

extern MarkCounter mark_counters[room_for(ROTOR_COUNT)];
extern EdgeCounter edge_counters[room_for(ENCODER_COUNT)];

#define IN_LINE static inline __attribute__((always_inline))

IN_LINE void count_quadrature(uint8_t index, bool a, bool b) {
    MarkCounter &counter = mark_counters[index];
    if (a == counter.was_high) return;
    counter.was_high = a;
    if (b) return;
    counter.latest.mark = a ? ++counter.marks_behind : counter.marks_behind--;
    counter.latest.time_ticks = clock_ticks();
}

IN_LINE void count_pulse(uint8_t index, bool a, bool) {
    MarkCounter &counter = mark_counters[index];
    if (a && !counter.was_high) counter.latest = {++counter.marks_behind, clock_ticks()};
    counter.was_high = a;
}

IN_LINE void count_gimbal(uint8_t index, bool a, bool b) {
    counter_see(&edge_counters[index], a | b << 1);
}

void counters_begin();
