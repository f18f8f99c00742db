#include "uplink.h"

#include <string.h>

#include "gyrostat.h"
#include "identity.h"
#include "items.h"

#define VALUES(type) (sizeof(type) / sizeof(double))

static void take_knot(gs_reader in) {
    union { gs_knot knot; double values[VALUES(gs_knot)]; } given;
    gs_read_frame(&in, given.values, VALUES(gs_knot));
    if (!in.failed) gs_load_orbit(&given.knot);
}

/* With no order in it, the ground has refused it, and the words say why. */
static void take_order(gs_reader in, int32_t tick, gs_backlog *backlog) {
    union { gs_order order; double values[VALUES(gs_order)]; } given;
    gs_reader numbers = in;
    gs_read_frame(&numbers, given.values, VALUES(gs_order));
    gs_read_binary(&in);
    gs_reader words = gs_read_string(&in);
    char text[2 * GS_LONGEST_EVENT_TEXT] = "";
    size_t length = (size_t)(words.end - words.at);
    memcpy(text, words.at, length < GS_LONGEST_EVENT_TEXT ? length : GS_LONGEST_EVENT_TEXT);
    const char *reason = numbers.failed ? NULL : gs_obey(&given.order);
    if (reason) strcat(strcat(text, ": "), reason);
    if (in.failed) strcpy(text, "malformed: it was not prepared on the ground");
    gs_keep_event(backlog, tick, reason || numbers.failed ? "telecommand_refused" : "telecommand", text);
}

void gs_take_uplink(gs_reader in, int32_t tick, int32_t acknowledged, int32_t *next_order,
                    gs_backlog *backlog) {
    for (uint32_t items = gs_read_array(&in); items && !in.failed; items--) {
        gs_reader item = in;
        gs_skip(&in);
        gs_read_array(&item);
        int32_t number = gs_read_tick(&item);
        if (number < 0) {
            take_knot(item);
        } else if (number >= *next_order && number < INT32_MAX) {
            *next_order = number + 1;
            take_order(item, tick, backlog);
        }
    }
    double applied[GS_COMMAND_VALUES];
    gs_read_frame(&in, applied, GS_COMMAND_VALUES);
    gs_note_delivery(acknowledged < 0 ? tick + (tick < INT32_MAX) : tick - acknowledged,
                     in.failed ? NULL : applied);
}
