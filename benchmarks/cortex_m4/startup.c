/* The least that starts a program on QEMU's mps2-an386 board, a Cortex-M4F. */
#include <stdint.h>

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)
#define FPU_FULL_ACCESS (0xFu << 20)
#define TOP_OF_RAM 0x20400000u

extern void _start(void); /* newlib's: it clears memory, opens semihosting and calls main */

static void reset(void)
{
    COPROCESSOR_ACCESS |= FPU_FULL_ACCESS;
    __asm volatile("dsb\n isb");
    _start();
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t stack;
    void (*reset)(void);
} vectors = {TOP_OF_RAM, reset};
