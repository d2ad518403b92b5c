#include "bridge.h"

#include <string.h>

#include "port.h"

#define BYTES_PER_STEP 128
#define PAGE_BYTES 40
#define LARGER(a, b) ((a) > (b) ? (a) : (b))
/* IDENTITY has 21 bytes and 13 for each channel, and TELEMETRY up to 72 and 4 for each wheel. */
#define MAX_ANSWER_BYTES \
    (FRAME_HEAD_BYTES + LARGER(21 + 13 * MAX_CHANNELS, 72 + 4 * MAX_CHANNELS) + FRAME_CRC_BYTES)

enum { HELLO = 1, POLL, ARM, COMMAND, STOP, DESCRIBE };
enum { IN_SESSION = 0x10 }; /* added to a type: the payload starts with a session and a deadline */
enum { IDENTITY = 0x81, TELEMETRY, DESCRIPTION };

typedef char float_must_have_32_bits[sizeof(float) == 4 ? 1 : -1];

typedef struct {
    uint8_t type;
    uint16_t sequence;
    const uint8_t *payload;
    uint16_t payload_bytes;
    uint32_t session, deadline_us; /* 0 in version 1 */
} Packet;

static uint16_t get_u16(const uint8_t *at) { return (uint16_t)(at[0] | (unsigned)at[1] << 8); }

static uint32_t get_u32(const uint8_t *at) { return get_u16(at) | (uint32_t)get_u16(at + 2) << 16; }

static float get_f32(const uint8_t *at) {
    uint32_t bits = get_u32(at);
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

static uint8_t *put_identity(uint8_t *at, const Bridge *bridge) {
    const Identity *identity = bridge->identity;
    at = put_u8(at, bridge->session ? 2 : 1);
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
        float values[LARGER(MAX_CHANNELS, 4)];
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

/* Anyone may stop the rig. A HELLO has no session in its head, so it belongs to none. */
static bool is_ours(const Bridge *bridge, const Packet *packet) {
    return packet->type == STOP || packet->session == bridge->session;
}

/* Another host's question takes no reading away from ours. */
static uint8_t *put_telemetry(uint8_t *at, const Bridge *bridge, const Packet *packet,
                              uint32_t now_us) {
    bool is_stranger = bridge->greeted && !is_ours(bridge, packet);
    at = put_u32(at, now_us);
    at = put_u8(at, is_stranger ? (uint8_t)STATUS_RESTARTED : status_of(bridge));
    at = put_u16(at, is_stranger ? 0 : bridge->interlock.arming);
    return is_stranger ? put_u8(at, 0) : put_readings(at, bridge->identity);
}

static uint8_t *put_description(uint8_t *at, const Description *description, uint16_t offset) {
    static const Description NOTHING = {TROUBLE_NONE, 0, 0, 0, NULL};
    if (!description) description = &NOTHING;
    at = put_u8(put_u8(put_u8(at, description->trouble), description->place), description->id);
    at = put_u16(put_u16(at, description->settings_bytes), offset);
    for (uint8_t i = 0; i < PAGE_BYTES && offset < description->settings_bytes; i++) {
        at = put_u8(at, description->settings_byte(offset++));
    }
    return at;
}

static void answer(const Bridge *bridge, uint8_t type, const Packet *packet, uint32_t now_us) {
    uint8_t bytes[MAX_ANSWER_BYTES];
    uint8_t *at = put_u16(put_u8(bytes, type), packet->sequence);
    if (type == IDENTITY) at = put_identity(at, bridge);
    if (type == TELEMETRY) at = put_telemetry(at, bridge, packet, now_us);
    if (type == DESCRIPTION) at = put_description(at, bridge->description, get_u16(packet->payload));
    frame_send(bytes, (uint16_t)(at - bytes));
}

/* A session begins once, so that a late copy of its HELLO cannot make old packets new again. */
static void greet(Bridge *bridge, const Packet *packet) {
    const uint8_t *payload = packet->payload;
    uint32_t session = packet->payload_bytes == 5 && payload[0] == 2 ? get_u32(payload + 1) : 0;
    if (session && session == bridge->session) return;
    interlock_begin(&bridge->interlock, bridge->identity->channels, bridge->identity->channel_count);
    bridge->greeted = session || (packet->payload_bytes == 1 && payload[0] == 1);
    bridge->session = session;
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

/* Returns false if it is not to be answered. */
static bool obey(Bridge *bridge, const Packet *packet, uint32_t now_us) {
    if (!is_newer(packet->sequence, bridge->sequence)) return packet->type == STOP;
    bridge->sequence = packet->sequence;
    if (packet->session && packet->deadline_us - now_us >= 0x80000000u) return true;
    if (packet->type == ARM) arm(bridge, packet, now_us);
    if (packet->type == COMMAND) command(&bridge->interlock, packet);
    return true;
}

static void handle(Bridge *bridge, const Packet *packet) {
    uint32_t now_us = port_now_us();
    interlock_watch(&bridge->interlock, now_us); /* a late command must not undo a time-out */
    if (packet->type == STOP) interlock_stop(&bridge->interlock, STATUS_STOPPED);
    bool ours = is_ours(bridge, packet);
    if (!ours && bridge->session && bridge->interlock.status == STATUS_DRIVING) return;
    if (packet->type == HELLO) {
        greet(bridge, packet);
        answer(bridge, IDENTITY, packet, now_us);
    } else if (ours && packet->type == DESCRIBE) {
        if (packet->payload_bytes == 2) answer(bridge, DESCRIPTION, packet, now_us);
    } else if (!(ours && bridge->greeted) || obey(bridge, packet, now_us)) {
        answer(bridge, TELEMETRY, packet, now_us);
    }
}

/* Returns false for a packet of no known type. */
static bool unpack(Packet *packet, const uint8_t *at, uint16_t count) {
    uint16_t payload_bytes = (uint16_t)(count - FRAME_HEAD_BYTES);
    *packet = (Packet){at[0], get_u16(at + 1), at + FRAME_HEAD_BYTES, payload_bytes, 0, 0};
    if (packet->type >= HELLO && packet->type <= STOP) return true;
    packet->type ^= IN_SESSION;
    if (packet->type < POLL || packet->type > DESCRIBE || payload_bytes < 8) return false;
    packet->session = get_u32(packet->payload);
    packet->deadline_us = get_u32(packet->payload + 4);
    packet->payload += 8;
    packet->payload_bytes = (uint16_t)(payload_bytes - 8);
    return packet->session != 0;
}

bool bridge_begin(Bridge *bridge, const Identity *identity) {
    if (identity->channel_count > MAX_CHANNELS) return false;
    memset(bridge, 0, sizeof *bridge);
    bridge->identity = identity;
    interlock_begin(&bridge->interlock, identity->channels, identity->channel_count);
    return true;
}

void bridge_reckon(Bridge *bridge, Reckoner *reckoners) { bridge->interlock.reckoners = reckoners; }

void bridge_describe(Bridge *bridge, const Description *description) {
    bridge->description = description;
}

bool bridge_step(Bridge *bridge) {
    interlock_watch(&bridge->interlock, port_now_us());
    for (uint8_t i = 0; i < BYTES_PER_STEP; i++) {
        int byte = port_receive();
        if (byte < 0) return false;
        uint16_t count = frame_feed(&bridge->deframer, (uint8_t)byte);
        if (count) {
            Packet packet;
            if (unpack(&packet, bridge->deframer.bytes, count)) handle(bridge, &packet);
            break;
        }
    }
    return true;
}
