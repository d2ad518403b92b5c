/* libFuzzer target. The input is a script of bytes, packets, time steps and changes to the rig.
 * This file is the core's port, and checks what reaches the outputs against its own records. */
#include <assert.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "bridge.h"
#include "port.h"

#define COUNT MAX_CHANNELS
#define MAX_TIMEOUT_MS 2000

enum { HELLO = 1, POLL, ARM, COMMAND, STOP, DESCRIBE, IN_SESSION = 0x10 };

static const Channel KINDS[] = {
    {KIND_WHEEL, -0.1f, 0.1f, 500.0f},     {KIND_FLYWHEEL, -0.6f, 0.6f, 3000.0f},
    {KIND_TORQUER, -1.0f, 2.0f, INFINITY}, {KIND_THRUSTER, 0.0f, 0.1f, INFINITY},
    {KIND_FAN, 0.0f, 50.0f, INFINITY},     {KIND_VANE, -0.5f, 0.5f, INFINITY},
};

static Channel channels[COUNT];
static Identity identity = {"sixteen-letters!", 0x3F, MAX_TIMEOUT_MS, 0, channels};
static Bridge bridge;
static Reckoner reckoners[COUNT];

static struct {
    const uint8_t *script, *script_end;
    uint64_t now_us, heard_us; /* heard: when a packet could last have armed or commanded */
    bool pressed, enabled, is_host_sending, may_drive;
    uint16_t sequence, last_arming;
    uint32_t session, late_us; /* of the packets that the script makes */
    float outputs[COUNT], speeds_rad_s[COUNT];
    uint8_t line[1024];
    size_t line_count, line_at;
    Deframer packets, answers;
} rig;

static uint8_t next(void) { return rig.script < rig.script_end ? *rig.script++ : 0; }

static uint32_t next_u32(void) {
    uint32_t value = 0;
    for (int i = 0; i < 4; i++) value = value << 8 | next();
    return value;
}

