// Refuses to compile a rig.h that could not work. Arduino's C++11 has no constexpr loops.
#pragma once

#include "bridge.h"
#include "rig.h"

#ifdef ROTORS
constexpr Rotor ROTOR_MODELS[] = {ROTORS};
constexpr uint8_t ROTOR_MODEL_COUNT = sizeof ROTOR_MODELS / sizeof ROTOR_MODELS[0];
#endif

#ifdef GIMBAL
constexpr Encoder ENCODERS[] = {GIMBAL};
constexpr uint8_t ENCODER_COUNT = sizeof ENCODERS / sizeof ENCODERS[0];
#else
constexpr uint8_t ENCODER_COUNT = 0;
#endif
constexpr uint8_t ENCODER_PINS[] = {53, 52, 51, 50, 19, 18};  // A and B of each in turn

namespace rig_checks {

using Rule = bool (*)(const Part &);
using PairRule = bool (*)(const Part &earlier, const Part &later);

constexpr bool each(Rule rule, int i = 0) {
    return i == PART_COUNT || (rule(PARTS[i]) && each(rule, i + 1));
}

constexpr bool each_pair(PairRule rule, int i = 0, int j = 1) {
    return i == PART_COUNT   ? true
           : j == PART_COUNT ? each_pair(rule, i + 1, i + 2)
                             : rule(PARTS[i], PARTS[j]) && each_pair(rule, i, j + 1);
}

constexpr float magnitude(float x) { return x < 0 ? -x : x; }
constexpr bool is_valve(const Part &p) { return IS_PULSED(p.channel.kind); }

constexpr bool is_an_encoders(uint8_t pin, int i = 0) {
    return i < 2 * ENCODER_COUNT && i < 6 && (ENCODER_PINS[i] == pin || is_an_encoders(pin, i + 1));
}

constexpr bool is_free(uint8_t pin) {
    return pin >= 2 && pin <= 53 && pin != 13 && pin != 20 && pin != 21 && !is_an_encoders(pin);
}

constexpr bool uses(const Part &p, uint8_t pin) {
    return pin != NONE && (p.pin == pin || p.direction_pin == pin);
}

constexpr bool has_free_pins(const Part &p) {
    return is_free(p.pin) && (!(is_rotor(p) || takes_pwm(p)) || is_free(p.direction_pin));
}

constexpr bool has_own_pins(const Part &p) {
    return p.pin != p.direction_pin && !uses(p, EMERGENCY_STOP_PIN) && !uses(p, ENABLE_PIN);
}

constexpr bool share_nothing(const Part &a, const Part &b) {
    return !uses(a, b.pin) && !uses(a, b.direction_pin) &&
           (!is_rotor(a) || a.tachometer != b.tachometer);
}

constexpr bool has_timer(const Part &p) { return is_valve(p) || timer_of(p.pin); }

constexpr bool agree_on_timer(const Part &a, const Part &b) {
    return is_valve(a) || is_valve(b) || timer_of(a.pin) != timer_of(b.pin) ||
           takes_pwm(a) == takes_pwm(b);
}

constexpr bool has_tachometer(const Part &p) {
    return !is_rotor(p) || (p.tachometer < 8 && p.pulses_per_turn > 0);
}

// Pulses that the board misses would read as a slower wheel, and defeat the speed limit.
constexpr float pulses_hz(int i = 0) {
    return i == PART_COUNT ? 0
           : is_rotor(PARTS[i])
               ? PARTS[i].channel.max_speed_rad_s / TURN_RAD * PARTS[i].pulses_per_turn +
                     pulses_hz(i + 1)
               : pulses_hz(i + 1);
}

constexpr bool can_be_counted(const Part &p) {
    return !is_rotor(p) || p.channel.max_speed_rad_s / TURN_RAD * p.pulses_per_turn <= 2100;
}

constexpr bool is_within_reach(const Part &p) {
    return is_valve(p) ? p.channel.high <= 60
           : p.channel.kind == KIND_VANE
               ? magnitude(p.centre_us - 1500.0) + magnitude(p.scale) * p.channel.high <= 1000
               : p.channel.high <= p.scale;
}

constexpr bool has_limits(const Part &p) {
    return p.channel.high > 0 && p.channel.max_speed_rad_s > 0 && is_within_reach(p);
}

constexpr int rank(const Part &p) {
    return p.channel.kind == KIND_FLYWHEEL ? uint8_t(KIND_TORQUER)
           : is_rotor(p)                   ? uint8_t(KIND_WHEEL)
                                           : p.channel.kind;
}

constexpr bool are_in_order(const Part &a, const Part &b) { return rank(a) <= rank(b); }

constexpr int cross(int a, int b) {
    return a < 0 ? -cross(-a, b) : b < 0 ? -cross(a, -b) : a == b ? 0
           : b == a % 3 + 1 ? 6 - a - b : a + b - 6;
}

static_assert(PART_COUNT <= MAX_CHANNELS, "rig.h has over 24 channels. Remove some.");
static_assert(sizeof RIG_NAME <= NAME_BYTES + 1, "RIG_NAME is over 16 bytes. Shorten it.");
static_assert(each(has_free_pins) && is_free(EMERGENCY_STOP_PIN) && is_free(ENABLE_PIN),
              "rig.h uses a reserved pin. Choose from 2 to 53, but not 13, 20, 21 or an "
              "encoder's.");
static_assert(each(has_own_pins) && each_pair(share_nothing) && EMERGENCY_STOP_PIN != ENABLE_PIN,
              "rig.h uses a pin or a tachometer twice. Give each its own.");
static_assert(each(has_timer), "A wheel, coil, fan or vane is not on a timer pin. rig.h lists them.");
static_assert(each_pair(agree_on_timer),
              "A wheel or coil shares a timer with a fan or vane. Move it to another bracket.");
static_assert(each(has_tachometer), "Give each wheel a tachometer from 0 to 7, and its pulses.");
static_assert(each(can_be_counted) && pulses_hz() <= 8400,
              "The tachometers are too fast to count: over 2100 pulses a second from one, or "
              "8400 from all. Use fewer pulses a turn, or lower the speed limit.");
static_assert(each(has_limits),
              "A limit is not above 0, or is past full scale (for a servo 500 to 2500 us, for a "
              "valve 60 s). Correct it in rig.h.");
static_assert(each_pair(are_in_order),
              "Put the channels in the order wheels, flywheel, valves, fans, vanes, coils.");
static_assert(cross(IMU_AXES[0], IMU_AXES[1]) == IMU_AXES[2],
              "IMU_AXES is not right-handed, so no mounting gives it. Check each axis and sign.");
static_assert(0 <= DUTY_AT_ZERO && DUTY_AT_ZERO < DUTY_AT_FULL && DUTY_AT_FULL <= 1,
              "Set DUTY_AT_ZERO below DUTY_AT_FULL, both from 0 to 1.");
static_assert(PWM_HZ >= 250 && PWM_HZ <= 40000, "Set PWM_HZ from 250 to 40000.");
static_assert(500 <= ESC_OFF_US && ESC_OFF_US < ESC_FULL_US && ESC_FULL_US <= 2500,
              "Set ESC_OFF_US below ESC_FULL_US, both from 500 to 2500.");
static_assert(BAUD >= 115200 && BAUD <= 1000000 && F_CPU / 8 % BAUD <= F_CPU / 8 / 40,
              "The Mega cannot keep to this BAUD. Use 1000000, 500000, 250000 or 115200.");

#ifdef ROTORS
constexpr int rotors(int i = 0) { return i == PART_COUNT ? 0 : is_rotor(PARTS[i]) + rotors(i + 1); }

constexpr bool are_physical(const Rotor *r = ROTOR_MODELS, int left = ROTOR_MODEL_COUNT) {
    return !left || (r->inertia_kg_m2 > 0 && r->viscous_n_m_s >= 0 && r->coulomb_n_m >= 0 &&
                     are_physical(r + 1, left - 1));
}

static_assert(ROTOR_MODEL_COUNT == 1 || ROTOR_MODEL_COUNT == rotors(),
              "Give ROTORS one entry for all wheels, or one for each.");
static_assert(are_physical(), "In ROTORS, give an inertia above 0, and no friction below 0.");
#endif

#ifdef GIMBAL
constexpr bool are_encoders(const Encoder *e = ENCODERS, int left = ENCODER_COUNT) {
    return !left || (e->axis && magnitude(e->axis) <= 3 && e->counts_per_turn > 0 &&
                     are_encoders(e + 1, left - 1));
}

static_assert(ENCODER_COUNT <= 3 && are_encoders(),
              "Give GIMBAL up to three encoders, each with an axis and its counts in a turn.");
#endif

}  // namespace rig_checks
