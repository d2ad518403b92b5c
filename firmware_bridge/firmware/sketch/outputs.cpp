// From each channel's command to its pins. A command of zero gives each style its own safe level.
#include "board.h"
#include "hardware.h"
#include "rig.h"

static bool has_begun, is_driving;
static float values[room_for(CHANNEL_COUNT)];

static bool has_two_waves(const Signal &signal) {
    return signal.style == BY_SIDE || signal.style == BY_BRAKING;
}

static void write_sides(const Signal &signal, float x) {
    float first = x > 0 ? x : 0, second = x < 0 ? -x : 0;
    if (signal.style == BY_BRAKING && is_driving) {
        float swapped = 1 - first;
        first = 1 - second;
        second = swapped;
    }
    wave_write(signal.pin, first);
    wave_write(signal.second_pin, second);
}

void port_set_output(uint8_t channel, float value) {
    if (!has_begun) return;
    values[channel] = value;
    const Signal &signal = SIGNALS[channel];
    float x = value * signal.per_unit;
    if (has_two_waves(signal)) return write_sides(signal, x);
    float share = signal.style == BY_SIZE ? fabsf(x) : signal.style == BY_ROOT ? sqrtf(x) : x;
    float duty = signal.at_zero + signal.span * share;
    if (signal.style == BY_LEVEL) return digitalWrite(signal.pin, duty > 0 ? HIGH : LOW);
    wave_write(signal.pin, duty);
    if (signal.style == BY_SIZE) digitalWrite(signal.second_pin, x < 0 ? HIGH : LOW);
}

float outputs_value(uint8_t channel) { return values[channel]; }

void outputs_repeat() {
    for (uint8_t i = 0; i != CHANNEL_COUNT; i++) port_set_output(i, values[i]);
}

static void write_zeros() {
    for (uint8_t i = 0; i != CHANNEL_COUNT; i++) port_set_output(i, 0);
}

// The watchdog calls this to stop, and then RAM may hold anything.
void port_enable(bool driving) {
    is_driving = driving;
    if (driving) write_zeros();
    if (has_begun || !CHECKS_PINS) digitalWrite(ENABLE_PIN, driving ? HIGH : LOW);
}

void outputs_make_safe() {
    port_enable(false);
    write_zeros();
}

// Some cores keep a level that is written before the pin is an output, and some do not.
static void hold(uint8_t pin, bool is_high) {
    digitalWrite(pin, is_high ? HIGH : LOW);
    pinMode(pin, OUTPUT);
    digitalWrite(pin, is_high ? HIGH : LOW);
}

static void each_wave(void (*act)(uint8_t pin, uint16_t hz)) {
    for (uint8_t i = 0; i != CHANNEL_COUNT; i++) {
        const Signal &signal = SIGNALS[i];
        if (signal.style != BY_LEVEL) act(signal.pin, signal.hz);
        if (has_two_waves(signal)) act(signal.second_pin, signal.hz);
    }
}

void outputs_begin() {
    hold(ENABLE_PIN, false);
    for (uint8_t i = 0; i != CHANNEL_COUNT; i++) {
        const Signal &signal = SIGNALS[i];
        hold(signal.pin, signal.span < 0 && signal.style != BY_VALUE);
        if (signal.second_pin != NO_PIN) hold(signal.second_pin, false);
    }
    has_begun = true;
    each_wave(wave_prepare);
    write_zeros();
    each_wave(wave_start);
}
