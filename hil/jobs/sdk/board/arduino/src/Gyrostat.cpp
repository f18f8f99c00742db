// The board core's port, over an Arduino stream and the sketch's drivers.
#include "Gyrostat.h"

extern "C" {
#include "gyrostat/board.h"
#include "gyrostat/port.h"
}

static Stream *host;
static Gyrostat::Magnetometer *readField;
static Gyrostat::Rod *driveRod;
static Gyrostat::Wheel *driveWheel;
static void (*stopActuators)();
static unsigned rods, wheels;

void Gyrostat::attachMagnetometer(Magnetometer &read) { readField = read; }

void Gyrostat::attachRods(unsigned count, Rod &drive) {
  rods = count;
  driveRod = drive;
}

void Gyrostat::attachWheels(unsigned count, Wheel &drive) {
  wheels = count;
  driveWheel = drive;
}

void Gyrostat::begin(Stream &line, const char *name, void (&makeSafe)()) {
  host = &line;
  stopActuators = makeSafe;
  gs_board_describe(name, readField != nullptr, rods, wheels);
  makeSafe();
}

void Gyrostat::poll() {
  if (!host) return;
  // One more than the bytes that wait, so that silence is noticed too.
  for (int waiting = host->available(); waiting >= 0; waiting--) gs_board_poll();
}

int port_read(void) { return host->read(); }
void port_write(uint8_t value) { host->write(value); }
uint32_t port_millis(void) { return millis(); }
void port_make_safe(void) { stopActuators(); }

// The core refuses a request for a device that was not attached, so none of these is null.
bool port_read_magnetometer(const double *stimulus, double field[3]) {
  return readField(stimulus, field);
}

double port_drive_rod(unsigned unit, double dipole) { return driveRod(unit, dipole); }

double port_drive_wheel(unsigned unit, bool holdsSpeed, double torque, double speed, double periodS) {
  return driveWheel(unit, holdsSpeed, torque, speed, periodS);
}
