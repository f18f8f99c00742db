/* Messages on a byte stream: zero, COBS(sequence number, message, CRC-32), zero. */
#ifndef GS_FRAME_H
#define GS_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef GS_LARGEST_MESSAGE
#define GS_LARGEST_MESSAGE 512
#endif
#define GS_LARGEST_BODY (GS_LARGEST_MESSAGE + 8)

/* One end of a line. Start it as zeros. */
typedef struct {
    uint8_t received[GS_LARGEST_BODY + GS_LARGEST_BODY / 254 + 1];
    size_t length;
    bool overflowed, synchronised;
    uint32_t last_sequence, next_sequence;
    uint32_t damaged, stale, repeated;
} gs_line;

uint32_t gs_crc32(const uint8_t *data, size_t length);

/* Takes one byte. If it ends a sound, new frame, returns the message's length and points at it. */
size_t gs_line_feed(gs_line *line, uint8_t byte, const uint8_t **message);

void gs_line_send(gs_line *line, const uint8_t *message, size_t length);

#endif
