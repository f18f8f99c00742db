/* Devices made of arithmetic, for boards that have none. Replace this file with real drivers. */
#include <stddef.h>

#include "port.h"

#define FIELD_STEP_T 13e-9
#define ROD_GAIN 0.97
#define ROD_LIMIT_AM2 110.0
#define WHEEL_KG_M2 0.0064
#define WHEEL_LIMIT_NM 0.1
#define WHEEL_LIMIT_RAD_S 628.0

static double wheel_rad_s[PORT_WHEELS];

static double clip(double value, double limit) {
    return value > limit ? limit : value < -limit ? -limit : value;
}

bool port_read_magnetometer(const double *stimulus_t, double field_t[3]) {
    for (int axis = 0; axis < 3; axis++) {
        double steps = stimulus_t ? clip(stimulus_t[axis] / FIELD_STEP_T, 32767) : 0;
        field_t[axis] = (int32_t)(steps + (steps < 0 ? -0.5 : 0.5)) * FIELD_STEP_T;
    }
    return stimulus_t != NULL;
}

double port_drive_rod(unsigned unit, double dipole_am2) {
    (void)unit;
    return ROD_GAIN * clip(dipole_am2, ROD_LIMIT_AM2);
}

double port_drive_wheel(unsigned unit, bool holds_speed, double torque_nm, double speed_rad_s,
                        double period_s) {
    double wanted = holds_speed ? speed_rad_s - wheel_rad_s[unit] : torque_nm * period_s / WHEEL_KG_M2;
    double change = clip(wanted, WHEEL_LIMIT_NM * period_s / WHEEL_KG_M2);
    return wheel_rad_s[unit] = clip(wheel_rad_s[unit] + change, WHEEL_LIMIT_RAD_S);
}
