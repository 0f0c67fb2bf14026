// An OpenBCI Cyton on a serial port: 8 pins for a model at 250 Hz, or 16 with a Daisy at 125 Hz.
#ifndef MUPILOT_CYTON_H
#define MUPILOT_CYTON_H

#include "MupilotBoard.h"
#include "mupilot_cyton_packets.h"

/** Resets a Cyton, starts its stream, and does so again whenever the stream ends. */
class MupilotCyton : public MupilotBoard {
public:
    /** Make a reader.
     *
     * @param port The serial port that carries the Cyton's bytes, begun at MUPILOT_CYTON_BAUD.
     */
    explicit MupilotCyton(Stream &port) : port_(port) {}

    uint8_t pinCount() const override
    {
        if (needsDaisy())
            return 2 * MUPILOT_PACKET_PINS;
        return modelRateIs(MUPILOT_PACKET_RATE) ? MUPILOT_PACKET_PINS : 0;
    }

    bool read(MupilotSample &sample) override
    {
        if (stage_ == Stage::Streaming)
            return readPackets(sample);
        listen();
        if (sent_)
            judgeReply();
        else if (sinceSent() >= MUPILOT_COMMAND_GAP_MS)  // the radio loses a command sent sooner
            send();
        return false;
    }

private:
    // Each stage sends one command. After any failure it starts again from the first.
    enum class Stage : uint8_t { Halting, Resetting, SettingDefaults, SettingPins, Streaming };

    static bool needsDaisy() { return modelRateIs(MUPILOT_PACKET_RATE / 2.0f); }

    uint32_t sinceSent() const { return mupilotMsSince(sentAt_); }

    char command() const
    {
        switch (stage_) {
        case Stage::Halting: return 's';
        case Stage::Resetting: return 'v';
        case Stage::SettingDefaults: return 'd';
        case Stage::SettingPins: return needsDaisy() ? 'C' : 'c';
        default: return 'b';
        }
    }

    void send()
    {
        port_.write((uint8_t)command());
        sentAt_ = heardAt_ = mupilotMs();
        sent_ = true;
        endMarks_ = failureMatched_ = daisyMatched_ = 0;
    }

    void enter(Stage stage)
    {
        stage_ = stage;
        sent_ = false;
    }

    void startAgain(const char *trouble)
    {
        trouble_ = trouble;
        enter(Stage::Halting);
    }

    // Follows one word through a reply. `matched` counts its letters so far, and stays at the end.
    static void follow(const char *word, uint8_t &matched, char letter)
    {
        if (word[matched] == '\0')
            return;
        if (word[matched] != letter)
            matched = 0;
        if (word[matched] == letter)
            matched++;
    }

    void listen()
    {
        for (int bytes = 0; bytes < MUPILOT_CYTON_BUFFER_BYTES && port_.available() > 0; bytes++) {
            const char letter = (char)port_.read();
            heardAt_ = mupilotMs();
            follow("$$$", endMarks_, letter);
            follow("Failure", failureMatched_, letter);
            follow(stage_ == Stage::Resetting ? "Daisy" : "16", daisyMatched_, letter);
        }
    }

    void judgeReply()
    {
        const bool replied = endMarks_ == sizeof "$$$" - 1;
        if (stage_ == Stage::Halting) {  // the tail of a stream could pass for a reply
            if (mupilotMsSince(heardAt_) >= MUPILOT_COMMAND_GAP_MS)
                enter(Stage::Resetting);
            else if (sinceSent() >= MUPILOT_REPLY_TIMEOUT_MS)
                enter(Stage::Halting);
        } else if (failureMatched_ == sizeof "Failure" - 1) {
            startAgain("the dongle cannot reach the Cyton: switch it to PC, and check the battery");
        } else if (replied) {
            takeReply();
        } else if (stage_ == Stage::Resetting) {
            if (sinceSent() >= MUPILOT_RESET_TIMEOUT_MS)
                startAgain("no Cyton answers: check the two serial wires, and switch it to PC");
        } else if (sinceSent() >= MUPILOT_REPLY_TIMEOUT_MS) {
            startAgain("the Cyton missed a command: bring the dongle closer");
        }
    }

    void takeReply()
    {
        const bool confirmsDaisy = daisyMatched_ == sizeof "16" - 1;
        if (stage_ == Stage::Resetting) {
            hasDaisy_ = daisyMatched_ == sizeof "Daisy" - 1;
            enter(Stage::SettingDefaults);
        } else if (stage_ == Stage::SettingDefaults && hasDaisy_ != needsDaisy()) {
            enter(Stage::SettingPins);
        } else if (stage_ == Stage::SettingPins && needsDaisy() && !confirmsDaisy) {
            startAgain("the model is for 125 Hz, and the Cyton has no Daisy: fit it firmly");
        } else {
            mupilot_cyton_init(&parser_, needsDaisy());
            enter(Stage::Streaming);
        }
    }

    bool readPackets(MupilotSample &sample)
    {
        if (!sent_) {
            if (sinceSent() >= MUPILOT_COMMAND_GAP_MS)
                send();
            return false;
        }
        // At most one buffer's worth, so that endless garbage cannot hold up the caller's loop.
        for (int bytes = 0; bytes < MUPILOT_CYTON_BUFFER_BYTES; bytes++) {
            if (mupilot_cyton_next(&parser_, sample.microvolts)) {
                sample.lostBefore = (float)parser_.lost_packets / (parser_.daisy ? 2.0f : 1.0f);
                parser_.lost_packets = 0;
                heardAt_ = mupilotMs();
                trouble_ = nullptr;
                return true;
            }
            if (port_.available() <= 0)
                break;
            mupilot_cyton_feed(&parser_, (uint8_t)port_.read());
        }
        if (mupilotMsSince(heardAt_) >= MUPILOT_REOPEN_MS)
            startAgain("the Cyton sends no packets: check its battery and the dongle");
        return false;
    }

    Stream &port_;
    mupilot_cyton_parser parser_ = {};
    Stage stage_ = Stage::Halting;
    bool sent_ = false, hasDaisy_ = false;
    uint8_t endMarks_ = 0, failureMatched_ = 0, daisyMatched_ = 0;
    uint32_t sentAt_ = 0, heardAt_ = 0;
};

#endif
