// A device board for the Gyrostat bench. Attach your drivers, call begin, and then poll in loop.
// Values are in SI units, or in counts where the scenario's [[boards.counts]] says so.
#ifndef GYROSTAT_H
#define GYROSTAT_H

#include <Arduino.h>

namespace Gyrostat {

// Returns whether the reading is valid. `stimulus` is the simulated field, or null.
typedef bool Magnetometer(const double *stimulus, double field[3]);
// Each applies a command, and returns what it measures: the dipole, or the speed.
typedef double Rod(unsigned unit, double dipole);
typedef double Wheel(unsigned unit, bool holdsSpeed, double torque, double speed, double periodS);

// Call these before begin. There is room for ten rods and wheels in all.
void attachMagnetometer(Magnetometer &read);
void attachRods(unsigned count, Rod &drive);
void attachWheels(unsigned count, Wheel &drive);

// `makeSafe` must turn rods off and let wheels coast. It is called now, at the end of a run that
// drove them, and when the bench falls silent. `name` is not copied.
void begin(Stream &line, const char *name, void (&makeSafe)());

// Call it at least every 5 ms: an Uno's serial buffer fills in that time at 115200 baud.
void poll();

}  // namespace Gyrostat

#endif
