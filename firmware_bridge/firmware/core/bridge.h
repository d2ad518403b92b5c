/* The board's end of the bridge protocol, versions 1 and 2. C99, with no heap. */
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

/* What keeps a board from working. The numbers are part of the protocol. */
enum {
    TROUBLE_NONE,
    TROUBLE_STARTING,
    TROUBLE_BUS_HELD,
    TROUBLE_BUS_EMPTY,
    TROUBLE_OTHER_CHIP, /* `place` is the address that answered, and `id` what it calls itself */
    TROUBLE_NO_MAGNETOMETER,
    TROUBLE_NO_READINGS,
    TROUBLE_PIN /* `place` is a pin that cannot do its job */
};

typedef struct {
    uint8_t trouble, place, id;
    uint16_t settings_bytes;
    uint8_t (*settings_byte)(uint16_t offset); /* a function, since they may be kept in flash */
} Description;

typedef struct {
    const Identity *identity;
    const Description *description;
    bool greeted;     /* by a HELLO of a version that we speak */
    uint32_t session; /* the host's number, or 0 in version 1 */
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

/* Lets a host ask what the board was made for, and what is wrong with it. Call it after
 * bridge_begin. The description may change at any time, and must outlive the bridge. */
void bridge_describe(Bridge *bridge, const Description *description);

/* Call this at least once a millisecond. It answers at most one packet, so no flood of input can
 * hold up the caller. Returns false if it found no more input. */
bool bridge_step(Bridge *bridge);

#ifdef __cplusplus
}
#endif
#endif
