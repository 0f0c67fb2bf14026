/* Questions of eight options, one call for each push. A sample's first values stand in for a trial's
 * scores. With AT_ONCE, each call does all of its work. */
#include "decoder.h"

static mupilot_choice choice;

int start(void)
{
    choice.done = 1;
    return MUPILOT_CHANNELS >= MUPILOT_CLASSES;
}

int push(const float *sample, float *probabilities)
{
    static uint32_t seed;
    (void)probabilities;
    if (AT_ONCE && choice.done)
        mupilot_choice_init(&choice, 8, NULL, MUPILOT_CONFIDENCE, MUPILOT_MAX_PROMPTS);
    else if (AT_ONCE)
        mupilot_choice_hear(&choice, sample);
    else if (choice.task != MUPILOT_TASK_NONE)
        mupilot_choice_work(&choice);
    else if (choice.done)
        mupilot_choice_start(&choice, 8, NULL, MUPILOT_CONFIDENCE, MUPILOT_MAX_PROMPTS, 0, seed++);
    else
        mupilot_choice_take(&choice, sample);
    return choice.answer;
}
