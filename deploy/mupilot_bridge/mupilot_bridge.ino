// Drives two motors for `mupilot run --out arduino:PORT`, and stops by itself when frames stop.
// For an Uno, a Nano or a Mega, and a driver with a PWM and a direction input for each motor.
//
// A frame is 0xA5, left, right (signed bytes, -100 to 100), then the CRC-16/CCITT-FALSE of those
// three, high byte first. Each good frame is answered with 'K'.

#include <Arduino.h>
#include <avr/wdt.h>
#include <util/crc16.h>

// Pull both PWM pins down with 10 kOhm: they float while the board resets.
const uint8_t LEFT_PWM = 5, LEFT_BACKWARD = 4, RIGHT_PWM = 6, RIGHT_BACKWARD = 7;
const uint32_t TIMEOUT_MS = 300;  // several missed frames
const int FULL = 100;
const uint8_t START = 0xA5, FRAME_BYTES = 5;

uint8_t frame[FRAME_BYTES];  // the last bytes heard, so that it finds its place again after noise
uint32_t heardAt = 0;
bool locked = true;  // after power-up or a timeout, until a frame says to stand still

// Change this for another kind of motor driver.
void setMotor(uint8_t pwmPin, uint8_t backwardPin, int power) {
  digitalWrite(backwardPin, power < 0);
  analogWrite(pwmPin, abs(power) * 255 / FULL);
}

void drive(int left, int right) {
  setMotor(LEFT_PWM, LEFT_BACKWARD, left);
  setMotor(RIGHT_PWM, RIGHT_BACKWARD, right);
}

bool frameIsGood() {
  uint16_t crc = 0xFFFF;
  for (uint8_t i = 0; i < FRAME_BYTES; i++) crc = _crc_xmodem_update(crc, frame[i]);
  return frame[0] == START && crc == 0;
}

void hear(uint8_t next) {
  memmove(frame, frame + 1, FRAME_BYTES - 1);
  frame[FRAME_BYTES - 1] = next;
  int left = (int8_t)frame[1], right = (int8_t)frame[2];
  if (!frameIsGood() || abs(left) > FULL || abs(right) > FULL) return;
  heardAt = millis();
  if (left == 0 && right == 0) locked = false;
  if (!locked) drive(left, right);
  Serial.write('K');
}

void setup() {
  const uint8_t pins[] = {LEFT_PWM, LEFT_BACKWARD, RIGHT_PWM, RIGHT_BACKWARD, LED_BUILTIN};
  for (uint8_t pin : pins) pinMode(pin, OUTPUT);
  drive(0, 0);
  Serial.begin(115200);
  wdt_enable(WDTO_250MS);  // if this sketch ever hangs, the chip resets and the PWM ends
}

void loop() {
  wdt_reset();
  if (millis() - heardAt > TIMEOUT_MS) {
    locked = true;
    drive(0, 0);
  }
  digitalWrite(LED_BUILTIN, !locked);
  if (Serial.available()) hear(Serial.read());
}
