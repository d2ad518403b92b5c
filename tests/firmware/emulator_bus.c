/* The I2C bus, from simavr's controller or from a test to the chips. */
#include <string.h>

#include "avr_twi.h"
#include "emulator.h"

#define TWCR 0xBC
#define TWINT 0x80

static double now_s(Board *board) { return (double)board->avr->cycle / CLOCK_HZ; }

/* As after a loss of power. */
void board_restart_imu(Board *board) {
    for (int i = 0; i < board->chip_count; i++) board->chips[i].power_up(&board->chips[i], now_s(board));
}

void board_fit_chip(Board *board, const char *name, int address, int id) {
    board->chip_count = chips_make(board->chips, name, address, id);
    board_restart_imu(board);
}

void board_move_imu(Board *board, const Motion *motion) { board->motion = *motion; }
void board_hang_bus(Board *board, bool is_hung) { board->bus_is_hung = is_hung; }

/* Returns whether a chip answers. */
bool board_bus_start(Board *board, int address, double time_s) {
    board->chosen = NULL;
    for (Chip *chip = board->chips; chip < board->chips + board->chip_count; chip++) {
        if (chip->address != address || !chip->begin(chip, &board->motion, time_s)) continue;
        board->chosen = chip;
        chip->has_pointer = false;
    }
    return board->chosen;
}

void board_bus_write(Board *board, int byte, double time_s) {
    Chip *chip = board->chosen;
    if (chip->has_pointer) {
        uint8_t at = chip->pointer;
        chip->pointer += chip->steps;
        chip->store(chip, at, byte, time_s);
    } else {
        chip->point(chip, byte);
    }
    chip->has_pointer = true;
}

int board_bus_read(Board *board) {
    Chip *chip = board->chosen;
    uint8_t at = chip->pointer;
    chip->pointer += chip->steps;
    return chip->load(chip, at);
}

static void reply(Board *board, uint8_t condition, uint8_t data) {
    avr_irq_t *input = avr_io_getirq(board->avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT);
    avr_raise_irq(input, avr_twi_irq_msg(condition, board->chosen->address << 1, data));
}

static void on_bus(avr_irq_t *irq, uint32_t value, void *context) {
    Board *board = context;
    avr_twi_msg_t message = ((avr_twi_msg_irq_t){.u.v = value}).u.twi;
    if (message.msg & TWI_COND_START && board_bus_start(board, message.addr >> 1, now_s(board))) {
        board->stretch_cycles = message.addr & 1 ? board->chosen->stretch_s * CLOCK_HZ : 0;
    }
    if (!board->chosen) return;
    if (message.msg & (TWI_COND_START | TWI_COND_WRITE)) reply(board, TWI_COND_ACK, 1);
    if (message.msg & TWI_COND_WRITE) board_bus_write(board, message.data, now_s(board));
    if (message.msg & TWI_COND_READ) reply(board, TWI_COND_READ, board_bus_read(board));
}

static avr_cycle_count_t end_stretch(avr_t *avr, avr_cycle_count_t when, void *context) {
    Board *board = context;
    board->write_twcr(avr, TWCR, board->held_twcr, board->twi);
    return 0;
}

/* While a chip holds the clock line low, whatever the processor starts on the bus waits. */
static void write_twcr(avr_t *avr, avr_io_addr_t address, uint8_t value, void *context) {
    Board *board = context;
    if (!(value & TWINT) || !(board->bus_is_hung || board->stretch_cycles)) {
        board->write_twcr(avr, address, value, board->twi);
        return;
    }
    avr->data[address] = value & ~TWINT;
    board->held_twcr = value;
    if (!board->bus_is_hung) avr_cycle_timer_register(avr, board->stretch_cycles, end_stretch, board);
    board->stretch_cycles = 0;
}

void bus_attach(Board *board) {
    avr_t *avr = board->avr;
    int io = AVR_DATA_TO_IO(TWCR);
    board->write_twcr = avr->io[io].w.c;
    board->twi = avr->io[io].w.param;
    avr->io[io].w.c = write_twcr;
    avr->io[io].w.param = board;
    avr_irq_t *output = avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT);
    avr_irq_register_notify(output, on_bus, board);
}
