// One or two Texas Instruments ADS1299 over SPI, after the data sheet SBAS499.
//
// Tie each chip's START low, and its RESET and PWDN high. The first runs on its own clock (CLKSEL
// high). A second takes the first's CLK (CLKSEL low), shares the bus, and has its own CS.
#ifndef MUPILOT_ADS1299_H
#define MUPILOT_ADS1299_H

#include <SPI.h>

#include "MupilotBoard.h"
#include "mupilot_cyton_packets.h"

/** Where the reference electrode is wired. */
enum class MupilotReference : uint8_t {
    Srb1,  // electrodes on the P inputs, and the reference on SRB1
    Srb2   // electrodes on the N inputs, and the reference on SRB2, as on a Cyton
};

/** Sets up the chips at a gain of 24, reads them, and sets them up again if they fall silent. */
class MupilotAds1299 : public MupilotBoard {
public:
    /** Make a reader. For a model at 125 Hz it averages pairs of samples, as a Daisy does.
     *
     * @param spi The bus.
     * @param dataReady The pin that the first chip's DRDY goes to.
     * @param reference Where the reference electrode is wired.
     * @param chipSelect The pin that goes to the first chip's CS.
     * @param secondChipSelect The same for a second chip, which has pins 9-16, or -1 for none.
     */
    MupilotAds1299(
        SPIClass &spi, int dataReady, MupilotReference reference, int chipSelect,
        int secondChipSelect = -1)
        : spi_(spi), dataReady_((uint8_t)dataReady), reference_(reference),
          chipCount_(secondChipSelect < 0 ? 1 : 2),
          chipSelects_{(uint8_t)chipSelect, (uint8_t)secondChipSelect}
    {
    }

    uint8_t pinCount() const override
    {
        return rateCode() < 0 ? 0 : (uint8_t)(chipCount_ * PinsAChip);
    }

    bool read(MupilotSample &sample) override
    {
        if (stage_ == Stage::Converting)
            return readConversion(sample);
        if (stage_ == Stage::Unused)
            takePins();
        else if (mupilotMsSince(enteredAt_) >= SettleMs)
            stage_ == Stage::PoweringUp ? setUpNextChip() : startConversions();
        return false;
    }

private:
    enum class Stage : uint8_t { Unused, PoweringUp, Settling, Converting };
    enum Command : uint8_t {
        Reset = 0x06, Start = 0x08, StopContinuousReading = 0x11, ReadData = 0x12,
        ReadRegister = 0x20, WriteRegister = 0x40
    };
    enum Register : uint8_t {
        Id = 0x00, Config1 = 0x01, Config3 = 0x03, Channel1Set = 0x05, BiasSenseP = 0x0D,
        BiasSenseN = 0x0E, Misc1 = 0x15
    };
    enum : uint8_t {
        PinsAChip = 8,
        IdMask = 0x1C, IdOfAds1299 = 0x1C,   // the two bits below these tell 4, 6 or 8 channels
        Config1Fixed = 0x90, SeparateReadback = 0x40, ClockOutput = 0x20, RateOf250 = 6,
        InternalReferenceAndBias = 0xEC,
        GainOf24 = 0x60, UseSrb2 = 0x08, PoweredDownAndShorted = 0x81, UseSrb1 = 0x20,
        StatusMask = 0xF0, StatusMark = 0xC0,
        // A command takes 4 cycles of the 2.048 MHz clock to decode, and a reset 18.
        DecodeUs = 3, ResetUs = 12
    };
    // After power-up or the first clock, a chip needs 2^18 cycles (128 ms) and a charged VCAP1.
    // Its reference then needs 150 ms.
    static const uint32_t SettleMs = 500;
    static const uint32_t SpiHz = 2000000;  // a byte then outlasts the decoding of the one before

    static uint8_t samplesAveraged() { return modelRateIs(125.0f) ? 2 : 1; }

    // CONFIG1's DR bits, or -1. Each code below that of 250 Hz doubles the rate.
    static int rateCode()
    {
        for (int code = RateOf250; code >= 0; code--)
            if (modelRateIs((float)(250 << (RateOf250 - code)) / samplesAveraged()))
                return code;
        return -1;
    }

