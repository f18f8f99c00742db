/* Makes a library of the law: arrays become structs, and events wait for the host. */
#include "software.h"

#include <string.h>

#include "event.h"
#include "law.h"

#define MOST_EVENTS 16

static gs_event events[MOST_EVENTS];
static int posted, collected;

void gs_post_event(const char *name, const char *text) {
    if (posted < MOST_EVENTS) gs_set_event(&events[posted++], name, text);
    else gs_set_event(&events[MOST_EVENTS - 1], "events_dropped", "too many came on one tick");
}

int gs_next_event(const char **name, const char **text) {
    if (collected == posted) return collected = posted = 0;
    *name = events[collected].name;
    *text = events[collected++].text;
    return 1;
}

int gs_mode_named(const char *name, int if_undeclared) {
    for (int mode = 0; mode < GS_MODES; mode++)
        if (!strcmp(gs_mode_names[mode], name)) return mode;
    return if_undeclared;
}

uint32_t gs_frames_crc(void) { return GS_FRAMES_CRC; }

int gs_init(double period_s, double epoch_unix_s) {
    posted = collected = 0;
    return law_init(period_s, epoch_unix_s);
}

/* Copies, because C does not let an array be read as a struct. */
int gs_step(const double *sensors, double *commands, double *telemetry) {
    static gs_sensors sensed;
    static gs_commands commanded;
    static gs_telemetry reported;
    memcpy(&sensed, sensors, sizeof sensed);
    memcpy(&commanded, commands, sizeof commanded);
    memcpy(&reported, telemetry, sizeof reported);
    int status = law_step(&sensed, &commanded, &reported);
    memcpy(commands, &commanded, sizeof commanded);
    memcpy(telemetry, &reported, sizeof reported);
    return status;
}
