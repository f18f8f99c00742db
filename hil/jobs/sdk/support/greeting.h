/* What HELLO says, and what WELCOME answers. */
#ifndef GS_GREETING_H
#define GS_GREETING_H

#include "pack.h"

typedef struct {
    bool is_probe, names_run, wants_status;
    uint32_t run_digest;
    double rate_hz, epoch_unix_s, told_values, telemetry_values;
} gs_hello;

/* Each takes the items that follow the kind. What HELLO leaves out is as it was built. */
gs_hello gs_read_hello(gs_reader *in);
/* The map's last value, the status, is left for the caller to write. */
void gs_write_welcome(gs_writer *out, double rate_hz);

#endif
