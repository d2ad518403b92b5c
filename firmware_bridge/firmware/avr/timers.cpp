// PWM, and the pulses of ESCs and servos. The timers make every waveform in hardware.
#include "board.h"
#include "hardware.h"

// Timers 1, 3, 4 and 5 all have this layout, from TCCRnA on.
struct WideTimer {
    volatile uint8_t control_a, control_b, control_c, reserved;
    volatile uint16_t count, top, compare[3];
};

// Timers 0 and 2 have this one. They always count to 255, and timer 0 is also Arduino's clock.
struct NarrowTimer {
    volatile uint8_t control_a, control_b, count, compare[2];
};

// A timer's number, and its compare unit that reaches a pin: 0, 1 or 2 for A, B or C.
struct Unit {
    uint8_t timer, unit;
};

static constexpr uint16_t SLOWEST_UNDIVIDED_HZ = F_CPU / 65536 + 1;
static uint16_t periods_ticks[6];  // by timer

static Unit unit_at(uint8_t pin) {
    static const uint8_t FIRST_UNITS[] = {TIMER0A, TIMER1A, TIMER2A, TIMER3A, TIMER4A, TIMER5A};
    uint8_t code = digitalPinToTimer(pin), timer = 5;
    while (code < FIRST_UNITS[timer]) timer--;
    return {timer, uint8_t(code - FIRST_UNITS[timer])};
}

static bool is_narrow(uint8_t timer) { return timer == 0 || timer == 2; }
static NarrowTimer &narrow(uint8_t timer) { return *(NarrowTimer *)(timer ? &TCCR2A : &TCCR0A); }

static WideTimer &wide(uint8_t timer) {
#ifdef TCCR5A
    if (timer != 1) return *(WideTimer *)(timer == 3 ? &TCCR3A : timer == 4 ? &TCCR4A : &TCCR5A);
#endif
    return (void)timer, *(WideTimer *)&TCCR1A;
}

// Undoes Arduino's own set-up. In normal mode a compare value takes effect at once.
void wave_prepare(uint8_t pin, uint16_t hz) {
    uint8_t number = unit_at(pin).timer;
    periods_ticks[number] = is_narrow(number) ? 256 : F_CPU / (hz < SLOWEST_UNDIVIDED_HZ ? 8 : 1) / hz;
    if (number == 2) TCCR2B = TCCR2A = 0;
    if (is_narrow(number)) return;
    WideTimer &timer = wide(number);
    timer.control_b = 0;
    // A restart by the watchdog may have stopped it in mid-pulse, which would lengthen the next.
    // Forcing a match clears the waveform, which must not reach a pin that rests high.
    uint8_t unit = unit_at(pin).unit;
    timer.control_a = digitalRead(pin) == HIGH ? 0 : _BV(COM1A1) >> 2 * unit;
    timer.control_c = _BV(FOC1A) >> unit;
    timer.control_a = 0;
    timer.count = 0;
}

// A compare value of 0 still gives a spike, so for a steady level the pin goes back to its port.
void wave_write(uint8_t pin, float duty) {
    Unit at = unit_at(pin);
    uint16_t period = periods_ticks[at.timer], ticks = duty * period + 0.5f;
    uint16_t compare = ticks ? ticks - 1 : 0;
    if (is_narrow(at.timer)) narrow(at.timer).compare[at.unit] = compare;
    else wide(at.timer).compare[at.unit] = compare;
    if (ticks == 0 || ticks >= period) return digitalWrite(pin, ticks ? HIGH : LOW);
    uint8_t connected = _BV(COM1A1) >> 2 * at.unit;
    (is_narrow(at.timer) ? narrow(at.timer).control_a : wide(at.timer).control_a) |= connected;
}

static uint8_t timer2_divider(uint16_t hz) {
    return hz > 8000 ? 1 : hz > 2000 ? 2 : hz > 1000 ? 3 : hz > 500 ? 4 : hz > 250 ? 5 : 6;
}

// Fast PWM. A wide timer has its period in ICRn, which can only be written once the mode is set.
void wave_start(uint8_t pin, uint16_t hz) {
    uint8_t number = unit_at(pin).timer;
    if (number == 2) {
        TCCR2A |= _BV(WGM21) | _BV(WGM20);
        TCCR2B = timer2_divider(hz);
    }
    if (is_narrow(number) || wide(number).control_b) return;
    WideTimer &timer = wide(number);
    timer.control_a |= _BV(WGM11);
    timer.control_b = _BV(WGM13) | _BV(WGM12);
    timer.top = periods_ticks[number] - 1;
    timer.control_b |= hz < SLOWEST_UNDIVIDED_HZ ? _BV(CS11) : _BV(CS10);
}
