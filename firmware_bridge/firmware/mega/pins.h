// The Arduino Mega 2560.
#pragma once

#ifndef __AVR_ATmega2560__
#error "This sketch is for the Arduino Mega 2560. Choose it under Tools, or make one for your board."
#endif

// From pin 0 on. A0 is pin 54.
constexpr char PORTS_AND_BITS[] =
    "E0E1E4E5G5E3H3H4H5H6B4B5B6B7J1J0H1H0D3D2D1D0A0A1A2A3A4A5A6A7C7C6C5C4C3C2C1C0D7G2G1G0"
    "L7L6L5L4L3L2L1L0B3B2B1B0F0F1F2F3F4F5F6F7K0K1K2K3K4K5K6K7";

// The pin-change interrupt that serves a port.
constexpr uint8_t OWN_INTERRUPT = 3;
constexpr uint8_t group_of(char port) { return port == 'B' ? 0 : port == 'K' ? 2 : OWN_INTERRUPT; }
