/* The link by semihosting, which an emulator serves far faster than a UART. The command line names
 * the port. At the end of the run it says how much stack was used, and stops the emulator. */
#include <string.h>

#include "gyrostat.h"

enum { OPEN = 1, PRINT = 4, WRITE = 5, READ = 6, COMMAND_LINE = 0x15, EXIT = 0x18 };
enum { READ_AND_WRITE = 3, FINISHED = 0x20026, FAILED = 0x20023, PAINT = 0xa5, OWN_STACK = 256 };

extern char gs_zeros_end[], gs_stack[];

static uint32_t port;
static struct { uint8_t bytes[512]; uint32_t done, length; } received, unsent;

static uint32_t call(uint32_t service, const void *arguments) {
    register uint32_t result __asm__("r0") = service;
    register const void *block __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(result) : "r"(block) : "memory");
    return result;
}

static uint32_t call_with(uint32_t service, const void *first, uint32_t second, uint32_t third) {
    uint32_t arguments[] = {(uint32_t)first, second, third};
    return call(service, arguments);
}

/* How many bytes a read or a write moved. A port that has closed ends the run. */
static uint32_t moved(uint32_t service, uint8_t *bytes, uint32_t count) {
    uint32_t left = call_with(service, (void *)port, (uint32_t)bytes, count);
    if (left >= count) call(EXIT, (void *)FAILED);
    return count - left;
}

static void drain(void) {
    for (uint32_t done = 0; done < unsent.length;)
        done += moved(WRITE, unsent.bytes + done, unsent.length - done);
    unsent.length = 0;
}

void port_write(uint8_t byte) {
    if (unsent.length == sizeof unsent.bytes) drain();
    unsent.bytes[unsent.length++] = byte;
}

int port_read(void) {
    if (received.done < received.length) return received.bytes[received.done++];
    drain();
    received.length = moved(READ, received.bytes, sizeof received.bytes);
    received.done = 0;
    return -1;
}

static void print_stack(void) {
    char text[] = "stack used:        bytes\n", *figure = text + 18;
    const char *deepest = gs_zeros_end;
    while (*deepest == (char)PAINT) deepest++;
    for (uint32_t rest = (uint32_t)(gs_stack - deepest); rest; rest /= 10)
        *--figure = (char)('0' + rest % 10);
    call(PRINT, text);
}

int main(void) {
    char *path = (char *)received.bytes;
    memset(gs_zeros_end, PAINT, (size_t)(gs_stack - gs_zeros_end) - OWN_STACK);
    call_with(COMMAND_LINE, path, sizeof received.bytes, 0);
    port = call_with(OPEN, path, READ_AND_WRITE, strlen(path));
    gs_link_news news;
    while ((news = gs_link_poll()) == GS_LINK_OPEN) {}
    print_stack();
    return (int)call(EXIT, (void *)(news == GS_LINK_RUN_ENDED ? FINISHED : FAILED));
}
