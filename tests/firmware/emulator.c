/* The processor, its serial line and the tachometers. Time passes only inside board_run. */
#include "emulator.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "avr_adc.h"
#include "avr_uart.h"
#include "sim_elf.h"

#define WDTCSR 0x60
#define WDIE 0x40
#define SPL 0x5D

static const uint16_t UARTS[] = {0xC0, 0xC8, 0xD0, 0x130};

static void put(Queue *queue, uint8_t byte) { queue->bytes[queue->head++ % LINE_BYTES] = byte; }
static uint8_t take(Queue *queue) { return queue->bytes[queue->tail++ % LINE_BYTES]; }
static bool is_empty(const Queue *queue) { return queue->head == queue->tail; }

static void on_byte(avr_irq_t *irq, uint32_t byte, void *board) {
    put(&((Board *)board)->from_board, byte);
}

static void never_sleep(avr_t *avr, avr_cycle_count_t cycles) {}
static void never_log(avr_t *avr, const int level, const char *format, va_list arguments) {}

/* The chip resets if the watchdog's interrupt is not served by the next time-out. simavr does so
 * only once WDIE is clear. */
static avr_cycle_count_t give_up_interrupt(avr_t *avr, avr_cycle_count_t when, void *pending) {
    if (((avr_irq_t *)pending)->value) avr->data[WDTCSR] &= ~WDIE;
    return 0;
}

static void on_watchdog(avr_irq_t *pending, uint32_t value, void *avr) {
    if (value) avr_cycle_timer_register_usec(avr, 10000, give_up_interrupt, pending);
}

/* simavr calls this in each reset, once it has cleared the registers. */
static void on_reset(avr_t *avr) {
    Board *board = avr->custom.data;
    board->reset_core(avr);
    board->resets++;
    board->is_in_reset = true;
}

Board *board_open(const char *elf_path, bool is_mega, int uart) {
    elf_firmware_t image = {0};
    avr_global_logger_set(never_log);
    if (elf_read_firmware(elf_path, &image)) return NULL;
    Board *board = calloc(1, sizeof *board);
    avr_t *avr = board->avr = avr_make_mcu_by_name(is_mega ? "atmega2560" : "atmega328p");
    board->is_mega = is_mega;
    board->uart = uart;
    board->lowest_sp = 0xFFFF;
    avr_init(avr);
    image.frequency = CLOCK_HZ;
    image.vcc = image.avcc = 5000;
    avr_load_firmware(avr, &image);
    avr->sleep = never_sleep;
    avr->custom.data = board;
    board->reset_core = avr->reset;
    avr->reset = on_reset;
    uint32_t no_flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0' + uart), &no_flags);
    avr_irq_t *output = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0' + uart), UART_IRQ_OUTPUT);
    avr_irq_register_notify(output, on_byte, board);
    avr_irq_register_notify(avr_get_interrupt_irq(avr, is_mega ? 12 : 6), on_watchdog, avr);
    pins_attach(board);
    bus_attach(board);
    return board;
}

void board_close(Board *board) {
    avr_terminate(board->avr);
    free(board);
}

uint64_t board_cycle(Board *board) { return board->avr->cycle; }

/* Returns how many bytes fitted. */
int board_send(Board *board, const uint8_t *bytes, int count) {
    Queue *queue = &board->to_board;
    int sent = 0;
    while (sent < count && queue->head - queue->tail < LINE_BYTES) put(queue, bytes[sent++]);
    return sent;
}

int board_receive(Board *board, uint8_t *bytes, int room) {
    int count = 0;
    while (count < room && !is_empty(&board->from_board)) bytes[count++] = take(&board->from_board);
    return count;
}

void board_wire_tachometer(Board *board, int index, int a_port, int a_bit, int b_port, int b_bit) {
    board->tachometers[index] = (Tachometer){0, 0, 0, a_port, a_bit, b_port, b_bit};
    board_hold_pin(board, a_port, a_bit, 0);
    if (b_port >= 0) board_hold_pin(board, b_port, b_bit, 0);
}

void board_set_volts(Board *board, int input, double volts) {
    avr_raise_irq(avr_io_getirq(board->avr, AVR_IOCTL_ADC_GETIRQ, input), lround(1000 * volts));
}

/* The lowest address that the stack has reached. */
int board_lowest_sp(Board *board) { return board->lowest_sp; }

void board_spin(Board *board, int tachometer, double pulses_hz) {
    board->tachometers[tachometer].quarters_a_cycle = 4 * pulses_hz / CLOCK_HZ;
}

