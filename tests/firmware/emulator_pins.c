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

/* The outputs A, B and C of a 16-bit timer are on three bits of one port, in a row. */
static const struct {
    char name;
    uint16_t control;
    int port, first_bit;
} TIMERS[] = {{'1', 0x80, 1, 5}, {'3', 0x90, 4, 3}, {'4', 0xA0, 7, 3}, {'5', 0x120, 10, 3}};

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
static void refresh_port(Mega *mega, int port) {
    const uint8_t *data = mega->avr->data;
    uint8_t driven = data[PIN_REGISTERS[port] + 1], high = data[PIN_REGISTERS[port] + 2], timed = 0;
    uint8_t waveforms = mega->waveforms[port];
    for (int t = 0; t < 4; t++) {
        for (int unit = 0; unit < 3 && TIMERS[t].port == port; unit++) {
            const uint8_t *timer = data + TIMERS[t].control;
            uint8_t bit = 1 << (TIMERS[t].first_bit + unit);
            if (!(timer[0] & 0xC0 >> 2 * unit)) continue;
            timed |= bit;
            /* OCRnx equal to TOP gives a constant high, while the timer runs. */
            if (timer[1] & 7 && !memcmp(timer + 6, timer + 8 + 2 * unit, 2)) waveforms |= bit;
        }
    }
    timed &= driven;
    high = (high & ~timed) | (waveforms & timed);
    for (int bit = 0; bit < 8; bit++) {
        mega->pins[port][bit].is_driven = driven >> bit & 1;
        record(&mega->pins[port][bit], high >> bit & 1, mega->avr->cycle);
    }
}

static void pins_refresh(Mega *mega) {
    for (int port = 0; port < PORTS; port++) refresh_port(mega, port);
}

/* A reset clears registers without a write, and simavr forgets the levels of held pins. */
void pins_reset(Mega *mega) {
    memset(mega->waveforms, 0, sizeof mega->waveforms);
    for (int port = 0; port < PORTS; port++) {
        mega->avr->data[PIN_REGISTERS[port]] = mega->held_high[port];
    }
    pins_refresh(mega);
}

static void on_register(avr_irq_t *irq, uint32_t value, void *mega) { pins_refresh(mega); }

static avr_irq_t *waveform_irq(avr_t *avr, int t, int unit) {
    return avr_io_getirq(avr, AVR_IOCTL_TIMER_GETIRQ(TIMERS[t].name), TIMER_IRQ_OUT_COMP + unit);
}

static void on_waveform(avr_irq_t *irq, uint32_t value, void *context) {
    Mega *mega = context;
    int unit = irq->irq - TIMER_IRQ_OUT_COMP, t = 0;
    while (mega->waveform_irqs[t] + unit != irq) t++;
    uint8_t *bits = &mega->waveforms[TIMERS[t].port], bit = 1 << (TIMERS[t].first_bit + unit);
    *bits = value & 1 ? *bits | bit : *bits & ~bit;
    refresh_port(mega, TIMERS[t].port);
}

/* Outside the PWM modes, FOCnx acts as a compare match, which clears a non-inverting output. */
static void on_force(avr_t *avr, avr_io_addr_t address, uint8_t strobes, void *context) {
    Mega *mega = context;
    int t = 0;
    while (TIMERS[t].control + 2 != address) t++;
    const uint8_t *timer = avr->data + TIMERS[t].control;
    for (int unit = 0; unit < 3 && !(timer[0] & 3) && !(timer[1] & 0x18); unit++) {
        if (strobes & 0x80 >> unit && (timer[0] >> (6 - 2 * unit) & 3) == 2) {
            avr_raise_irq(waveform_irq(avr, t, unit), 0);
        }
    }
}

/* simavr takes comp_cycles up at the next overflow, as the chip does its buffered OCRnx. */
static void on_compare(avr_irq_t *irq, uint32_t low_byte, void *context) {
    avr_timer_comp_t *unit = context;
    avr_timer_t *timer = unit->timer;
    uint32_t ticks = (timer->io.avr->data[unit->r_ocrh] << 8 | low_byte) + 1;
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

static void attach_timer(Mega *mega, int t) {
    avr_t *avr = mega->avr;
    avr_timer_t *timer = find_peripheral(avr, AVR_IOCTL_TIMER_GETIRQ(TIMERS[t].name));
    mega->waveform_irqs[t] = waveform_irq(avr, t, 0);
    watch(avr, TIMERS[t].control, on_register, mega);
    avr_register_io_write(avr, TIMERS[t].control + 2, on_force, mega);
    for (int unit = 0; unit < 3; unit++) {
        avr_timer_comp_t *compare = &timer->comp[unit];
        memset(&compare->com_pin, 0, sizeof compare->com_pin);
        waveform_irq(avr, t, unit)->hook = NULL;
        avr_irq_register_notify(waveform_irq(avr, t, unit), on_waveform, mega);
        watch(avr, compare->r_ocr, on_compare, compare);
        watch(avr, compare->r_ocr, on_register, mega);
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

void pins_attach(Mega *mega) {
    attach_pin_change_interrupt(mega->avr);
    for (int t = 0; t < 4; t++) attach_timer(mega, t);
    for (int port = 0; port < PORTS; port++) {
        watch(mega->avr, PIN_REGISTERS[port] + 1, on_register, mega);
        watch(mega->avr, PIN_REGISTERS[port] + 2, on_register, mega);
    }
}

Pin *mega_pin(Mega *mega, int port, int bit) { return &mega->pins[port][bit]; }

/* A level of -1 lets go of the pin, which is then high only if its pull-up is on. */
void mega_hold_pin(Mega *mega, int port, int bit, int level) {
    avr_t *avr = mega->avr;
    uint8_t mask = 1 << bit;
    mega->held[port] = level < 0 ? mega->held[port] & ~mask : mega->held[port] | mask;
    if (level < 0) level = avr->data[PIN_REGISTERS[port] + 2] >> bit & 1;
    mega->held_high[port] = level ? mega->held_high[port] | mask : mega->held_high[port] & ~mask;
    avr_ioport_external_t external = {LETTERS[port], mega->held[port], mega->held_high[port]};
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(LETTERS[port]), &external);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(LETTERS[port]), bit), level);
}
