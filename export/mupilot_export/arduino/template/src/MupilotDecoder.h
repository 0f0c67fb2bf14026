// A board, the model and its gate, with a button and a serial port to arm and stop them.
#ifndef MUPILOT_DECODER_H
#define MUPILOT_DECODER_H

#include "MupilotBoard.h"

/** Reads a board and decodes it behind the gate. It is large, so make it a global.
 *
 * On the console, `s` stops, and `a` arms if it starts a line. Each event is a line: seconds of
 * signal, a word, and details, such as
 * `12.400 command left` or `15.096 stopped C3 railed: reseat it`.
 */
class MupilotDecoder {
public:
    mupilot_gated gate;

    /** Make a decoder.
     *
     * @param board The source of EEG.
     * @param pins For each of the model's electrodes, its pin, from 1 as printed on the board.
     * @param console Where events are printed and orders are read.
     */
    MupilotDecoder(MupilotBoard &board, const uint8_t (&pins)[MUPILOT_CHANNELS], Stream &console)
        : gate(), board_(board), pins_(pins), console_(console)
    {
    }

    /** Run the self-test, and check that the board suits the model. It starts disarmed.
     *
     * @param buttonPin A button to ground, or -1 for none. A press arms, and the next stops.
     * @return true if all is well. Otherwise it never reads the board, and keeps printing why.
     */
    bool begin(int buttonPin = -1)
    {
        buttonPin_ = buttonPin;
        if (buttonPin >= 0)
            pinMode((uint8_t)buttonPin, INPUT_PULLUP);
        refusal_ = findRefusal();
        mupilot_gated_init(&gate);
        gate.silence_ms = MUPILOT_PATIENCE_MS;
        if (refusal_)
            return false;
        for (const uint8_t pin : pins_)
            board_.usePin(pin);
        say("ready", "the self-test passed");
        return true;
    }

    /** Ask to be armed as soon as the signal is good. */
    void arm() { mupilot_gated_arm(&gate); }

    /** Stop until the next arming. */
    void stop() { mupilot_gated_stop(&gate); }

    /** Tell whether the gate is armed.
     *
     * @return true if it is.
     */
    bool armed() const { return mupilot_gated_armed(&gate); }

    /** Tell whether samples are arriving.
     *
     * @return false once the board has been silent for the profile's `silence_s`.
     */
    bool flowing() const { return mupilotMsSince(sampledAt_) <= MUPILOT_SILENCE_MS; }

    /** Do one turn's work: at most one sample. Call it from loop(), which must never wait.
     *
     * @return The index of a class that fired and may be obeyed, or MUPILOT_NO_COMMAND.
     */
    int update()
    {
        int command = MUPILOT_NO_COMMAND;
        MupilotSample sample;
        gate.ended_hop = 0;
        if (!refusal_) {
            takeOrders();
            mupilot_gated_tick(&gate, mupilotMs());
            if (board_.read(sample))
                command = decode(sample);
        }
        tellState();
        if (command != MUPILOT_NO_COMMAND)
            say("command", mupilot_class_name(command));
        return command;
    }

    /** Print one event on the console.
     *
     * @param kind One word.
     * @param first Details, or "".
     * @param second More details, or "".
     */
    void say(const char *kind, const char *first = "", const char *second = "")
    {
        const uint32_t ms = (uint32_t)((uint64_t)gate.count * 1000000 / MilliHertz);
        const char decimals[] = {'.', digit(ms / 100), digit(ms / 10), digit(ms), '\0'};
        console_.print((unsigned long)(ms / 1000));
        console_.print(decimals);
        const char *const words[] = {kind, first, second};
        for (const char *text : words)
            if (*text) {
                console_.print(" ");
                console_.print(text);
            }
        console_.println();
    }

private:
    static const uint32_t MilliHertz = (uint32_t)(MUPILOT_RATE_HZ * 1000.0f + 0.5f);
    static const uint32_t BounceMs = 30;
    static const uint32_t TypingGapMs = 100;  // some serial monitors send no line ending
    static const uint32_t RemindMs = 5000;  // a serial monitor may be opened long after the start

