// The few things that the Arduino API leaves to each vendor: PWM's frequency, a periodic
// interrupt, and a limit to the bus's waits.
#pragma once

#include <Wire.h>

#include "hardware.h"

static void every_millisecond();

#if defined(ARDUINO_ARCH_ESP32)  // Espressif's core, from 3.0 on
#include <Ticker.h>
#define HAS_OWN_PWM
static Ticker ticker;
static void vendor_begin() { analogReadResolution(10), ticker.attach_ms(1, every_millisecond); }
static void vendor_limit_bus(uint16_t timeout_us) { Wire.setTimeOut(timeout_us / 1000 + 1); }
static uint8_t bits_at[SOC_GPIO_PIN_COUNT];
static void vendor_pwm_begin(uint8_t pin, uint16_t hz) {
    ledcAttach(pin, hz, bits_at[pin] = hz < 2000 ? 14 : hz < 30000 ? 10 : 9);
}
static void vendor_pwm(uint8_t pin, float duty) { ledcWrite(pin, duty * (1 << bits_at[pin]) + 0.5f); }

#elif defined(TEENSYDUINO)
#define PWM_FULL 4096
static IntervalTimer ticker;
static void vendor_begin() { analogWriteResolution(12), ticker.begin(every_millisecond, 1000); }
static void vendor_limit_bus(uint16_t) {}  // its Wire gives up by itself
static void vendor_pwm_begin(uint8_t pin, uint16_t hz) { analogWriteFrequency(pin, hz); }

#elif defined(ARDUINO_ARCH_SAMD)
#define PWM_FULL 4096
extern "C" int sysTickHook() { return every_millisecond(), 0; }
static void vendor_begin() { analogWriteResolution(12); }
static void vendor_limit_bus(uint16_t) {}  // its Wire may wait for ever, and the watchdog acts
static void vendor_pwm_begin(uint8_t, uint16_t) {}  // always 732 Hz

#elif defined(ARDUINO_ARCH_AVR)
#define PWM_FULL 255
ISR(TIMER0_COMPA_vect) { every_millisecond(); }
static void vendor_begin() { TIMSK0 |= _BV(OCIE0A); }
static void vendor_limit_bus(uint16_t timeout_us) { Wire.setWireTimeout(timeout_us, true); }
static void vendor_pwm_begin(uint8_t, uint16_t) {}  // 490 or 976 Hz

#else
#warning "This board's core is not known here, so nothing stops the motors if the sketch hangs."
#define PWM_FULL 255
static void vendor_begin() { (void)every_millisecond; }
static void vendor_limit_bus(uint16_t) {}
static void vendor_pwm_begin(uint8_t, uint16_t) {}
#endif
