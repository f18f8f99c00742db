/* The software as an FMI 2 co-simulation unit. One step is one tick, and the first sets the period.
 * A value reference is a place in the three frames, laid end to end. */
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "identity.h"
#include "software.h"

typedef enum { OK, WARNING, DISCARD, FAILED } status;
typedef void logger(void *host, const char *instance, status, const char *category,
                    const char *format, ...);
typedef struct {
    logger *log;
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    void (*step_finished)(void *, status);
    void *host;
} callbacks;

enum { CO_SIMULATION = 1 };
enum { COMMANDS = GS_SENSOR_VALUES, TELEMETRY = COMMANDS + GS_COMMAND_VALUES };
enum { VALUES = TELEMETRY + GS_TELEMETRY_VALUES };

/* The law's state is static, so there is only one. */
static struct unit {
    bool is_taken, has_begun;
    char name[64];
    callbacks calls;
    double values[VALUES];
} only;

static status say(const struct unit *unit, status how, const char *name, const char *text) {
    const char *category = how == OK ? "event" : "logStatusError";
    if (unit->calls.log)
        unit->calls.log(unit->calls.host, unit->name, how, category, "%s: %s", name, text);
    return how;
}

const char *fmi2GetTypesPlatform(void) { return "default"; }
const char *fmi2GetVersion(void) { return "2.0"; }

status fmi2Reset(struct unit *unit) {
    unit->has_begun = false;
    memset(unit->values, 0, sizeof unit->values);
    return OK;
}

void *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources,
                      const callbacks *calls, int visible, int logging) {
    (void)resources, (void)visible, (void)logging;
    if (only.is_taken || type != CO_SIMULATION || !name || !calls) return NULL;
    if (!guid || strcmp(guid, GS_FMU_GUID)) return NULL;
    only = (struct unit){.is_taken = true, .calls = *calls};
    strncat(only.name, name, sizeof only.name - 1);
    return &only;
}

void fmi2FreeInstance(struct unit *unit) {
    if (unit) unit->is_taken = false;
}

status fmi2GetReal(struct unit *unit, const unsigned *places, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) {
        if (places[i] >= VALUES) return say(unit, FAILED, "fmi2GetReal", "no such variable");
        values[i] = unit->values[places[i]];
    }
    return OK;
}

status fmi2SetReal(struct unit *unit, const unsigned *places, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) {
        if (places[i] >= VALUES) return say(unit, FAILED, "fmi2SetReal", "no such variable");
        unit->values[places[i]] = values[i];
    }
    return OK;
}

status fmi2DoStep(struct unit *unit, double t_s, double period_s, int is_final) {
    (void)t_s, (void)is_final;
    double *values = unit->values, epoch_unix_s = values[COMMANDS - GS_TOLD_VALUES] - values[0];
    if (!unit->has_begun && gs_init(period_s, epoch_unix_s))
        return say(unit, FAILED, "gs_init", "did not return 0");
    unit->has_begun = true;
    for (size_t i = COMMANDS; i < VALUES; i++) values[i] = i < TELEMETRY ? 0 : NAN;
    int has_failed = gs_step(values, values + COMMANDS, values + TELEMETRY);
    for (const char *name, *text; gs_next_event(&name, &text);) say(unit, OK, name, text);
    return has_failed ? say(unit, FAILED, "gs_step", "did not return 0") : OK;
}

/* The standard wants every function to be there, even those with nothing to do. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#define ANSWERS(result, name, ...) status fmi2##name(__VA_ARGS__) { return result; }
#define HAS_NONE(name) \
    ANSWERS(count ? FAILED : OK, name, void *unit, const unsigned *at, size_t count, void *values)

ANSWERS(OK, SetDebugLogging, void *unit, int on, size_t count, const char *const *categories)
ANSWERS(OK, SetupExperiment, void *unit, int has_tolerance, double tolerance, double start_s,
        int has_stop, double stop_s)
ANSWERS(OK, EnterInitializationMode, void *unit)
ANSWERS(OK, ExitInitializationMode, void *unit)
ANSWERS(OK, Terminate, void *unit)
HAS_NONE(GetInteger)
HAS_NONE(GetBoolean)
HAS_NONE(GetString)
HAS_NONE(SetInteger)
HAS_NONE(SetBoolean)
HAS_NONE(SetString)
ANSWERS(FAILED, GetFMUstate, void *unit, void **state)
ANSWERS(FAILED, SetFMUstate, void *unit, void *state)
ANSWERS(FAILED, FreeFMUstate, void *unit, void **state)
ANSWERS(FAILED, SerializedFMUstateSize, void *unit, void *state, size_t *size)
ANSWERS(FAILED, SerializeFMUstate, void *unit, void *state, char *bytes, size_t size)
ANSWERS(FAILED, DeSerializeFMUstate, void *unit, const char *bytes, size_t size, void **state)
ANSWERS(FAILED, GetDirectionalDerivative, void *unit, const unsigned *unknowns, size_t count,
        const unsigned *knowns, size_t known_count, const double *seed, double *result)
ANSWERS(FAILED, SetRealInputDerivatives, void *unit, const unsigned *places, size_t count,
        const int *orders, const double *values)
ANSWERS(FAILED, GetRealOutputDerivatives, void *unit, const unsigned *places, size_t count,
        const int *orders, double *values)
ANSWERS(FAILED, CancelStep, void *unit)
ANSWERS(DISCARD, GetStatus, void *unit, int kind, status *value)
ANSWERS(DISCARD, GetRealStatus, void *unit, int kind, double *value)
ANSWERS(DISCARD, GetIntegerStatus, void *unit, int kind, int *value)
ANSWERS(DISCARD, GetBooleanStatus, void *unit, int kind, int *value)
ANSWERS(DISCARD, GetStringStatus, void *unit, int kind, const char **value)
