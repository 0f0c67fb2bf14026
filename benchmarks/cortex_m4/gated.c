/* The same functions as in bare.c, with the decoder behind its gate. */
#include "decoder.h"

static mupilot_gated gated;

int start(void)
{
    const int passed = mupilot_self_test(&gated.state);
    mupilot_gated_init(&gated);
    mupilot_gated_arm(&gated);
    return passed;
}

int push(const float *sample, float *probabilities)
{
    (void)probabilities;
    return mupilot_gated_push(&gated, sample);
}

const char *watch_link(uint32_t now_ms, float lost_samples)
{
    mupilot_gated_tick(&gated, now_ms);
    mupilot_gated_lost(&gated, lost_samples);
    return mupilot_reason_text(gated.fault);
}
