// The part of Arduino's interface that the library uses. desk.cpp and mps2.cpp each implement it.
#ifndef ARDUINO_H
#define ARDUINO_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define LOW 0
#define HIGH 1
#define INPUT 0
#define OUTPUT 1
#define INPUT_PULLUP 2
#define LED_BUILTIN 13

unsigned long millis();
unsigned long micros();
void delayMicroseconds(unsigned int us);
void pinMode(uint8_t pin, uint8_t mode);
void digitalWrite(uint8_t pin, uint8_t value);
int digitalRead(uint8_t pin);
int analogRead(uint8_t pin);
void tone(uint8_t pin, unsigned int hertz);
void noTone(uint8_t pin);

class Stream {
public:
    explicit constexpr Stream(int number) : number_(number) {}
    void begin(unsigned long baud);
    int available();
    int read();
    size_t write(uint8_t byte);

    void print(const char *text)
    {
        while (*text)
            write((uint8_t)*text++);
    }

    void print(unsigned long number)
    {
        if (number >= 10)
            print(number / 10);
        write((uint8_t)('0' + number % 10));
    }

    void println() { print("\r\n"); }

private:
    int number_;
};

extern Stream Serial, Serial1;

void setup();
void loop();

#endif
