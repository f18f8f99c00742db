/* A pointing law, for you to replace. gyrostat/spacecraft.h names all that it reads and writes.
 *
 * It points with the wheels, and unloads them with the rods. With no goal, or no attitude yet, it
 * damps the body's rate. It steers no CMGs, so without wheels it only estimates. */
#include <stdbool.h>

#include "law.h"

#define NEVER_S (-1e9)
#define FASTEST_TURN_RAD_S 0.015 /* Slow enough for a star tracker to see. */
#define DUMP_GAIN_PER_S 0.002

static struct state {
    double bandwidth_rad_s;
    double t_s, gyro_t_s, stars_t_s, fix_t_s; /* When each last came. */
    quat q_nb;
    vec3 gyro_b_rad_s, bias_b_rad_s, rate_b_rad_s, field_b_t, dipole_b_am2, integral_b_rad_s2;
    bool attitude_known;
} my;

int law_init(double period_s, double epoch_unix_s) {
    (void)epoch_unix_s;
    my = (struct state){.gyro_t_s = NEVER_S, .stars_t_s = NEVER_S, .q_nb = {.w = 1}};
    my.bandwidth_rad_s = fmin(0.4, 0.1 / period_s);
    if (!GS_WHEELS) gs_post_event("no_wheels", "this law needs wheels, so it commands nothing");
    return 0;
}

/* A critically damped filter for attitude and gyro bias. With no gyro, the bias is the rate. */
static void correct(quat measured_q_nb, double pace_rad_s, bool starts_afresh) {
    double gap_s = my.t_s - my.fix_t_s, kept = 1 / (1 + pace_rad_s * gap_s);
    vec3 miss_b_rad = turn_to(my.q_nb, measured_q_nb);
    if (starts_afresh || !my.attitude_known) {
        my.q_nb = measured_q_nb;
    } else if (gap_s > 0) {
        my.q_nb = turned(my.q_nb, scale(miss_b_rad, 1 - kept * kept));
        my.bias_b_rad_s = sub(my.bias_b_rad_s, scale(miss_b_rad, (1 - kept) * (1 - kept) / gap_s));
    }
    my.fix_t_s = my.t_s, my.attitude_known = true;
}

/* The star tracker, carried on the gyro; or after too long without stars, the Sun and the field. */
static void estimate(const gs_sensors *in) {
    if (gs_read_rate(in, &my.gyro_b_rad_s)) my.gyro_t_s = in->t_s;
    gs_read_field(in, my.dipole_b_am2, &my.field_b_t);
    my.dipole_b_am2 = (vec3){0, 0, 0}; /* A command lasts for one tick. */
    vec3 rate_b_rad_s = sub(my.gyro_b_rad_s, my.bias_b_rad_s);
    my.q_nb = turned(my.q_nb, scale(add(my.rate_b_rad_s, rate_b_rad_s), (in->t_s - my.t_s) / 2));
    my.rate_b_rad_s = rate_b_rad_s, my.t_s = in->t_s;

    bool has_gyro = my.t_s - my.gyro_t_s < 3;
    bool lacks_stars = my.t_s - my.stars_t_s > (has_gyro ? 300 : 10);
    double pace_rad_s = has_gyro ? 0.1 : 5 * my.bandwidth_rad_s;
    vec3 sun_b;
    quat q_nb;
    bool has_directions = gs_read_sun(in, &sun_b) && norm(cross(sun_b, unit(my.field_b_t))) > 0.2;
    if (gs_read_attitude(in, rate_b_rad_s, &q_nb)) {
        if (lacks_stars) gs_post_event("attitude_found", "by the star tracker");
        correct(q_nb, pace_rad_s, lacks_stars);
        my.stars_t_s = my.t_s;
    } else if (lacks_stars && has_directions) {
        if (!my.attitude_known) gs_post_event("attitude_found", "by the Sun and the field");
        q_nb = triad(sun_b, my.field_b_t, vec_of(in->told.sun_n), vec_of(in->told.field_n_t));
        correct(q_nb, pace_rad_s / 3, false);
    }
}

#if GS_WHEELS
static vec3 wheel_momentum_b_nms(const gs_sensors *in) {
    vec3 sum = {0, 0, 0};
    for (int i = 0; i < GS_WHEELS; i++) {
        double momentum_nms = gs_wheel_inertia_kg_m2[i] * gs_read_wheel_rad_s(in, i);
        sum = add(sum, scale(vec_of(gs_wheel_axes_b[i]), momentum_nms));
    }
    return sum;
}

/* The goal's own rate, plus a turn towards it from which the wheels can stop in time. */
static vec3 wanted_rate_b_rad_s(const gs_sensors *in) {
    quat goal_q_nb = quat_of(in->told.goal_q_nb);
    vec3 error_b_rad = turn_to(my.q_nb, goal_q_nb), axis_b = unit(error_b_rad);
    vec3 inertia_kg_m2 = mat_times(gs_inertia_kg_m2, axis_b);
    double turn_rad_s = fmin(FASTEST_TURN_RAD_S, my.bandwidth_rad_s / 2 * norm(error_b_rad));
    for (int i = 0; i < GS_WHEELS; i++) {
        double load_kg_m2 = fabs(dot(vec_of(gs_wheel_shares_b[i]), inertia_kg_m2)) + 1e-30;
        double spare_nms = 0.4 * gs_wheel_inertia_kg_m2[i] * gs_wheel_max_speed_rad_s[i];
        double braking_rad_s = sqrt(gs_wheel_max_torque_nm[i] / load_kg_m2 * norm(error_b_rad));
        turn_rad_s = fmin(turn_rad_s, fmin(braking_rad_s, spare_nms / load_kg_m2));
    }
    quat goal_to_body = product(inverse(my.q_nb), goal_q_nb);
    return add(rotate(goal_to_body, vec_of(in->told.goal_rate_b_rad_s)), scale(axis_b, turn_rad_s));
}

