/* The board as a POSIX program: on a new pseudo-terminal, whose name it prints, or with the
 * argument "-" on its standard input and output. */
#define _XOPEN_SOURCE 600

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "../terminal.h"
#include "board.h"
#include "port.h"

static int input = STDIN_FILENO, output = STDOUT_FILENO;
static uint8_t inbox[4096], outbox[4096];
static size_t in_at, in_length, out_length;

static void flush(void) {
    if (out_length && write(output, outbox, out_length) < 0) perror("board");
    out_length = 0;
}

int port_read(void) {
    if (in_at == in_length) {
        struct pollfd ready = {input, POLLIN, 0};
        flush();
        if (poll(&ready, 1, 10) <= 0) return -1;
        ssize_t length = read(input, inbox, sizeof inbox);
        if (length <= 0) exit(EXIT_SUCCESS);
        in_at = 0;
        in_length = (size_t)length;
    }
    return inbox[in_at++];
}

void port_write(uint8_t byte) {
    if (out_length == sizeof outbox) flush();
    outbox[out_length++] = byte;
}

uint32_t port_millis(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)(now.tv_sec * 1000 + now.tv_nsec / 1000000);
}

void port_make_safe(void) { fputs("actuators safe\n", stderr); }

int main(int count, char **arguments) {
    if (count < 2 || arguments[1][0] != '-') input = output = open_terminal();
    for (;;) gs_board_poll();
}
