/* Readings, corrected by the calibration in spacecraft.h. */
#ifndef GS_SENSING_H
#define GS_SENSING_H

#include <stdbool.h>

#include "algebra.h"
#include "spacecraft.h"

/* Each takes the first unit of its kind that has a valid sample on this tick. With none, it returns
 * false and leaves its result as it was. */
bool gs_read_rate(const gs_sensors *in, vec3 *rate_b_rad_s);
bool gs_read_sun(const gs_sensors *in, vec3 *sun_b);
/* Less the pick-up of the dipole that the rods were last commanded. */
bool gs_read_field(const gs_sensors *in, vec3 dipole_b_am2, vec3 *field_b_t);
/* Carried forward at the body's rate, over the tracker's latency. */
bool gs_read_attitude(const gs_sensors *in, vec3 rate_b_rad_s, quat *q_nb);

#if GS_WHEELS
double gs_read_wheel_rad_s(const gs_sensors *in, int wheel);
#endif

#endif
