/* The board's end of the bridge protocol, version 1. C99, with no heap. */
#ifndef FLIGHTSW_BRIDGE_H
#define FLIGHTSW_BRIDGE_H

#include "frame.h"
#include "interlock.h"

#ifdef __cplusplus
extern "C" {
#endif

#define NAME_BYTES 16

typedef struct {
    const char *name; /* cut to NAME_BYTES */
    uint8_t sensors;  /* a mask: bit n is sensor n of port.h */
    uint16_t max_timeout_ms;
    uint8_t channel_count;
    const Channel *channels;
} Identity;

typedef struct {
    const Identity *identity;
    bool greeted; /* by a HELLO of our version */
    uint16_t sequence;
    Interlock interlock;
    Deframer deframer;
} Bridge;

/* Makes every output safe. Returns false for over MAX_CHANNELS: do not call bridge_step then.
 * The identity and its channels must outlive the bridge. */
bool bridge_begin(Bridge *bridge, const Identity *identity);

/* Also bounds each wheel's speed by the impulse that it is given, in case its tachometer fails.
 * Call it after bridge_begin. The array is by channel, reaches at least to the last wheel or
 * flywheel, and must outlive the bridge. */
void bridge_reckon(Bridge *bridge, Reckoner *reckoners);

/* Call this at least once a millisecond. It answers at most one packet, so no flood of input can
 * hold up the caller. Returns false if it found no more input. */
bool bridge_step(Bridge *bridge);

#ifdef __cplusplus
}
#endif
#endif
