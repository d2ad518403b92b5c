/* The pins. The waveforms come from simavr's timers, and their way to the pins is modelled here,
 * along with what simavr 1.6 lacks: full duty, forced compares, and port K's pin-change interrupt. */
#include <string.h>

#include "avr_ioport.h"
#include "avr_timer.h"
#include "emulator.h"

enum { PCIFR = 0x3B, PCICR = 0x68, PCMSK2 = 0x6D };

static const char LETTERS[] = "ABCDEFGHJKL";
/* The address of each PINx. DDRx and PORTx follow it. */
static const uint16_t PIN_REGISTERS[PORTS] = {0x20, 0x23, 0x26,  0x29,  0x2C, 0x2F,
                                              0x32, 0x100, 0x103, 0x106, 0x109};

/* Each timer's outputs A, B and C, as a port's index times 8, plus a bit. */
typedef struct {
    char name;
    uint16_t control;
    bool is_wide;
    int units, places[3];
} Timer;

static const Timer MEGA_TIMERS[] = {
    {'0', 0x44, false, 2, {15, 53}},    {'1', 0x80, true, 3, {13, 14, 15}},
    {'2', 0xB0, false, 2, {12, 62}},    {'3', 0x90, true, 3, {35, 36, 37}},
    {'4', 0xA0, true, 3, {59, 60, 61}}, {'5', 0x120, true, 3, {83, 84, 85}}, {0}};
static const Timer UNO_TIMERS[] = {
    {'0', 0x44, false, 2, {30, 29}}, {'1', 0x80, true, 2, {9, 10}}, {'2', 0xB0, false, 2, {11, 27}}, {0}};

static const Timer *timers_of(Board *board) { return board->is_mega ? MEGA_TIMERS : UNO_TIMERS; }
static bool has_port(Board *board, int port) { return board->is_mega || (port >= 1 && port <= 3); }

/* OCRnx equal to TOP gives a constant high, while the timer runs. */
static bool is_full(const Timer *timer, const uint8_t *registers, int unit) {
    if (!(registers[1] & 7)) return false;
    return timer->is_wide ? !memcmp(registers + 6, registers + 8 + 2 * unit, 2) : registers[3 + unit] == 255;
}

static void record(Pin *pin, bool is_high, uint64_t now) {
    if (is_high == pin->is_high) return;
    if (is_high) {
        pin->rises++;
        pin->last_period = now - pin->rose;
        pin->rose = now;
    } else {
        pin->last_width = now - pin->rose;
        pin->high_cycles += pin->last_width;
    }
    pin->is_high = is_high;
    pin->changed = now;
}

/* A pull-up counts as high, since it could switch a driver on. */
static void refresh_port(Board *board, int port) {
    const uint8_t *data = board->avr->data;
    uint8_t driven = data[PIN_REGISTERS[port] + 1], high = data[PIN_REGISTERS[port] + 2], timed = 0;
    uint8_t waveforms = board->waveforms[port];
    for (const Timer *timer = timers_of(board); timer->name; timer++) {
        for (int unit = 0; unit < timer->units; unit++) {
            const uint8_t *registers = data + timer->control;
            if (timer->places[unit] / 8 != port || !(registers[0] & 0xC0 >> 2 * unit)) continue;
            uint8_t bit = 1 << timer->places[unit] % 8;
            timed |= bit;
            if (is_full(timer, registers, unit)) waveforms |= bit;
        }
    }
    timed &= driven;
    high = (high & ~timed) | (waveforms & timed);
    high |= board->pulled_up[port] & ~driven;
    for (int bit = 0; bit < 8; bit++) {
        board->pins[port][bit].is_driven = driven >> bit & 1;
        record(&board->pins[port][bit], high >> bit & 1, board->avr->cycle);
    }
}

static void pins_refresh(Board *board) {
    for (int port = 0; port < PORTS; port++) {
        if (has_port(board, port)) refresh_port(board, port);
    }
}

/* A reset clears registers without a write, and simavr forgets the levels of held pins. */
void pins_reset(Board *board) {
    memset(board->waveforms, 0, sizeof board->waveforms);
    for (int port = 0; port < PORTS; port++) {
        if (has_port(board, port)) board->avr->data[PIN_REGISTERS[port]] = board->held_high[port];
    }
    pins_refresh(board);
}

static void on_register(avr_irq_t *irq, uint32_t value, void *board) { pins_refresh(board); }

static avr_irq_t *waveform_irq(Board *board, int t, int unit) {
    uint32_t key = AVR_IOCTL_TIMER_GETIRQ(timers_of(board)[t].name);
    return avr_io_getirq(board->avr, key, TIMER_IRQ_OUT_COMP + unit);
}

static void on_waveform(avr_irq_t *irq, uint32_t value, void *context) {
    Board *board = context;
    int unit = irq->irq - TIMER_IRQ_OUT_COMP, t = 0;
    while (board->waveform_irqs[t] + unit != irq) t++;
    int place = timers_of(board)[t].places[unit];
    uint8_t *bits = &board->waveforms[place / 8], bit = 1 << place % 8;
    *bits = value & 1 ? *bits | bit : *bits & ~bit;
    refresh_port(board, place / 8);
}

