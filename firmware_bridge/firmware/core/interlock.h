/* The board's own safety: arming, limits, the command time-out and the length of each pulse.
 * Nothing else in the core touches an output. */
#ifndef FLIGHTSW_INTERLOCK_H
#define FLIGHTSW_INTERLOCK_H

#include <stdbool.h>
#include <stdint.h>

#include "reckoner.h"
#include "sizes.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { KIND_WHEEL = 1, KIND_TORQUER, KIND_THRUSTER, KIND_FAN, KIND_VANE, KIND_FLYWHEEL };
enum { KIND_MAGNETORQUER = 7 };                    /* A m2 */
enum { KIND_VOLTAGE_WHEEL = 8, KIND_SPEED_WHEEL }; /* a duty from -1 to 1, and rad/s */
#define TAKES_TORQUE(kind) ((kind) == KIND_WHEEL || (kind) == KIND_FLYWHEEL)
#define SPINS(kind) \
    (TAKES_TORQUE(kind) || (kind) == KIND_VOLTAGE_WHEEL || (kind) == KIND_SPEED_WHEEL)
#define IS_PULSED(kind) ((kind) == KIND_THRUSTER) /* its command is the length of a pulse */

enum {
    STATUS_IDLE,
    STATUS_DRIVING,
    STATUS_STOPPED,
    STATUS_TIMED_OUT,
    STATUS_EMERGENCY_STOP,
    STATUS_BAD_COMMAND,
    STATUS_RESTARTED
};

typedef struct {
    uint8_t kind;
    float low, high; /* zero lies between them; a pulse's `high` is at most 60 s */
    float max_speed_rad_s;
} Channel;

typedef struct {
    float wanted;
    float applied;
    uint32_t opened_us, pulse_us; /* of a valve; pulse_us is 0 while it is shut */
} Output;

typedef struct {
    const Channel *channels;
    uint8_t count;
    uint8_t status;
    uint16_t arming;
    uint32_t commanded_us, timeout_us;
    Output outputs[MAX_CHANNELS];
    Reckoner *reckoners; /* by channel, or NULL */
} Interlock;

static inline bool channel_spins(const Channel *channel) {
    return SPINS(channel->kind);
}

/* Makes every output safe, and returns the arming to 0. */
void interlock_begin(Interlock *lock, const Channel *channels, uint8_t count);
void interlock_arm(Interlock *lock, uint16_t arming, uint16_t timeout_ms, uint32_t now_us);
/* Takes one value for each channel. */
void interlock_drive(Interlock *lock, const float *values, uint32_t now_us);
/* Acts on the emergency stop, the time-out, the ends of pulses and the speed limits. */
void interlock_watch(Interlock *lock, uint32_t now_us);
void interlock_stop(Interlock *lock, uint8_t why);
bool interlock_has_open_valve(const Interlock *lock);

#ifdef __cplusplus
}
#endif
#endif
