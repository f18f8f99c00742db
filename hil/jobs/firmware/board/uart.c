/* The link on USART1 of an STM32F405, as QEMU's netduinoplus2 has it. It is polled, which suits
 * lockstep. A real chip also needs its pins set, and for real time must receive by DMA. */
#include "gyrostat.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define APB2_CLOCKS REGISTER(0x40023844u)
#define UART_STATE REGISTER(0x40011000u)
#define UART_DATA REGISTER(0x40011004u)
#define UART_DIVIDER REGISTER(0x40011008u)
#define UART_CONTROL REGISTER(0x4001100cu)

enum { APB2_HZ = 84000000, BAUD = 115200, USART1_CLOCK = 1 << 4 };
enum { RECEIVED = 1 << 5, CAN_SEND = 1 << 7, RECEIVER = 1 << 2, SENDER = 1 << 3, ON = 1 << 13 };

int port_read(void) { return UART_STATE & RECEIVED ? (uint8_t)UART_DATA : -1; }

void port_write(uint8_t byte) {
    while (!(UART_STATE & CAN_SEND)) {}
    UART_DATA = byte;
}

int main(void) {
    APB2_CLOCKS |= USART1_CLOCK;
    UART_DIVIDER = APB2_HZ / BAUD;
    UART_CONTROL = ON | SENDER | RECEIVER;
    for (;;) gs_link_poll();
}
