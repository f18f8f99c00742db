/* The part of msgpack that a board needs. After any error `failed` stays set: check it once. */
#ifndef GS_PACK_H
#define GS_PACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define GS_FALSE 0xc2

typedef struct {
    const uint8_t *at, *end;
    bool failed;
} gs_reader;

typedef struct {
    uint8_t *at, *end;
    bool failed;
} gs_writer;

uint32_t gs_read_array(gs_reader *in);
uint32_t gs_read_map(gs_reader *in);
uint32_t gs_read_uint(gs_reader *in);
/* A binary item of float64 values. Returns how many there were. */
size_t gs_read_values(gs_reader *in, double *values, size_t room);
/* Passes over one item of any type, and all that it holds. */
void gs_skip(gs_reader *in);
/* Whether the next item is this text, of under 32 bytes. It is not consumed. */
bool gs_is_text(const gs_reader *in, const char *text);

void gs_write_array(gs_writer *out, uint32_t count);
void gs_write_map(gs_writer *out, uint32_t count);
void gs_write_bool(gs_writer *out, bool value);
void gs_write_uint(gs_writer *out, uint32_t value);
void gs_write_text(gs_writer *out, const char *text);
void gs_write_values(gs_writer *out, const double *values, size_t count);

#endif
