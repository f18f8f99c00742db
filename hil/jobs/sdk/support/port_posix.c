/* The computer as a program. Its argument is a serial port, or "-" for its input and output. */
#define _XOPEN_SOURCE 600

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "link.h"
#include "port.h"

enum { BAD_INPUT = 2, ABORTED = 3 };

static int from_bench = STDIN_FILENO, to_bench = STDOUT_FILENO;
static struct { uint8_t bytes[8192]; size_t done, length; } received, unsent;

/* How many bytes a read or a write moved. A port that has closed ends the program. */
static size_t moved(ssize_t result) {
    if (result > 0) return (size_t)result;
    if (result < 0 && errno == EINTR) return 0;
    fputs("computer: the port has closed\n", stderr);
    exit(ABORTED);
}

static void drain(void) {
    for (size_t done = 0; done < unsent.length;)
        done += moved(write(to_bench, unsent.bytes + done, unsent.length - done));
    unsent.length = 0;
}

void port_write(uint8_t byte) {
    if (unsent.length == sizeof unsent.bytes) drain();
    unsent.bytes[unsent.length++] = byte;
}

int port_read(void) {
    if (received.done < received.length) return received.bytes[received.done++];
    drain();
    received.length = moved(read(from_bench, received.bytes, sizeof received.bytes));
    received.done = 0;
    return -1;
}

uint32_t port_micros(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000u + (uint32_t)(now.tv_nsec / 1000);
}

/* Raw, 8N1, at the baud that it has. It is opened without waiting for a modem's carrier. */
static int open_raw(const char *path) {
    struct termios line;
    int port = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (port < 0 || tcgetattr(port, &line)) return -1;
    line.c_iflag = line.c_oflag = line.c_lflag = 0;
    line.c_cflag = (line.c_cflag & ~(tcflag_t)(CSIZE | PARENB | CSTOPB)) | CS8 | CREAD | CLOCAL;
    line.c_cc[VMIN] = 1, line.c_cc[VTIME] = 0;
    return tcsetattr(port, TCSANOW, &line) || fcntl(port, F_SETFL, 0) ? -1 : port;
}

int main(int count, char **words) {
    if (count != 2) {
        fputs("usage: computer PORT\n", stderr);
        return BAD_INPUT;
    }
    if (strcmp(words[1], "-") && (from_bench = to_bench = open_raw(words[1])) < 0) {
        const char *why = errno == ENOTTY ? "not a serial port" : strerror(errno);
        fprintf(stderr, "computer: %s: %s\n", words[1], why);
        return BAD_INPUT;
    }
    setvbuf(stdout, NULL, _IONBF, 0); /* What the law prints must survive its crash. */
    gs_link_news news;
    while ((news = gs_link_poll()) == GS_LINK_OPEN) {}
    drain();
    return news == GS_LINK_RUN_ENDED ? EXIT_SUCCESS : ABORTED;
}
