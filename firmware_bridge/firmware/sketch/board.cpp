// Start-up, the main loop and the emergency stop.
#include "board.h"

#include "counters.h"
#include "hardware.h"
#include "rig.h"

static constexpr uint16_t MAX_TIMEOUT_MS = 2000;
static const char SETTINGS_TEXT[] PROGMEM = SETTINGS;

static uint8_t settings_byte(uint16_t offset) { return pgm_read_byte(SETTINGS_TEXT + offset); }

static const Identity identity = {RIG_NAME, SENSORS, MAX_TIMEOUT_MS, CHANNEL_COUNT, CHANNELS};
static Description description = {TROUBLE_NONE, 0, 0, sizeof SETTINGS - 1, settings_byte};
static Bridge bridge;

static bool has_sound_pins() { return description.trouble != TROUBLE_PIN; }

uint32_t port_now_us() { return micros(); }

// The switch holds the pin low against its pull-up, so a cut wire is a stop.
bool port_emergency_stop() { return !has_sound_pins() || digitalRead(STOP_PIN) == HIGH; }

bool port_take_reading(uint8_t sensor, float *values) {
    if (sensor == SENSOR_WHEEL_SPEED) return tachometers_take(values);
    if (sensor == SENSOR_ATTITUDE && ENCODER_COUNT) return encoders_take(values);
    return imu_take(sensor, values);
}

void board_report(uint8_t trouble, uint8_t place, uint8_t id) {
    description.trouble = trouble;
    description.place = place;
    description.id = id;
}

static void reckoners_begin() {
    static Reckoner reckoners[room_for(RECKONED_COUNT)];
    for (uint8_t i = 0; i != RECKONED_COUNT; i++) reckoners[i].rotor = ROTORS[i];
    if (RECKONED_COUNT) bridge_reckon(&bridge, reckoners);
}

void board_begin() {
    watchdog_begin();
    uint8_t bad_pin = hardware_check();
    if (bad_pin == NO_PIN) {
        board_report(CHIP_ADDRESS ? TROUBLE_STARTING : TROUBLE_NONE);
        outputs_begin();
        pinMode(STOP_PIN, INPUT_PULLUP);
        counters_begin();
    } else {
        board_report(TROUBLE_PIN, bad_pin);
    }
    bridge_begin(&bridge, &identity);
    bridge_describe(&bridge, &description);
    reckoners_begin();
    line_begin();
}

void board_step() {
    if (!watchdog_feed()) interlock_stop(&bridge.interlock, STATUS_TIMED_OUT);
    bool has_input = bridge_step(&bridge);
    if (has_sound_pins()) {
        uint32_t now_us = micros();
        tachometers_step(now_us);
        imu_step(now_us);
    }
    // A sleep may last for a millisecond, which is too coarse for a valve.
    hardware_step(!has_input && !interlock_has_open_valve(&bridge.interlock));
}
