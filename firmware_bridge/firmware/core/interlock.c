#include "interlock.h"

#include <math.h>
#include <string.h>

#include "port.h"

static void make_safe(Interlock *lock) {
    port_enable(false);
    for (uint8_t i = 0; i < lock->count; i++) port_set_output(i, 0.0f);
    memset(lock->outputs, 0, lock->count * sizeof(Output));
}

void interlock_begin(Interlock *lock, const Channel *channels, uint8_t count) {
    lock->channels = channels;
    lock->count = count;
    lock->status = STATUS_IDLE;
    lock->arming = 0;
    make_safe(lock);
}

void interlock_stop(Interlock *lock, uint8_t why) {
    if (lock->status != STATUS_DRIVING) return;
    lock->status = why;
    make_safe(lock);
}

/* Each number arms once, so a repeated or delayed request cannot undo a stop. A request during
 * an emergency stop uses its number up too: releasing the button must start nothing. */
void interlock_arm(Interlock *lock, uint16_t arming, uint16_t timeout_ms, uint32_t now_us) {
    if (arming <= lock->arming) return;
    interlock_stop(lock, STATUS_STOPPED);
    lock->arming = arming;
    if (port_emergency_stop()) {
        lock->status = STATUS_EMERGENCY_STOP;
        return;
    }
    lock->status = STATUS_DRIVING;
    lock->commanded_us = now_us;
    lock->timeout_us = (uint32_t)timeout_ms * 1000;
    port_enable(true);
}

static float clamp(float value, const Channel *channel) {
    return value < channel->low ? channel->low : value > channel->high ? channel->high : value;
}

/* What a channel may have at this moment. The comparisons are false for a speed of NaN. */
static float allowed(Interlock *lock, uint8_t index, uint32_t now_us) {
    const Channel *channel = &lock->channels[index];
    Output *output = &lock->outputs[index];
    if (IS_PULSED(channel->kind)) {
        if (now_us - output->opened_us >= output->pulse_us) output->pulse_us = 0;
        return output->pulse_us ? 1.0f : 0.0f;
    }
    if (!channel_spins(channel)) return output->wanted;
    if (lock->reckoners && TAKES_TORQUE(channel->kind) &&
        !reckoner_allows(&lock->reckoners[index], output->wanted, channel->max_speed_rad_s)) {
        return 0.0f;
    }
    float speed_rad_s = port_speed_rad_s(index);
    float along_torque_rad_s = output->wanted < 0.0f ? -speed_rad_s : speed_rad_s;
    return along_torque_rad_s < channel->max_speed_rad_s ? output->wanted : 0.0f;
}

static void apply(Interlock *lock, uint32_t now_us) {
    for (uint8_t i = 0; i < lock->count; i++) {
        float value = allowed(lock, i, now_us);
        if (value != lock->outputs[i].applied) {
            lock->outputs[i].applied = value;
            port_set_output(i, value);
        }
    }
}

void interlock_drive(Interlock *lock, const float *values, uint32_t now_us) {
    /* All are checked before any is applied, so a bad command moves nothing. */
    for (uint8_t i = 0; i < lock->count; i++) {
        if (!isfinite(values[i])) interlock_stop(lock, STATUS_BAD_COMMAND);
    }
    if (lock->status != STATUS_DRIVING) return;
    lock->commanded_us = now_us;
    for (uint8_t i = 0; i < lock->count; i++) {
        Output *output = &lock->outputs[i];
        output->wanted = clamp(values[i], &lock->channels[i]);
        if (IS_PULSED(lock->channels[i].kind) && output->wanted > 0.0f) {
            output->opened_us = now_us;
            output->pulse_us = (uint32_t)(output->wanted * 1e6f);
        }
    }
    apply(lock, now_us);
}

/* In every status, since a wheel coasts on. */
static void reckon(Interlock *lock, uint32_t now_us) {
    for (uint8_t i = 0; lock->reckoners && i < lock->count; i++) {
        if (!TAKES_TORQUE(lock->channels[i].kind)) continue;
        reckoner_update(&lock->reckoners[i], port_speed_rad_s(i), lock->outputs[i].applied, now_us);
    }
}

void interlock_watch(Interlock *lock, uint32_t now_us) {
    reckon(lock, now_us);
    if (port_emergency_stop()) interlock_stop(lock, STATUS_EMERGENCY_STOP);
    if (lock->status != STATUS_DRIVING) return;
    if (now_us - lock->commanded_us > lock->timeout_us) {
        interlock_stop(lock, STATUS_TIMED_OUT);
    } else {
        apply(lock, now_us);
    }
}

bool interlock_has_open_valve(const Interlock *lock) {
    for (uint8_t i = 0; i < lock->count; i++) {
        if (lock->outputs[i].pulse_us) return true;
    }
    return false;
}
