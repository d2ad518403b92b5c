// Wheel speeds from quadrature signals: whole pulses, over the time between their edges.
#include <Arduino.h>
#include <util/atomic.h>

#include "board.h"
#include "port.h"
#include "rig.h"

static constexpr uint32_t PERIOD_US = 10000;
static constexpr uint32_t AT_REST_US = 2000000;

// A mark is the one edge of A in each pulse at which B is low. It is the same place on the wheel
// whichever way it is passed, so a wheel that trembles on an edge gains no speed.
struct Crossing {
    uint16_t mark;
    uint32_t time_us;
};

struct Counter {
    uint16_t marks_behind;
    Crossing latest;
};

static Counter counters[8];  // by tachometer; the interrupt writes them
static uint8_t last_a;
static Crossing used[PART_COUNT];
static float speeds_rad_s[PART_COUNT];
static float counted_rad_s[PART_COUNT];  // as at the last mark: it does not fade if a wire is off
static uint32_t measured_us;
static bool is_fresh;

static void count(uint8_t crossed, uint8_t a) {
    uint32_t now_us = micros();
    for (Counter *counter = counters; crossed; counter++, crossed >>= 1, a >>= 1) {
        if (!(crossed & 1)) continue;
        counter->latest.mark = a & 1 ? ++counter->marks_behind : counter->marks_behind--;
        counter->latest.time_us = now_us;
    }
}

ISR(PCINT2_vect) {
    uint8_t a = PINK, crossed = (a ^ last_a) & ~PINF & PCMSK2;
    last_a = a;
    if (!crossed) return;
    // The UART cannot wait for the counting, so let it in, and keep only this interrupt out.
    PCICR &= ~_BV(PCIE2);
    sei();
    count(crossed, a);
    cli();
    PCICR |= _BV(PCIE2);
}

void tachometers_begin() {
    for (const Part &part : PARTS) {
        if (!is_rotor(part)) continue;
        pinMode(A8 + part.tachometer, INPUT_PULLUP);
        pinMode(A0 + part.tachometer, INPUT_PULLUP);
        PCMSK2 |= _BV(part.tachometer);
    }
    last_a = PINK;
    PCICR |= _BV(PCIE2);
}

static void measure(uint8_t index) {
    const Part &part = PARTS[index];
    Crossing latest, &before = used[index];
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { latest = counters[part.tachometer].latest; }
    float pulse_urad = 1e6f * TURN_RAD / part.pulses_per_turn, &speed_rad_s = speeds_rad_s[index];
    if (latest.time_us != before.time_us) {
        int16_t pulses = latest.mark - before.mark;
        speed_rad_s = pulses * pulse_urad / (latest.time_us - before.time_us);
        counted_rad_s[index] = speed_rad_s;
        before = latest;
        return;
    }
    // With no new mark, the wheel has turned less than one pulse in all this time.
    uint32_t waited_us = micros() - latest.time_us;
    float most_rad_s = waited_us < AT_REST_US ? pulse_urad / waited_us : 0;
    if (!most_rad_s) counted_rad_s[index] = 0;
    speed_rad_s = constrain(speed_rad_s, -most_rad_s, most_rad_s);
}

void tachometers_step(uint32_t now_us) {
    if (now_us - measured_us < PERIOD_US) return;
    // Keep to the grid, unless a whole period has been lost.
    measured_us = now_us - measured_us < 2 * PERIOD_US ? measured_us + PERIOD_US : now_us;
    for (uint8_t i = 0; i < PART_COUNT && is_rotor(PARTS[i]); i++) measure(i);
    is_fresh = true;
}

bool tachometers_take(float *values) {
    if (!is_fresh) return false;
    is_fresh = false;
    for (uint8_t i = 0; i < PART_COUNT && is_rotor(PARTS[i]); i++) values[i] = speeds_rad_s[i];
    return true;
}

float port_speed_rad_s(uint8_t channel) { return counted_rad_s[channel]; }
