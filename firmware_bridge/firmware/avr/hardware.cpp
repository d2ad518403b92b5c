// The watchdog, sleep, and the bus's time-out.
#include "hardware.h"

#include <Wire.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "board.h"
#include "rig.h"

uint8_t hardware_check() { return NO_PIN; }

// Starts the sketch again with no reset, which would let the pins float and run the bootloader.
// One of Arduino's bootloaders then waits for as long as the host talks, and others never stop
// the watchdog. RAM is not trusted here: start-up fills it anew, and makes the outputs safe.
ISR(WDT_vect) {
    port_enable(false);
    TWCR = 0;
    asm volatile("jmp 0");
}

// It interrupts first. It resets a period later only if interrupts are off, since floating pins
// are better than driven ones.
void watchdog_begin() {
    MCUSR = 0;
    wdt_enable(WDTO_30MS);
    WDTCSR |= _BV(WDIE);
}

bool watchdog_feed() {
    wdt_reset();
    return true;
}

// Any interrupt ends the sleep, and the clock's comes every 1.024 ms.
void hardware_step(bool may_sleep) {
    set_sleep_mode(SLEEP_MODE_IDLE);
    if (may_sleep) sleep_mode();
}

void bus_limit_wait(uint16_t timeout_us) { Wire.setWireTimeout(timeout_us, true); }
