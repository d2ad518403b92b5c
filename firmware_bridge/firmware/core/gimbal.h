/* Gimbal encoders as the attitude sensor. A port counts their edges with counter_see, and gives
 * gimbal_attitude as its reading of SENSOR_ATTITUDE. */
#ifndef FLIGHTSW_GIMBAL_H
#define FLIGHTSW_GIMBAL_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

/* Each skip is an error of two counts that nothing can undo. */
#define MOST_SKIPS 8

typedef struct {
    int8_t axis;             /* 1, 2 or 3 for x, y or z. Negative if it counts backwards */
    int32_t counts_per_turn; /* of edges: four for each line */
    float start_deg;         /* its angle when the count is zero */
} Encoder;

typedef struct {
    int32_t count;
    uint8_t phase; /* from 0 to 3 */
    uint8_t skips;
} EdgeCounter;

/* The signals are A in bit 0 and B in bit 1. Going forward, A rises while B is low. */
static inline uint8_t counter_phase(uint8_t signals) {
    return (uint8_t)((signals ^ (signals >> 1 & 1)) & 3);
}

/* Call this on every edge of either signal. */
static inline void counter_see(EdgeCounter *counter, uint8_t signals) {
    uint8_t phase = counter_phase(signals), step = (uint8_t)((phase - counter->phase) & 3);
    counter->phase = phase;
    if (step == 1) counter->count++;
    if (step == 3) counter->count--;
    if (step == 2 && counter->skips <= MOST_SKIPS) counter->skips++;
}

/* The encoders go from the outermost frame to the body. Returns false once one has lost count. */
static inline bool gimbal_attitude(const Encoder *encoders, const EdgeCounter *counters, uint8_t count,
                                   float *q) {
    q[0] = 1.0f;
    q[1] = q[2] = q[3] = 0.0f;
    for (uint8_t n = 0; n < count; n++) {
        const Encoder *encoder = &encoders[n];
        if (counters[n].skips > MOST_SKIPS) return false;
        int32_t counts = counters[n].count % encoder->counts_per_turn;
        float turns = (float)(encoder->axis < 0 ? -counts : counts) / (float)encoder->counts_per_turn;
        float half_rad = 3.14159265f * (turns + encoder->start_deg / 360.0f);
        float c = cosf(half_rad), s = sinf(half_rad);
        /* q times a turn about axis i, where i, j and k are right-handed. */
        int i = encoder->axis < 0 ? -encoder->axis : encoder->axis, j = i % 3 + 1, k = j % 3 + 1;
        float w = q[0], along = q[j];
        q[0] = c * w - s * q[i];
        q[i] = c * q[i] + s * w;
        q[j] = c * along + s * q[k];
        q[k] = c * q[k] - s * along;
    }
    return true;
}

#endif
