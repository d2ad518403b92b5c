// Start-up, the main loop, the watchdog and the emergency stop.
#include "board.h"

#include <Arduino.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "bridge.h"
#include "port.h"
#include "rig_checks.h"

#ifndef __AVR_ATmega2560__
#error "This sketch is for the Arduino Mega 2560. Choose that board under Tools."
#endif

static constexpr uint8_t SENSORS = (HAS_MPU6050 ? _BV(SENSOR_GYRO) | _BV(SENSOR_ACCEL) : 0) |
                                   (ENCODER_COUNT ? _BV(SENSOR_ATTITUDE) : 0) |
                                   (is_rotor(PARTS[0]) ? _BV(SENSOR_WHEEL_SPEED) : 0);

static Channel channels[PART_COUNT];
static const Identity identity = {RIG_NAME, SENSORS, MAX_TIMEOUT_MS, PART_COUNT, channels};
static Bridge bridge;

uint32_t port_now_us() { return micros(); }

// The switch holds the pin low against its pull-up, so a cut wire is a stop.
bool port_emergency_stop() { return digitalRead(EMERGENCY_STOP_PIN) == HIGH; }

bool port_take_reading(uint8_t sensor, float *values) {
    switch (sensor) {
        case SENSOR_ATTITUDE: return encoders_take(values);
        case SENSOR_GYRO: return mpu6050_take_gyro(values);
        case SENSOR_ACCEL: return mpu6050_take_accel(values);
        case SENSOR_WHEEL_SPEED: return tachometers_take(values);
        default: return false;
    }
}

// Starts the sketch again with no reset, which would let the pins float and run the bootloader.
// One of Arduino's bootloaders then waits for as long as the host talks, and the other never stops
// the watchdog. RAM is not trusted here: start-up fills it anew, and makes the outputs safe.
ISR(WDT_vect) {
    port_enable(false);
    TWCR = 0;
    asm volatile("jmp 0");
}

// It interrupts first. It resets a period later only if interrupts are off, since floating pins
// are better than driven ones.
static void watchdog_begin() {
    MCUSR = 0;
    wdt_enable(WDTO_30MS);
    WDTCSR |= _BV(WDIE);
}

static void reckoners_begin() {
#ifdef ROTORS
    static Reckoner reckoners[PART_COUNT];
    for (uint8_t i = 0; i < PART_COUNT && is_rotor(PARTS[i]); i++) {
        reckoners[i].rotor = ROTOR_MODELS[i % ROTOR_MODEL_COUNT];
    }
    bridge_reckon(&bridge, reckoners);
#endif
}

void board_begin() {
    watchdog_begin();
    outputs_begin();
    pinMode(EMERGENCY_STOP_PIN, INPUT_PULLUP);
    for (uint8_t i = 0; i < PART_COUNT; i++) channels[i] = PARTS[i].channel;
    bridge_begin(&bridge, &identity);
    reckoners_begin();
    tachometers_begin();
    encoders_begin();
    uart_begin();
    set_sleep_mode(SLEEP_MODE_IDLE);
}

void board_step() {
    bool has_input = bridge_step(&bridge);
    wdt_reset();  // only here, so that it vouches for the core's checks
    uint32_t now_us = micros();
    tachometers_step(now_us);
    if (HAS_MPU6050) mpu6050_step(now_us);
    // Any interrupt ends the sleep, and the clock's comes every 1.024 ms: too coarse for a valve.
    if (!has_input && !interlock_has_open_valve(&bridge.interlock)) sleep_mode();
}
