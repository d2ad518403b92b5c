// Keeps the IMU going. A chip that is absent, hung or restarted gives no readings, and is set up
// again until it does. The host sees the gap and stops the rig, and can ask what was found.
#include "board.h"
#include "rig.h"

#if CHIP_ADDRESS
#include "chip.h"

static constexpr uint32_t RETRY_US = 50000;
static constexpr uint16_t SLOWEST_CHIP_US = 6000;  // a BNO055 stretches the clock
static constexpr uint8_t MOST_MISSES = 3, KNOCKS_A_TRY = 16;
static constexpr uint8_t FIRST_ADDRESS = 0x08, LAST_ADDRESS = 0x77;

static enum : uint8_t { SEEKING, SETTING_UP, READING } state;
static uint8_t stage, misses, fresh, seen;
static uint32_t tried_us, wait_us;

// Where the IMUs that may be at this address keep their identity, or 0xFF.
static uint8_t id_register_at(uint8_t address) {
    uint8_t pair = address & ~1;
    return pair == 0x68 ? 0x75 : pair == 0x6A ? 0x0F : pair == 0x28 ? 0x00 : 0xFF;
}

// Looks through the bus a little at a time. An IMU is reported ahead of anything else.
static void survey() {
    static uint8_t address = FIRST_ADDRESS, found;
    for (uint8_t i = 0; i < KNOCKS_A_TRY && address <= LAST_ADDRESS; i++, address++) {
        Knock knock = bus_knock(address);
        if (knock == JAMMED) return board_report(TROUBLE_BUS_HELD);
        if (knock == ANSWERED && (!found || id_register_at(address) != 0xFF)) found = address;
    }
    if (address <= LAST_ADDRESS) return;
    uint8_t id = 0, at = id_register_at(found);
    bus_limit_wait(SLOWEST_CHIP_US);
    if (at != 0xFF) bus_read(found, at, &id, 1);
    board_report(found ? TROUBLE_OTHER_CHIP : TROUBLE_BUS_EMPTY, found, id);
    address = FIRST_ADDRESS;
    found = 0;
}

static void seek() {
    uint8_t id;
    wait_us = RETRY_US;
    if (!bus_restart(BUS_TIMEOUT_US)) return board_report(TROUBLE_BUS_HELD);
    uint32_t asked_us = micros();
    if (!bus_read(CHIP_ADDRESS, ID_REGISTER, &id, 1)) {
        // A second wait on a hung bus would hold up the emergency stop.
        return micros() - asked_us < BUS_TIMEOUT_US ? survey() : board_report(TROUBLE_BUS_HELD);
    }
    int16_t wide_id = id;  // CHIP_ID is -1 if none is set
    if (!chip_is_known(id) && wide_id != CHIP_ID) {
        return board_report(TROUBLE_OTHER_CHIP, CHIP_ADDRESS, id);
    }
    state = SETTING_UP;
    wait_us = stage = misses = seen = 0;
}

static void give_up(uint8_t trouble) {
    board_report(trouble);
    state = SEEKING;
    fresh = 0;  // too old by now to pass for new
    wait_us = RETRY_US;
}

static void set_up() {
    Stage done = chip_set_up(stage++);
    wait_us = 1000ul * done.wait_ms;
    if (done.trouble == TROUBLE_NONE) state = READING;
    else if (done.trouble != TROUBLE_STARTING) give_up(done.trouble);
}

static void take_sample() {
    uint8_t news = chip_read();
    if (news && !seen) board_report(TROUBLE_NONE);
    seen |= news;
    fresh |= news;
    misses = news & HAS_MOTION ? 0 : misses + 1;
    wait_us = READ_PERIOD_US;
    if (misses == MOST_MISSES) give_up(TROUBLE_NO_READINGS);
}

void imu_step(uint32_t now_us) {
    if (now_us - tried_us < wait_us) return;
    tried_us = now_us;
    state == SEEKING ? seek() : state == SETTING_UP ? set_up() : take_sample();
}

bool imu_take(uint8_t sensor, float *values) {
    if (!(fresh >> sensor & 1)) return false;
    fresh &= ~(1 << sensor);
    chip_convert(sensor, values);
    return true;
}
#else
void imu_step(uint32_t) {}
bool imu_take(uint8_t, float *) { return false; }
#endif
