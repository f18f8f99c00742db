/* A magnetometer, rod and wheel board. */
#ifndef GS_BOARD_H
#define GS_BOARD_H

#include <stdbool.h>

/* Optional: replaces the name and counts of port.h. The name is not copied, and 31 bytes of it are
 * sent. There is room for ten rods and wheels in all, or for port.h's counts if they are more. */
void gs_board_describe(const char *name, bool has_magnetometer, unsigned rods, unsigned wheels);

/* Handles one byte if there is one, and makes the actuators safe if the host has gone silent. */
void gs_board_poll(void);

#endif
