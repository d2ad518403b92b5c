/* An ATmega2560 or 328P under simavr, with what a rig attaches to it. tests/avr.py loads this. */
#include <stdbool.h>
#include <stdint.h>

#include "emulator_chips.h"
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
    double quarters, quarters_a_cycle; /* a pulse has four quarters */
    int64_t shown;
    int a_port, a_bit, b_port, b_bit; /* b_port is -1 for one line */
} Tachometer;

typedef struct {
    uint8_t bytes[LINE_BYTES];
    unsigned head, tail;
} Queue;

typedef struct {
    avr_t *avr;
    bool is_mega;
    int uart;
    uint16_t last_sp, lowest_sp;
    Pin pins[PORTS][8];
    uint8_t waveforms[PORTS]; /* the timers' outputs, whether or not they reach their pins */
    avr_irq_t *waveform_irqs[6];
    uint8_t held[PORTS], held_high[PORTS], pulled_up[PORTS];
    Chip chips[2], *chosen;
    int chip_count;
    Motion motion;
    uint64_t stretch_cycles;
    uint8_t held_twcr;
    bool bus_is_hung;
    avr_io_write_t write_twcr;
    void *twi;
    Tachometer tachometers[TACHOMETERS];
    Queue to_board, from_board;
    uint64_t next_byte;
    void (*reset_core)(avr_t *avr);
    int resets;
    bool is_in_reset;
} Board;

void pins_attach(Board *board);
void pins_reset(Board *board);
void board_hold_pin(Board *board, int port, int bit, int level);
void bus_attach(Board *board);