    static uint32_t periodUs() { return (uint32_t)(1e6f / (MUPILOT_RATE_HZ * samplesAveraged())); }

    void enter(Stage stage)
    {
        stage_ = stage;
        enteredAt_ = mupilotMs();
    }

    void startAgain(const char *trouble)
    {
        trouble_ = trouble;
        chipsSetUp_ = 0;
        enter(Stage::PoweringUp);
    }

    void takePins()
    {
        pinMode(dataReady_, INPUT_PULLUP);
        for (uint8_t chip = 0; chip < chipCount_; chip++) {
            pinMode(chipSelects_[chip], OUTPUT);
            digitalWrite(chipSelects_[chip], HIGH);
        }
        spi_.begin();
        enter(Stage::PoweringUp);
    }

    void select(uint8_t chip)
    {
        spi_.beginTransaction(SPISettings(SpiHz, MSBFIRST, SPI_MODE1));
        digitalWrite(chipSelects_[chip], LOW);
    }

    void deselect(uint8_t chip)
    {
        delayMicroseconds(DecodeUs);
        digitalWrite(chipSelects_[chip], HIGH);
        delayMicroseconds(DecodeUs);
        spi_.endTransaction();
    }

    void sendCommand(uint8_t chip, Command command)
    {
        select(chip);
        spi_.transfer((uint8_t)command);
        deselect(chip);
    }

    uint8_t accessRegister(uint8_t chip, Command command, uint8_t address, uint8_t value)
    {
        select(chip);
        spi_.transfer((uint8_t)(command | address));
        spi_.transfer((uint8_t)0);  // the number of registers, less one
        const uint8_t found = spi_.transfer(value);
        deselect(chip);
        return found;
    }

    // Returns whether the register reads back so. Bits outside `checked` are the chip's own.
    bool setRegister(uint8_t chip, uint8_t address, uint8_t value, uint8_t checked = 0xFF)
    {
        accessRegister(chip, WriteRegister, address, value);
        delayMicroseconds(ResetUs);  // a new CONFIG1 resets the digital filter
        return ((accessRegister(chip, ReadRegister, address, 0) ^ value) & checked) == 0;
    }

    // Pins with no electrode are switched off, as a floating one would drive the bias astray.
    bool configure(uint8_t chip, uint8_t wired)
    {
        const bool onSrb2 = reference_ == MupilotReference::Srb2;
        const uint8_t clock = chip + 1 < chipCount_ ? ClockOutput : 0;
        const uint8_t inUse = onSrb2 ? GainOf24 | UseSrb2 : GainOf24;
        bool right = setRegister(chip, Config3, InternalReferenceAndBias, 0xFE);
        right &= setRegister(
            chip, Config1, (uint8_t)(Config1Fixed | SeparateReadback | clock | rateCode()));
        for (uint8_t pin = 0; pin < channels_[chip]; pin++) {
            const uint8_t setting = wired >> pin & 1 ? inUse : (uint8_t)PoweredDownAndShorted;
            right &= setRegister(chip, (uint8_t)(Channel1Set + pin), setting);
        }
        right &= setRegister(chip, BiasSenseP, wired);
        right &= setRegister(chip, BiasSenseN, wired);
        right &= setRegister(chip, Misc1, onSrb2 ? 0 : UseSrb1);
        return right;
    }

    void setUpNextChip()
    {
        const uint8_t chip = chipsSetUp_;
        sendCommand(chip, Reset);
        delayMicroseconds(ResetUs);
        sendCommand(chip, StopContinuousReading);  // until then it ignores its registers' commands
        const uint8_t id = accessRegister(chip, ReadRegister, Id, 0);
        if ((id & IdMask) != IdOfAds1299 || (id & 3) == 3)
            return startAgain("no ADS1299 answers: check its power, CS, SCLK, DIN and DOUT");
        channels_[chip] = (uint8_t)(4 + 2 * (id & 3));
        const uint8_t wired = (uint8_t)(wiredPins_ >> (chip * PinsAChip));
        if (wired >> channels_[chip])
            return startAgain("an electrode's pin is beyond this ADS1299's channels: change PINS");
        if (!configure(chip, wired))
            return startAgain("the ADS1299 does not keep its settings: shorten the SPI wires");
        enter(++chipsSetUp_ < chipCount_ ? Stage::PoweringUp : Stage::Settling);
    }

