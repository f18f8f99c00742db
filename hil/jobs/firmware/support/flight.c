/* The library's face. All that it decides is in gs_kernel, which is compiled from fsw/cycle.py. */
#include <stdbool.h>
#include <string.h>

#include "event.h"
#include "gyrostat.h"
#include "identity.h"
#include "state.h"
#include "wording.h"

#define COUNT(array) (sizeof array / sizeof *array)

int64_t gs_kernel(uint64_t flight);

static uint64_t state[STATE_WORDS];
static int64_t posted, collected;
static bool is_ready, is_misplaced;

static uint64_t address_of(uint64_t place) { return (uintptr_t)&state[place]; }

static int64_t run(uint64_t part) {
    state[PART] = part;
    return gs_kernel(address_of(FLIGHT));
}

int gs_init(double period_s, double epoch_unix_s) {
    is_ready = fabs(period_s * GS_RATE_HZ - 1) < 1e-9 && fabs(epoch_unix_s - GS_EPOCH_UNIX_S) < 1e-3;
    is_misplaced = !is_ready;
    posted = collected = 0;
    memset(state, 0, sizeof state);
    for (size_t i = 0; i < COUNT(first_values); i++) state[first_value_places[i]] = first_values[i];
    for (size_t i = 0; i < COUNT(address_places); i++)
        state[address_places[i]] = address_of(state[address_places[i]]);
    return is_misplaced;
}

int gs_step(const double *sensors, double *commands, double *telemetry) {
    double t_s;
    memcpy(&t_s, sensors, sizeof t_s);
    if (!is_ready || !isfinite(t_s)) return 1;
    memcpy(&state[SENSORS], sensors, sizeof(gs_sensors));
    state[POSTED] = 0;
    posted = run(WHOLE), collected = 0;
    memcpy(commands, &state[COMMANDS], sizeof(gs_commands));
    memcpy(telemetry, &state[TELEMETRY], sizeof(gs_telemetry));
    return posted < 0;
}

int gs_next_event(const char **name, const char **text) {
    static gs_event event;
    double row[EVENT_WORDS] = {0, (double)(posted - EVENT_ROWS)}; /* Those that did not fit. */
    if (is_misplaced) {
        is_misplaced = false;
        gs_set_event(&event, "refused", "it was built for another rate_hz or epoch");
    } else if (collected < posted && collected <= EVENT_ROWS) {
        if (collected < EVENT_ROWS) memcpy(row, &state[EVENTS + EVENT_WORDS * collected], sizeof row);
        collected++;
        gs_word_event(&event, (int)row[0], row + 1);
    } else {
        return 0;
    }
    *name = event.name, *text = event.text;
    return 1;
}

const char *gs_obey(const gs_order *order) {
    if (!is_ready) return "the software has not been started";
    memcpy(&state[ORDER], order, sizeof *order);
    return refusals[run(OBEY)];
}

int gs_load_orbit(const gs_knot *knot) {
    memcpy(&state[KNOT], knot, sizeof *knot);
    return !is_ready || run(TAKE_KNOT);
}

void gs_note_delivery(int32_t lag_ticks, const double *applied) {
    state[LAG_TICKS] = (uint64_t)(lag_ticks > 0 ? lag_ticks : 0);
    if (applied) memcpy(&state[COMMANDS], applied, sizeof(gs_commands));
}

uint32_t gs_frames_crc(void) { return GS_FRAMES_CRC; }

uint32_t gs_settings_crc(void) { return GS_SETTINGS_CRC; }
