// The part of Arduino's Keyboard library that the shipped profiles use. A key's code is its USB
// usage plus 136, or its ASCII character.
#ifndef KEYBOARD_H
#define KEYBOARD_H

#include <Arduino.h>

#define KEY_RETURN 0xB0
#define KEY_ESC 0xB1
#define KEY_RIGHT_ARROW 0xD7
#define KEY_LEFT_ARROW 0xD8
#define KEY_DOWN_ARROW 0xD9
#define KEY_UP_ARROW 0xDA

class Keyboard_ {
public:
    void begin();
    size_t press(uint8_t key);
    size_t release(uint8_t key);
};

extern Keyboard_ Keyboard;

#endif
