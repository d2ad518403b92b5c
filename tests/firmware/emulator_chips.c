#include "emulator_chips.h"

#include <math.h>
#include <string.h>

#define GRAVITY_M_S2 9.80665
#define DEGREES (180 / M_PI)

static void put(uint8_t *at, double counts, bool high_first) {
    int clipped = lround(fmax(-32768, fmin(32767, counts)));
    at[!high_first] = clipped >> 8;
    at[high_first] = clipped;
}

static void put_three(uint8_t *at, const double *values, double counts_a_unit, bool high_first) {
    for (int i = 0; i < 3; i++) put(at + 2 * i, values[i] * counts_a_unit, high_first);
}

static bool is_due(Chip *chip, double now_s, double rate_hz) {
    int64_t sample = rate_hz > 0 ? now_s * rate_hz : chip->sample;
    bool is_new = sample != chip->sample;
    chip->sample = sample;
    return is_new;
}

static void clear(Chip *chip) { memset(chip->registers, 0, sizeof chip->registers); }
static void point(Chip *chip, uint8_t byte) { chip->pointer = byte & 0x7F, chip->steps = true; }

/* ---- MPU-6050 and 6500, which wake, scale and sample as their registers say */

enum { RATE_DIV = 0x19, LPF, GYRO_CFG, ACCEL_CFG, INT_PIN_CFG = 0x37, INT_ENABLE, INT_STATUS = 0x3A };
enum { RAW_ACCEL = 0x3B, RAW_GYRO = 0x43, USER_CTRL = 0x6A, PWR_MGMT_1, WHO_AM_I = 0x75 };

static void mpu_power_up(Chip *chip, double now_s) {
    clear(chip);
    chip->registers[PWR_MGMT_1] = chip->id == 0x68 ? 0x40 : 0x01; /* only the 6050 starts asleep */
    chip->registers[WHO_AM_I] = chip->id;
}

static bool mpu_begin(Chip *chip, const Motion *motion, double now_s) {
    uint8_t *r = chip->registers;
    double rate_hz = ((r[LPF] & 7) % 7 ? 1000.0 : 8000.0) / (1 + r[RATE_DIV]);
    if (r[PWR_MGMT_1] & 0x40 || !is_due(chip, now_s, rate_hz)) return true;
    put_three(r + RAW_ACCEL, motion->accel_m_s2, (16384 >> (r[ACCEL_CFG] >> 3 & 3)) / GRAVITY_M_S2, true);
    put_three(r + RAW_GYRO, motion->gyro_rad_s, 131 * DEGREES / (1 << (r[GYRO_CFG] >> 3 & 3)), true);
    r[INT_STATUS] |= r[INT_ENABLE] & 1;
    return true;
}

static void mpu_store(Chip *chip, uint8_t at, uint8_t value, double now_s) {
    if (at == PWR_MGMT_1 && value & 0x80) mpu_power_up(chip, now_s);
    else if (at != WHO_AM_I && (at < INT_STATUS || at > 0x60)) chip->registers[at] = value;
}

static uint8_t mpu_load(Chip *chip, uint8_t at) {
    uint8_t value = chip->registers[at];
    if (at == INT_STATUS) chip->registers[at] = 0;
    return value;
}

/* ---- The AK8963 in a 9250, which is on the bus only while the bypass is on */

enum { AK_ST1 = 0x02, AK_HXL, AK_ST2 = 0x09, AK_CNTL, AK_ASAX = 0x10 };
static const uint8_t AK_TRIMS[] = {176, 178, 165};

static void ak_power_up(Chip *chip, double now_s) { clear(chip), chip->registers[0] = 0x48; }

static bool ak_begin(Chip *chip, const Motion *motion, double now_s) {
    const uint8_t *host = chip->host->registers;
    uint8_t *r = chip->registers, mode = r[AK_CNTL] & 15;
    if (!(host[INT_PIN_CFG] & 2) || host[USER_CTRL] & 0x20) return false;
    if (!is_due(chip, now_s, mode == 6 ? 100 : mode == 2 ? 8 : 0)) return true;
    double field_t[] = {motion->field_t[1], motion->field_t[0], -motion->field_t[2]};
    for (int i = 0; i < 3; i++) field_t[i] *= 256.0 / (AK_TRIMS[i] + 128);
    put_three(r + AK_HXL, field_t, 32768 / (r[AK_CNTL] & 0x10 ? 4915e-6 : 4 * 4915e-6), false);
    r[AK_ST1] = 1;
    return true;
}