/* Shares a vector among devices, and shrinks all alike to fit. Returns whether it had to. */
static bool share(vec3 wanted_b, int count, const double shares_b[][3], const double most[],
                  double to[]) {
    double excess = 1;
    for (int i = 0; i < count; i++) {
        to[i] = dot(vec_of(shares_b[i]), wanted_b);
        excess = fmax(excess, fabs(to[i]) / most[i]);
    }
    for (int i = 0; i < count; i++) to[i] /= excess;
    return excess > 1;
}

/* The cross-product law. Returns the torque that the rods will give. */
static vec3 dump(const gs_sensors *in, gs_commands *out) {
    vec3 dipole_b_am2 = {0, 0, 0}, field_b_t = my.field_b_t;
    if (my.attitude_known) field_b_t = rotate(inverse(my.q_nb), vec_of(in->told.field_n_t));
#if GS_RODS
    if (norm(field_b_t) == 0) return dipole_b_am2;
    vec3 wanted_b_am2 = scale(cross(wheel_momentum_b_nms(in), field_b_t),
                              DUMP_GAIN_PER_S / dot(field_b_t, field_b_t));
    share(wanted_b_am2, GS_RODS, gs_rod_shares_b, gs_rod_max_dipole_am2, out->dipole_am2);
    for (int i = 0; i < GS_RODS; i++)
        dipole_b_am2 = add(dipole_b_am2, scale(vec_of(gs_rod_axes_b[i]), out->dipole_am2[i]));
#else
    (void)out;
#endif
    my.dipole_b_am2 = dipole_b_am2;
    return cross(dipole_b_am2, field_b_t);
}

/* A proportional and integral loop on the rate. Returns the torque that it asks for. */
static vec3 control(const gs_sensors *in, bool points, double step_s, gs_commands *out) {
    vec3 miss_b_rad_s = sub(points ? wanted_rate_b_rad_s(in) : (vec3){0, 0, 0}, my.rate_b_rad_s);
    vec3 wanted_b_rad_s2 = add(scale(miss_b_rad_s, 2 * my.bandwidth_rad_s), my.integral_b_rad_s2);
    vec3 torque_b_nm = mat_times(gs_inertia_kg_m2, wanted_b_rad_s2);
    vec3 total_b_nms = add(mat_times(gs_inertia_kg_m2, my.rate_b_rad_s), wheel_momentum_b_nms(in));
    if (points) torque_b_nm = add(torque_b_nm, cross(my.rate_b_rad_s, total_b_nms));

    vec3 motors_b_nm = sub(dump(in, out), torque_b_nm); /* A motor pushes the body backwards. */
    double *motor_nm = out->wheel_torque_nm;
    bool limited = share(motors_b_nm, GS_WHEELS, gs_wheel_shares_b, gs_wheel_max_torque_nm,
                         motor_nm);
    for (int i = 0; i < GS_WHEELS; i++) {
        double fullness = gs_read_wheel_rad_s(in, i) / gs_wheel_max_speed_rad_s[i];
        if (fabs(fullness) > 0.95 && fullness * motor_nm[i] > 0) motor_nm[i] = 0, limited = true;
    }
    double gain_per_s = limited ? 0 : my.bandwidth_rad_s * my.bandwidth_rad_s / 4 * step_s;
    my.integral_b_rad_s2 = add(my.integral_b_rad_s2, scale(miss_b_rad_s, gain_per_s));
    out->damper_on = !points;
    return torque_b_nm;
}
#endif

int law_step(const gs_sensors *in, gs_commands *out, gs_telemetry *telemetry) {
    double step_s = fmin(in->t_s - my.t_s, 1 / my.bandwidth_rad_s); /* Ticks can go missing. */
    estimate(in);
    bool rests = !GS_WHEELS || in->told.mode == gs_mode_named("standby", GS_MODES);
    bool points = !rests && my.attitude_known && in->told.goal != GS_GOAL_NONE;
#if GS_WHEELS
    if (!rests) put_vec(telemetry->torque_b_nm, control(in, points, step_s, out));
#else
    (void)step_s, (void)out;
#endif
    /* Among modes with other names, it reports the last while it points, and else the first. */
    telemetry->mode = points ? gs_mode_named(gs_goal_names[(int)in->told.goal], GS_MODES - 1)
                             : gs_mode_named(rests ? "standby" : "rate_damping", 0);
    telemetry->attitude_known = my.attitude_known;
    put_quat(telemetry->GS_ATTITUDE_ESTIMATE, my.q_nb);
    put_vec(telemetry->rate_b_rad_s, my.rate_b_rad_s);
    put_vec(telemetry->gyro_bias_b_rad_s, my.bias_b_rad_s);
    return 0;
}
