#include "frame.h"

#include "port.h"
#include "protocol.h"

uint32_t gs_crc32(const uint8_t *data, size_t length) {
    uint32_t crc = 0xffffffffu;
    for (size_t i = 0; i < length; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1u ? 0xedb88320u : 0u);
    }
    return ~crc;
}

static uint32_t load_word(const uint8_t *at) {
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static void store_word(uint8_t *at, uint32_t word) {
    for (int i = 0; i < 4; i++) at[i] = (uint8_t)(word >> 8 * i);
}

/* In place. Returns the decoded length, or 0 if a block runs past the end. */
static size_t cobs_decode(uint8_t *data, size_t length) {
    size_t in = 0, out = 0;
    while (in < length) {
        size_t block = data[in++];
        if (block - 1 > length - in) return 0;
        for (size_t i = 1; i < block; i++) data[out++] = data[in++];
        if (block < 0xff && in < length) data[out++] = 0;
    }
    return out;
}

static void cobs_send(const uint8_t *data, size_t length) {
    for (size_t start = 0; start <= length;) {
        size_t run = 0;
        while (run < 254 && start + run < length && data[start + run]) run++;
        port_write((uint8_t)(run + 1));
        for (size_t i = 0; i < run; i++) port_write(data[start + i]);
        start += run < 254 || start + run == length ? run + 1 : run;
    }
}

static bool is_new(gs_line *line, uint32_t sequence, bool is_hello) {
    uint32_t ahead = sequence - line->last_sequence;
    if (line->synchronised && !is_hello && (ahead == 0 || ahead >= 0x80000000u)) {
        ++*(ahead ? &line->stale : &line->repeated);
        return false;
    }
    line->synchronised = true;
    line->last_sequence = sequence;
    return true;
}

size_t gs_line_feed(gs_line *line, uint8_t byte, const uint8_t **message) {
    uint8_t *body = line->received;
    if (byte) {
        if (line->length < sizeof line->received) body[line->length++] = byte;
        else line->overflowed = true;
        return 0;
    }
    if (!line->length) return 0;
    size_t length = line->overflowed ? 0 : cobs_decode(body, line->length);
    line->length = 0;
    line->overflowed = false;
    if (length < 10 || gs_crc32(body, length - 4) != load_word(body + length - 4)) {
        line->damaged++;
        return 0;
    }
    *message = body + 4;
    return is_new(line, load_word(body), body[5] == GS_HELLO) ? length - 8 : 0;
}

void gs_line_send(gs_line *line, const uint8_t *message, size_t length) {
    static uint8_t body[GS_LARGEST_BODY];
    store_word(body, line->next_sequence++);
    for (size_t i = 0; i < length; i++) body[4 + i] = message[i];
    store_word(body + 4 + length, gs_crc32(body, 4 + length));
    port_write(0);
    cobs_send(body, length + 8);
    port_write(0);
}