/* It goes from one mode to another only through power-down. */
static void ak_store(Chip *chip, uint8_t at, uint8_t value, double now_s) {
    if (at == AK_CNTL && !(value & 15 && chip->registers[at] & 15)) chip->registers[at] = value;
}

static uint8_t ak_load(Chip *chip, uint8_t at) {
    if (at >= AK_ASAX && at < AK_ASAX + 3) {
        return (chip->registers[AK_CNTL] & 15) == 15 ? AK_TRIMS[at - AK_ASAX] : 0;
    }
    if (at == AK_ST2) chip->registers[AK_ST1] = 0;
    return chip->registers[at];
}

/* ---- BNO055. It takes settings only in its configuring mode, and page 1 is at 128 here */

enum { PAGE_ID = 0x07, ACCEL_DATA, MAG_DATA = 0x0E, GYRO_DATA = 0x14, QUATERNION_DATA = 0x20 };
enum { UNIT_SEL = 0x3B, OPR_MODE = 0x3D, PWR_MODE, SYS_TRIGGER, AXIS_MAP = 0x41 };
enum { IMUPLUS = 0x08, NDOF = 0x0C };

static void bno_power_up(Chip *chip, double now_s) {
    clear(chip);
    chip->registers[0] = chip->id;
    chip->registers[UNIT_SEL] = 0x80;
    chip->registers[AXIS_MAP] = 0x24;
    chip->busy_until_s = now_s + 0.65;
}

/* With no compass, its heading is that of its x axis, taken to have been north. */
static void bno_fuse(uint8_t *at, const double *q, bool has_compass) {
    double h = M_SQRT1_2;
    double turned[] = {h * (q[0] + q[3]), h * (q[1] + q[2]), h * (q[2] - q[1]), h * (q[3] - q[0])};
    for (int i = 0; i < 4; i++) put(at + 2 * i, 16384 * (has_compass ? q : turned)[i], false);
}

static bool bno_begin(Chip *chip, const Motion *motion, double now_s) {
    uint8_t *r = chip->registers, mode = r[OPR_MODE];
    if (now_s < chip->busy_until_s && !mode) return false;
    if (now_s < chip->busy_until_s || mode < IMUPLUS || r[PWR_MODE] || !is_due(chip, now_s, 100)) return true;
    put_three(r + ACCEL_DATA, motion->accel_m_s2, r[UNIT_SEL] & 1 ? 1000 / GRAVITY_M_S2 : 100, false);
    put_three(r + GYRO_DATA, motion->gyro_rad_s, r[UNIT_SEL] & 2 ? 900 : 16 * DEGREES, false);
    if (mode != IMUPLUS) put_three(r + MAG_DATA, motion->field_t, 16e6, false);
    bno_fuse(r + QUATERNION_DATA, motion->q, mode != IMUPLUS);
    return true;
}

static void bno_store(Chip *chip, uint8_t at, uint8_t value, double now_s) {
    uint8_t *r = chip->registers, mode = r[OPR_MODE];
    if (at == PAGE_ID) {
        r[at] = value & 1;
    } else if (r[PAGE_ID]) {
        if (!mode) r[128 + at] = value;
    } else if (at == SYS_TRIGGER && value & 0x20) {
        bno_power_up(chip, now_s);
    } else if (at == OPR_MODE && !(mode && value & 15)) {
        if (mode || value & 15) chip->busy_until_s = now_s + (mode ? 0.019 : 0.4);
        r[at] = value & 15;
        memset(r + ACCEL_DATA, 0, QUATERNION_DATA + 8 - ACCEL_DATA);
    } else if (!mode && at >= UNIT_SEL) {
        r[at] = value;
    }
}

static uint8_t bno_load(Chip *chip, uint8_t at) {
    return chip->registers[chip->registers[PAGE_ID] && at != PAGE_ID ? 128 + at % 128 : at];
}

/* ---- LSM9DS1, whose gyro and accelerometer are left-handed */

enum { LSM_WHO_AM_I = 0x0F, CTRL_REG1_G, STATUS_REG = 0x17, OUT_G, CTRL_REG6_XL = 0x20 };
enum { CTRL_REG8 = 0x22, OUT_XL = 0x28 };
enum { CTRL_REG1_M = 0x20, CTRL_REG2_M, CTRL_REG3_M, STATUS_REG_M = 0x27, OUT_M };

static void lsm_power_up(Chip *chip, double now_s) {
    clear(chip);
    chip->registers[LSM_WHO_AM_I] = chip->id;
    chip->registers[CTRL_REG8] = 0x04;
}

