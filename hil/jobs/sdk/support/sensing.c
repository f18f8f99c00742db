#include "sensing.h"

#include <string.h>

/* A kind that is not fitted has no use for its arguments. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

#if GS_GYRO || GS_SUN_SENSOR || GS_MAGNETOMETER || GS_STAR_TRACKER
/* Copies a unit's reading, if it is valid. */
static bool sample(const gs_sensors *in, int valid_place, int reading_place, double *to,
                   size_t size) {
    double valid;
    memcpy(&valid, (const char *)in + sizeof valid * (size_t)valid_place, sizeof valid);
    memcpy(to, (const char *)in + sizeof valid * (size_t)reading_place, size);
    return valid > 0;
}
#define SAMPLE(in, model, to) sample(in, model->valid_place, model->reading_place, to, sizeof to)
#endif

bool gs_read_rate(const gs_sensors *in, vec3 *rate_b_rad_s) {
#if GS_GYRO
    double raw[3];
    for (int i = 0; i < GS_GYRO; i++) {
        const gs_gyro_model *it = &gs_gyro[i];
        if (!SAMPLE(in, it, raw)) continue;
        *rate_b_rad_s = mat_times(it->inverse_gain_b, sub(vec_of(raw), vec_of(it->bias_b_rad_s)));
        return true;
    }
#endif
    return false;
}

#if GS_SUN_SENSOR
/* Divides a direction's angle from the boresight, with no trigonometry: it is halved until a chord
 * can stand for it, and then doubled back. */
static vec3 unstretched(vec3 seen, vec3 boresight, double gain) {
    enum { HALVINGS = 12 };
    if (gain == 1) return seen;
    for (int i = 0; i < HALVINGS; i++) seen = unit(add(seen, boresight));
    seen = unit(add(boresight, scale(sub(seen, boresight), 1 / gain)));
    for (int i = 0; i < HALVINGS; i++)
        seen = unit(sub(scale(seen, 2 * dot(seen, boresight)), boresight));
    return seen;
}
#endif

bool gs_read_sun(const gs_sensors *in, vec3 *sun_b) {
#if GS_SUN_SENSOR
    double raw[3];
    for (int i = 0; i < GS_SUN_SENSOR; i++) {
        const gs_sun_sensor_model *it = &gs_sun_sensor[i];
        if (!SAMPLE(in, it, raw)) continue;
        vec3 seen_b = unstretched(unit(vec_of(raw)), vec_of(it->boresight_b), it->scale);
        *sun_b = rotate(quat_of(it->misalignment_q), seen_b);
        return true;
    }
#endif
    return false;
}

bool gs_read_field(const gs_sensors *in, vec3 dipole_b_am2, vec3 *field_b_t) {
#if GS_RODS
    if (gs_rod_duty < 1) dipole_b_am2 = (vec3){0, 0, 0}; /* The rods are off for the sample. */
#endif
#if GS_MAGNETOMETER
    double raw[3];
    for (int i = 0; i < GS_MAGNETOMETER; i++) {
        const gs_magnetometer_model *it = &gs_magnetometer[i];
        if (!SAMPLE(in, it, raw)) continue;
        vec3 stray_b_t = add(vec_of(it->bias_b_t), mat_times(it->pickup_t_per_am2, dipole_b_am2));
        *field_b_t = mat_times(it->inverse_gain_b, sub(vec_of(raw), stray_b_t));
        return true;
    }
#endif
    return false;
}

bool gs_read_attitude(const gs_sensors *in, vec3 rate_b_rad_s, quat *q_nb) {
#if GS_STAR_TRACKER
    double raw[4];
    for (int i = 0; i < GS_STAR_TRACKER; i++) {
        const gs_star_tracker_model *it = &gs_star_tracker[i];
        if (!SAMPLE(in, it, raw)) continue;
        quat then_q_nb = product(quat_of(raw), inverse(quat_of(it->misalignment_q)));
        *q_nb = turned(then_q_nb, scale(rate_b_rad_s, it->latency_s));
        return true;
    }
#endif
    return false;
}

#if GS_WHEELS
double gs_read_wheel_rad_s(const gs_sensors *in, int wheel) {
    const gs_tachometers_model *it = gs_tachometers;
    return (in->wheel_speed_rad_s[wheel] - it->bias_rad_s[wheel]) / it->scale[wheel];
}
#endif
