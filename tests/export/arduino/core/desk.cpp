// An Arduino core for the computer that runs the tests, on a clock that moves only when told to.
//
// It takes one order a line on stdin, and prints what the sketch does. `run` ends with `done`.
#include <Arduino.h>
#include <Keyboard.h>
#include <SPI.h>

#include <fstream>
#include <iostream>
#include <string>
#include <vector>

#include "ads1299.h"

namespace {

const int DataReadyPin = 9, ChipSelectPins[] = {10, 8}, InputsAChip = 8;

double nowUs = 4294967296.0 * 1000 - 9e6;  // both of Arduino's clocks wrap around after 9 s
double turnUs = 250;
std::deque<uint8_t> received[2];
std::string consoleLine;
bool begun[2], spiBegun, inTransaction, keyboardBegun;
uint8_t modes[256], levels[256], grounded[256];
double spiByteUs;
Ads1299 chips[2];
std::vector<float> inputs;  // [conversions, 16] microvolts

void require(bool rule, const char *text)
{
    if (!rule)
        printf("violation %s\n", text);
}

void fitChips(int count, int channels, bool onSrb2, double clockShare)
{
    std::ifstream file("inputs.f32", std::ios::binary);
    for (float value; file.read((char *)&value, sizeof value);)
        inputs.push_back(value);
    chips[1].clockSource = &chips[0];
    for (int chip = 0; chip < count; chip++) {
        chips[chip].channels = channels;
        chips[chip].referenceOnSrb2 = onSrb2;
        chips[chip].clockUs /= clockShare;
        chips[chip].signal = [chip](int input, long conversion) {
            return inputs.at((size_t)(conversion * 2 * InputsAChip + chip * InputsAChip + input));
        };
        chips[chip].powerUp(nowUs);
    }
}

void run(double ms)
{
    static bool started = false;
    if (!started)
        setup();
    started = true;
    for (const double end = nowUs + 1000 * ms; nowUs < end; nowUs += turnUs)
        loop();
    printf("done\n");
    fflush(stdout);
}

template <typename Value> Value take()
{
    Value value;
    std::cin >> value;
    return value;
}

}  // namespace

Stream Serial(0), Serial1(1);
SPIClass SPI;
Keyboard_ Keyboard;

unsigned long millis() { return (uint32_t)(uint64_t)(nowUs / 1000); }
unsigned long micros() { return (uint32_t)(uint64_t)nowUs; }
void delayMicroseconds(unsigned int us) { nowUs += us; }
void pinMode(uint8_t pin, uint8_t mode) { modes[pin] = mode; }
int analogRead(uint8_t) { return 512; }
void tone(uint8_t, unsigned int hertz) { printf("tone %u\n", hertz); }
void noTone(uint8_t) { printf("tone 0\n"); }

void digitalWrite(uint8_t pin, uint8_t value)
{
    require(modes[pin] == OUTPUT, "a write to a pin that is no output");
    for (int chip = 0; chip < 2; chip++)
        if (spiBegun && pin == ChipSelectPins[chip])
            return chips[chip].chipSelect(value == LOW, nowUs);
    if (levels[pin] != value)
        printf("pin %d %d\n", pin, value);
    levels[pin] = value;
}

int digitalRead(uint8_t pin)
{
    if (spiBegun && pin == DataReadyPin)
        return chips[0].dataReady(nowUs) ? LOW : HIGH;
    return grounded[pin] || modes[pin] != INPUT_PULLUP ? LOW : HIGH;
}

void Stream::begin(unsigned long baud) { begun[number_] = baud == 115200; }
int Stream::available() { return begun[number_] ? (int)received[number_].size() : 0; }

int Stream::read()
{
    if (!available())
        return -1;
    const int byte = received[number_].front();
    received[number_].pop_front();
    return byte;
}

size_t Stream::write(uint8_t byte)
{
    require(begun[number_], "a write to a port that is not at 115200 baud");
    if (number_ == 1) {
        printf("cyton %02x\n", byte);
    } else if (byte == '\n') {
        printf("console %s\n", consoleLine.c_str());
        consoleLine.clear();
    } else if (byte != '\r') {
        consoleLine += (char)byte;
    }
    return 1;
}

void SPIClass::begin() { spiBegun = true; }
void SPIClass::endTransaction() { inTransaction = false; }

void SPIClass::beginTransaction(SPISettings settings)
{
    require(settings.mode == SPI_MODE1 && settings.bitOrder == MSBFIRST, "the SPI mode");
    require(settings.hertz <= 15000000, "an SCLK period under 66.6 ns");
    spiByteUs = 8e6 / settings.hertz;
    inTransaction = true;
}

uint8_t SPIClass::transfer(uint8_t byte)
{
    require(spiBegun && inTransaction, "a transfer outside a transaction");
    int answer = 0;
    for (Ads1299 &chip : chips)
        if (chip.selected())
            answer |= chip.transfer(byte, nowUs, nowUs + spiByteUs);
    nowUs += spiByteUs;
    return (uint8_t)answer;
}

void Keyboard_::begin() { keyboardBegun = true; }

size_t Keyboard_::press(uint8_t key)
{
    require(keyboardBegun, "a key before Keyboard.begin");
    return (size_t)printf("usb press %d\n", key);
}

size_t Keyboard_::release(uint8_t key) { return (size_t)printf("usb release %d\n", key); }

int main()
{
    for (std::string order; std::cin >> order;) {
        if (order == "run") {
            run(take<double>());
        } else if (order == "receive") {  // the port's number, and bytes in hex
            const int port = take<int>();
            const std::string hex = take<std::string>();
            for (size_t at = 0; at < hex.size(); at += 2)
                received[port].push_back((uint8_t)std::stoi(hex.substr(at, 2), nullptr, 16));
        } else if (order == "ground") {
            const int pin = take<int>();
            grounded[pin] = take<bool>();
        } else if (order == "turn") {  // the microseconds that each loop() takes
            turnUs = take<double>();
        } else if (order == "chips") {
            const int count = take<int>();
            const int channels = take<int>();
            const bool onSrb2 = take<bool>();
            fitChips(count, channels, onSrb2, take<double>());
        } else if (order == "power") {
            take<bool>() ? chips[0].powerUp(nowUs) : chips[0].powerDown();
        } else {
            return 2;
        }
    }
    return 0;
}
