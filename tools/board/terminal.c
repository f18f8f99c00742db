#define _XOPEN_SOURCE 600

#include "terminal.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>

int open_terminal(void) {
    struct termios settings;
    int near = posix_openpt(O_RDWR | O_NOCTTY);
    /* The far end is held open, so that the line outlives each host that uses it. */
    int far =
        near < 0 || grantpt(near) || unlockpt(near) ? -1 : open(ptsname(near), O_RDWR | O_NOCTTY);
    if (far < 0 || tcgetattr(far, &settings)) {
        perror("pseudo-terminal");
        exit(EXIT_FAILURE);
    }
    settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
    tcsetattr(far, TCSANOW, &settings);
    puts(ptsname(near));
    fflush(stdout);
    return near;
}
