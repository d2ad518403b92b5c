// The gimbal's encoders, which count on every edge of both signals.
#include <Arduino.h>
#include <util/atomic.h>

#include "board.h"
#include "rig_checks.h"

#ifdef GIMBAL
static EdgeCounter counters[3];  // the interrupts write them

// Each is short enough for the UART to wait for it.
ISR(PCINT0_vect) {
    uint8_t signals = PINB;
    counter_see(&counters[0], signals);
    if (ENCODER_COUNT > 1) counter_see(&counters[1], signals >> 2);
}

ISR(INT2_vect) { counter_see(&counters[2], PIND >> 2); }
ISR(INT3_vect, ISR_ALIASOF(INT2_vect));

void encoders_begin() {
    for (uint8_t i = 0; i < 2 * ENCODER_COUNT; i++) pinMode(ENCODER_PINS[i], INPUT_PULLUP);
    delayMicroseconds(100);  // for the pull-ups to charge a cable
    counters[0].phase = counter_phase(PINB);
    counters[1].phase = counter_phase(PINB >> 2);
    counters[2].phase = counter_phase(PIND >> 2);
    PCMSK0 = ENCODER_COUNT > 1 ? 0x0F : 0x03;
    PCICR |= _BV(PCIE0);
    if (ENCODER_COUNT < 3) return;
    EICRA |= _BV(ISC20) | _BV(ISC30);
    EIMSK |= _BV(INT2) | _BV(INT3);
}

bool encoders_take(float *q) {
    EdgeCounter now[ENCODER_COUNT];
    for (uint8_t i = 0; i < ENCODER_COUNT; i++) {
        ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { now[i] = counters[i]; }
    }
    return gimbal_attitude(ENCODERS, now, ENCODER_COUNT, q);
}
#else
void encoders_begin() {}
bool encoders_take(float *) { return false; }
#endif
