// A stand-in for an ADS1299, written from Texas Instruments' data sheet (SBAS499) alone.
//
// It prints `violation ...` for whatever the data sheet forbids, and a chip that is set up wrongly
// gives what a real one would: no DRDY, shorted inputs, the wrong scale, or nothing but the rail.
#ifndef ADS1299_H
#define ADS1299_H

#include <math.h>
#include <stdint.h>
#include <stdio.h>

#include <deque>
#include <functional>

class Ads1299 {
public:
    // Microvolts between an input's electrode and the reference, at a conversion's number.
    std::function<double(int input, long conversion)> signal;
    bool referenceOnSrb2 = false;  // how the electrodes are wired
    int channels = 8;
    double clockUs = 1 / 2.048;    // tCLK
    Ads1299 *clockSource = nullptr;  // with CLKSEL low, the chip whose CLK pin drives this one

    void powerUp(double now)
    {
        powered_ = true;
        wasReset_ = false;
        clockedAt_ = now;
        reset();
    }

    void powerDown() { powered_ = false; }

    bool dataReady(double now)
    {
        advance(now);
        return powered_ && ready_;
    }

    void chipSelect(bool low, double now)
    {
        if (low == selected_)
            return;
        if (!low && now - byteEndedAt_ < 4 * clockUs)
            violate("CS rose within 4 tCLK of the last SCLK");
        if (low && now - deselectedAt_ < 2 * clockUs)
            violate("CS was high for under 2 tCLK");
        if (!low) {  // the serial interface is reset
            deselectedAt_ = now;
            expecting_ = Opcode;
            output_.clear();
        }
        selected_ = low;
    }

    bool selected() const { return selected_; }

    // One byte in each direction, from `began` to `ended`.
    uint8_t transfer(uint8_t in, double began, double ended)
    {
        advance(began);
        if (!powered_ || !hasClock())
            return 0;
        if (began - clockedAt_ < (1 << 18) * clockUs)
            violate("a command within tPOR of power-up");
        if (began < busyUntil_)
            violate("a command within 18 tCLK of a reset, or 4 of SDATAC");
        if (output_.empty() && ended - byteEndedAt_ < 4 * clockUs)
            violate("two bytes of a command within 4 tCLK");
        byteEndedAt_ = ended;
        if (continuous_ && ready_)
            loadConversion();
        ready_ = false;  // any SCLK takes DRDY high
        uint8_t out = 0;
        if (!output_.empty()) {
            out = output_.front();
            output_.pop_front();
        }
        decode(in, ended);
        return out;
    }

private:
    enum { Id, Config1, Config2, Config3, Loff, Ch1Set, BiasSensP = 0x0D, BiasSensN, Gpio = 0x14, Misc1, Config4 = 0x17, RegisterCount };
    enum { Opcode, ReadCount, WriteCount, WriteData } expecting_ = Opcode;

    static void violate(const char *rule) { printf("violation %s\n", rule); }

    bool hasClock() const { return !clockSource || (clockSource->registers_[Config1] & 0x20); }

    void reset()
    {
        for (uint8_t &value : registers_)
            value = 0;
        registers_[Id] = (uint8_t)(0x3C | (channels - 4) / 2);
        registers_[Config1] = 0x96;
        registers_[Config2] = 0xC0;
        registers_[Config3] = 0x60;
        registers_[Gpio] = 0x0F;
        for (int input = 0; input < 8; input++)
            registers_[Ch1Set + input] = 0x61;
        continuous_ = true;
        converting_ = ready_ = false;
    }

    double periodUs() const { return (128 << (registers_[Config1] & 7)) * clockUs; }

    void advance(double now)
    {
        if (!hasClock())
            clockedAt_ = now;
        while (powered_ && converting_ && now >= nextConversionAt_) {
            convertedAt_ = nextConversionAt_;
            nextConversionAt_ += periodUs();
            conversion_++;
            ready_ = true;
        }
    }

    void decode(uint8_t in, double now)
    {
        if (expecting_ == WriteData) {
            write(address_++, in, now);
            if (--left_ == 0)
                expecting_ = Opcode;
        } else if (expecting_ == WriteCount) {
            left_ = (in & 0x1F) + 1;
            expecting_ = WriteData;
        } else if (expecting_ == ReadCount) {
            for (int index = address_; index <= address_ + (in & 0x1F); index++)
                output_.push_back(index < RegisterCount ? registers_[index] : 0);
            expecting_ = Opcode;
        } else if (in != 0) {
            obey(in, now);
        }
    }

