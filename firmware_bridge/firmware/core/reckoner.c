#include "reckoner.h"

#include <math.h>

/* Shorter steps would cost a small processor time, and be lost in a float's rounding. */
#define STEP_US 5000
/* A torque that cannot hold the wheel at its limit never takes the reckoning past it. So this much
 * is always left for a healthy wheel to speed up by, and move even a coarse reading. */
#define HEADROOM 1.03f
/* A reading that falls to less than this share of the last may be a wire coming off. */
#define SUDDEN_FALL 0.9f

static float size_of(float value) { return value < 0.0f ? -value : value; }

static void advance(Reckoner *wheel, uint32_t now_us) {
    const Rotor *rotor = &wheel->rotor;
    float per_n_m = 1e-6f * (float)(now_us - wheel->time_us) / rotor->inertia_kg_m2;
    float speed = wheel->speed_rad_s + per_n_m * wheel->torque_n_m;
    float loss = per_n_m * (rotor->coulomb_n_m + rotor->viscous_n_m_s * size_of(speed));
    wheel->speed_rad_s = speed > loss ? speed - loss : speed < -loss ? speed + loss : 0.0f;
    wheel->time_us = now_us;
}

/* Only a change shows that a tachometer is alive. */
static bool is_believable(float reading, float last) {
    return reading != last && isfinite(reading) &&
           !(size_of(reading) < SUDDEN_FALL * size_of(last));
}

void reckoner_update(Reckoner *wheel, float reading_rad_s, float torque_n_m, uint32_t now_us) {
    if (is_believable(reading_rad_s, wheel->reading_rad_s)) {
        wheel->speed_rad_s = reading_rad_s;
        wheel->time_us = now_us;
    } else if (torque_n_m != wheel->torque_n_m || now_us - wheel->time_us >= STEP_US) {
        advance(wheel, now_us);
    }
    wheel->reading_rad_s = reading_rad_s;
    wheel->torque_n_m = torque_n_m;
}

bool reckoner_allows(const Reckoner *wheel, float torque_n_m, float limit_rad_s) {
    return (torque_n_m < 0.0f ? -wheel->speed_rad_s : wheel->speed_rad_s) < HEADROOM * limit_rad_s;
}
