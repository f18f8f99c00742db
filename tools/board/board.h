/* A magnetometer, rod and wheel board. */
#ifndef GS_BOARD_H
#define GS_BOARD_H

/* Handles one byte if there is one, and makes the actuators safe if the host has gone silent. */
void gs_board_poll(void);

#endif
