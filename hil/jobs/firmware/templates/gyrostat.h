/* Gyrostat's flight software, for one spacecraft. Link with libgyrostat.a and -lm.
 *
 * Either call gs_init once and gs_step on every tick, or provide the three port functions and call
 * gs_link_poll in a loop. The library has one state, and no function may interrupt another.
 * Units are SI, and end each name. Axes are the body's (_b), TEME (_n) or the Earth's (_e). */
#ifndef GYROSTAT_H
#define GYROSTAT_H

#include <math.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define GYROSTAT_PERIOD_S (1.0 / $rate_hz)
#define GYROSTAT_EPOCH_UNIX_S $epoch_unix_s

/* For gs_telemetry.mode and gs_order.mode. ACQUISITION, SLEW and CMG_RECOVERY cannot be ordered. */
typedef enum {
$modes
} gs_mode;

/* t_s counts from the epoch. A valid flag is 1 only on a tick that brings a new, usable sample. */
typedef struct {
$sensor
} gs_sensors;

/* All zeros is safe. */
typedef struct {
$command
} gs_commands;

/* NaN stands for "none on this tick". */
typedef struct {
$fsw
} gs_telemetry;

/* A telecommand. Start from GS_NO_ORDER: NaN leaves a thing as it is. A switch is 0 or 1. */
typedef struct {
$order
} gs_order;
#define GS_NO_ORDER {$no_order}

/* The state of the orbit at number * GS_KNOT_S after the epoch. */
typedef struct {
$knot
} gs_knot;
#define GS_KNOT_S $knot_s
#define GS_LOOKAHEAD_S $lookahead_s

/* Starts afresh. Returns 0, or 1 if it was built for another period or epoch. */
int gs_init(double period_s, double epoch_unix_s);

/* One tick. Pass a gs_sensors, a gs_commands and a gs_telemetry, each cast. Returns 0, or 1 if
 * gs_init has not succeeded or t_s is not finite. */
int gs_step(const double *sensors, double *commands, double *telemetry);

/* After a step, call this until it returns 0. A text lasts until the next call. */
int gs_next_event(const char **name, const char **text);

/* Before a step. Returns NULL, or why the whole order is refused. */
const char *gs_obey(const gs_order *order);

/* Before a step. Give the knots in order, GS_LOOKAHEAD_S ahead of the present. One that does not
 * follow on replaces all the others. Returns 0, or 1 if this is no state of an orbit. */
int gs_load_orbit(const gs_knot *knot);

/* Before a step, if commands can be late: the age of the newest that the actuators have had, which
 * is 1 at best. `applied` is NULL, or a gs_commands that acted in place of the last step's. */
void gs_note_delivery(int32_t lag_ticks, const double *applied);

/* They tell a build for other signals, and one from other settings. */
uint32_t gs_frames_crc(void);
uint32_t gs_settings_crc(void);

#ifndef GS_LINK_H
/* The wire protocol. It takes at most one byte, and after one run it serves the next. */
typedef enum { GS_LINK_OPEN, GS_LINK_RUN_ENDED, GS_LINK_RUN_ABORTED } gs_link_news;
gs_link_news gs_link_poll(void);
#endif

/* Yours, if you call gs_link_poll. */
int port_read(void); /* The next byte from the bench, or -1 if there is none yet. */
void port_write(uint8_t byte);
uint32_t port_micros(void); /* Since any moment. It may wrap, and only times the step. */

#ifdef __cplusplus
}
#endif

#endif
