/* The processor, its serial line and the tachometers. Time passes only inside mega_run. */
#include "emulator.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "avr_uart.h"
#include "sim_elf.h"

#define BYTE_CYCLES 176 /* simavr counts 11 bits to a byte, at 1 Mbaud */
#define PORT_F 5
#define PORT_K 9
#define WDTCSR 0x60
#define WDIE 0x40
#define WATCHDOG_VECTOR 12
#define UCSR0A 0xC0
#define BOOTLOADER_AT 0x3E000

static void put(Queue *queue, uint8_t byte) { queue->bytes[queue->head++ % LINE_BYTES] = byte; }
static uint8_t take(Queue *queue) { return queue->bytes[queue->tail++ % LINE_BYTES]; }
static bool is_empty(const Queue *queue) { return queue->head == queue->tail; }

static void on_byte(avr_irq_t *irq, uint32_t byte, void *mega) {
    put(&((Mega *)mega)->from_board, byte);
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
    Mega *mega = avr->custom.data;
    mega->reset_core(avr);
    mega->resets++;
    mega->is_in_reset = true;
}

Mega *mega_open(const char *elf_path) {
    elf_firmware_t image = {0};
    avr_global_logger_set(never_log);
    if (elf_read_firmware(elf_path, &image)) return NULL;
    Mega *mega = calloc(1, sizeof *mega);
    avr_t *avr = mega->avr = avr_make_mcu_by_name("atmega2560");
    avr_init(avr);
    image.frequency = CLOCK_HZ;
    avr_load_firmware(avr, &image);
    avr->sleep = never_sleep;
    avr->custom.data = mega;
    mega->reset_core = avr->reset;
    avr->reset = on_reset;
    uint32_t no_flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_t *output = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT);
    avr_irq_register_notify(output, on_byte, mega);
    avr_irq_register_notify(avr_get_interrupt_irq(avr, WATCHDOG_VECTOR), on_watchdog, avr);
    pins_attach(mega);
    mpu6050_attach(mega);
    return mega;
}

void mega_close(Mega *mega) {
    avr_terminate(mega->avr);
    free(mega);
}

uint64_t mega_cycle(Mega *mega) { return mega->avr->cycle; }

/* Returns how many bytes fitted. */
int mega_send(Mega *mega, const uint8_t *bytes, int count) {
    Queue *queue = &mega->to_board;
    int sent = 0;
    while (sent < count && queue->head - queue->tail < LINE_BYTES) put(queue, bytes[sent++]);
    return sent;
}

int mega_receive(Mega *mega, uint8_t *bytes, int room) {
    int count = 0;
    while (count < room && !is_empty(&mega->from_board)) bytes[count++] = take(&mega->from_board);
    return count;
}

void mega_spin(Mega *mega, int tachometer, double pulses_hz) {
    mega->tachometers[tachometer].quarters_a_cycle = 4 * pulses_hz / CLOCK_HZ;
}

/* Every reset then starts here, as the Mega's fuses have it. */
void mega_burn_bootloader(Mega *mega, const uint8_t *bytes, int count) {
    memcpy(mega->avr->flash + BOOTLOADER_AT, bytes, count);
    mega->avr->reset_pc = BOOTLOADER_AT;
    mega->avr->codeend = mega->avr->flashend;
}

/* By the reset pin. */
void mega_reset(Mega *mega) {
    avr_reset(mega->avr);
    avr_regbit_set(mega->avr, mega->avr->reset_flags.extrf);
    mega->to_board.tail = mega->to_board.head;
}

int mega_resets(Mega *mega) { return mega->resets; }

/* Returns 0 while the receiver is off. */
double mega_baud(Mega *mega) {
    const uint8_t *uart = mega->avr->data + UCSR0A;
    if (!(uart[1] & 0x10)) return 0;
    return CLOCK_HZ / (uart[0] & 2 ? 8.0 : 16.0) / ((uart[5] << 8 | uart[4]) + 1);
}

/* Sends the processor into an endless loop, in flash that the image leaves. */
void mega_crash(Mega *mega, bool with_interrupts) {
    avr_t *avr = mega->avr;
    avr->pc = 0x10000;
    /* sei or cli; rjmp to itself */
    memcpy(avr->flash + avr->pc, with_interrupts ? "\x78\x94\xff\xcf" : "\xf8\x94\xff\xcf", 4);
    avr->state = cpu_Running;
}

/* Going forward, A rises while B is low. */
static void turn(Mega *mega, int index, uint64_t cycles) {
    Tachometer *tachometer = &mega->tachometers[index];
    tachometer->quarters += tachometer->quarters_a_cycle * cycles;
    int64_t quarter = floor(tachometer->quarters);
    if (quarter == tachometer->shown) return;
    tachometer->shown = quarter;
    mega_hold_pin(mega, PORT_F, index, (quarter & 3) >= 2);
    mega_hold_pin(mega, PORT_K, index, (quarter & 3) == 1 || (quarter & 3) == 2);
}

static double cycles_to_edge(const Tachometer *tachometer) {
    double rate = tachometer->quarters_a_cycle, part = tachometer->quarters - tachometer->shown;
    return rate == 0 ? INFINITY : 1 + (rate > 0 ? 1 - part : part) / fabs(rate);
}

static uint64_t cycles_to_event(Mega *mega, uint64_t end) {
    uint64_t now = mega->avr->cycle;
    double cycles = end - now;
    if (!is_empty(&mega->to_board)) cycles = fmin(cycles, (double)mega->next_byte - now);
    for (int i = 0; i < TACHOMETERS; i++) {
        cycles = fmin(cycles, cycles_to_edge(&mega->tachometers[i]));
    }
    return fmax(cycles, 1);
}

/* A sleeping processor skips to the next timer. This one keeps it from skipping past an event. */
static avr_cycle_count_t stay_near(avr_t *avr, avr_cycle_count_t when, void *unused) {
    return avr->cycle + 2;
}

static void feed_uart(Mega *mega) {
    avr_t *avr = mega->avr;
    if (is_empty(&mega->to_board) || avr->cycle < mega->next_byte) return;
    avr_irq_t *input = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
    avr_raise_irq(input, take(&mega->to_board));
    mega->next_byte = avr->cycle + BYTE_CYCLES;
}

/* Returns false if the processor has stopped for good. */
bool mega_run(Mega *mega, uint64_t end) {
    avr_t *avr = mega->avr;
    while (avr->cycle < end) {
        uint64_t start = avr->cycle, cycles = cycles_to_event(mega, end);
        avr_cycle_timer_register(avr, cycles, stay_near, NULL);
        while (avr->cycle < start + cycles) {
            avr->run(avr);
            if (avr->state != cpu_Running && avr->state != cpu_Sleeping) return false;
            if (mega->is_in_reset) pins_reset(mega);
            mega->is_in_reset = false;
        }
        for (int i = 0; i < TACHOMETERS; i++) turn(mega, i, avr->cycle - start);
        feed_uart(mega);
    }
    return true;
}
