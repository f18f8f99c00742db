/* What each reply repeats until the host acknowledges it: events, and ticks that never came. */
#ifndef GS_BACKLOG_H
#define GS_BACKLOG_H

#include "event.h"
#include "pack.h"

#define GS_MOST_WAITING_EVENTS 20
#define GS_MOST_SKIPS 150

/* Oldest first. Start it as zeros. */
typedef struct {
    struct { int32_t tick; gs_event event; } events[GS_MOST_WAITING_EVENTS];
    struct { int32_t first, last; } skips[GS_MOST_SKIPS];
    uint32_t event_count, skip_count;
} gs_backlog;

void gs_acknowledge(gs_backlog *backlog, int32_t tick);
void gs_keep_event(gs_backlog *backlog, int32_t tick, const char *name, const char *text);
void gs_keep_skip(gs_backlog *backlog, int32_t first, int32_t last);
/* Puts one `events_dropped` in place of the two oldest events, if there are two. */
bool gs_shed_event(gs_backlog *backlog);

void gs_write_events(gs_writer *out, const gs_backlog *backlog);
void gs_write_skips(gs_writer *out, const gs_backlog *backlog);

#endif
