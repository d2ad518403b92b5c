#include "bridge.h"

#include <string.h>

#include "port.h"

#define PROTOCOL_VERSION 1
#define BYTES_PER_STEP 128
/* IDENTITY is the longest answer: 21 bytes, and 13 for each channel. */
#define MAX_ANSWER_BYTES (FRAME_HEAD_BYTES + 21 + 13 * MAX_CHANNELS + FRAME_CRC_BYTES)

enum { HELLO = 1, POLL, ARM, COMMAND, STOP, IDENTITY = 0x81, TELEMETRY };

typedef char float_must_have_32_bits[sizeof(float) == 4 ? 1 : -1];

typedef struct {
    uint8_t type;
    uint16_t sequence;
    const uint8_t *payload;
    uint16_t payload_bytes;
} Packet;

static uint16_t get_u16(const uint8_t *at) { return (uint16_t)(at[0] | (unsigned)at[1] << 8); }

static float get_f32(const uint8_t *at) {
    uint32_t bits = get_u16(at) | (uint32_t)get_u16(at + 2) << 16;
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Each `put` returns where the next field goes. */
static uint8_t *put_u8(uint8_t *at, uint8_t value) {
    *at = value;
    return at + 1;
}

static uint8_t *put_u16(uint8_t *at, uint16_t value) {
    return put_u8(put_u8(at, (uint8_t)value), (uint8_t)(value >> 8));
}

static uint8_t *put_u32(uint8_t *at, uint32_t value) {
    return put_u16(put_u16(at, (uint16_t)value), (uint16_t)(value >> 16));
}

static uint8_t *put_f32(uint8_t *at, float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return put_u32(at, bits);
}

static uint8_t *put_identity(uint8_t *at, const Identity *identity) {
    at = put_u8(at, PROTOCOL_VERSION);
    at = put_u8(at, identity->sensors);
    at = put_u8(at, identity->channel_count);
    at = put_u16(at, identity->max_timeout_ms);
    const char *letter = identity->name;
    for (uint8_t i = 0; i < NAME_BYTES; i++) at = put_u8(at, *letter ? (uint8_t)*letter++ : 0);
    for (uint8_t i = 0; i < identity->channel_count; i++) {
        const Channel *channel = &identity->channels[i];
        at = put_u8(at, channel->kind);
        at = put_f32(at, channel->low);
        at = put_f32(at, channel->high);
        at = put_f32(at, channel->max_speed_rad_s);
    }
    return at;
}

static uint8_t sensor_size(const Identity *identity, uint8_t sensor) {
    if (sensor != SENSOR_WHEEL_SPEED) return sensor == SENSOR_ATTITUDE ? 4 : 3;
    uint8_t wheels = 0;
    for (uint8_t i = 0; i < identity->channel_count; i++) {
        if (channel_spins(&identity->channels[i])) wheels++;
    }
    return wheels;
}

static uint8_t *put_readings(uint8_t *at, const Identity *identity) {
    uint8_t *mask = at;
    at = put_u8(at, 0);
    for (uint8_t sensor = 0; sensor < SENSOR_COUNT; sensor++) {
        float values[MAX_CHANNELS];
        uint8_t bit = (uint8_t)(1 << sensor);
        if (!(identity->sensors & bit) || !port_take_reading(sensor, values)) continue;
        *mask |= bit;
        uint8_t size = sensor_size(identity, sensor);
        for (uint8_t i = 0; i < size; i++) at = put_f32(at, values[i]);
    }
    return at;
}

static uint8_t status_of(const Bridge *bridge) {
    uint8_t status = bridge->interlock.status;
    if (!bridge->greeted) return STATUS_RESTARTED;
    /* A pressed button shows even when it had nothing to stop. */
    return status != STATUS_DRIVING && port_emergency_stop() ? STATUS_EMERGENCY_STOP : status;
}

static void answer(const Bridge *bridge, uint8_t type, uint16_t sequence, uint32_t now_us) {
    uint8_t packet[MAX_ANSWER_BYTES];
    uint8_t *at = put_u16(put_u8(packet, type), sequence);
    if (type == IDENTITY) {
        at = put_identity(at, bridge->identity);
    } else {
        at = put_u32(at, now_us);
        at = put_u8(at, status_of(bridge));
        at = put_u16(at, bridge->interlock.arming);
        at = put_readings(at, bridge->identity);
    }
    frame_send(packet, (uint16_t)(at - packet));
}

static void greet(Bridge *bridge, const Packet *packet) {
    const Identity *identity = bridge->identity;
    interlock_begin(&bridge->interlock, identity->channels, identity->channel_count);
    bridge->greeted = packet->payload_bytes == 1 && packet->payload[0] == PROTOCOL_VERSION;
    bridge->sequence = packet->sequence;
}

static void arm(Bridge *bridge, const Packet *packet, uint32_t now_us) {
    if (packet->payload_bytes != 4) return;
    uint16_t timeout_ms = get_u16(packet->payload + 2), most_ms = bridge->identity->max_timeout_ms;
    if (timeout_ms > most_ms) timeout_ms = most_ms;
    interlock_arm(&bridge->interlock, get_u16(packet->payload), timeout_ms, now_us);
}

static void command(Interlock *lock, const Packet *packet) {
    if (packet->payload_bytes != 4u * lock->count) {
        interlock_stop(lock, STATUS_BAD_COMMAND);
        return;
    }
    float values[MAX_CHANNELS];
    for (uint8_t i = 0; i < lock->count; i++) values[i] = get_f32(packet->payload + 4 * i);
    interlock_drive(lock, values, port_now_us());
}

static bool is_newer(uint16_t sequence, uint16_t than) {
    uint16_t ahead = (uint16_t)(sequence - than);
    return ahead != 0 && ahead < 0x8000;
}

static void handle(Bridge *bridge, const Packet *packet) {
    if (packet->type < HELLO || packet->type > STOP) return;
    uint32_t now_us = port_now_us();
    interlock_watch(&bridge->interlock, now_us); /* a late command must not undo a time-out */
    if (packet->type == HELLO) {
        greet(bridge, packet);
        answer(bridge, IDENTITY, packet->sequence, now_us);
        return;
    }
    if (packet->type == STOP) interlock_stop(&bridge->interlock, STATUS_STOPPED);
    if (bridge->greeted && is_newer(packet->sequence, bridge->sequence)) {
        bridge->sequence = packet->sequence;
        if (packet->type == ARM) arm(bridge, packet, now_us);
        if (packet->type == COMMAND) command(&bridge->interlock, packet);
    } else if (bridge->greeted && packet->type != STOP) {
        return;
    }
    answer(bridge, TELEMETRY, packet->sequence, now_us);
}

bool bridge_begin(Bridge *bridge, const Identity *identity) {
    if (identity->channel_count > MAX_CHANNELS) return false;
    memset(bridge, 0, sizeof *bridge);
    bridge->identity = identity;
    interlock_begin(&bridge->interlock, identity->channels, identity->channel_count);
    return true;
}

void bridge_reckon(Bridge *bridge, Reckoner *reckoners) { bridge->interlock.reckoners = reckoners; }

bool bridge_step(Bridge *bridge) {
    interlock_watch(&bridge->interlock, port_now_us());
    for (uint8_t i = 0; i < BYTES_PER_STEP; i++) {
        int byte = port_receive();
        if (byte < 0) return false;
        uint16_t count = frame_feed(&bridge->deframer, (uint8_t)byte);
        if (count) {
            const uint8_t *at = bridge->deframer.bytes;
            uint16_t payload_bytes = (uint16_t)(count - FRAME_HEAD_BYTES);
            Packet packet = {at[0], get_u16(at + 1), at + FRAME_HEAD_BYTES, payload_bytes};
            handle(bridge, &packet);
            break;
        }
    }
    return true;
}
