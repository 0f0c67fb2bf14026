// The profile's keys, pressed as a USB keyboard where the board can be one, and always printed.
#ifndef MUPILOT_KEYS_H
#define MUPILOT_KEYS_H

#include "MupilotDecoder.h"

// Define MUPILOT_USB_KEYBOARD as 0 or 1 before the #include to overrule this list.
#ifndef MUPILOT_USB_KEYBOARD
#if defined(TEENSYDUINO)
#if defined(USB_KEYBOARDONLY) || defined(USB_HID) || defined(USB_SERIAL_HID)
#define MUPILOT_USB_KEYBOARD 1
#endif
#elif defined(ARDUINO_ARCH_ESP32)
#if defined(CONFIG_IDF_TARGET_ESP32S3) && defined(ARDUINO_USB_MODE) && !ARDUINO_USB_MODE
#define MUPILOT_USB_KEYBOARD 1
#endif
#elif defined(ARDUINO_ARCH_MBED) || defined(ARDUINO_ARCH_STM32) || defined(USE_TINYUSB)
// These have USB, and no Keyboard library that works as it comes.
#elif defined(USBCON) && !defined(ARDUINO_ARCH_AVR)
#define MUPILOT_USB_KEYBOARD 1
#elif defined(ARDUINO_ARCH_RP2040) || defined(ARDUINO_ARCH_RENESAS)
#define MUPILOT_USB_KEYBOARD 1
#endif
#endif
#ifndef MUPILOT_USB_KEYBOARD
#define MUPILOT_USB_KEYBOARD 0
#endif

#if !MUPILOT_USB_KEYBOARD
#define MUPILOT_KEY_CODE(code) 0
#else
#define MUPILOT_KEY_CODE(code) code
#ifdef ARDUINO_ARCH_ESP32
#include <USB.h>
#include <USBHIDKeyboard.h>
#else
#include <Keyboard.h>
#endif
#endif

/** What a command or an answer does. */
struct MupilotAction {
    const char *name;
    const char *key;  // as the profile names it, or "" for none
    uint16_t code;    // as the Keyboard library names it
    uint16_t holdMs;
};

/** A movement, or a pair of them in order, and the index of its action. */
struct MupilotCommand {
    int first;  // a class, or MUPILOT_NO_COMMAND for a single movement
    int last;
    int action;
};

/** One option of a question. It leads to an action, or else to a further question. */
struct MupilotOption {
    const char *name;
    float prior;
    int action;    // an index, or -1
    int question;  // an index, or -1
};

/** A question. Its options lie side by side in MUPILOT_OPTIONS. */
struct MupilotQuestion {
    const char *text;
    int firstOption;
    int optionCount;
    uint32_t firstPauseMs;  // to read it and decide, before its first cue
};

#include "mupilot_profile.h"

/** Holds each action's key for as long as the action lasts, and lets go when the gate stops. */
class MupilotKeys {
public:
    /** Make a keyboard.
     *
     * @param decoder Its gate allows the keys, and its console gets `press KEY` and `release KEY`.
     */
    explicit MupilotKeys(MupilotDecoder &decoder) : decoder_(decoder) {}

    /** Start the USB keyboard, if the board has one. */
    void begin()
    {
#if MUPILOT_USB_KEYBOARD
        Keyboard.begin();
#ifdef ARDUINO_ARCH_ESP32
        USB.begin();
#endif
#endif
    }

    /** Start the action that the profile gives a command, and end any that is over.
     *
     * @param command What MupilotDecoder::update returned. Call this at each turn of loop().
     */
    void update(int command = MUPILOT_NO_COMMAND)
    {
        const uint32_t now = mupilotMs();
        const bool trusted = decoder_.armed() && decoder_.flowing();
        if (held_ && (!trusted || now - pressedAt_ >= held_->holdMs))
            release();
        if (!decoder_.armed() || now - openedAt_ > MUPILOT_PAIR_MS)
            opener_ = MUPILOT_NO_COMMAND;
        if (command == MUPILOT_NO_COMMAND)
            return;
        const int paired = opener_ == MUPILOT_NO_COMMAND ? -1 : findAction(opener_, command);
        const int action = paired >= 0 ? paired : findAction(MUPILOT_NO_COMMAND, command);
        opener_ = paired >= 0 ? MUPILOT_NO_COMMAND : command;
        openedAt_ = now;
        if (action >= 0)
            start(MUPILOT_ACTIONS[action]);
    }

    /** Start an action directly, unless the gate is not armed.
     *
     * @param action The action, which must outlast its key press.
     */
    void start(const MupilotAction &action)
    {
        if (held_)
            release();
        if (!decoder_.armed())
            return;
        decoder_.say("action", action.name);
        if (!*action.key)
            return;
        held_ = &action;
        pressedAt_ = mupilotMs();
#if MUPILOT_USB_KEYBOARD
        Keyboard.press((KeyCode)action.code);
#endif
        decoder_.say("press", action.key);
    }

    /** Tell whether a key is down.
     *
     * @return true while an action holds its key.
     */
    bool holding() const { return held_ != nullptr; }

private:
#ifdef TEENSYDUINO
    typedef uint16_t KeyCode;
#else
    typedef uint8_t KeyCode;
#endif

    static int findAction(int first, int last)
    {
        for (const MupilotCommand &command : MUPILOT_COMMANDS)
            if (command.first == first && command.last == last)
                return command.action;
        return -1;
    }

    void release()
    {
#if MUPILOT_USB_KEYBOARD
        Keyboard.release((KeyCode)held_->code);
#endif
        decoder_.say("release", held_->key);
        held_ = nullptr;
    }

#if MUPILOT_USB_KEYBOARD && defined(ARDUINO_ARCH_ESP32)
    USBHIDKeyboard Keyboard;  // other cores have a global of this name
#endif
    MupilotDecoder &decoder_;
    const MupilotAction *held_ = nullptr;
    int opener_ = MUPILOT_NO_COMMAND;  // the command that may be the first of a pair
    uint32_t pressedAt_ = 0, openedAt_ = 0;
};

#endif
