#include "board.h"

#include "frame.h"
#include "pack.h"
#include "port.h"
#include "protocol.h"

#define MOST_ACTUATORS (PORT_RODS + PORT_WHEELS > 10 ? PORT_RODS + PORT_WHEELS : 10)
#define MOST_VALUES 3
#define FIELD_RESULTS 4 /* Whether it is valid, and three components. */
#define MOST_RESULTS (FIELD_RESULTS + MOST_ACTUATORS)
/* A result takes at most 13 bytes with its channel. WELCOME is shorter than this. */
#define LARGEST_REPLY (32 + 13 * MOST_RESULTS)

typedef struct {
    uint32_t device, unit;
    size_t count;
    double values[MOST_VALUES];
} channel;

typedef struct {
    uint32_t number, period_us, safe_after_ms, count;
    uint32_t digest; /* Of its bytes. */
} request;

static struct {
    const char *name;
    unsigned magnetometers, rods, wheels;
} fitted = {PORT_NAME, 1, PORT_RODS, PORT_WHEELS};

static gs_line line;
/* The last request and what came of it are kept, in case it comes again. */
static request current;
static struct { uint8_t device, unit; } served[MOST_RESULTS];
static double results[MOST_RESULTS];
static bool greeted, has_answered, driving;
static bool run_in_doubt; /* The last greeting did not name its run. */
static bool run_is_over;
static uint32_t run_digest, driven_ms;
static uint8_t reply[LARGEST_REPLY];

static gs_writer begin(uint32_t kind, uint32_t items) {
    gs_writer out = {reply, reply + sizeof reply, false};
    gs_write_array(&out, 1 + items);
    gs_write_uint(&out, kind);
    return out;
}

static void send(const gs_writer *out) {
    if (!out->failed) gs_line_send(&line, reply, (size_t)(out->at - reply));
}

static void write_status(gs_writer *out) {
    gs_write_array(out, 4);
    gs_write_uint(out, 0); /* Compute time is not measured. */
    gs_write_uint(out, line.damaged);
    gs_write_uint(out, line.stale);
    gs_write_uint(out, line.repeated);
}

static void write_count(gs_writer *out, const char *device, uint32_t count) {
    gs_write_text(out, device);
    gs_write_uint(out, count);
}

static void welcome(void) {
    gs_writer out = begin(GS_WELCOME, 2);
    gs_write_uint(&out, GS_VERSION);
    gs_write_map(&out, 3);
    gs_write_text(&out, "name");
    gs_write_text(&out, fitted.name);
    gs_write_text(&out, "devices");
    gs_write_map(&out, 3);
    write_count(&out, "magnetometer", fitted.magnetometers);
    write_count(&out, "rod", fitted.rods);
    write_count(&out, "wheel", fitted.wheels);
    gs_write_text(&out, "status");
    write_status(&out);
    send(&out);
}

static bool is_sound(const channel *c) {
    for (size_t i = 0; i < c->count; i++)
        if (!(c->values[i] > -1e30 && c->values[i] < 1e30)) return false;
    switch (c->device) {
        case GS_MAGNETOMETER:
            return c->unit < fitted.magnetometers && (c->count == 0 || c->count == 3);
        case GS_ROD: return c->unit < fitted.rods && c->count == 1;
        case GS_WHEEL: return c->unit < fitted.wheels && c->count == 3;
        default: return false;
    }
}

static bool is_all_read(const gs_reader *in) { return !in->failed && in->at == in->end; }

static size_t results_of(uint32_t device) { return device == GS_MAGNETOMETER ? FIELD_RESULTS : 1; }

static bool read_channel(gs_reader *in, channel *c) {
    if (gs_read_array(in) != 3) return false;
    c->device = gs_read_uint(in);
    c->unit = gs_read_uint(in);
    c->count = gs_read_values(in, c->values, MOST_VALUES);
    return is_sound(c);
}

/* The whole request is checked before any of it is carried out. `in` is left at the channels,
 * which are read twice because a small chip has no room to keep them. */
static bool parse(gs_reader *in, request *r) {
    r->digest = gs_crc32(in->at, (size_t)(in->end - in->at));
    r->number = gs_read_uint(in);
    r->period_us = gs_read_uint(in);
    r->safe_after_ms = gs_read_uint(in);
    r->count = gs_read_array(in);
    gs_reader ahead = *in;
    size_t needed = 0;
    for (uint32_t i = 0; i < r->count; i++) {
        channel c;
        if (!read_channel(&ahead, &c) || (needed += results_of(c.device)) > MOST_RESULTS)
            return false;
    }
    return is_all_read(&ahead);
}

