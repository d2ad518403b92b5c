// The Mega as a whole, and what board.cpp needs from its peripherals.
#pragma once

#include <stdint.h>

void board_begin();
void board_step();

void outputs_begin();

void uart_begin();

void tachometers_begin();
void tachometers_step(uint32_t now_us);
bool tachometers_take(float *speeds_rad_s);

void encoders_begin();
bool encoders_take(float *q);

void mpu6050_step(uint32_t now_us);
bool mpu6050_take_gyro(float *rate_rad_s);
bool mpu6050_take_accel(float *felt_m_s2);