    void obey(uint8_t opcode, double now)
    {
        const int kind = opcode & 0xE0;
        if (opcode == 0x06) {  // RESET
            reset();
            wasReset_ = true;
            busyUntil_ = now + 18 * clockUs;
        } else if (!wasReset_) {
            // After power-up its state is undefined until a reset.
        } else if (opcode == 0x08) {  // START: the first conversion takes four periods to settle
            converting_ = true;
            nextConversionAt_ = now + 4 * periodUs() + 9 * clockUs;
        } else if (opcode == 0x0A) {  // STOP
            converting_ = false;
        } else if (opcode == 0x10) {  // RDATAC
            continuous_ = true;
        } else if (opcode == 0x11) {  // SDATAC
            continuous_ = false;
            busyUntil_ = now + 4 * clockUs;
        } else if (continuous_) {
            violate("a command other than SDATAC in RDATAC mode");
        } else if (opcode == 0x12) {  // RDATA
            loadConversion();
        } else if (kind == 0x20 || kind == 0x40) {  // RREG, WREG
            address_ = opcode & 0x1F;
            expecting_ = kind == 0x20 ? ReadCount : WriteCount;
        } else {
            violate("an unknown opcode");
        }
    }

    void write(int address, uint8_t value, double now)
    {
        const bool isChannel = address >= Ch1Set && address < Ch1Set + 8;
        if (address == Id || address >= RegisterCount || (isChannel && address >= Ch1Set + channels))
            return violate("a write to a register that cannot be written");
        if (address == Config1 && ((value & 0x98) != 0x90 || (value & 7) == 7))
            violate("CONFIG1's reserved bits");
        if (address == Config2 && (value & 0xE8) != 0xC0)
            violate("CONFIG2's reserved bits");
        if (address == Config3 && (value & 0x60) != 0x60)
            violate("CONFIG3's reserved bits");
        if (address == Misc1 && (value & ~0x20))
            violate("MISC1's reserved bits");
        if (isChannel && (value & 0x70) == 0x70)
            violate("a gain that must not be used");
        if (isChannel && (value & 0x80) && (value & 7) != 1)
            violate("a channel powered down with its input not shorted");
        if (address == Config3 && (value & 0x80) && !(registers_[Config3] & 0x80))
            referenceOnAt_ = now;
        // CONFIG3's lowest bit is the bias electrode's status, and cannot be written.
        registers_[address] = address == Config3 ? (uint8_t)(value | 1) : value;
    }

    int32_t code(int input) const
    {
        static const int gains[] = {1, 2, 4, 6, 8, 12, 24, 0};
        const int setting = registers_[Ch1Set + input], highest = 0x7FFFFF;
        const bool onSrb1 = registers_[Misc1] & 0x20, onSrb2 = setting & 0x08;
        if ((setting & 0x80) || (setting & 7) != 0)
            return 0;
        const bool referenceSettled = (registers_[Config3] & 0x80) && convertedAt_ - referenceOnAt_ >= 150e3;
        const bool biased = (registers_[Config3] & 0x0C) == 0x0C;
        if (!referenceSettled || !biased || onSrb2 != referenceOnSrb2 || onSrb1 == referenceOnSrb2)
            return highest;
        const double volts = (referenceOnSrb2 ? -1e-6 : 1e-6) * signal(input, conversion_);
        const double counts = round(volts * gains[setting >> 4 & 7] / 4.5 * (1 << 23));
        return (int32_t)fmax(fmin(counts, highest), -highest - 1);
    }

    // The status word is 1100, both lead-off states and the GPIO bits.
    void loadConversion()
    {
        output_ = {0xC0, 0, 0};
        for (int input = 0; input < channels; input++)
            for (int shift = 16; shift >= 0; shift -= 8)
                output_.push_back((uint8_t)((uint32_t)code(input) >> shift));
    }

    uint8_t registers_[RegisterCount] = {0};
    std::deque<uint8_t> output_;
    bool powered_ = false, wasReset_ = false, selected_ = false;
    bool continuous_ = true, converting_ = false, ready_ = false;
    int address_ = 0, left_ = 0;
    long conversion_ = -1;
    double clockedAt_ = 0, busyUntil_ = 0, byteEndedAt_ = -1e9, deselectedAt_ = -1e9;
    double referenceOnAt_ = 0, nextConversionAt_ = 0, convertedAt_ = 0;
};

#endif
