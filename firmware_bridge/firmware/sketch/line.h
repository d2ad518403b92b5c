// The bytes that wait for the line to the host.
#pragma once

#include "rig.h"

// Each index has one writer and fits a byte, so an interrupt may be the other end with no lock.
struct Ring {
    static constexpr uint8_t MASK = RING_BYTES - 1;
    volatile uint8_t head, tail;
    volatile uint8_t bytes[RING_BYTES];

    bool is_empty() const { return head == tail; }
    uint8_t room() const { return (tail - head - 1) & MASK; }

    void put(uint8_t byte) {
        uint8_t at = head;
        bytes[at] = byte;
        head = (at + 1) & MASK;
    }

    uint8_t take() {
        uint8_t at = tail, byte = bytes[at];
        tail = (at + 1) & MASK;
        return byte;
    }
};

extern Ring to_send;

// No packet is taken in until its answer would fit, so a slow line never holds up the loop.
inline bool can_answer() { return to_send.room() >= ANSWER_BYTES; }
