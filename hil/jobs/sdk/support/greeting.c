#include "greeting.h"

#include "frame.h"
#include "identity.h"
#include "items.h"

#ifndef GS_NAME
#define GS_NAME "gyrostat kit"
#endif

/* So many digits, or as many as there are, with zeros for the rest. */
static int64_t digits(gs_reader *text, int count) {
    int64_t value = 0;
    while (count--) {
        bool is_digit = text->at < text->end && *text->at >= '0' && *text->at <= '9';
        value = 10 * value + (is_digit ? *text->at++ - '0' : 0);
    }
    return value;
}

static int64_t next_field(gs_reader *text) {
    text->at += text->at < text->end;
    return digits(text, 2);
}

/* From a time such as 2026-03-20T12:00:00.25Z or 2026-03-20T21:00:00+09:00. */
static double unix_seconds(gs_reader text) {
    int64_t year = digits(&text, 4), month = next_field(&text), day = next_field(&text);
    if (month < 3) year--, month += 12; /* So that a leap day ends its year. */
    int64_t days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month - 457) / 5 + day;
    int64_t hours = 24 * (days - 719469) + next_field(&text);
    int64_t minutes = 60 * hours + next_field(&text), seconds = next_field(&text);
    text.at += text.at < text.end && *text.at == '.';
    int64_t micros = digits(&text, 6);
    int64_t east = text.at == text.end || *text.at == 'Z' ? 0 : *text.at == '-' ? -1 : 1;
    minutes -= east * 60 * next_field(&text);
    minutes -= east * next_field(&text);
    return (double)((60 * minutes + seconds) * 1000000 + micros) / 1e6;
}

gs_hello gs_read_hello(gs_reader *in) {
    gs_hello hello = {.rate_hz = GS_RATE_HZ, .epoch_unix_s = GS_EPOCH_UNIX_S};
    gs_read_uint(in); /* The host judges the versions, and all else that must match. */
    for (uint32_t pairs = gs_read_map(in); pairs && !in->failed; pairs--) {
        gs_reader key = *in;
        gs_skip(in);
        gs_reader value = *in;
        gs_skip(in);
        if (gs_is_text(&key, "probe")) hello.is_probe = gs_read_flag(&value);
        if (gs_is_text(&key, "status")) hello.wants_status = gs_read_flag(&value);
        if (gs_is_text(&key, "rate_hz")) hello.rate_hz = gs_read_number(&value);
        if (gs_is_text(&key, "told")) hello.told_values = gs_read_number(&value);
        if (gs_is_text(&key, "telemetry")) hello.telemetry_values = gs_read_number(&value);
        if (gs_is_text(&key, "epoch")) hello.epoch_unix_s = unix_seconds(gs_read_string(&value));
        if (gs_is_text(&key, "run")) {
            hello.names_run = true;
            hello.run_digest = gs_crc32(value.at, (size_t)(in->at - value.at));
        }
        in->failed |= value.failed;
    }
    in->failed |= !(hello.rate_hz > 0);
    /* Those of built software cannot change. WELCOME gives them, and the host judges. */
    if (GS_PREPARED) hello.rate_hz = GS_RATE_HZ, hello.epoch_unix_s = GS_EPOCH_UNIX_S;
    return hello;
}

static void write_pair(gs_writer *out, const char *key, uint32_t value) {
    gs_write_text(out, key);
    gs_write_uint(out, value);
}

void gs_write_welcome(gs_writer *out, double rate_hz) {
    static const struct { const char *key; uint32_t count; } layout[] = GS_LAYOUT;
    const uint32_t counts = sizeof layout / sizeof *layout;
    gs_write_uint(out, GS_FRAMES_VERSION);
    gs_write_map(out, 6 + 3 * GS_PREPARED);
    gs_write_text(out, "name");
    gs_write_text(out, GS_NAME);
    gs_write_text(out, "rate_hz");
    gs_write_number(out, rate_hz);
    gs_write_text(out, "layout");
    gs_write_long_map(out, counts);
    for (uint32_t i = 0; i < counts; i++) write_pair(out, layout[i].key, layout[i].count);
    if (GS_PREPARED) {
        write_pair(out, "prepared", 1);
        write_pair(out, "settings_crc", GS_SETTINGS_CRC);
        gs_write_text(out, "epoch_unix_s");
        gs_write_number(out, GS_EPOCH_UNIX_S);
    }
    write_pair(out, "told", GS_TOLD_VALUES);
    write_pair(out, "frames_crc", GS_FRAMES_CRC);
    gs_write_text(out, "status");
}
