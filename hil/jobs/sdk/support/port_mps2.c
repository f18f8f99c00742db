/* The computer on Arm's MPS2 AN386, a Cortex-M4, as QEMU has it: UART 0 and timer 0.
 * The UART is polled. On a real chip, receive by interrupt or DMA, or bytes are lost in a step. */
#include <string.h>

#include "link.h"
#include "port.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0x40000000u)
#define TIMER_VALUE REGISTER(0x40000004u)
#define TIMER_RELOAD REGISTER(0x40000008u)
#define UART_DATA REGISTER(0x40004000u)
#define UART_STATE REGISTER(0x40004004u)
#define UART_CONTROL REGISTER(0x40004008u)
#define UART_DIVIDER REGISTER(0x40004010u)
#define COPROCESSOR_ACCESS REGISTER(0xe000ed88u)

enum { CYCLES_PER_US = 25, BAUD = 115200, SENDING = 1, RECEIVING = 2, FPU = 0xf << 20 };

extern char gs_data_image[], gs_data[], gs_data_end[], gs_zeros[], gs_zeros_end[], gs_stack[];

int port_read(void) { return UART_STATE & RECEIVING ? (uint8_t)UART_DATA : -1; }

void port_write(uint8_t byte) {
    while (UART_STATE & SENDING) {}
    UART_DATA = byte;
}

uint32_t port_micros(void) {
    static uint32_t micros, counted_to;
    uint32_t passed_us = (counted_to - TIMER_VALUE) / CYCLES_PER_US; /* It counts down. */
    counted_to -= passed_us * CYCLES_PER_US;
    return micros += passed_us;
}

void gs_reset(void) {
    COPROCESSOR_ACCESS |= FPU;
    __asm__ volatile("dsb; isb" ::: "memory");
    memcpy(gs_data, gs_data_image, (size_t)(gs_data_end - gs_data));
    memset(gs_zeros, 0, (size_t)(gs_zeros_end - gs_zeros));
    TIMER_RELOAD = UINT32_MAX;
    TIMER_CONTROL = 1;
    UART_DIVIDER = CYCLES_PER_US * 1000000 / BAUD;
    UART_CONTROL = SENDING | RECEIVING;
    for (;;) gs_link_poll();
}

/* The bench notices the silence, and makes the actuators safe. */
static void halt(void) {
    for (;;) {}
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*reset)(void), (*interrupt)(void), (*fault)(void);
} vector_table = {gs_stack, gs_reset, halt, halt};
