// An analogue magnetometer, and three rods on H-bridges. dump.toml sets the counts of both.
#include <Gyrostat.h>

const uint8_t FIELD_PINS[] = {A0, A1, A2}, PWM_PINS[] = {9, 10, 11}, REVERSE_PINS[] = {2, 4, 7};

// With no coils to make the simulated field, report it as read. A bare Uno can then fly.
bool readField(const double *stimulus, double counts[3]) {
  for (int axis = 0; axis < 3; axis++)
    counts[axis] = stimulus ? stimulus[axis] : analogRead(FIELD_PINS[axis]);
  return true;
}

// Returns the duty that it applied. Return a measured current instead, if you have one.
double driveRod(unsigned rod, double counts) {
  int duty = constrain(counts, -255, 255);
  digitalWrite(REVERSE_PINS[rod], duty < 0);
  analogWrite(PWM_PINS[rod], abs(duty));
  return duty;
}

void rodsOff() {
  for (uint8_t pin : PWM_PINS) analogWrite(pin, 0);
}

void setup() {
  for (uint8_t pin : REVERSE_PINS) pinMode(pin, OUTPUT);
  Serial.begin(115200);
  Gyrostat::attachMagnetometer(readField);
  Gyrostat::attachRods(3, driveRod);
  Gyrostat::begin(Serial, "magnetic board", rodsOff);
}

void loop() { Gyrostat::poll(); }
