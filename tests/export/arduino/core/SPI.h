// The part of Arduino's SPI library that the library uses.
#ifndef SPI_H
#define SPI_H

#include <Arduino.h>

#define MSBFIRST 1
#define SPI_MODE1 0x04

struct SPISettings {
    SPISettings(uint32_t clock, uint8_t order, uint8_t kind) : hertz(clock), bitOrder(order), mode(kind) {}
    uint32_t hertz;
    uint8_t bitOrder, mode;
};

class SPIClass {
public:
    void begin();
    void beginTransaction(SPISettings settings);
    uint8_t transfer(uint8_t byte);
    void endTransaction();
};

extern SPIClass SPI;

#endif
