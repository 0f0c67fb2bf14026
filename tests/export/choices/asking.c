/* Plays trials from stdin through one question or sleep after another, each with the next seed.
 * For each it prints a line: the classes of each prompt, and then the answer.
 *
 * The first argument is the number of options, or 0 for sleeps. The second says how trials come:
 * "scores" with the work spread, "released" with it done at once, or "samples". */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

static mupilot_state state;
static mupilot_choice choice;
static mupilot_wake wake;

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

static int hear_scores(int at_once)
{
    float scores[MUPILOT_CLASSES];
    if (!read_floats(scores, MUPILOT_CLASSES))
        return 0;
    if (at_once)
        mupilot_choice_hear(&choice, scores);
    else
        mupilot_choice_take(&choice, scores);
    return 1;
}

static int ask(int options, const char *way, uint32_t seed)
{
    const float priors[MUPILOT_MAX_OPTIONS] = {2, 1, 1, 1, 1, 1, 1, 1};
    const int released = !strcmp(way, "released");
    if (released)
        mupilot_choice_init(&choice, options, priors, MUPILOT_CONFIDENCE, MUPILOT_MAX_PROMPTS);
    else
        mupilot_choice_start(&choice, options, priors, MUPILOT_CONFIDENCE, MUPILOT_MAX_PROMPTS,
            MUPILOT_EXTRA_PROMPTS, seed);
    for (;;) {
        int classes[MUPILOT_MAX_OPTIONS];
        while (!released && mupilot_choice_work(&choice)) {
        }
        if (choice.done)
            return printf("%d\n", choice.answer);
        for (int option = 0; option < options; option++)
            classes[option] = mupilot_choice_class(&choice, option);
        if (!(strcmp(way, "samples") ? hear_scores(released) : hear_samples()))
            return 0;
        for (int option = 0; option < options; option++)
            printf("%d", classes[option]);
        printf(" ");
    }
}

static int sleep_until_woken(uint32_t seed)
{
    float scores[MUPILOT_CLASSES];
    mupilot_wake_init(&wake, seed);
    while (!wake.awake) {
        if (!read_floats(scores, MUPILOT_CLASSES))
            return 0;
        printf("%d ", mupilot_wake_class(&wake));
        mupilot_wake_hear(&wake, scores);
    }
    return printf("%.0f\n", (double)mupilot_wake_progress(&wake));
}

int main(int count, char **words)
{
    const int options = atoi(words[1]);
    uint32_t seed = 0;
    while (options ? ask(options, words[count - 1], seed) : sleep_until_woken(seed))
        seed++;
    return 0;
}
