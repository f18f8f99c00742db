/* Runs firmware on simavr's ATmega328P, with its UART on a pseudo-terminal whose name it prints.
 * On SIGUSR1 it prints the registers and RAM as a line of hex. Untouched RAM reads a5. */
#include <poll.h>
#include <signal.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "terminal.h"

enum { CLOCK_HZ = 16000000, CYCLES_PER_MS = CLOCK_HZ / 1000, QUIET_MS = 5 };
enum { RAM_START = 0x100, RAM_BYTES = 2048, PAINT = 0xa5 };

static avr_t *chip;
static int terminal;
static bool uart_is_full = true;
static avr_cycle_count_t last_byte_cycle;
static uint8_t outbox[256];
static size_t out_length;
static volatile sig_atomic_t dump_wanted;

static void log_errors(avr_t *from, const int level, const char *format, va_list items) {
    (void)from;
    if (level <= LOG_ERROR) vfprintf(stderr, format, items);
}

static avr_irq_t *uart(int event) { return avr_io_getirq(chip, AVR_IOCTL_UART_GETIRQ('0'), event); }

static void flush(void) {
    if (out_length && write(terminal, outbox, out_length) < 0) perror("emulate-uno");
    out_length = 0;
}

static void on_uart(avr_irq_t *event, uint32_t value, void *unused) {
    (void)unused;
    if (event->irq != UART_IRQ_OUTPUT) {
        uart_is_full = event->irq == UART_IRQ_OUT_XOFF && value;
        return;
    }
    if (out_length == sizeof outbox) flush();
    outbox[out_length++] = (uint8_t)value;
    last_byte_cycle = chip->cycle;
}

/* On a quiet line it waits out each millisecond, so that the chip's time-outs never come early. */
static void feed_uart(void) {
    struct pollfd ready = {terminal, POLLIN, 0};
    bool is_quiet = chip->cycle - last_byte_cycle > QUIET_MS * CYCLES_PER_MS;
    uint8_t byte;
    for (int wait_ms = is_quiet; !uart_is_full && poll(&ready, 1, wait_ms) > 0; wait_ms = 0) {
        if (read(terminal, &byte, 1) != 1) return;
        avr_raise_irq(uart(UART_IRQ_INPUT), byte);
        last_byte_cycle = chip->cycle;
    }
}

static void want_dump(int number) { dump_wanted = number; }

static void dump_memory(void) {
    dump_wanted = 0;
    for (int address = 0; address < RAM_START + RAM_BYTES; address++)
        printf("%02x", chip->data[address]);
    putchar('\n');
    fflush(stdout);
}

static bool load(const char *path) {
    static elf_firmware_t firmware;
    uint32_t no_flags = 0; /* By default the UART sleeps when polled, and echoes to the console. */
    avr_global_logger_set(log_errors);
    if (elf_read_firmware(path, &firmware) || !firmware.flashsize) return false;
    avr_init(chip = avr_make_mcu_by_name("atmega328p"));
    firmware.frequency = CLOCK_HZ;
    avr_load_firmware(chip, &firmware);
    memset(chip->data + RAM_START, PAINT, RAM_BYTES);
    avr_ioctl(chip, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    for (int event = UART_IRQ_OUTPUT; event <= UART_IRQ_OUT_XOFF; event++)
        avr_irq_register_notify(uart(event), on_uart, NULL);
    return true;
}

int main(int count, char **arguments) {
    if (count != 2 || access(arguments[1], R_OK) || !load(arguments[1])) {
        fprintf(stderr, "emulate-uno: cannot load %s\n", count == 2 ? arguments[1] : "without one .elf");
        return EXIT_FAILURE;
    }
    signal(SIGUSR1, want_dump);
    terminal = open_terminal();
    for (;;) {
        for (avr_cycle_count_t end = chip->cycle + CYCLES_PER_MS; chip->cycle < end;) {
            int state = avr_run(chip);
            if (state == cpu_Done || state == cpu_Crashed) {
                fputs("emulate-uno: the firmware has stopped\n", stderr);
                return EXIT_FAILURE;
            }
        }
        flush();
        feed_uart();
        if (dump_wanted) dump_memory();
    }
}
