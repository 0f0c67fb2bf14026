/* Plays turns.f32 through the gate, and prints each event with the number of samples so far.
 * A turn is: the milliseconds that pass, the samples lost, a request, whether a sample follows,
 * and that sample. */
#include <stdio.h>

#include "model.h"

enum { ELAPSED_MS, LOST, REQUEST, HAS_SAMPLE, SAMPLE };
enum { ARM = 1, STOP };

static mupilot_gated gated;

int main(void)
{
    float turn[SAMPLE + MUPILOT_CHANNELS];
    FILE *turns = fopen("turns.f32", "rb");
    double now_ms = 4294960000.0; /* the clock wraps around within seconds */
    mupilot_reason fault = MUPILOT_REASON_NONE;
    int armed = 0;
    if (!turns)
        return 2;
    mupilot_gated_init(&gated);
    while (fread(turn, sizeof turn, 1, turns) == 1) {
        int command = MUPILOT_NO_COMMAND;
        now_ms += (double)turn[ELAPSED_MS];
        mupilot_gated_tick(&gated, (uint32_t)(uint64_t)now_ms);
        if ((int)turn[LOST] == 1)
            mupilot_gated_push(&gated, NULL);
        else
            mupilot_gated_lost(&gated, turn[LOST]);
        if ((int)turn[REQUEST] == ARM)
            mupilot_gated_arm(&gated);
        if ((int)turn[REQUEST] == STOP)
            mupilot_gated_stop(&gated);
        if (turn[HAS_SAMPLE] > 0.0f)
            command = mupilot_gated_push(&gated, turn + SAMPLE);
        const unsigned long count = gated.count;
        if (mupilot_gated_armed(&gated) && !armed)
            printf("%lu armed \n", count);
        if (gated.fault != MUPILOT_REASON_NONE && fault == MUPILOT_REASON_NONE)
            printf("%lu stopped %s %s\n", count, mupilot_channel_name(gated.fault_channel),
                mupilot_reason_text(gated.fault));
        if (command != MUPILOT_NO_COMMAND)
            printf("%lu command %s\n", count, mupilot_class_name(command));
        if (turn[HAS_SAMPLE] > 0.0f && gated.withheld != MUPILOT_NO_COMMAND)
            printf("%lu withheld %s\n", count, mupilot_class_name(gated.withheld));
        armed = mupilot_gated_armed(&gated);
        fault = gated.fault;
    }
    return fclose(turns);
}
