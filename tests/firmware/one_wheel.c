/* The core's interlock with wheel-table's wheel, as a library with no clock of its own. */
#include "interlock.h"
#include "port.h"

static const Channel CHANNEL = {KIND_WHEEL, -0.1f, 0.1f, 523.6f};
static Interlock lock;
static Reckoner reckoner;
static float reading_rad_s, torque_n_m;

bool port_emergency_stop(void) { return false; }
void port_enable(bool driving) { (void)driving; }
void port_set_output(uint8_t channel, float value) { (void)channel, torque_n_m = value; }
float port_speed_rad_s(uint8_t channel) { return (void)channel, reading_rad_s; }

void begin(void) {
    reckoner = (Reckoner){.rotor = {1.5e-3f, 1e-5f, 8e-4f}};
    lock.reckoners = &reckoner;
    interlock_begin(&lock, &CHANNEL, 1);
    interlock_arm(&lock, 1, 2000, 0);
}

float allow(float wanted_n_m, float reading, double time_s) {
    uint32_t now_us = (uint32_t)(uint64_t)(1e6 * time_s);
    reading_rad_s = reading;
    interlock_watch(&lock, now_us);
    interlock_drive(&lock, &wanted_n_m, now_us);
    interlock_watch(&lock, now_us);
    return torque_n_m;
}