    static char digit(uint32_t number) { return (char)('0' + number % 10); }

    const char *findRefusal()
    {
        if (!mupilot_self_test(&gate.state))
            return "the self-test failed: build without fast-math options, or export again";
        if (board_.pinCount() == 0)
            return "the board cannot run at the model's rate: train again with --rate 250";
        for (int channel = 0; channel < MUPILOT_CHANNELS; channel++) {
            if (pins_[channel] < 1 || pins_[channel] > board_.pinCount())
                return "an electrode's pin is not on this board: change PINS";
            for (int other = 0; other < channel; other++)
                if (pins_[other] == pins_[channel])
                    return "two electrodes have one pin: change PINS";
        }
        return nullptr;
    }

    void takeOrders()
    {
        if (console_.available() > 0)
            takeLetter(console_.read());
        const bool down = buttonPin_ >= 0 && digitalRead((uint8_t)buttonPin_) == LOW;
        if (down == buttonDown_ || mupilotMsSince(buttonAt_) < BounceMs)
            return;
        buttonDown_ = down;
        buttonAt_ = mupilotMs();
        if (down)
            armed() || gate.arming ? stop() : arm();
    }

    // A terminal may echo what is printed here, and an `a` within that must not arm.
    void takeLetter(int letter)
    {
        if (letter == 'a' && (atLineStart_ || mupilotMsSince(letterAt_) >= TypingGapMs))
            arm();
        if (letter == 's')
            stop();
        atLineStart_ = letter == '\n' || letter == '\r';
        letterAt_ = mupilotMs();
    }

    int decode(const MupilotSample &sample)
    {
        float microvolts[MUPILOT_CHANNELS];
        for (int channel = 0; channel < MUPILOT_CHANNELS; channel++)
            microvolts[channel] = sample.microvolts[pins_[channel] - 1];
        sampledAt_ = mupilotMs();
        mupilot_gated_lost(&gate, sample.lostBefore);
        const int command = mupilot_gated_push(&gate, microvolts);
        if (gate.withheld != MUPILOT_NO_COMMAND && armed())
            say("withheld", mupilot_class_name(gate.withheld), doubt());
        return command;
    }

    const char *doubt() const { return mupilot_reason_text(mupilot_gated_doubt(&gate)); }

    void tellState()
    {
        if (gate.fault != toldFault_ && gate.fault != MUPILOT_REASON_NONE)
            say("stopped", mupilot_channel_name(gate.fault_channel),
                mupilot_reason_text(gate.fault));
        if (armed() && !toldArmed_)
            say("armed");
        const bool takenBack = wasArming_ && !gate.arming && !armed();
        wasArming_ = gate.arming;
        toldFault_ = gate.fault;
        toldArmed_ = armed();
        const char *trouble = refusal_ ? refusal_ : board_.trouble();
        if (trouble == toldTrouble_ && !takenBack && mupilotMsSince(toldAt_) < RemindMs)
            return;
        toldTrouble_ = trouble;
        toldAt_ = mupilotMs();
        if (trouble)
            say("trouble", trouble);
        else if (gate.arming)
            say("waiting", mupilot_channel_name(gate.trouble_channel), doubt());
        else if (!armed())
            say("disarmed", "press the button, or send a");
    }

    MupilotBoard &board_;
    const uint8_t (&pins_)[MUPILOT_CHANNELS];
    Stream &console_;
    const char *refusal_ = "call begin() in setup()";
    const char *toldTrouble_ = nullptr;
    int buttonPin_ = -1;
    bool buttonDown_ = true;  // so that a button that is stuck down never arms
    bool toldArmed_ = false, wasArming_ = false, atLineStart_ = true;
    mupilot_reason toldFault_ = MUPILOT_REASON_NONE;
    uint32_t buttonAt_ = 0, letterAt_ = 0, toldAt_ = 0, sampledAt_ = 0;
};

#endif
