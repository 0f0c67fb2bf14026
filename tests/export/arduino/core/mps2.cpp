// An Arduino core for QEMU's mps2-an386 board, a Cortex-M4F. Serial is UART 0, and Serial1 UART 1.
//
// No test may depend on the speed of the machine, so the clock follows the Cyton's stream: from
// its first packet on, time passes only with its bytes. A `~` on Serial lets it run freely again.
#include <Arduino.h>

namespace {

struct Uart {
    uint32_t data, state, control, interrupts, baudDivider;
};

struct SysTick {
    uint32_t control, reload, current;
};

const uint32_t ClockHz = 25000000, TickMask = 0xFFFFFF;
const uint32_t TransmitFull = 1, ReceiveFull = 2, BothEnabled = 3;
const uint32_t TicksAByte = ClockHz / (250 * 33);
const int PacketHeader = 0xA0;

volatile SysTick *const sysTick = (volatile SysTick *)0xE000E010;

volatile Uart *uart(int number) { return (volatile Uart *)(0x40004000u + 0x1000u * (unsigned)number); }

enum { BeforeStream, FollowingStream, Free } pace = BeforeStream;
uint64_t ticks = 0;
uint32_t lastCount = 0;

uint64_t now()
{
    const uint32_t count = sysTick->current;
    if (pace != FollowingStream)
        ticks += (lastCount - count) & TickMask;
    lastCount = count;
    return ticks;
}

}  // namespace

Stream Serial(0), Serial1(1);

void Stream::begin(unsigned long baud)
{
    uart(number_)->baudDivider = ClockHz / baud;
    uart(number_)->control = BothEnabled;
}

int Stream::available() { return (uart(number_)->state & ReceiveFull) != 0; }

int Stream::read()
{
    if (!available())
        return -1;
    const int byte = uart(number_)->data & 0xFF;
    if (number_ == 0 && byte == '~')
        pace = Free;
    if (number_ == 1 && byte == PacketHeader && pace == BeforeStream)
        pace = FollowingStream;
    if (number_ == 1 && pace == FollowingStream)
        ticks += TicksAByte;
    return byte;
}

size_t Stream::write(uint8_t byte)
{
    while (uart(number_)->state & TransmitFull) {
    }
    uart(number_)->data = byte;
    return 1;
}

unsigned long millis() { return (unsigned long)(now() / (ClockHz / 1000)); }
void pinMode(uint8_t, uint8_t) {}
void digitalWrite(uint8_t, uint8_t) {}
int digitalRead(uint8_t) { return HIGH; }

int main()
{
    sysTick->reload = TickMask;
    sysTick->control = 5;  // on, from the processor's clock
    setup();
    for (;;)
        loop();
}
