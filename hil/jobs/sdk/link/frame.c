#include "frame.h"

#include "port.h"
#include "protocol.h"

/* A frame's body, left in its three pieces so that sending needs no buffer. */
typedef struct {
    uint8_t sequence[4], crc[4];
    const uint8_t *message;
    size_t length; /* Of the message. */
} outgoing;

static uint32_t extend_crc(uint32_t crc, const uint8_t *data, size_t length) {
    crc = ~crc;
    for (size_t i = 0; i < length; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1u ? 0xedb88320u : 0u);
    }
    return ~crc;
}

uint32_t gs_crc32(const uint8_t *data, size_t length) { return extend_crc(0, data, length); }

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

static uint8_t byte_at(const outgoing *body, size_t place) {
    if (place < 4) return body->sequence[place];
    place -= 4;
    return place < body->length ? body->message[place] : body->crc[place - body->length];
}

static void cobs_send(const outgoing *body) {
    size_t length = body->length + 8;
    for (size_t start = 0; start <= length;) {
        size_t run = 0;
        while (run < 254 && start + run < length && byte_at(body, start + run)) run++;
        port_write((uint8_t)(run + 1));
        for (size_t i = 0; i < run; i++) port_write(byte_at(body, start + i));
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
    outgoing body;
    body.message = message;
    body.length = length;
    store_word(body.sequence, line->next_sequence++);
    store_word(body.crc, extend_crc(gs_crc32(body.sequence, 4), message, length));
    port_write(0);
    cobs_send(&body);
    port_write(0);
}