static void operate(const channel *c, double *result) {
    const double *given = c->values;
    unsigned unit = (unsigned)c->unit;
    if (c->device == GS_MAGNETOMETER) {
        result[1] = result[2] = result[3] = 0;
        result[0] = port_read_magnetometer(c->count ? given : NULL, result + 1);
        return;
    }
    result[0] = c->device == GS_ROD ? port_drive_rod(unit, given[0])
                                    : port_drive_wheel(unit, given[0] != 0, given[1], given[2],
                                                       current.period_us * 1e-6);
    driving = true;
    driven_ms = port_millis();
}

static void carry_out(gs_reader *channels) {
    double *result = results;
    channel c;
    for (size_t i = 0; i < current.count && read_channel(channels, &c); i++) {
        served[i].device = (uint8_t)c.device;
        served[i].unit = (uint8_t)c.unit;
        operate(&c, result);
        result += results_of(c.device);
    }
}

static void answer(void) {
    const double *result = results;
    gs_writer out = begin(GS_ANSWER, 3);
    gs_write_uint(&out, current.number);
    gs_write_array(&out, current.count);
    for (size_t i = 0; i < current.count; i++) {
        size_t count = results_of(served[i].device);
        gs_write_array(&out, 3);
        gs_write_uint(&out, served[i].device);
        gs_write_uint(&out, served[i].unit);
        gs_write_values(&out, result, count);
        result += count;
    }
    write_status(&out);
    send(&out);
}

/* Only a new run may make the board forget its last request, or a repeat would act twice. */
static bool greet(gs_reader *in) {
    bool is_probe = false, names_run = false;
    uint32_t digest = 0;
    gs_read_uint(in); /* The host judges the versions. */
    for (uint32_t pairs = gs_read_map(in); pairs && !in->failed; pairs--) {
        bool at_probe = gs_is_text(in, "probe"), at_run = gs_is_text(in, "run");
        gs_skip(in);
        const uint8_t *value = in->at;
        gs_skip(in);
        if (in->failed) return false;
        if (at_probe) is_probe = *value != GS_FALSE;
        if (at_run) digest = gs_crc32(value, (size_t)(in->at - value));
        names_run |= at_run;
    }
    if (!is_all_read(in)) return false;
    if (is_probe) {
        line.synchronised = false; /* Its frame numbers may not be the running host's. */
    } else {
        if (run_is_over || digest != run_digest) has_answered = false;
        greeted = true;
        run_is_over = false;
        run_in_doubt = !names_run;
        run_digest = digest;
    }
    welcome();
    return true;
}

static bool serve(gs_reader *in) {
    request asked;
    if (!greeted) {
        gs_writer out = begin(GS_RESTARTED, 0);
        send(&out);
        return true;
    }
    if (!parse(in, &asked)) return false;
    /* With no name to go by, anything but the last request again may begin a new run. */
    if (run_in_doubt && asked.digest != current.digest) has_answered = run_in_doubt = false;
    if (has_answered && asked.number < current.number) {
        line.stale++;
    } else if (has_answered && asked.number == current.number) {
        line.repeated++;
        answer();
    } else {
        current = asked;
        has_answered = true;
        carry_out(in);
        answer();
    }
    return true;
}

static void make_safe(void) {
    driving = false;
    port_make_safe();
}

/* Returns whether the message was one that a board can use. */
static bool handle(const uint8_t *message, size_t length) {
    gs_reader in = {message, message + length, false};
    uint32_t items = gs_read_array(&in), kind = gs_read_uint(&in);
    if (in.failed) return false;
    switch (kind) {
        case GS_HELLO: return items == 3 && greet(&in);
        case GS_REQUEST: return items == 5 && serve(&in);
        case GS_BYE: /* Even a malformed one is reason enough to stop. */
            if (driving) make_safe();
            run_is_over = true;
            gs_skip(&in);
            return items == 2 && is_all_read(&in);
        default: return false;
    }
}

static unsigned at_most(unsigned count, unsigned limit) { return count < limit ? count : limit; }

void gs_board_describe(const char *name, bool has_magnetometer, unsigned rods, unsigned wheels) {
    fitted.name = name;
    fitted.magnetometers = has_magnetometer;
    fitted.rods = at_most(rods, MOST_ACTUATORS);
    fitted.wheels = at_most(wheels, MOST_ACTUATORS - fitted.rods);
}

void gs_board_poll(void) {
    const uint8_t *message = NULL;
    int byte = port_read();
    size_t length = byte < 0 ? 0 : gs_line_feed(&line, (uint8_t)byte, &message);
    if (length && !handle(message, length)) line.damaged++;
    if (driving && port_millis() - driven_ms > current.safe_after_ms) make_safe();
}
