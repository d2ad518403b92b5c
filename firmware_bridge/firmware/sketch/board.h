// What the files of the sketch offer each other.
#pragma once

#include <stdint.h>

void board_begin();
void board_step();
void board_report(uint8_t trouble, uint8_t place = 0, uint8_t id = 0);

void outputs_begin();
void outputs_make_safe();
void outputs_repeat();
float outputs_value(uint8_t channel);

void tachometers_step(uint32_t now_us);
bool tachometers_take(float *speeds_rad_s);

bool encoders_take(float *q);

void imu_step(uint32_t now_us);
bool imu_take(uint8_t sensor, float *values);

// Each kind of board defines the rest, along with port_receive, and its own hardware.h.

// Returns a pin that cannot do its job on this board, or NO_PIN.
uint8_t hardware_check();
void watchdog_begin();
// Returns false if the watchdog has had to make the outputs safe.
bool watchdog_feed();
void hardware_step(bool may_sleep);

void line_begin();
void line_flush();  // starts or goes on sending, and does not wait

// All are prepared, then written, then started, so that the first pulse is a safe one.
void wave_prepare(uint8_t pin, uint16_t hz);
void wave_write(uint8_t pin, float duty);
void wave_start(uint8_t pin, uint16_t hz);

void edges_watch();
void bus_limit_wait(uint16_t timeout_us);
