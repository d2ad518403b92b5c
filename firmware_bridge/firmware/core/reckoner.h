/* A wheel's speed by dead reckoning: its last believable reading, and the impulse given since. */
#ifndef FLIGHTSW_RECKONER_H
#define FLIGHTSW_RECKONER_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    float inertia_kg_m2; /* above zero */
    float viscous_n_m_s, coulomb_n_m;
} Rotor;

/* Set `rotor`, and start the rest at zero. */
typedef struct {
    Rotor rotor;
    float speed_rad_s, reading_rad_s, torque_n_m;
    uint32_t time_us;
} Reckoner;

/* Takes the tachometer's latest reading, and the torque that acts from now on. */
void reckoner_update(Reckoner *wheel, float reading_rad_s, float torque_n_m, uint32_t now_us);
bool reckoner_allows(const Reckoner *wheel, float torque_n_m, float limit_rad_s);

#ifdef __cplusplus
}
#endif
#endif
