#include "link.h"

#include <math.h>
#include <string.h>

#include "backlog.h"
#include "frame.h"
#include "greeting.h"
#include "identity.h"
#include "items.h"
#include "port.h"
#include "protocol.h"
#include "software.h"
#if GS_PREPARED
#include "uplink.h"
#endif

enum { SENSORS = 1, COMMANDS = 2 };
#define MOST_EVENTS_A_TICK 100 /* In case the software never says that there are no more. */
#ifndef GS_LARGEST_REPLY
#define GS_LARGEST_REPLY GS_LARGEST_MESSAGE
#endif

static gs_line line;
static gs_hello host;
static bool greeted, parted;
static double sensors[GS_SENSOR_VALUES], commands[GS_COMMAND_VALUES];
static double telemetry[GS_TELEMETRY_VALUES];

static struct {
    bool has_begun, has_failed;
    int32_t started, tick, next_order;
    gs_backlog backlog;
    uint8_t reply[GS_LARGEST_REPLY]; /* Kept, in case its tick comes again. */
    size_t reply_length;
} run;

static gs_writer begin(uint8_t *room, size_t size, uint32_t kind, uint32_t items) {
    gs_writer out = {room, room + size, false};
    gs_write_array(&out, 1 + items);
    gs_write_uint(&out, kind);
    return out;
}

static bool is_all_read(const gs_reader *in) { return !in->failed && in->at == in->end; }

static void write_status(gs_writer *out, uint32_t compute_us) {
    gs_write_array(out, 4);
    gs_write_uint(out, compute_us);
    gs_write_uint(out, line.damaged);
    gs_write_uint(out, line.stale);
    gs_write_uint(out, line.repeated);
}

/* From now on the reply to every tick is a BYE. */
static void fail(const char *reason) {
    gs_writer out = begin(run.reply, sizeof run.reply, GS_BYE, 1);
    gs_write_long_text(&out, reason);
    run.reply_length = (size_t)(out.at - run.reply);
    run.has_failed = true;
}

static void fail_with_status(const char *function, int status) {
    const char *name, *text;
    char reason[sizeof(gs_event)], figures[12] = "", *figure = figures + sizeof figures - 1;
    for (unsigned rest = status < 0 ? 0u - (unsigned)status : (unsigned)status; rest; rest /= 10)
        *--figure = (char)('0' + rest % 10);
    strcat(strcpy(reason, function), status < 0 ? " returned -" : " returned ");
    strcat(reason, figure);
    if (gs_next_event(&name, &text)) strncat(strcat(reason, ": "), text, GS_LONGEST_EVENT_TEXT);
    fail(reason);
}

static bool greet(gs_reader *in) {
    gs_hello hello = gs_read_hello(in);
    if (!is_all_read(in)) return false;
    if (hello.is_probe) {
        line.synchronised = false; /* Its frame numbers may not be the running host's. */
    } else {
        bool is_new = hello.run_digest != host.run_digest || (parted && !hello.names_run);
        if (is_new) memset(&run, 0, sizeof run);
        host = hello, greeted = true, parted = false;
    }
    uint8_t room[512];
    gs_writer out = begin(room, sizeof room, GS_WELCOME, 2);
    gs_write_welcome(&out, hello.rate_hz);
    write_status(&out, 0);
    gs_line_send(&line, room, (size_t)(out.at - room));
    return true;
}

/* The host logs what a reply lacks as NaN, so a tail of nothing else need not be sent. */
static size_t telemetry_to_send(void) {
    if (host.telemetry_values != GS_TELEMETRY_VALUES) return GS_CORE_TELEMETRY_VALUES;
    if (GS_WHOLE_EVERY > 1)
        return ((uint32_t)run.tick + 1) % GS_WHOLE_EVERY ? GS_CORE_TELEMETRY_VALUES
                                                         : GS_TELEMETRY_VALUES;
    for (size_t i = GS_CORE_TELEMETRY_VALUES; i < GS_TELEMETRY_VALUES; i++)
        if (!isnan(telemetry[i])) return GS_TELEMETRY_VALUES;
    return GS_CORE_TELEMETRY_VALUES;
}

