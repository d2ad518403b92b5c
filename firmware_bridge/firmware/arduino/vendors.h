// The few things that the Arduino API leaves to each vendor: PWM's frequency, a periodic
// interrupt, a limit to the bus's waits, and what each pin can do.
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
// Early cores give two channels one timer, so each frequency starts on an even channel.
static bool vendor_pwm_begin(uint8_t pin, uint16_t hz) {
    static uint16_t channel, last_hz;
    if (hz != last_hz) channel += channel & 1;
    last_hz = hz;
    return ledcAttachChannel(pin, hz, 9, channel++);
}
static void vendor_pwm(uint8_t pin, float duty) { ledcWrite(pin, duty * 512 + 0.5f); }
#define CAN_OUTPUT(pin) digitalPinCanOutput(pin)
#ifdef CONFIG_IDF_TARGET_ESP32
#define EXISTS(pin) (digitalPinIsValid(pin) && (pin < 6 || pin > 11))  // those are its flash's
#endif

#elif defined(TEENSYDUINO)
#define PWM_FULL 4096
static IntervalTimer ticker;
static void vendor_begin() { analogWriteResolution(12), ticker.begin(every_millisecond, 1000); }
static void vendor_limit_bus(uint16_t) {}  // its Wire gives up by itself
static bool vendor_pwm_begin(uint8_t pin, uint16_t hz) { return analogWriteFrequency(pin, hz), true; }

#elif defined(ARDUINO_ARCH_SAMD)
#define PWM_FULL 4096
extern "C" int sysTickHook() { return every_millisecond(), 0; }
static void vendor_begin() { analogWriteResolution(12); }
static void vendor_limit_bus(uint16_t) {}  // its Wire may wait for ever, and the watchdog acts
static bool vendor_pwm_begin(uint8_t, uint16_t) { return true; }  // always 732 Hz
#define EXISTS(pin) (pin < PINS_COUNT)
#define INTERRUPT_OF(pin) \
    (g_APinDescription[pin].ulExtInt == EXTERNAL_INT_NMI ? -1 : int(g_APinDescription[pin].ulExtInt))

#elif defined(ARDUINO_ARCH_AVR)
#define PWM_FULL 255
ISR(TIMER0_COMPA_vect) { every_millisecond(); }
static void vendor_begin() { TIMSK0 |= _BV(OCIE0A); }
static void vendor_limit_bus(uint16_t timeout_us) { Wire.setWireTimeout(timeout_us, true); }
static bool vendor_pwm_begin(uint8_t, uint16_t) { return true; }  // 490 or 976 Hz

#else
#warning "This board's core is not known here, so nothing stops the motors if the sketch hangs."
#define PWM_FULL 255
static void vendor_begin() { (void)every_millisecond; }
static void vendor_limit_bus(uint16_t) {}
static bool vendor_pwm_begin(uint8_t, uint16_t) { return true; }
#endif

#ifndef EXISTS
#define EXISTS(pin) (pin < NUM_DIGITAL_PINS)
#endif
#ifndef CAN_OUTPUT
#define CAN_OUTPUT(pin) true
#endif
#ifndef INTERRUPT_OF
#define INTERRUPT_OF(pin) digitalPinToInterrupt(pin)
#endif
#ifndef digitalPinHasPWM
#define digitalPinHasPWM(pin) true
#endif