    // One command reaches both chips, so that they convert in step.
    void startConversions()
    {
        const uint8_t last = chipSelects_[chipCount_ - 1];
        select(0);
        digitalWrite(last, LOW);
        spi_.transfer((uint8_t)Start);
        deselect(0);
        digitalWrite(last, HIGH);
        summed_ = 0;
        lost_ = 0;
        knowsPhase_ = false;
        enter(Stage::Converting);
    }

    // Read on command: unlike continuous reading, that may overlap the next conversion unharmed.
    bool readChip(uint8_t chip, int32_t *counts)
    {
        uint8_t word[3];
        bool marked = false;
        select(chip);
        spi_.transfer((uint8_t)ReadData);
        for (int index = -1; index < channels_[chip]; index++) {  // the status word comes first
            for (uint8_t &part : word)
                part = spi_.transfer((uint8_t)0);
            if (index < 0)
                marked = (word[0] & StatusMask) == StatusMark;
            else
                counts[index] = mupilot_count_at(word);
        }
        deselect(chip);
        return marked;
    }

    // The chip counts nothing, so missed conversions are told from the time. None can be missed
    // within a period of DRDY being high. Otherwise each lies whole periods after the last.
    uint32_t conversionsMissed(uint32_t nowUs)
    {
        const bool inTime = !knowsPhase_ || nowUs - highAtUs_ < periodUs();
        const uint32_t periods = inTime ? 0 : (nowUs - convertedAtUs_) / periodUs();
        convertedAtUs_ = periods == 0 ? nowUs : convertedAtUs_ + periods * periodUs();
        highAtUs_ = nowUs;  // reading takes DRDY high
        knowsPhase_ = true;
        return periods == 0 ? 0 : periods - 1;
    }

    bool readConversion(MupilotSample &sample)
    {
        if (mupilotMsSince(enteredAt_) >= MUPILOT_REOPEN_MS) {
            startAgain("the ADS1299 sends no samples: check its power and DRDY");
            return false;
        }
        if (digitalRead(dataReady_) == HIGH) {
            highAtUs_ = (uint32_t)micros();
            return false;
        }
        lost_ += conversionsMissed((uint32_t)micros());
        int32_t counts[MUPILOT_MOST_PINS] = {0};
        for (uint8_t chip = 0; chip < chipCount_; chip++)
            if (!readChip(chip, counts + chip * PinsAChip)) {
                lost_++;
                return false;
            }
        for (int pin = 0; pin < MUPILOT_MOST_PINS; pin++)
            sums_[pin] = summed_ == 0 ? counts[pin] : sums_[pin] + counts[pin];
        if (++summed_ < samplesAveraged())
            return false;
        for (int pin = 0; pin < MUPILOT_MOST_PINS; pin++)
            sample.microvolts[pin] = (float)sums_[pin] * (MUPILOT_UV_PER_COUNT / samplesAveraged());
        sample.lostBefore = (float)lost_ / samplesAveraged();
        summed_ = 0;
        lost_ = 0;
        trouble_ = nullptr;
        enteredAt_ = mupilotMs();
        return true;
    }

    SPIClass &spi_;
    const uint8_t dataReady_;
    const MupilotReference reference_;
    const uint8_t chipCount_, chipSelects_[2];
    Stage stage_ = Stage::Unused;
    uint8_t chipsSetUp_ = 0, channels_[2] = {0, 0}, summed_ = 0;
    bool knowsPhase_ = false;
    uint32_t enteredAt_ = 0, highAtUs_ = 0, convertedAtUs_ = 0, lost_ = 0;
    int32_t sums_[MUPILOT_MOST_PINS] = {0};
};

#endif
