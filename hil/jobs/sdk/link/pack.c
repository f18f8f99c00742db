#include "pack.h"

#include <float.h>

#if DBL_MANT_DIG == 53
typedef union {
    double value;
    uint64_t bits;
} number;

static double from_words(uint32_t high, uint32_t low) {
    return ((number){.bits = (uint64_t)high << 32 | low}).value;
}

static void to_words(double value, uint32_t *high, uint32_t *low) {
    uint64_t bits = ((number){.value = value}).bits;
    *high = (uint32_t)(bits >> 32);
    *low = (uint32_t)bits;
}
#elif DBL_MANT_DIG == 24 /* As on AVR. The wire still carries float64. */
#include "single.h"

typedef union {
    double value;
    uint32_t bits;
} number;

static double from_words(uint32_t high, uint32_t low) {
    return ((number){.bits = gs_narrow(high, low)}).value;
}

static void to_words(double value, uint32_t *high, uint32_t *low) {
    gs_widen(((number){.value = value}).bits, high, low);
}
#else
#error "double must be IEEE 754, of 32 or 64 bits"
#endif

static uint32_t take(gs_reader *in, int bytes) {
    uint32_t value = 0;
    while (bytes--) {
        in->failed |= in->at == in->end;
        if (in->failed) return 0;
        value = value << 8 | *in->at++;
    }
    return value;
}

static uint32_t refuse(gs_reader *in) {
    in->failed = true;
    return 0;
}

uint32_t gs_read_array(gs_reader *in) {
    uint32_t tag = take(in, 1);
    return (tag & 0xf0) == 0x90 ? tag & 0x0f : tag == 0xdc ? take(in, 2) : refuse(in);
}

uint32_t gs_read_map(gs_reader *in) {
    uint32_t tag = take(in, 1);
    return (tag & 0xf0) == 0x80 ? tag & 0x0f : tag == 0xde ? take(in, 2) : refuse(in);
}

uint32_t gs_read_uint(gs_reader *in) {
    uint32_t tag = take(in, 1);
    return tag < 0x80 ? tag : tag >= 0xcc && tag <= 0xce ? take(in, 1 << (tag - 0xcc)) : refuse(in);
}

static uint32_t take_little_endian(gs_reader *in) {
    uint32_t word = 0;
    for (int i = 0; i < 4; i++) word = word >> 8 | take(in, 1) << 24;
    return word;
}

size_t gs_read_values(gs_reader *in, double *values, size_t room) {
    uint32_t bytes = take(in, 1) == 0xc4 ? take(in, 1) : refuse(in);
    if (bytes % 8 || bytes / 8 > room) return refuse(in);
    for (size_t i = 0; i < bytes / 8; i++) {
        uint32_t low = take_little_endian(in), high = take_little_endian(in);
        values[i] = from_words(high, low);
    }
    return bytes / 8;
}

/* Without recursion, so that no message can exhaust the stack. */
void gs_skip(gs_reader *in) {
    for (uint32_t pending = 1; pending && !in->failed; pending--) {
        uint32_t tag = take(in, 1), bytes = 0, items = 0, pairs = 0, extra = 0;
        if (tag < 0x80 || tag >= 0xe0) continue; /* A small integer. */
        if (tag < 0x90) pairs = tag & 0x0f;
        else if (tag < 0xa0) items = tag & 0x0f;
        else if (tag < 0xc0) bytes = tag & 0x1f;
        else if (tag == 0xc1) refuse(in);
        else if (tag < 0xc4) continue; /* Nil, false or true. */
        else if (tag < 0xc7) bytes = take(in, 1 << (tag - 0xc4));            /* Binary. */
        else if (tag < 0xca) bytes = take(in, 1 << (tag - 0xc7)), extra = 1; /* Extension. */
        else if (tag < 0xd4) bytes = 1u << (tag & 3);                        /* Number. */
        else if (tag < 0xd9) bytes = 1u << (tag - 0xd4), extra = 1;          /* Extension. */
        else if (tag < 0xdc) bytes = take(in, 1 << (tag - 0xd9));            /* Text. */
        else if (tag < 0xde) items = take(in, 2 << (tag - 0xdc));
        else pairs = take(in, 2 << (tag - 0xde));
        take(in, (int)extra);
        if ((bytes | items | pairs) > (size_t)(in->end - in->at)) refuse(in);
        else in->at += bytes, pending += items + 2 * pairs;
    }
}

bool gs_is_text(const gs_reader *in, const char *text) {
    gs_reader ahead = *in;
    uint32_t tag = take(&ahead, 1), length = 0;
    while (text[length])
        if (take(&ahead, 1) != (uint8_t)text[length++]) return false;
    return tag == (0xa0 | length);
}

static void put(gs_writer *out, uint32_t value, int bytes) {
    while (bytes--) {
        out->failed |= out->at == out->end;
        if (!out->failed) *out->at++ = (uint8_t)(value >> 8 * bytes);
    }
}

void gs_write_array(gs_writer *out, uint32_t count) {
    if (count < 16) put(out, 0x90 | count, 1);
    else put(out, 0xdc0000u | count, 3);
}

void gs_write_map(gs_writer *out, uint32_t count) { put(out, 0x80 | count, 1); }

void gs_write_uint(gs_writer *out, uint32_t value) {
    int bytes = value < 0x100 ? 1 : value < 0x10000 ? 2 : 4;
    if (value >= 0x80) put(out, 0xccu + (uint32_t)bytes / 2, 1);
    put(out, value, bytes);
}

void gs_write_text(gs_writer *out, const char *text) {
    uint32_t length = 0;
    while (length < 31 && text[length]) length++;
    put(out, 0xa0 | length, 1);
    while (length--) put(out, (uint8_t)*text++, 1);
}

static void put_little_endian(gs_writer *out, uint32_t word) {
    for (int i = 0; i < 4; i++, word >>= 8) put(out, word, 1);
}

void gs_write_values(gs_writer *out, const double *values, size_t count) {
    put(out, 0xc400u | (uint32_t)(8 * count), 2);
    for (size_t i = 0; i < count; i++) {
        uint32_t high, low;
        to_words(values[i], &high, &low);
        put_little_endian(out, low);
        put_little_endian(out, high);
    }
}