static void lsm_point(Chip *chip, uint8_t byte) {
    chip->pointer = byte & 0x7F, chip->steps = chip->registers[CTRL_REG8] & 0x04;
}

static bool lsm_begin(Chip *chip, const Motion *motion, double now_s) {
    static const double RATES_HZ[] = {0, 14.9, 59.5, 119, 238, 476, 952, 0};
    static const double MDPS[] = {8.75, 17.5, NAN, 70}, MG[] = {0.061, 0.732, 0.122, 0.244};
    uint8_t *r = chip->registers;
    if (!is_due(chip, now_s, RATES_HZ[r[CTRL_REG1_G] >> 5])) return true;
    const double *a = motion->accel_m_s2, *w = motion->gyro_rad_s;
    bool high_first = r[CTRL_REG8] & 2;
    put_three(r + OUT_G, (double[]){w[0], -w[1], w[2]}, 1000 * DEGREES / MDPS[r[CTRL_REG1_G] >> 3 & 3], high_first);
    put_three(r + OUT_XL, (double[]){a[0], -a[1], a[2]}, 1000 / GRAVITY_M_S2 / MG[r[CTRL_REG6_XL] >> 3 & 3], high_first);
    r[STATUS_REG] |= 3;
    return true;
}

static void lsm_store(Chip *chip, uint8_t at, uint8_t value, double now_s) {
    if (at == CTRL_REG8 && value & 1) lsm_power_up(chip, now_s);
    else if (at != LSM_WHO_AM_I) chip->registers[at] = value;
}

static uint8_t lsm_load(Chip *chip, uint8_t at) {
    chip->registers[STATUS_REG] &= at == OUT_G + 5 ? ~2 : at == OUT_XL + 5 ? ~1 : ~0;
    return chip->registers[at];
}

static void lsm_mag_power_up(Chip *chip, double now_s) {
    clear(chip);
    chip->registers[LSM_WHO_AM_I] = 0x3D;
    chip->registers[CTRL_REG1_M] = 0x10;
    chip->registers[CTRL_REG3_M] = 0x03;
}

static void lsm_mag_point(Chip *chip, uint8_t byte) { chip->pointer = byte & 0x7F, chip->steps = byte & 0x80; }

static bool lsm_mag_begin(Chip *chip, const Motion *motion, double now_s) {
    static const double MILLIGAUSS[] = {0.14, 0.29, 0.43, 0.58};
    uint8_t *r = chip->registers;
    if (r[CTRL_REG3_M] & 3 || !is_due(chip, now_s, 0.625 * (1 << (r[CTRL_REG1_M] >> 2 & 7)))) return true;
    const double *b = motion->field_t;
    put_three(r + OUT_M, (double[]){-b[0], -b[1], b[2]}, 1e7 / MILLIGAUSS[r[CTRL_REG2_M] >> 5 & 3], false);
    r[STATUS_REG_M] = 0x0F;
    return true;
}

static void lsm_mag_store(Chip *chip, uint8_t at, uint8_t value, double now_s) {
    if (at == CTRL_REG2_M && value & 0x0C) lsm_mag_power_up(chip, now_s);
    else if (at != LSM_WHO_AM_I) chip->registers[at] = value;
}

static uint8_t lsm_mag_load(Chip *chip, uint8_t at) {
    if (at == OUT_M + 5) chip->registers[STATUS_REG_M] = 0;
    return chip->registers[at];
}

#define MODEL(name, pointing, ...) \
    (Chip){.power_up = name##_power_up, .begin = name##_begin, .point = pointing, \
           .store = name##_store, .load = name##_load, __VA_ARGS__}

int chips_make(Chip *chips, const char *name, uint8_t address, uint8_t id) {
    if (!strcmp(name, "none")) return 0;
    if (!strcmp(name, "bno055")) {
        chips[0] = MODEL(bno, point, .address = address, .id = id, .stretch_s = 2e-3);
        return 1;
    }
    if (!strcmp(name, "lsm9ds1")) {
        chips[0] = MODEL(lsm, lsm_point, .address = address, .id = id);
        chips[1] = MODEL(lsm_mag, lsm_mag_point, .address = address & 1 ? 0x1E : 0x1C);
        return 2;
    }
    chips[0] = MODEL(mpu, point, .address = address, .id = id);
    chips[1] = MODEL(ak, point, .address = 0x0C, .host = chips);
    return strcmp(name, "mpu9250") ? 1 : 2;
}
