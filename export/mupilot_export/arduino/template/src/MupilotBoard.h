// What every source of EEG offers to MupilotDecoder.
#ifndef MUPILOT_BOARD_H
#define MUPILOT_BOARD_H

#include <Arduino.h>

#include "mupilot_model.h"
#include "mupilot_settings.h"

#define MUPILOT_MOST_PINS 16

// Arduino's clock as 32 bits on every core, so that differences stay right when it wraps around.
static inline uint32_t mupilotMs() { return (uint32_t)millis(); }
static inline uint32_t mupilotMsSince(uint32_t then) { return mupilotMs() - then; }

/** One sample of every pin of a board. */
struct MupilotSample {
    float microvolts[MUPILOT_MOST_PINS];  // pin 1 first
    float lostBefore;                     // samples that went missing since the last one
};

/** A source of EEG at the model's rate. Derive from it to read another amplifier. */
class MupilotBoard {
public:
    /** Take the next sample if there is one. It opens the board when needed, and never waits.
     *
     * @param sample Where the sample goes.
     * @return true if it wrote a sample.
     */
    virtual bool read(MupilotSample &sample) = 0;

    /** Tell how many pins the board has.
     *
     * @return The count, or 0 if the board cannot run at the model's rate.
     */
    virtual uint8_t pinCount() const = 0;

    /** Tell why the board sends nothing.
     *
     * @return The cause and the fix, or nullptr if no trouble is known.
     */
    const char *trouble() const { return trouble_; }

    /** Tell the board that a pin has an electrode on it, before the first read.
     *
     * @param pin The pin, from 1 as printed on the board.
     */
    void usePin(uint8_t pin) { wiredPins_ |= (uint16_t)(1u << (pin - 1)); }

protected:
    ~MupilotBoard() {}

    static bool modelRateIs(float hertz)
    {
        return fabsf(MUPILOT_RATE_HZ - hertz) <= MUPILOT_RATE_TOLERANCE * hertz;
    }

    const char *trouble_ = nullptr;
    uint16_t wiredPins_ = 0;  // bit 0 is pin 1
};

#endif
