/* All that the board needs from a chip. Fill these in, and call gs_board_poll in a loop. */
#ifndef GS_PORT_H
#define GS_PORT_H

#include <stdbool.h>
#include <stdint.h>

#ifndef PORT_NAME
#define PORT_NAME "reference board"
#endif
#ifndef PORT_RODS
#define PORT_RODS 3
#endif
#ifndef PORT_WHEELS
#define PORT_WHEELS 1
#endif

/* The next byte from the host, or -1 if there is none yet. */
int port_read(void);
void port_write(uint8_t byte);
/* Milliseconds since any moment. It may wrap. */
uint32_t port_millis(void);

/* Values are in SI units, or in counts where the scenario's [[boards.counts]] says so. */

/* Returns whether the reading is valid. `stimulus_t` is the simulated field, or NULL. */
bool port_read_magnetometer(const double *stimulus_t, double field_t[3]);
/* Each applies a command, and returns what it measures: the dipole, or the speed. */
double port_drive_rod(unsigned unit, double dipole_am2);
double port_drive_wheel(unsigned unit, bool holds_speed, double torque_nm, double speed_rad_s,
                        double period_s);
/* Rods off, and wheels coasting. */
void port_make_safe(void);

#endif
