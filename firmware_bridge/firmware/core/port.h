/* What the core needs from a board. A port defines these functions, and nothing else.
 * None may wait for the outside world: the core keeps its time-outs only while it runs. */
#ifndef FLIGHTSW_PORT_H
#define FLIGHTSW_PORT_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The bits of the sensor mask. */
enum {
    SENSOR_ATTITUDE,
    SENSOR_GYRO,
    SENSOR_ACCEL,
    SENSOR_MAG,
    SENSOR_WHEEL_SPEED,
    SENSOR_VELOCITY,
    SENSOR_COUNT
};

/* A clock that uses all 32 bits before it wraps. */
uint32_t port_now_us(void);

/* The next byte from the host, or -1 if there is none. */
int port_receive(void);
void port_send(const uint8_t *bytes, uint16_t count);

bool port_emergency_stop(void);

/* True when driving starts, and false when it ends. */
void port_enable(bool driving);

/* The value is finite, within the channel's limits and in its unit. Zero is the safe state.
 * A valve gets 1 for open and 0 for shut. */
void port_set_output(uint8_t channel, float value);

/* Fills in a reading and returns true, if there has been a new one since the last call. */
bool port_take_reading(uint8_t sensor, float *values);

/* The latest speed of a wheel or flywheel. With NaN, for unknown, it gets no torque.
 * With no new measurement, give the last one or zero: a value that fades passes for a live one. */
float port_speed_rad_s(uint8_t channel);

#ifdef __cplusplus
}
#endif
#endif
