// Wheel PWM, ESC and servo pulses, and valves. The timers make every waveform in hardware.
#include <Arduino.h>

#include "board.h"
#include "port.h"
#include "rig.h"

static constexpr uint16_t PWM_TICKS = F_CPU / PWM_HZ;
static constexpr uint8_t SERVO_TICKS_PER_US = F_CPU / 8 / 1000000;
static constexpr uint16_t SERVO_FRAME_TICKS = 20000u * SERVO_TICKS_PER_US;

// Timers 1, 3, 4 and 5 all have this layout, from TCCRnA on.
struct Timer {
    volatile uint8_t control_a, control_b, control_c, reserved;
    volatile uint16_t count, top, compare[3];
};

static Timer &timer_at(uint8_t pin) {
    uint8_t number = timer_of(pin);
    return *(Timer *)(number == 1 ? &TCCR1A : number == 3 ? &TCCR3A : number == 4 ? &TCCR4A
                                                                                  : &TCCR5A);
}

// The timer's compare unit that reaches this pin: 0, 1 or 2 for A, B or C.
static uint8_t unit_at(uint8_t pin) {
    switch (pin) {
        case 11: case 5: case 6: case 46: return 0;
        case 12: case 2: case 7: case 45: return 1;
        default: return 2;
    }
}

// A compare value of 0 still gives a spike, so for no pulse the pin goes back to its port: low.
static void set_high_ticks(uint8_t pin, uint16_t ticks) {
    Timer &timer = timer_at(pin);
    uint8_t unit = unit_at(pin), connected = _BV(COM1A1) >> 2 * unit;
    timer.compare[unit] = ticks ? ticks - 1 : 0;
    timer.control_a = ticks ? timer.control_a | connected : timer.control_a & ~connected;
}

static void set_pulse_us(uint8_t pin, float width_us) {
    set_high_ticks(pin, width_us * SERVO_TICKS_PER_US + 0.5f);
}

static void set_pwm(const Part &part, float value) {
    float duty = fabs(value) / part.scale;
    if (is_rotor(part)) duty = DUTY_AT_ZERO + (DUTY_AT_FULL - DUTY_AT_ZERO) * duty;
    set_high_ticks(part.pin, duty * PWM_TICKS + 0.5f);
    digitalWrite(part.direction_pin, value < 0);
}

void port_set_output(uint8_t channel, float value) {
    const Part &part = PARTS[channel];
    if (IS_PULSED(part.channel.kind)) return digitalWrite(part.pin, value > 0);
    switch (part.channel.kind) {
        case KIND_FAN:  // thrust goes as the square of speed, and speed as the throttle
            set_pulse_us(part.pin,
                         ESC_OFF_US + (ESC_FULL_US - ESC_OFF_US) * sqrt(value / part.scale));
            break;
        case KIND_VANE:
            set_pulse_us(part.pin, part.centre_us + part.scale * value);
            break;
        default:
            set_pwm(part, value);
    }
}

void port_enable(bool driving) { digitalWrite(ENABLE_PIN, driving); }

static void drive_low(uint8_t pin) {
    digitalWrite(pin, LOW);
    pinMode(pin, OUTPUT);
}

// Undoes Arduino's own set-up. In normal mode a compare value takes effect at once.
static void clear_timer(Timer &timer) {
    timer.control_b = 0;
    // A restart by the watchdog may have stopped it in mid-pulse, which would lengthen the next.
    timer.control_a = _BV(COM1A1) | _BV(COM1B1) | _BV(COM1C1);
    timer.control_c = _BV(FOC1A) | _BV(FOC1B) | _BV(FOC1C);
    timer.control_a = 0;
    timer.count = 0;
}

// Mode 14: fast PWM, with the period in ICRn. ICRn can only be written once the mode is set.
static void start_timer(Timer &timer, bool for_pwm) {
    if (timer.control_b) return;
    timer.control_a |= _BV(WGM11);
    timer.control_b = _BV(WGM13) | _BV(WGM12);
    timer.top = (for_pwm ? PWM_TICKS : SERVO_FRAME_TICKS) - 1;
    timer.control_b |= for_pwm ? _BV(CS10) : _BV(CS11);
}

// Every width is safe before a timer starts, so that the first pulse is too.
void outputs_begin() {
    drive_low(ENABLE_PIN);
    for (const Part &part : PARTS) {
        drive_low(part.pin);
        if (takes_pwm(part)) drive_low(part.direction_pin);
        if (!IS_PULSED(part.channel.kind)) clear_timer(timer_at(part.pin));
    }
    for (uint8_t i = 0; i < PART_COUNT; i++) port_set_output(i, 0);
    for (const Part &part : PARTS) {
        if (!IS_PULSED(part.channel.kind)) start_timer(timer_at(part.pin), takes_pwm(part));
    }
}