/* Outside the PWM modes, FOCnx acts as a compare match, which clears a non-inverting output. */
static void on_force(avr_t *avr, avr_io_addr_t address, uint8_t strobes, void *context) {
    Board *board = context;
    int t = 0;
    while (timers_of(board)[t].control + 2 != address) t++;
    const uint8_t *timer = avr->data + timers_of(board)[t].control;
    for (int unit = 0; unit < timers_of(board)[t].units && !(timer[0] & 3) && !(timer[1] & 0x18); unit++) {
        if (strobes & 0x80 >> unit && (timer[0] >> (6 - 2 * unit) & 3) == 2) {
            avr_raise_irq(waveform_irq(board, t, unit), 0);
        }
    }
}

/* simavr takes comp_cycles up at the next overflow, as the chip does its buffered OCRnx. */
static void on_compare(avr_irq_t *irq, uint32_t low_byte, void *context) {
    avr_timer_comp_t *unit = context;
    avr_timer_t *timer = unit->timer;
    uint32_t ticks = ((unit->r_ocrh ? timer->io.avr->data[unit->r_ocrh] << 8 : 0) | low_byte) + 1;
    if (timer->tov_cycles) unit->comp_cycles = ticks * timer->cs_div_value;
}

static void watch(avr_t *avr, uint16_t address, avr_irq_notify_t notify, void *context) {
    avr_irq_t *irq = avr_iomem_getirq(avr, address, NULL, AVR_IOMEM_IRQ_ALL);
    avr_irq_register_notify(irq, notify, context);
}

static void *find_peripheral(avr_t *avr, uint32_t key) {
    avr_io_t *io = avr->io_port;
    while (io->irq_ioctl_get != key) io = io->next;
    return io;
}

static void attach_timer(Board *board, int t) {
    avr_t *avr = board->avr;
    avr_timer_t *timer = find_peripheral(avr, AVR_IOCTL_TIMER_GETIRQ(timers_of(board)[t].name));
    board->waveform_irqs[t] = waveform_irq(board, t, 0);
    watch(avr, timers_of(board)[t].control, on_register, board);
    if (timers_of(board)[t].is_wide) avr_register_io_write(avr, timers_of(board)[t].control + 2, on_force, board);
    for (int unit = 0; unit < timers_of(board)[t].units; unit++) {
        avr_timer_comp_t *compare = &timer->comp[unit];
        memset(&compare->com_pin, 0, sizeof compare->com_pin);
        waveform_irq(board, t, unit)->hook = NULL;
        avr_irq_register_notify(waveform_irq(board, t, unit), on_waveform, board);
        watch(avr, compare->r_ocr, on_compare, compare);
        watch(avr, compare->r_ocr, on_register, board);
    }
}

/* A change that came while the interrupt was off is served once it is on again. */
static void on_pcicr(avr_irq_t *irq, uint32_t value, void *context) {
    avr_ioport_t *port = context;
    if (avr_regbit_get(port->io.avr, port->pcint.raised)) {
        avr_raise_interrupt(port->io.avr, &port->pcint);
    }
}

static void attach_pin_change_interrupt(avr_t *avr) {
    avr_ioport_t *port = find_peripheral(avr, AVR_IOCTL_IOPORT_GETIRQ('K'));
    if (!port->r_pcint) {
        port->r_pcint = PCMSK2;
        port->pcint.vector = 11;
        port->pcint.enable = (avr_regbit_t)AVR_IO_REGBIT(PCICR, 2);
        port->pcint.raised = (avr_regbit_t)AVR_IO_REGBIT(PCIFR, 2);
        avr_register_vector(avr, &port->pcint);
    }
    watch(avr, PCICR, on_pcicr, port);
}

void pins_attach(Board *board) {
    if (board->is_mega) attach_pin_change_interrupt(board->avr);
    for (int t = 0; timers_of(board)[t].name; t++) attach_timer(board, t);
    for (int port = 0; port < PORTS; port++) {
        if (!has_port(board, port)) continue;
        watch(board->avr, PIN_REGISTERS[port] + 1, on_register, board);
        watch(board->avr, PIN_REGISTERS[port] + 2, on_register, board);
    }
}

/* With a resistor at the driver. Every other output is taken to have one to ground. */
void board_pull_up(Board *board, int port, int bit) {
    board->pulled_up[port] |= 1 << bit;
    refresh_port(board, port);
}

Pin *board_pin(Board *board, int port, int bit) { return &board->pins[port][bit]; }

/* A level of -1 lets go of the pin, which is then high only if its pull-up is on. */
void board_hold_pin(Board *board, int port, int bit, int level) {
    avr_t *avr = board->avr;
    uint8_t mask = 1 << bit;
    board->held[port] = level < 0 ? board->held[port] & ~mask : board->held[port] | mask;
    if (level < 0) level = avr->data[PIN_REGISTERS[port] + 2] >> bit & 1;
    board->held_high[port] = level ? board->held_high[port] | mask : board->held_high[port] & ~mask;
    avr_ioport_external_t external = {LETTERS[port], board->held[port], board->held_high[port]};
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(LETTERS[port]), &external);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(LETTERS[port]), bit), level);
}