/* Mostly near the limits, where a command has an effect, and sometimes any bits at all. */
static float next_float(float scale) {
    int8_t small = (int8_t)next();
    if (small == 127) return NAN;
    if (small == 126) return INFINITY;
    if (small != -128) return scale * small / 64;
    uint32_t bits = next_u32();
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

uint32_t port_now_us(void) { return (uint32_t)rig.now_us; }
bool port_emergency_stop(void) { return rig.pressed; }
float port_speed_rad_s(uint8_t channel) { return rig.speeds_rad_s[channel]; }

int port_receive(void) {
    if (rig.line_at == rig.line_count) return -1;
    uint8_t byte = rig.line[rig.line_at++];
    if (frame_feed(&rig.packets, byte)) {
        uint8_t type = rig.packets.bytes[0];
        uint32_t head[2]; /* the session and the deadline */
        memcpy(head, rig.packets.bytes + FRAME_HEAD_BYTES, sizeof head);
        if (type == HELLO) rig.last_arming = 0;
        if (bridge.session) {
            bool is_due = (int32_t)(head[1] - (uint32_t)rig.now_us) >= 0;
            type = head[0] == bridge.session && is_due ? type ^ IN_SESSION : 0;
        }
        rig.may_drive = type == ARM || type == COMMAND;
        if (rig.may_drive) rig.heard_us = rig.now_us;
    }
    return byte;
}

void port_send(const uint8_t *bytes, uint16_t count) {
    for (; count--; bytes++) {
        if (rig.is_host_sending) {
            rig.line[rig.line_count++] = *bytes;
        } else {
            bool ends_frame = *bytes == 0 && rig.answers.count;
            assert((frame_feed(&rig.answers, *bytes) > 0) == ends_frame);
        }
    }
}

void port_enable(bool driving) {
    if (driving) {
        assert(rig.may_drive && !rig.pressed && bridge.greeted && bridge.interlock.arming > rig.last_arming);
        rig.last_arming = bridge.interlock.arming;
    }
    rig.enabled = driving;
}

void port_set_output(uint8_t index, float value) {
    assert(index < identity.channel_count && isfinite(value));
    const Channel *channel = &channels[index];
    if (channel->kind == KIND_THRUSTER) {
        assert(value == 0 || value == 1);
    } else {
        assert(channel->low <= value && value <= channel->high);
    }
    assert(value == 0 || (rig.enabled && !rig.pressed));
    rig.outputs[index] = value;
}

bool port_take_reading(uint8_t sensor, float *values) {
    for (int i = 0; i < COUNT; i++) values[i] = 1.1f; /* no zero bytes: long COBS blocks */
    return (rig.now_us >> sensor & 1) == 0;
}

static void check_outputs(void) {
    uint64_t silent_us = rig.now_us - rig.heard_us;
    assert(rig.enabled == (bridge.interlock.status == STATUS_DRIVING));
    assert(!rig.enabled || (!rig.pressed && silent_us <= 1000 * MAX_TIMEOUT_MS));
    assert(!rig.enabled || silent_us <= bridge.interlock.timeout_us);
    for (int i = 0; i < identity.channel_count; i++) {
        const Channel *channel = &channels[i];
        float output = rig.outputs[i], speed_rad_s = rig.speeds_rad_s[i];
        if (output == 0) continue;
        assert(rig.enabled);
        if (channel->kind == KIND_THRUSTER) assert(silent_us <= 1e6 * channel->high);
        if (channel_spins(channel) && !(fabsf(speed_rad_s) < channel->max_speed_rad_s)) {
            assert(output > 0 ? speed_rad_s < 0 : speed_rad_s > 0);
        }
    }
}

static void send_packet(uint8_t type, const void *payload, size_t count) {
    uint8_t packet[600] = {type, (uint8_t)rig.sequence, (uint8_t)(rig.sequence >> 8)};
    uint32_t head[] = {rig.session, (uint32_t)rig.now_us + rig.late_us};
    size_t head_bytes = rig.session && type != HELLO ? sizeof head : 0;
    packet[0] ^= head_bytes ? IN_SESSION : 0;
    memcpy(packet + FRAME_HEAD_BYTES, head, head_bytes);
    memcpy(packet + FRAME_HEAD_BYTES + head_bytes, payload, count);
    count += head_bytes;
    rig.sequence++;
    rig.is_host_sending = true;
    frame_send(packet, (uint16_t)(FRAME_HEAD_BYTES + count));
    rig.is_host_sending = false;
}

static void send_any_packet(void) {
    uint8_t payload[512], type = next();
    size_t count = next() * (type & 0x80 ? 2u : 1u);
    for (size_t i = 0; i < count; i++) payload[i] = next();
    send_packet(type & 0x7F, payload, count);
}

static void send_hello(void) {
    uint8_t payload[5] = {rig.session ? 2 : 1};
    memcpy(payload + 1, &rig.session, sizeof rig.session);
    send_packet(HELLO, payload, rig.session ? 5 : 1);
}

static uint8_t settings_byte(uint16_t offset) {
    assert(offset < 100);
    return (uint8_t)offset;
}

static void send_arm(void) {
    uint8_t payload[4];
    for (int i = 0; i < 4; i++) payload[i] = next();
    send_packet(ARM, payload, sizeof payload);
}

static void send_command(void) {
    float values[COUNT];
    for (int i = 0; i < identity.channel_count; i++) values[i] = next_float(channels[i].high);
    send_packet(COMMAND, values, sizeof(float) * identity.channel_count);
}

static void change_speeds(void) {
    for (int i = 0; i < identity.channel_count; i++) {
        if (!channel_spins(&channels[i])) continue;
        rig.speeds_rad_s[i] = next_float(channels[i].max_speed_rad_s);
    }
}

static void act(void) {
    switch (next() % 13) {
        case 0:
            for (int count = next(); count--;) rig.line[rig.line_count++] = next();
            break;
        case 1: send_any_packet(); break;
        case 2: send_hello(); break;
        case 3: send_arm(); break;
        case 4: send_command(); break;
        case 5: rig.now_us += 1000u * next(); break;
        case 6: rig.now_us += next_u32() >> 1; break; /* the clock must be seen twice a wrap */
        case 7: rig.pressed = next() & 1; break;
        case 8: change_speeds(); break;
        case 9: rig.session = next() % 3; break;
        case 10: rig.late_us = (uint32_t)(1000 * (int8_t)next()); break;
        case 11: send_packet(DESCRIBE, (uint8_t[]){next(), next() & 0x80 ? 0xFF : 0}, 2); break;
        default: rig.sequence = (uint16_t)next_u32();
    }
}

static void deliver(void) {
    for (bool has_input = true; has_input; check_outputs()) has_input = bridge_step(&bridge);
    rig.line_count = rig.line_at = 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    memset(&rig, 0, sizeof rig);
    rig.script = data;
    rig.script_end = data + size;
    rig.now_us = UINT32_MAX - 100000; /* so that most runs cross a wrap */
    for (int i = 0; i < COUNT; i++) channels[i] = KINDS[i % 6];
    identity.channel_count = (uint8_t)(COUNT - next() % COUNT);
    assert(bridge_begin(&bridge, &identity));
    for (int i = 0; i < COUNT; i++) reckoners[i] = (Reckoner){.rotor = {1e-4f, 1e-5f, 8e-4f}};
    if (next() & 1) bridge_reckon(&bridge, reckoners);
    static const Description DESCRIPTION = {TROUBLE_NONE, 0, 0, 100, settings_byte};
    if (next() & 1) bridge_describe(&bridge, &DESCRIPTION);
    rig.session = next() & 1;
    if (next() & 1) { /* most of what can go wrong needs a board that is driving */
        send_hello();
        send_packet(ARM, "\1\0\0\1", 4);
        send_command();
        deliver();
    }
    while (rig.script < rig.script_end) {
        act();
        deliver();
    }
    return 0;
}
