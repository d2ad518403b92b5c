#include "line.h"

#include "board.h"

Ring to_send;

// Only an IDENTITY can outgrow the ring, and the outputs are safe while one is sent.
void port_send(const uint8_t *bytes, uint16_t count) {
    while (count--) {
        if (!to_send.room()) {
            while (!to_send.room()) line_flush();
            watchdog_feed();
        }
        to_send.put(*bytes++);
    }
    line_flush();
}
