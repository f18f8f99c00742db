// Reads a binary item of one value into a 32-bit double, and writes it back.
#include <Gyrostat.h>

extern "C" {
#include <gyrostat/pack.h>
}

void setup() { Serial.begin(1000000); }

void loop() {
  uint8_t item[10];
  double value;
  if (Serial.available() < 10) return;
  Serial.readBytes(item, 10);
  gs_reader in = {item, item + 10, false};
  gs_writer out = {item, item + 10, false};
  gs_write_values(&out, &value, gs_read_values(&in, &value, 1));
  Serial.write(item, 10);
}
