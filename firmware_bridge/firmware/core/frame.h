/* Packets on the wire: a body and its CRC, in COBS between zero bytes. */
#ifndef FLIGHTSW_FRAME_H
#define FLIGHTSW_FRAME_H

#include <stdint.h>

#include "sizes.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FRAME_HEAD_BYTES 3 /* type and sequence number */
#define FRAME_CRC_BYTES 2

typedef struct {
    uint16_t count; /* stays at FRAME_MAX_BYTES + 1 once the frame is too long */
    uint8_t bytes[FRAME_MAX_BYTES];
} Deframer;

/* If this byte completes an intact packet, returns its length without the CRC, and leaves it
 * in `bytes` until the next call. Otherwise returns 0. */
uint16_t frame_feed(Deframer *deframer, uint8_t byte);

/* Sends a packet. There must be room for the CRC after it. */
void frame_send(uint8_t *packet, uint16_t count);

#ifdef __cplusplus
}
#endif
#endif
