/* What your law provides, and what it can call. */
#ifndef GS_LAW_H
#define GS_LAW_H

#include "algebra.h"
#include "sensing.h"
#include "spacecraft.h"

/* Called before each run. Set all your state here, because a computer can fly several runs. */
int law_init(double period_s, double epoch_unix_s);

/* Called on each tick. Commands start as zeros, and telemetry as NaN, which is "no value".
 * Anything but 0, from either function, aborts the run. */
int law_step(const gs_sensors *sensors, gs_commands *commands, gs_telemetry *telemetry);

/* Puts an event in the log. Both texts are copied. */
void gs_post_event(const char *name, const char *text);

/* A mode's number, for a law that must build whichever modes the scenario declares. */
int gs_mode_named(const char *name, int if_undeclared);

#endif
