#include "backlog.h"

#include <string.h>

#include "items.h"

static void drop_event(gs_backlog *backlog) {
    memmove(backlog->events, backlog->events + 1, --backlog->event_count * sizeof *backlog->events);
}

static void drop_skip(gs_backlog *backlog) {
    memmove(backlog->skips, backlog->skips + 1, --backlog->skip_count * sizeof *backlog->skips);
}

void gs_acknowledge(gs_backlog *backlog, int32_t tick) {
    while (backlog->event_count && backlog->events[0].tick <= tick) drop_event(backlog);
    while (backlog->skip_count && backlog->skips[0].last <= tick) drop_skip(backlog);
}

bool gs_shed_event(gs_backlog *backlog) {
    if (backlog->event_count < 2) return false;
    drop_event(backlog);
    gs_set_event(&backlog->events[0].event, "events_dropped", "too many were waiting");
    return true;
}

void gs_keep_event(gs_backlog *backlog, int32_t tick, const char *name, const char *text) {
    if (backlog->event_count == GS_MOST_WAITING_EVENTS) gs_shed_event(backlog);
    backlog->events[backlog->event_count].tick = tick;
    gs_set_event(&backlog->events[backlog->event_count++].event, name, text);
}

void gs_keep_skip(gs_backlog *backlog, int32_t first, int32_t last) {
    if (backlog->skip_count == GS_MOST_SKIPS) drop_skip(backlog);
    backlog->skips[backlog->skip_count].first = first;
    backlog->skips[backlog->skip_count++].last = last;
}

void gs_write_events(gs_writer *out, const gs_backlog *backlog) {
    gs_write_array(out, backlog->event_count);
    for (uint32_t i = 0; i < backlog->event_count; i++) {
        gs_write_array(out, 3);
        gs_write_uint(out, (uint32_t)backlog->events[i].tick);
        gs_write_long_text(out, backlog->events[i].event.name);
        gs_write_long_text(out, backlog->events[i].event.text);
    }
}

void gs_write_skips(gs_writer *out, const gs_backlog *backlog) {
    gs_write_array(out, backlog->skip_count);
    for (uint32_t i = 0; i < backlog->skip_count; i++) {
        gs_write_array(out, 2);
        gs_write_uint(out, (uint32_t)backlog->skips[i].first);
        gs_write_uint(out, (uint32_t)backlog->skips[i].last);
    }
}
