/* From reset to main on any Cortex-M4, and a clock from its SysTick. */
#include <string.h>

#include "gyrostat.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TICK_CONTROL REGISTER(0xe000e010u)
#define TICK_RELOAD REGISTER(0xe000e014u)
#define TICK_VALUE REGISTER(0xe000e018u)
#define COPROCESSOR_ACCESS REGISTER(0xe000ed88u)

/* The emulator runs at this speed from reset. A real chip must first start its PLL. */
enum { CYCLES_PER_US = 168 };
enum { TICK_MASK = 0xffffff, TICK_ON_CORE_CLOCK = 5, FPU = 0xf << 20 };

extern char gs_data_image[], gs_data[], gs_data_end[], gs_zeros[], gs_zeros_end[], gs_stack[];
int main(void);

/* Right for spans under 0.1 s, after which the counter comes round. */
uint32_t port_micros(void) {
    static uint32_t micros, counted_to;
    uint32_t passed_us = ((counted_to - TICK_VALUE) & TICK_MASK) / CYCLES_PER_US;
    counted_to -= passed_us * CYCLES_PER_US;
    return micros += passed_us;
}

/* The bench notices the silence, and makes the actuators safe. */
static void halt(void) {
    for (;;) {}
}

void gs_reset(void) {
    COPROCESSOR_ACCESS |= FPU;
    __asm__ volatile("dsb; isb" ::: "memory");
    memcpy(gs_data, gs_data_image, (size_t)(gs_data_end - gs_data));
    memset(gs_zeros, 0, (size_t)(gs_zeros_end - gs_zeros));
    TICK_RELOAD = TICK_MASK;
    TICK_CONTROL = TICK_ON_CORE_CLOCK;
    main();
    halt();
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*reset)(void), (*interrupt)(void), (*fault)(void);
} vector_table = {gs_stack, gs_reset, halt, halt};
