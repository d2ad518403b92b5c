// The Arduino Uno and Nano.
#pragma once

#ifndef __AVR_ATmega328P__
#error "This sketch is for an Uno R3 or a classic Nano. Choose it under Tools, or make one for your board."
#endif

// From pin 0 on. A0 is pin 14.
constexpr char PORTS_AND_BITS[] = "D0D1D2D3D4D5D6D7B0B1B2B3B4B5C0C1C2C3C4C5";

// The pin-change interrupt that serves a port.
constexpr uint8_t group_of(char port) { return port - 'B'; }
