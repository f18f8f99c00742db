#include "items.h"

#include <string.h>

enum { NIL = 0xc0, BIN8 = 0xc4, BIN16, FLOAT32 = 0xca, FLOAT64, STR8 = 0xd9, STR16, MAP16 = 0xde };
enum { MINUS_ONE = 0xff };

typedef char gs_double_has_64_bits[sizeof(double) == 8 ? 1 : -1];

static gs_reader part(gs_reader *in, uint64_t length) {
    in->failed |= length > (uint64_t)(in->end - in->at);
    gs_reader inside = {in->at, in->failed ? in->at : in->at + length, in->failed};
    in->at = inside.end;
    return inside;
}

static uint64_t big_endian(gs_reader *in, unsigned bytes) {
    uint64_t value = 0;
    for (gs_reader inside = part(in, bytes); inside.at < inside.end;)
        value = value << 8 | *inside.at++;
    return value;
}

static bool takes_tag(gs_reader *in, uint8_t tag) {
    bool is_next = !in->failed && in->at < in->end && *in->at == tag;
    in->at += is_next;
    return is_next;
}

int32_t gs_read_tick(gs_reader *in) {
    if (takes_tag(in, MINUS_ONE)) return -1;
    uint32_t tick = gs_read_uint(in);
    in->failed |= tick > INT32_MAX;
    return in->failed ? -1 : (int32_t)tick;
}

double gs_read_number(gs_reader *in) {
    if (takes_tag(in, FLOAT32)) {
        union { uint32_t bits; float value; } number = {(uint32_t)big_endian(in, 4)};
        return number.value;
    }
    if (!takes_tag(in, FLOAT64)) return gs_read_uint(in);
    union { uint64_t bits; double value; } number = {big_endian(in, 8)};
    return number.value;
}

bool gs_read_flag(gs_reader *in) {
    if (takes_tag(in, NIL) || takes_tag(in, GS_FALSE) || takes_tag(in, 0)) return false;
    gs_skip(in);
    return true;
}

gs_reader gs_read_string(gs_reader *in) {
    uint64_t tag = big_endian(in, 1);
    if ((tag & 0xe0) == 0xa0) return part(in, tag & 0x1f);
    in->failed |= tag != STR8 && tag != STR16;
    return part(in, big_endian(in, tag == STR8 ? 1 : 2));
}

gs_reader gs_read_binary(gs_reader *in) {
    uint64_t tag = big_endian(in, 1);
    in->failed |= tag != BIN8 && tag != BIN16;
    return part(in, big_endian(in, tag == BIN8 ? 1 : 2));
}

void gs_read_frame(gs_reader *in, double *values, size_t count) {
    gs_reader bytes = gs_read_binary(in);
    in->failed |= (size_t)(bytes.end - bytes.at) != 8 * count;
    for (size_t i = 0; i < count && !in->failed; i++) {
        uint64_t bits = 0;
        for (int shift = 0; shift < 64; shift += 8) bits |= (uint64_t)*bytes.at++ << shift;
        memcpy(&values[i], &bits, 8);
    }
}

static void append(gs_writer *out, uint64_t byte) {
    out->failed |= out->at == out->end;
    if (!out->failed) *out->at++ = (uint8_t)byte;
}

static void append_head(gs_writer *out, uint8_t tag, size_t length) {
    append(out, tag), append(out, length >> 8), append(out, length);
}

static uint64_t bits_of(double value) {
    uint64_t bits;
    memcpy(&bits, &value, 8);
    return bits;
}

void gs_write_number(gs_writer *out, double value) {
    append(out, FLOAT64);
    for (int shift = 56; shift >= 0; shift -= 8) append(out, bits_of(value) >> shift);
}

void gs_write_long_map(gs_writer *out, uint32_t count) { append_head(out, MAP16, count); }

void gs_write_long_text(gs_writer *out, const char *text) {
    append_head(out, STR16, strlen(text));
    while (*text) append(out, (uint8_t)*text++);
}

void gs_write_frame(gs_writer *out, const double *values, size_t count) {
    if (8 * count < 256) append(out, BIN8), append(out, 8 * count);
    else append_head(out, BIN16, 8 * count);
    for (size_t i = 0; i < count; i++)
        for (int shift = 0; shift < 64; shift += 8) append(out, bits_of(values[i]) >> shift);
}
