// Starts the counting of edges, and gives the gimbal's counts as an attitude.
#include "counters.h"

#include "board.h"

MarkCounter mark_counters[room_for(ROTOR_COUNT)];
EdgeCounter edge_counters[room_for(ENCODER_COUNT)];

#define PULL_UP(pin, count, index, a, b) pinMode(a, INPUT_PULLUP), pinMode(b, INPUT_PULLUP);
#define LOOK(pin, count, index, a, b) count(index, digitalRead(a), digitalRead(b));

void counters_begin() {
    COUNTED_PINS(PULL_UP)
    delayMicroseconds(100);  // for the pull-ups to charge a cable
    noInterrupts();
    COUNTED_PINS(LOOK)
    for (MarkCounter &counter : mark_counters) counter = {counter.was_high, 0, {0, 0}};
    for (EdgeCounter &counter : edge_counters) counter = {0, counter.phase, 0};
    interrupts();
    edges_watch();
}

bool encoders_take(float *q) {
    EdgeCounter now[room_for(ENCODER_COUNT)];
    noInterrupts();
    memcpy(now, edge_counters, sizeof now);
    interrupts();
    return gimbal_attitude(ENCODERS, now, ENCODER_COUNT, q);
}
