/* The exported header with nothing around it, for hop.py. */
#include "model.h"

static mupilot_state state;
static float probabilities[16];

float decode_hops(const float *samples, long count, long channels, long hops)
{
    long at = 0;
    mupilot_init(&state);
    while (hops > 0) {
        hops -= mupilot_push(&state, samples + at * channels, probabilities);
        at = at + 1 < count ? at + 1 : 0;
    }
    return probabilities[0];
}