/* Every reset then starts here, as the board's fuses have it. */
void board_burn_bootloader(Board *board, const uint8_t *bytes, int count, int at) {
    memcpy(board->avr->flash + at, bytes, count);
    board->avr->reset_pc = at;
    board->avr->codeend = board->avr->flashend;
}

/* By the reset pin. */
void board_reset(Board *board) {
    avr_reset(board->avr);
    avr_regbit_set(board->avr, board->avr->reset_flags.extrf);
    board->to_board.tail = board->to_board.head;
}

int board_resets(Board *board) { return board->resets; }

/* Returns 0 while the receiver is off. */
double board_baud(Board *board) {
    const uint8_t *uart = board->avr->data + UARTS[board->uart];
    if (!(uart[1] & 0x10)) return 0;
    return CLOCK_HZ / (uart[0] & 2 ? 8.0 : 16.0) / ((uart[5] << 8 | uart[4]) + 1);
}

/* Sends the processor into an endless loop, in flash that the image leaves. */
void board_crash(Board *board, bool with_interrupts) {
    avr_t *avr = board->avr;
    avr->pc = board->is_mega ? 0x10000 : 0x7000;
    /* sei or cli; rjmp to itself */
    memcpy(avr->flash + avr->pc, with_interrupts ? "\x78\x94\xff\xcf" : "\xf8\x94\xff\xcf", 4);
    avr->state = cpu_Running;
}

/* Going forward, A rises while B is low. */
static void turn(Board *board, int index, uint64_t cycles) {
    Tachometer *tachometer = &board->tachometers[index];
    tachometer->quarters += tachometer->quarters_a_cycle * cycles;
    int64_t quarter = floor(tachometer->quarters);
    if (quarter == tachometer->shown) return;
    tachometer->shown = quarter;
    int phase = quarter & 3;
    if (tachometer->b_port >= 0) board_hold_pin(board, tachometer->b_port, tachometer->b_bit, phase >= 2);
    board_hold_pin(board, tachometer->a_port, tachometer->a_bit, phase == 1 || phase == 2);
}

static double cycles_to_edge(const Tachometer *tachometer) {
    double rate = tachometer->quarters_a_cycle, part = tachometer->quarters - tachometer->shown;
    return rate == 0 ? INFINITY : 1 + (rate > 0 ? 1 - part : part) / fabs(rate);
}

static uint64_t cycles_to_event(Board *board, uint64_t end) {
    uint64_t now = board->avr->cycle;
    double cycles = end - now;
    if (!is_empty(&board->to_board)) cycles = fmin(cycles, (double)board->next_byte - now);
    for (int i = 0; i < TACHOMETERS; i++) {
        cycles = fmin(cycles, cycles_to_edge(&board->tachometers[i]));
    }
    return fmax(cycles, 1);
}

/* A sleeping processor skips to the next timer. This one keeps it from skipping past an event. */
static avr_cycle_count_t stay_near(avr_t *avr, avr_cycle_count_t when, void *unused) {
    return avr->cycle + 2;
}

static void feed_uart(Board *board) {
    avr_t *avr = board->avr;
    if (is_empty(&board->to_board) || avr->cycle < board->next_byte) return;
    avr_irq_t *input = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0' + board->uart), UART_IRQ_INPUT);
    avr_raise_irq(input, take(&board->to_board));
    board->next_byte = avr->cycle + 11 * CLOCK_HZ / fmax(board_baud(board), 9600); /* as simavr counts */
}

/* Returns false if the processor has stopped for good. */
bool board_run(Board *board, uint64_t end) {
    avr_t *avr = board->avr;
    while (avr->cycle < end) {
        uint64_t start = avr->cycle, cycles = cycles_to_event(board, end);
        avr_cycle_timer_register(avr, cycles, stay_near, NULL);
        while (avr->cycle < start + cycles) {
            avr->run(avr);
            if (avr->state != cpu_Running && avr->state != cpu_Sleeping) return false;
            uint16_t sp = avr->data[SPL] | avr->data[SPL + 1] << 8;
            /* The pointer is written a byte at a time, and may be 256 out in between. */
            bool is_half_written = (sp ^ board->last_sp) > 0xFF && (uint8_t)sp == (uint8_t)board->last_sp;
            if (!is_half_written) board->last_sp = sp;
            if (board->last_sp < board->lowest_sp) board->lowest_sp = board->last_sp;
            if (board->is_in_reset) pins_reset(board);
            board->is_in_reset = false;
        }
        for (int i = 0; i < TACHOMETERS; i++) turn(board, i, avr->cycle - start);
        feed_uart(board);
    }
    return true;
}