/* Returns whether it fits. */
static bool write_reply(uint32_t compute_us) {
    gs_writer out = begin(run.reply, sizeof run.reply, COMMANDS, 7);
    gs_write_uint(&out, (uint32_t)run.tick);
    gs_write_frame(&out, commands, GS_COMMAND_VALUES);
    gs_write_frame(&out, telemetry, telemetry_to_send());
    gs_write_events(&out, &run.backlog);
    gs_write_uint(&out, (uint32_t)run.started);
    gs_write_skips(&out, &run.backlog);
    if (host.wants_status) write_status(&out, compute_us);
    else gs_write_array(&out, 0);
    run.reply_length = (size_t)(out.at - run.reply);
    return !out.failed;
}

static void start(int32_t tick) {
    run.has_begun = true, run.started = tick, run.tick = tick - 1;
    int status = gs_init(1.0 / host.rate_hz, host.epoch_unix_s);
    if (status) fail_with_status("gs_init", status);
}

static void step(int32_t tick, int32_t acknowledged, gs_reader uplink) {
    gs_acknowledge(&run.backlog, acknowledged);
    if (tick - 1 > run.tick) gs_keep_skip(&run.backlog, run.tick + 1, tick - 1);
    run.tick = tick;
    memset(commands, 0, sizeof commands);
    for (size_t i = 0; i < GS_TELEMETRY_VALUES; i++) telemetry[i] = NAN;

    uint32_t began_us = port_micros();
#if GS_PREPARED
    gs_take_uplink(uplink, tick, acknowledged, &run.next_order, &run.backlog);
#else
    (void)uplink; /* What the telecommands ask is in the told signals. */
#endif
    int status = gs_step(sensors, commands, telemetry);

    const char *name, *text;
    for (int i = 0; i < MOST_EVENTS_A_TICK && gs_next_event(&name, &text); i++)
        gs_keep_event(&run.backlog, tick, name, text);
    uint32_t compute_us = port_micros() - began_us;
    if (status) fail_with_status("gs_step", status);
    while (!run.has_failed && !write_reply(compute_us ? compute_us : 1))
        if (!gs_shed_event(&run.backlog)) fail("its signals do not fit in a serial frame");
}

static bool serve(gs_reader *in) {
    if (!greeted) {
        uint8_t room[2];
        begin(room, sizeof room, GS_RESTARTED, 0);
        gs_line_send(&line, room, sizeof room);
        return true;
    }
    if (host.told_values < GS_TOLD_VALUES)
        fail("it needs the told signals, so give the scenario a [computer] table");
    if (!run.has_failed) {
        int32_t tick = gs_read_tick(in), acknowledged = gs_read_tick(in);
        gs_read_frame(in, sensors, GS_SENSOR_VALUES);
        gs_reader uplink = *in;
        for (uint32_t orders = gs_read_array(in); orders && !in->failed; orders--) gs_skip(in);
        gs_read_binary(in);
        if (!is_all_read(in) || tick < 0) return false;
        if (!run.has_begun) start(tick);
        if (tick < run.tick) {
            line.stale++;
            return true;
        }
        if (tick == run.tick) line.repeated++;
        else if (!run.has_failed) step(tick, acknowledged, uplink);
    }
    gs_line_send(&line, run.reply, run.reply_length);
    return true;
}

static bool part(gs_reader *in, gs_link_news *news) {
    gs_reader reason = gs_read_string(in);
    if (!is_all_read(in)) return false;
    if (greeted) *news = reason.at == reason.end ? GS_LINK_RUN_ENDED : GS_LINK_RUN_ABORTED;
    else line.stale++; /* The end of a run that this computer was never in. */
    parted = true;
    return true;
}

gs_link_news gs_link_poll(void) {
    gs_link_news news = GS_LINK_OPEN;
    const uint8_t *message = NULL;
    int byte = port_read();
    size_t length = byte < 0 ? 0 : gs_line_feed(&line, (uint8_t)byte, &message);
    if (!length) return news;
    gs_reader in = {message, message + length, false};
    uint32_t items = gs_read_array(&in), kind = gs_read_uint(&in);
    bool is_usable = kind == GS_HELLO  ? items == 3 && greet(&in)
                     : kind == SENSORS ? items == 6 && serve(&in)
                                       : kind == GS_BYE && items == 2 && part(&in, &news);
    if (!is_usable) line.damaged++;
    return news;
}
