// Wheel speeds: from whole pulses over the time between their edges, or from a voltage.
#include "board.h"
#include "counters.h"

static constexpr uint32_t PERIOD_US = 10000;
static constexpr uint32_t AT_REST_US = 2000000;
static constexpr uint8_t LAGGING_MARKS = 2;  // speeds may still rise for so long after a reversal
static constexpr float SURE_RISE = 1.1f;

struct Wheel {
    Crossing used;
    float speed_rad_s;
    float counted_rad_s;  // as at the last mark: it does not fade if a wire is off
    // These are for a tachometer with one line.
    bool is_backwards;
    uint8_t opposed_marks;
    float guess_rad_s, lowest_rad_s;
};

static Wheel wheels[room_for(ROTOR_COUNT)];
static uint32_t measured_us;
static bool is_fresh;

// Returns whether a new mark has come.
static bool time_marks(uint8_t index, Wheel &wheel) {
    noInterrupts();
    Crossing latest = mark_counters[index].latest;
    uint32_t now_ticks = clock_ticks();
    interrupts();
    float pulse_urad = 1e6f * TACHOMETERS[index].scale;
    if (latest.time_ticks != wheel.used.time_ticks) {
        int16_t pulses = latest.mark - wheel.used.mark;
        uint32_t took_us = (latest.time_ticks - wheel.used.time_ticks) * TICK_US;
        wheel.speed_rad_s = wheel.counted_rad_s = pulses * pulse_urad / took_us;
        wheel.used = latest;
        return true;
    }
    // With no new mark, the wheel has turned less than one pulse in all this time.
    uint32_t waited_us = (now_ticks - latest.time_ticks) * TICK_US;
    float most_rad_s = waited_us < AT_REST_US ? pulse_urad / (waited_us + 1) : 0;
    if (most_rad_s == 0) wheel.counted_rad_s = 0;
    wheel.speed_rad_s = constrain(wheel.speed_rad_s, -most_rad_s, most_rad_s);
    return false;
}

// A wheel turns round only while its motor pushes against it. It has done so when the motor's
// model says that it has, or else when its speed is seen to rise.
static void find_direction(uint8_t index, Wheel &wheel, bool has_mark) {
    const Tachometer &tachometer = TACHOMETERS[index];
    float push = wheel.is_backwards ? -outputs_value(index) : outputs_value(index);
    float accel_rad_s2 = tachometer.push_rad_s2 * push - tachometer.drag_1_s * wheel.guess_rad_s;
    wheel.guess_rad_s += 1e-6f * PERIOD_US * accel_rad_s2;
    if (push >= 0) wheel.opposed_marks = 0;
    bool is_lagging = wheel.opposed_marks < LAGGING_MARKS;
    if (is_lagging && has_mark && push < 0) wheel.opposed_marks++;
    if (is_lagging || wheel.speed_rad_s < wheel.lowest_rad_s) wheel.lowest_rad_s = wheel.speed_rad_s;
    if (push < 0 && (wheel.guess_rad_s < 0 || wheel.speed_rad_s > SURE_RISE * wheel.lowest_rad_s)) {
        wheel.is_backwards = !wheel.is_backwards;
        wheel.opposed_marks = 0;
        wheel.guess_rad_s = fabsf(wheel.guess_rad_s);
        if (!has_mark) wheel.speed_rad_s = wheel.counted_rad_s = 0;
    }
    if (has_mark || wheel.guess_rad_s > wheel.speed_rad_s) wheel.guess_rad_s = wheel.speed_rad_s;
}

static void measure(uint8_t index) {
    const Tachometer &tachometer = TACHOMETERS[index];
    Wheel &wheel = wheels[index];
    if (tachometer.sensing == VOLTAGE) {
        float counts = analogRead(tachometer.pin) - tachometer.zero_counts;
        wheel.speed_rad_s = wheel.counted_rad_s = counts * tachometer.scale;
    } else if (tachometer.sensing != UNSENSED) {
        bool has_mark = time_marks(index, wheel);
        if (tachometer.sensing == ONE_LINE) find_direction(index, wheel, has_mark);
    }
}

void tachometers_step(uint32_t now_us) {
    if (now_us - measured_us < PERIOD_US) return;
    // Keep to the grid, unless a whole period has been lost.
    measured_us = now_us - measured_us < 2 * PERIOD_US ? measured_us + PERIOD_US : now_us;
    for (uint8_t i = 0; i != ROTOR_COUNT; i++) measure(i);
    is_fresh = true;
}

static float directed(const Wheel &wheel, float size) { return wheel.is_backwards ? -size : size; }

bool tachometers_take(float *values) {
    if (!is_fresh) return false;
    is_fresh = false;
    for (uint8_t i = 0; i != ROTOR_COUNT; i++) values[i] = directed(wheels[i], wheels[i].speed_rad_s);
    return true;
}

float port_speed_rad_s(uint8_t channel) {
    return directed(wheels[channel], wheels[channel].counted_rad_s);
}
