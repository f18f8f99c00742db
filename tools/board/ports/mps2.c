/* The board on Arm's MPS2 AN385, a Cortex-M3: UART 0, SysTick, and no C library. */
#include <stddef.h>

#include "board.h"
#include "port.h"

#define CLOCK_HZ 25000000u
#define UART ((volatile struct uart *)0x40004000u)
#define SYSTICK ((volatile struct systick *)0xe000e010u)

struct uart { uint32_t data, state, control, interrupts, divider; };
struct systick { uint32_t control, reload, value; };
enum { TX_FULL = 1, RX_FULL = 2, TX_ON = 1, RX_ON = 2, TICKING_WITH_INTERRUPT = 7 };

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
static volatile uint32_t millis;

int port_read(void) { return UART->state & RX_FULL ? (int)(UART->data & 0xff) : -1; }

void port_write(uint8_t byte) {
    while (UART->state & TX_FULL) {}
    UART->data = byte;
}

uint32_t port_millis(void) { return millis; }

static void say(const char *text) {
    while (*text) port_write((uint8_t)*text++);
}

/* The model devices hold nothing between commands, so there is only this to say. */
void port_make_safe(void) { say("actuators safe\r\n"); }

/* The compiler calls this to copy structures. */
void *memcpy(void *to, const void *from, size_t length) {
    for (size_t i = 0; i < length; i++) ((volatile char *)to)[i] = ((const char *)from)[i];
    return to;
}

void reset(void) {
    for (uint32_t *to = data_start, *from = data_image; to < data_end;) *to++ = *from++;
    for (volatile uint32_t *to = bss_start; to < bss_end;) *to++ = 0;
    UART->divider = CLOCK_HZ / 115200;
    UART->control = TX_ON | RX_ON;
    SYSTICK->reload = CLOCK_HZ / 1000 - 1;
    SYSTICK->control = TICKING_WITH_INTERRUPT;
    say(PORT_NAME " booting\r\n");
    for (;;) gs_board_poll();
}

static void tick(void) { millis++; }

static void fault(void) {
    port_make_safe();
    for (;;) {}
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[15])(void);
} vectors = {stack_top, {reset, fault, fault, [14] = tick}};
