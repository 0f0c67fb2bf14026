/* Asks with no seed, of a signal that is sure of the first class whatever the prompt says.
 * It prints the stake at the start and after each of two trials. */
#include <stdio.h>

#include "model.h"

static mupilot_choice choice;

int main(void)
{
    const float probabilities[MUPILOT_CLASSES] = {0.9f, 0.05f, 0.05f};
    mupilot_choice_init(&choice, 2, NULL, MUPILOT_CONFIDENCE, MUPILOT_MAX_PROMPTS);
    printf("%f\n", (double)choice.stake);
    for (int trial = 0; trial < 2; trial++) {
        mupilot_choice_cue(&choice);
        while (!mupilot_choice_hop(&choice, probabilities, 1)) {
        }
        printf("%f\n", (double)choice.stake);
    }
    return 0;
}
