/* The scenario, as the flight software is told it. Units are SI, and end each name. Axes are the
 * body's (_b) or inertial (_n). A name that C has a use for gains an underscore. */
#ifndef GS_SPACECRAFT_H
#define GS_SPACECRAFT_H

#include "identity.h"

/* For telemetry.mode and told.mode. */
typedef enum {
$modes
} gs_mode;
#define GS_MODES $mode_count
static const char *const gs_mode_names[GS_MODES] = {$mode_names};

/* For told.goal. */
typedef enum { $goals } gs_goal;
static const char *const gs_goal_names[] = {$goal_names};

/* The time, the orbit, the goal and your telecommands: told.* in the log. */
typedef struct {
$told
} gs_told;

/* sensor.* in the log. A valid flag is 1 only on a tick that brings a new, usable sample. */
typedef struct {
$sensor
    gs_told told;
} gs_sensors;

/* command.* in the log. All zeros is safe. */
typedef struct {
$command
} gs_commands;

/* fsw.* in the log. If the scenario declares signals, only those and the mode are shown. */
typedef struct {
$fsw
} gs_telemetry;
#define GS_ATTITUDE_ESTIMATE $attitude /* The member that is scored against the truth. */

typedef char gs_told_fits[sizeof(gs_told) == 8 * GS_TOLD_VALUES ? 1 : -1];
typedef char gs_sensors_fit[sizeof(gs_sensors) == 8 * GS_SENSOR_VALUES ? 1 : -1];
typedef char gs_commands_fit[sizeof(gs_commands) == 8 * GS_COMMAND_VALUES ? 1 : -1];
typedef char gs_telemetry_fits[sizeof(gs_telemetry) == 8 * GS_TELEMETRY_VALUES ? 1 : -1];

/* How many of each device. The members and constants for wheels, CMGs or rods exist only if there
 * are some. */
$counts

/* The age of a sample when it arrives. */
$latencies

/* The `shares` of a set of axes are their pseudo-inverse: device i's part of a vector v is
 * shares[i] . v. The inertia includes the wheels. */
$constants

/* What you are told of each sensor that is fitted: the keys of its table, with 0 for one that is
 * not given. sensing.h applies them.
 *
 * A place counts doubles from the start of gs_sensors. A triad reads gain_b times the true vector,
 * plus its bias; gain_b includes its scale, mounting and misalignment. misalignment_q turns a
 * direction as it is read into the true one. */
$calibrations

#endif
