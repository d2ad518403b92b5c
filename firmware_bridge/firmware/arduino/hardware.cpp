#include "board.h"
#include "counters.h"
#include "line.h"
#include "vendors.h"

static constexpr uint8_t HUNG_MS = 100;  // starting a vendor's USB or bus can take tens of them
static constexpr uint16_t SERVO_HZ = 50, SERVO_FRAME_US = 20000;

static volatile uint8_t unfed_ms;
static volatile bool is_watched;

static void every_millisecond() {
    if (!is_watched || unfed_ms == HUNG_MS) return;
    unfed_ms = unfed_ms + 1;
    if (unfed_ms == HUNG_MS) outputs_make_safe();
}

void watchdog_begin() { vendor_begin(); }

bool watchdog_feed() {
    bool was_in_time = unfed_ms < HUNG_MS;
    unfed_ms = 0;
    is_watched = true;
    return was_in_time;
}

void bus_limit_wait(uint16_t timeout_us) { vendor_limit_bus(timeout_us); }

static bool is_usable(uint8_t pin) {
#ifndef ARDUINO_ARCH_ESP32  // where an analog input goes by its pin's own number
    for (const Tachometer &each : TACHOMETERS) {
        if (each.sensing == VOLTAGE && pin == A0 + each.pin) return false;
    }
#endif
    return EXISTS(pin) && !(CHIP_ADDRESS && (pin == SDA || pin == SCL));
}

// A pin that is only an input has no pull-up either, which the emergency stop needs.
static bool can_drive(uint8_t pin, bool with_pwm = false) {
    return is_usable(pin) && CAN_OUTPUT(pin) && (!with_pwm || digitalPinHasPWM(pin));
}

// Two pins may share one interrupt, and then only one of them would be counted.
static inline bool can_count(uint8_t pin, uint64_t &taken) {
    int8_t number = is_usable(pin) ? INTERRUPT_OF(pin) : -1;
    if (number < 0 || number > 63 || taken >> number & 1) return false;
    taken |= uint64_t(1) << number;
    return true;
}

#define CHECK(pin, count, index, a, b)      \
    if (!can_count(pin, taken)) return pin; \
    if (!is_usable(b)) return b;

uint8_t hardware_check() {
    if (!can_drive(STOP_PIN)) return STOP_PIN;
    if (!can_drive(ENABLE_PIN)) return ENABLE_PIN;
    __attribute__((unused)) uint64_t taken = 0;
    COUNTED_PINS(CHECK)
    for (uint8_t i = 0; i != CHANNEL_COUNT; i++) {
        const Signal &signal = SIGNALS[i];
        uint8_t second = signal.second_pin;
        if (!can_drive(signal.pin, signal.hz > SERVO_HZ)) return signal.pin;
        if (second != NO_PIN && !can_drive(second, signal.style != BY_SIZE)) return second;
    }
    return NO_PIN;
}

#define WATCH(pin, count, index, a, b) \
    attachInterrupt(digitalPinToInterrupt(pin), [] { count(index, digitalRead(a), digitalRead(b)); }, CHANGE);

void edges_watch() { COUNTED_PINS(WATCH) }

void line_begin() { HOST_SERIAL.begin(BAUD); }

void line_flush() {
    uint8_t bytes[32], count = 0;
    int room = HOST_SERIAL.availableForWrite();
    while (count < room && count < sizeof bytes && !to_send.is_empty()) bytes[count++] = to_send.take();
    if (count) HOST_SERIAL.write(bytes, count);
}

int port_receive() { return can_answer() ? HOST_SERIAL.read() : -1; }

void wave_start(uint8_t, uint16_t) {}

#ifndef HAS_OWN_PWM
static void vendor_pwm(uint8_t pin, float duty) {
    if (duty > 0 && duty < 1) return analogWrite(pin, duty * PWM_FULL + 0.5f);
    // Not every core's full duty is a steady level. Setting the mode takes the pin from its timer.
    digitalWrite(pin, duty > 0 ? HIGH : LOW);
    pinMode(pin, OUTPUT);
    digitalWrite(pin, duty > 0 ? HIGH : LOW);
}
#endif

// The API has no PWM slow enough for an ESC or a servo, so the loop stops to time their pulses.
struct Pulse {
    uint8_t pin;
    uint16_t width_us;
    bool is_high;
    uint32_t rose_us;
};

static Pulse pulses[room_for(SERVO_COUNT)];
static uint8_t pulse_count;

void wave_prepare(uint8_t pin, uint16_t hz) {
    if (hz == SERVO_HZ) pulses[pulse_count++].pin = pin;
    else if (!vendor_pwm_begin(pin, hz)) board_report(TROUBLE_PIN, pin);
}

void wave_write(uint8_t pin, float duty) {
    for (uint8_t i = 0; i < pulse_count; i++) {
        if (pulses[i].pin != pin) continue;
        pulses[i].width_us = duty * SERVO_FRAME_US + 0.5f;
        return;
    }
    vendor_pwm(pin, duty);
}

static void send_pulses() {
    for (uint8_t i = 0; i < pulse_count; i++) {
        pulses[i].rose_us = micros();
        pulses[i].is_high = true;
        digitalWrite(pulses[i].pin, HIGH);
    }
    for (uint8_t left = pulse_count; left; left--) {
        Pulse *next = nullptr;
        for (Pulse &pulse : pulses) {
            if (!pulse.is_high) continue;
            if (!next || int32_t(pulse.rose_us - next->rose_us) + pulse.width_us < next->width_us) next = &pulse;
        }
        while (micros() - next->rose_us < next->width_us) {}
        digitalWrite(next->pin, LOW);
        next->is_high = false;
    }
}

void hardware_step(bool) {
    static uint32_t sent_us;
    line_flush();
    if (micros() - sent_us < SERVO_FRAME_US) return;
    sent_us = micros();
    outputs_repeat();  // an ESP32 may drop the second write in one period of its PWM
    send_pulses();
}
