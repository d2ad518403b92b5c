/* An ATmega2560 under simavr, with what a rig attaches to it. tests/mega.py loads this library. */
#include <stdbool.h>
#include <stdint.h>

#include "sim_avr.h"

#define CLOCK_HZ 16000000
#define PORTS 11 /* A to L; there is no I */
#define TACHOMETERS 8
#define LINE_BYTES 4096

/* What a logic analyser would have seen. Times are in clock cycles. */
typedef struct {
    uint64_t is_high, is_driven, rises, changed, high_cycles, last_width, last_period, rose;
} Pin;

typedef struct {
    uint8_t registers[128], pointer;
    bool is_selected, has_pointer;
    double accel_m_s2[3], gyro_rad_s[3]; /* in the chip's axes */
    uint64_t sample;
} Mpu6050;

typedef struct {
    double quarters, quarters_a_cycle; /* a pulse has four quarters */
    int64_t shown;
} Tachometer;

typedef struct {
    uint8_t bytes[LINE_BYTES];
    unsigned head, tail;
} Queue;

typedef struct {
    avr_t *avr;
    Pin pins[PORTS][8];
    uint8_t waveforms[PORTS]; /* the timers' outputs, whether or not they reach their pins */
    avr_irq_t *waveform_irqs[4];
    uint8_t held[PORTS], held_high[PORTS];
    Mpu6050 imu;
    bool bus_is_hung;
    avr_io_write_t write_twcr;
    void *twi;
    Tachometer tachometers[TACHOMETERS];
    Queue to_board, from_board;
    uint64_t next_byte;
    void (*reset_core)(avr_t *avr);
    int resets;
    bool is_in_reset;
} Mega;

void pins_attach(Mega *mega);
void pins_reset(Mega *mega);
void mega_hold_pin(Mega *mega, int port, int bit, int level);
void mpu6050_attach(Mega *mega);
