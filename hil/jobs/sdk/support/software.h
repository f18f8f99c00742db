/* The face of flight software to its host: the bench, the link, or an FMU. */
#ifndef GS_SOFTWARE_H
#define GS_SOFTWARE_H

#include <stdint.h>

/* Each returns 0, or else aborts the run. gs_init comes again before every new run. */
int gs_init(double period_s, double epoch_unix_s);
/* The host starts the commands as zeros, and the telemetry as NaN. */
int gs_step(const double *sensors, double *commands, double *telemetry);

/* Called after a step until it gives 0. The texts last until the next step. */
int gs_next_event(const char **name, const char **text);
uint32_t gs_frames_crc(void);

#endif
