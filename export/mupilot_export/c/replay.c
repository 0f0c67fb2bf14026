/* Decodes samples.f32 with decoder.h. For each hop, hops.f32 gets the probabilities and then the
 * command. Exits with 3 if the self-test fails. */
#include <stdio.h>

#include "decoder.h"

static mupilot_state state;

int main(void)
{
    float sample[MUPILOT_CHANNELS], hop[MUPILOT_CLASSES + 1];
    FILE *samples = fopen("samples.f32", "rb"), *hops = fopen("hops.f32", "wb");
    if (!samples || !hops)
        return 2;
    const int passed = mupilot_self_test(&state);
    while (fread(sample, sizeof sample, 1, samples) == 1) {
        if (mupilot_push(&state, sample, hop)) {
            hop[MUPILOT_CLASSES] = (float)mupilot_command(&state);
            fwrite(hop, sizeof hop, 1, hops);
        }
    }
    if (fclose(samples) != 0 || fclose(hops) != 0)
        return 2;
    return passed ? 0 : 3;
}
