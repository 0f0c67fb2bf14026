/* Prints the instructions that each sample of samples.f32 takes, and then the deepest stack.
 * With -icount shift=0 an instruction is 1 ns, and SysTick runs at 25 MHz. */
#include <stdint.h>
#include <stdio.h>

#include "decoder.h"

#define SYSTICK ((volatile uint32_t *)0xE000E010)
#define INSTRUCTIONS_A_TICK 40
#define TICK_MASK 0xFFFFFFu
#define PAINT 0xA5A5A5A5u
#define PAINTED_WORDS 512

enum { CONTROL, RELOAD, CURRENT };

int start(void);
int push(const float *sample, float *probabilities);

int main(void)
{
    static float sample[MUPILOT_CHANNELS], probabilities[MUPILOT_CLASSES];
    FILE *samples = fopen("samples.f32", "rb");
    int deepest = 0;
    if (!samples || !start())
        return 1;
    SYSTICK[RELOAD] = TICK_MASK;
    SYSTICK[CONTROL] = 5; /* on, from the processor's clock */
    while (fread(sample, sizeof sample, 1, samples) == 1) {
        volatile uint32_t *stack;
        __asm volatile("mov %0, sp" : "=r"(stack));
        for (int word = 1; word <= PAINTED_WORDS; word++)
            stack[-word] = PAINT;
        const uint32_t before = SYSTICK[CURRENT];
        push(sample, probabilities);
        const uint32_t ticks = (before - SYSTICK[CURRENT]) & TICK_MASK;
        for (int word = deepest + 1; word <= PAINTED_WORDS; word++)
            if (stack[-word] != PAINT)
                deepest = word;
        printf("%lu\n", (unsigned long)ticks * INSTRUCTIONS_A_TICK);
    }
    printf("%d\n", 4 * deepest);
    return 0;
}
