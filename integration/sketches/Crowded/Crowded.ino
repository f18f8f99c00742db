// No magnetometer, and more wheels than there is room for. Each answer shows what it was given.
#include <Gyrostat.h>

double driveRod(unsigned unit, double dipole) { return unit + dipole; }

double driveWheel(unsigned unit, bool holdsSpeed, double torque, double speed, double periodS) {
  return unit + (holdsSpeed ? speed : torque * periodS);
}

void makeSafe() {}

void setup() {
  Serial.begin(115200);
  Gyrostat::attachRods(6, driveRod);
  Gyrostat::attachWheels(5, driveWheel);
  Gyrostat::begin(Serial, "crowded", makeSafe);
}

void loop() { Gyrostat::poll(); }
