// The I2C bus. No wait on it is endless.
#pragma once

#include <Wire.h>

#include "board.h"
#include "hardware.h"

inline bool bus_write(uint8_t address, uint8_t at, uint8_t value) {
    Wire.beginTransmission(address);
    Wire.write(at);
    Wire.write(value);
    return Wire.endTransmission() == 0;
}

inline bool bus_read(uint8_t address, uint8_t first, uint8_t *values, uint8_t count) {
    Wire.beginTransmission(address);
    Wire.write(first);
    if (Wire.endTransmission() != 0) return false;
    if (Wire.requestFrom(address, count) != count) return false;
    while (count--) *values++ = Wire.read();
    return true;
}

enum Knock : uint8_t { ANSWERED, UNANSWERED, JAMMED };

inline Knock bus_knock(uint8_t address) {
    Wire.beginTransmission(address);
    uint8_t result = Wire.endTransmission();
    return result == 0 ? ANSWERED : result <= 3 ? UNANSWERED : JAMMED;
}

// A reset of the board in mid-read leaves the chip holding SDA. Nine clocks finish its byte.
// Returns false if a line is still held low.
inline bool bus_restart(uint16_t timeout_us) {
    static bool has_begun;
    if (has_begun) Wire.end();
    pinMode(SDA, INPUT_PULLUP);
    pinMode(SCL, INPUT_PULLUP);
    delayMicroseconds(20);
    for (uint8_t i = 0; i < 9 && digitalRead(SDA) == LOW; i++) {
        digitalWrite(SCL, LOW);
        pinMode(SCL, OUTPUT);
        digitalWrite(SCL, LOW);
        delayMicroseconds(5);
        pinMode(SCL, INPUT_PULLUP);
        delayMicroseconds(5);
    }
    bool is_free = digitalRead(SDA) == HIGH && digitalRead(SCL) == HIGH;
    Wire.begin();
    Wire.setClock(400000);
    bus_limit_wait(timeout_us);
    has_begun = true;
    return is_free;
}
