/* The part of msgpack that a flight computer needs beyond pack.h. */
#ifndef GS_ITEMS_H
#define GS_ITEMS_H

#include "pack.h"

/* A tick, or -1 for none. */
int32_t gs_read_tick(gs_reader *in);
/* A float or an unsigned integer. */
double gs_read_number(gs_reader *in);
/* Whether an item is anything but nil, false or 0. */
bool gs_read_flag(gs_reader *in);
/* Each gives a reader of the item's own bytes. */
gs_reader gs_read_string(gs_reader *in);
gs_reader gs_read_binary(gs_reader *in);
/* A binary item of exactly so many values. */
void gs_read_frame(gs_reader *in, double *values, size_t count);

void gs_write_number(gs_writer *out, double value);
void gs_write_long_map(gs_writer *out, uint32_t count);
void gs_write_long_text(gs_writer *out, const char *text);
void gs_write_frame(gs_writer *out, const double *values, size_t count);

#endif
