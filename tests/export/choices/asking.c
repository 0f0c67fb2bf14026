/* Asks one question after another, and prints a line for each: the classes of each prompt, and
 * then the answer. It reads each trial as a row of scores, or with a second argument as samples. */
#include <stdio.h>
#include <stdlib.h>

#include "model.h"

static mupilot_state state;
static mupilot_choice choice;

static int read_floats(float *values, int count)
{
    for (int index = 0; index < count; index++)
        if (scanf("%f", &values[index]) != 1)
            return 0;
    return 1;
}

static int hear_samples(void)
{
    float sample[MUPILOT_CHANNELS], probabilities[MUPILOT_CLASSES];
    int heard = 0;
    mupilot_init(&state);
    for (int index = 0; index < BEFORE_CUE + AFTER_CUE; index++) {
        if (!read_floats(sample, MUPILOT_CHANNELS))
            return 0;
        if (index == BEFORE_CUE)
            mupilot_choice_cue(&choice);
        if (mupilot_push(&state, sample, probabilities))
            heard += mupilot_choice_hop(&choice, probabilities, mupilot_ready(&state));
    }
    return heard == 1;
}

static int hear_scores(void)
{
    float scores[MUPILOT_CLASSES];
    if (!read_floats(scores, MUPILOT_CLASSES))
        return 0;
    mupilot_choice_hear(&choice, scores);
    return 1;
}

int main(int count, char **words)
{
    const float priors[MUPILOT_MAX_OPTIONS] = {2, 1, 1, 1, 1, 1, 1, 1};
    const int options = atoi(words[1]), from_samples = count > 2;
    for (;;) {
        mupilot_choice_init(&choice, options, priors, MUPILOT_CONFIDENCE, MUPILOT_MAX_PROMPTS);
        while (!choice.done) {
            int classes[MUPILOT_MAX_OPTIONS];
            for (int option = 0; option < options; option++)
                classes[option] = mupilot_choice_class(&choice, option);
            if (!(from_samples ? hear_samples() : hear_scores()))
                return 0;
            for (int option = 0; option < options; option++)
                printf("%d", classes[option]);
            printf(" ");
        }
        printf("%d\n", choice.answer);
    }
}
