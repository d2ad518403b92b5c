/* IMU chips, a byte at a time. Each is written from its vendor's driver: InvenSense's inv_mpu.c,
 * Bosch's bno055.c and ST's lsm9ds1_reg.c. */
#include <stdbool.h>
#include <stdint.h>

/* What the package feels, in its own right-handed axes: x along its mark, and z out of its face. */
typedef struct {
    double accel_m_s2[3], gyro_rad_s[3], field_t[3];
    double q[4]; /* from those axes to east, north and up */
} Motion;

typedef struct Chip Chip;

/* A package may answer at two addresses, and each is a Chip. */
struct Chip {
    uint8_t address, id;
    uint8_t registers[256], pointer;
    bool has_pointer, steps;
    double busy_until_s, stretch_s;
    int64_t sample;
    const Chip *host; /* for one that is only reached through another */
    void (*power_up)(Chip *chip, double now_s);
    bool (*begin)(Chip *chip, const Motion *motion, double now_s); /* false if it stays deaf */
    void (*point)(Chip *chip, uint8_t byte);
    void (*store)(Chip *chip, uint8_t at, uint8_t value, double now_s);
    uint8_t (*load)(Chip *chip, uint8_t at);
};

/* Returns how many addresses it has. */
int chips_make(Chip *chips, const char *name, uint8_t address, uint8_t id);
