/* All that firmware takes from the bare decoder, as functions whose size and cost can be measured. */
#include "decoder.h"

static mupilot_state state;

int start(void)
{
    return mupilot_self_test(&state);
}

int push(const float *sample, float *probabilities)
{
    return mupilot_push(&state, sample, probabilities);
}

const char *command_name(void)
{
    return mupilot_class_name(mupilot_command(&state));
}

const char *channel_name(int index)
{
    return mupilot_channel_name(index);
}
