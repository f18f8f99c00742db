/* Vectors, and Hamilton quaternions with the scalar first. Only sqrt is taken from the C library,
 * so every processor with IEEE doubles gives the same bits. */
#ifndef GS_ALGEBRA_H
#define GS_ALGEBRA_H

#include <math.h>

typedef struct { double x, y, z; } vec3;
typedef struct { double w; vec3 v; } quat;

static inline vec3 vec_of(const double a[3]) { return (vec3){a[0], a[1], a[2]}; }
static inline void put_vec(double to[3], vec3 a) { to[0] = a.x, to[1] = a.y, to[2] = a.z; }
static inline vec3 add(vec3 a, vec3 b) { return (vec3){a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline vec3 sub(vec3 a, vec3 b) { return (vec3){a.x - b.x, a.y - b.y, a.z - b.z}; }
static inline vec3 scale(vec3 a, double k) { return (vec3){k * a.x, k * a.y, k * a.z}; }
static inline double dot(vec3 a, vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline double norm(vec3 a) { return sqrt(dot(a, a)); }
static inline vec3 unit(vec3 a) { return norm(a) > 0 ? scale(a, 1 / norm(a)) : a; }

static inline vec3 cross(vec3 a, vec3 b) {
    return (vec3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline vec3 mat_times(const double m[3][3], vec3 a) {
    return (vec3){dot(vec_of(m[0]), a), dot(vec_of(m[1]), a), dot(vec_of(m[2]), a)};
}

static inline quat quat_of(const double q[4]) { return (quat){q[0], vec_of(q + 1)}; }
static inline void put_quat(double to[4], quat q) { to[0] = q.w, put_vec(to + 1, q.v); }
static inline quat inverse(quat q) { return (quat){q.w, scale(q.v, -1)}; }

static inline quat normalised(quat q) {
    double size = sqrt(q.w * q.w + dot(q.v, q.v));
    return size > 0 ? (quat){q.w / size, scale(q.v, 1 / size)} : (quat){1, {0, 0, 0}};
}

static inline quat product(quat a, quat b) {
    vec3 v = add(add(scale(b.v, a.w), scale(a.v, b.w)), cross(a.v, b.v));
    return (quat){a.w * b.w - dot(a.v, b.v), v};
}

/* With q_nb, from body axes to inertial ones. */
static inline vec3 rotate(quat q, vec3 a) {
    return add(a, scale(cross(q.v, add(cross(q.v, a), scale(a, q.w))), 2));
}

/* q, turned on by a small rotation vector in its own axes. The series is that of tan(angle / 2). */
static inline quat turned(quat q, vec3 by_rad) {
    return normalised(product(q, (quat){1, scale(by_rad, 0.5 + dot(by_rad, by_rad) / 24)}));
}

/* The shorter turn from a to b, in a's axes. Its length is 2 sin(angle / 2). */
static inline vec3 turn_to(quat a, quat b) {
    quat apart = product(inverse(a), b);
    return scale(apart.v, apart.w < 0 ? -2 : 2);
}

/* Takes one unit vector to another: about `spare`, which is normal to them, if they are opposed. */
static inline quat aligning(vec3 from, vec3 to, vec3 spare) {
    double w = 1 + dot(from, to);
    return normalised(w > 1e-12 ? (quat){w, cross(from, to)} : (quat){0, spare});
}

/* TRIAD: q_nb from two directions that are not parallel. The first is matched exactly. */
static inline quat triad(vec3 first_b, vec3 second_b, vec3 first_n, vec3 second_n) {
    vec3 normal_b = unit(cross(first_b, second_b)), normal_n = unit(cross(first_n, second_n));
    quat swing = aligning(unit(first_b), unit(first_n), normal_b);
    return product(aligning(rotate(swing, normal_b), normal_n, unit(first_n)), swing);
}

#endif
