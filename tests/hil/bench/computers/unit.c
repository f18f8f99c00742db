/* A nadir controller with the faces of FMI 2 and FMI 3. The tests define VERSION, and FOREIGN for
   one that works in deg/s, mN m and scalar-last quaternions.
   A value reference is 100 times a variable's size, plus its place in `v`. */
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum { RATE = 0, SEEN = 3, GOAL = 7, GOAL_RATE = 11, VALID = 14, TORQUE = 15, ERROR = 19,
       ESTIMATE = 22, MODE = 26, BANDWIDTH = 27, FAULT = 28, CLOCK = 29, SPARE = 30 };
enum { CRASH = 1, FAIL = 3, DISCARD, STOP, EVENT };
static double v[100] = {[MODE] = 1}, q[4];
static void (*log2_)(void *, const char *, int, const char *, const char *, ...);
static void (*log3_)(void *, int, const char *, const char *);

#ifdef FOREIGN
static const double RAD_S = M_PI / 180, NM = 1e-3;
#define PART(i) (((i) + 3) % 4)
#else
static const double RAD_S = 1, NM = 1;
#define PART(i) (i)
#endif

static void multiply(const double *a, const double *b, double *out) {
    double c[4] = {a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]};
    for (int i = 1; i < 4; i++) {
        int j = i % 3 + 1, k = j % 3 + 1;
        c[i] = a[0] * b[i] + a[i] * b[0] + a[j] * b[k] - a[k] * b[j];
    }
    for (int i = 0; i < 4; i++) out[i] = c[i];
}

static void point(double period_s) {
    static const double inertia[3] = {18, 15, 22};
    static const int axes[4][3] = {{1, 1, 1}, {-1, 1, 1}, {-1, -1, 1}, {1, -1, 1}};
    double turn[4] = {1}, miss[4], goal[4], w = v[BANDWIDTH];
    for (int i = 0; i < 3; i++) turn[i + 1] = v[RATE + i] * RAD_S * period_s / 2;
    multiply(q, turn, q);
    for (int i = 0; i < 4; i++) {
        if (v[VALID]) q[i] = v[SEEN + PART(i)], v[MODE] = 2;
        v[ESTIMATE + PART(i)] = q[i], miss[i] = i ? -q[i] : q[i];
        goal[i] = v[GOAL + PART(i)], v[TORQUE + i] = 0;
    }
    multiply(miss, goal, miss);
    for (int i = 0; i < 3; i++) {
        v[ERROR + i] = copysign(2, miss[0]) * miss[i + 1];
        double slip = (v[GOAL_RATE + i] - v[RATE + i]) * RAD_S;
        double torque = inertia[i] * (w * w * v[ERROR + i] + 2 * w * slip);
        for (int k = 0; k < 4; k++) v[TORQUE + k] -= axes[k][i] * sqrt(3) / 4 * torque / NM;
    }
}

static int step(double time_s, double period_s) {
    if (fabs(time_s - v[CLOCK]) > 1e-9) return 3;
    v[CLOCK] = time_s + period_s;
    point(period_s);
    int fault = time_s > 0.95 ? v[FAULT] : 0;
    if (fault == CRASH) *(volatile int *)0 = 1;
    if (fault == FAIL && log2_) log2_(0, "unit", 3, "law", "gain %d is too high", 7);
    if (fault == FAIL && log3_) log3_(0, 3, "law", "gain 7 is too high");
    if (fault == EVENT && log2_) log2_(0, "unit", 0, "event", "hot: wheel %d: 80 C", 2);
    if (fault == EVENT && log3_) log3_(0, 0, "event", "hot: wheel 2: 80 C");
    return fault == FAIL ? 3 : fault == DISCARD || (fault == STOP && log2_) ? 2 : 0;
}

#define EACH(action) \
    for (size_t i = 0, n = 0; i < count; i++) \
        for (unsigned k = 0, at = references[i] % 100; k < references[i] / 100; k++, n++) action; \
    return 0;
#define ACCESS(prefix, name, type) \
    int prefix##Set##name(void *c, unsigned *references, size_t count, type *values) \
        { EACH(v[at + k] = values[n]) } \
    int prefix##Get##name(void *c, unsigned *references, size_t count, type *values) \
        { EACH(values[n] = v[at + k]) }

#if VERSION == 2
ACCESS(fmi2, Real, double) ACCESS(fmi2, Integer, int) ACCESS(fmi2, Boolean, int)
void *fmi2Instantiate(char *name, int kind, char *guid, char *resources, void **callbacks) {
    log2_ = callbacks[0];
    return v;
}
int fmi2SetString(void *c, unsigned *r, size_t n, char **texts) { return puts(*texts) < 0; }
int fmi2DoStep(void *c, double time_s, double period_s) { return step(time_s, period_s); }
int fmi2GetBooleanStatus(void *c, int kind, int *is) { return *is = v[FAULT] == STOP, 0; }
int fmi2Terminate(void *c) { return puts("terminated") < 0; }
#else
ACCESS(fmi3, Float64, double) ACCESS(fmi3, Float32, float) ACCESS(fmi3, Boolean, bool)
ACCESS(fmi3, Int32, int32_t) ACCESS(fmi3, Int64, int64_t) ACCESS(fmi3, UInt8, uint8_t)
void *fmi3InstantiateCoSimulation(char *name, char *token, char *resources, bool visible,
                                  bool logging, bool events, bool early, void *needed, size_t count,
                                  void *environment, void *logger) {
    log3_ = logger;
    return v;
}
int fmi3DoStep(void *c, double time_s, double period_s, bool forget, bool *event, bool *stop) {
    *stop = time_s > 0.95 && v[FAULT] == STOP;
    return step(time_s, period_s);
}
int fmi3Terminate(void *c) { return puts("terminated") < 0; }
#endif
