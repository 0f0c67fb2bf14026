// The profile's questions, asked until sure, with sleep and wake. Each answer presses its key.
#ifndef MUPILOT_QUESTIONS_H
#define MUPILOT_QUESTIONS_H

#include "MupilotKeys.h"

/** What the lights and the speaker should show at this moment. */
struct MupilotPrompt {
    int option;      // the option whose movement is on show, or the answer; otherwise -1
    int movement;    // the class to imagine for that option or for waking; otherwise -1
    bool cue;        // imagine now
    bool asleep;
    uint16_t hertz;  // the tone to play, or 0 for silence
};

/** Asks the profile's questions while the gate is armed.
 *
 * Before each cue it shows the options in turn, each with the movement that stands for it. After
 * unanswered questions it sleeps, until the rider follows its cues. The rider's jaw brake also
 * sends it to sleep. It arms again by itself after a dropout, and after no other stop.
 */
class MupilotQuestions {
public:
    /** Make an asker.
     *
     * @param decoder Its gate and its console.
     * @param keys They press each answer's key.
     * @param hasLights With lights a sleep is silent. With none, its cues sound in short spells.
     */
    MupilotQuestions(MupilotDecoder &decoder, MupilotKeys &keys, bool hasLights)
        : decoder_(decoder), gate_(decoder.gate), keys_(keys), hasLights_(hasLights)
    {
    }

    /** Do one turn's work, with that of the decoder and the keys. Call it from loop().
     *
     * @return What to show until the next turn.
     */
    MupilotPrompt update()
    {
        gate_.self_paced = 0;
        decoder_.update();
        keys_.update();
        followGate();
        if (gate_.ended_hop && phase_ == Phase::Imagining)
            mupilot_trial_hop(&trial_, gate_.probabilities, mupilot_gated_usable(&gate_));
        if (phase_ == Phase::Planning) {
            if (!mupilot_choice_work(&choice_))
                choice_.done ? endQuestion() : showPrompt();
        } else if (elapsedMs() >= lengthMs_) {
            endPhase();
        }
        return prompt();
    }

private:
    enum class Phase : uint8_t { Idle, Planning, Reading, Imagining, Answering };

    static const uint32_t BeepMs = 200;

    const MupilotQuestion &question() const { return MUPILOT_QUESTIONS[question_]; }

    const MupilotOption &option(int index) const
    {
        return MUPILOT_OPTIONS[question().firstOption + index];
    }

    // Time is counted in samples, so that a trial holds all its hops however late they come.
    uint32_t msSince(uint32_t count) const
    {
        return (uint32_t)((float)(gate_.count - count) * 1000.0f / MUPILOT_RATE_HZ);
    }

    uint32_t elapsedMs() const { return msSince(enteredAt_); }

    void enter(Phase phase, uint32_t lengthMs = 0)
    {
        phase_ = phase;
        lengthMs_ = lengthMs;
        enteredAt_ = gate_.count;
    }

    // The lowest bits of EEG are noise, which nobody can foresee.
    uint32_t freshSeed() const { return mupilot_magnitude(gate_.state.level[0]) ^ gate_.count; }

    void followGate()
    {
        if (decoder_.armed() && !wasArmed_) {  // by an attendant, since resume() notes its own
            beginAgain();
            enter(Phase::Idle);
        }
        const bool braked = gate_.resumable && gate_.braked;
        if (braked && !wasBraked_) {
            asleep_ = true;
            woken_ = false;
            enter(Phase::Idle, MUPILOT_ANSWER_MS);
        }
        if (!decoder_.armed() && !braked)
            enter(Phase::Idle);
        if (!braked || woken_)
            mupilot_gated_resume(&gate_);
        if (woken_ && (decoder_.armed() || elapsedMs() >= MUPILOT_RESUME_WAIT_MS)) {
            woken_ = false;
            asleep_ = !decoder_.armed();
        }
        wasArmed_ = decoder_.armed();
        wasBraked_ = braked && !wasArmed_;
    }

    void beginAgain()
    {
        asleep_ = false;
        woken_ = false;
        unanswered_ = 0;
        question_ = 0;
    }

    void endPhase()
    {
        if (phase_ == Phase::Reading) {
            mupilot_trial_cue(&trial_);
            if (audible_)
                decoder_.say("cue");
            enter(Phase::Imagining, MUPILOT_CUE_MS);
        } else if (phase_ == Phase::Imagining) {
            if (!trial_.open)
                hearTrial();
        } else if (isFree()) {
            asleep_ ? fallAsleep() : ask();
        }
    }

    bool isFree() const
    {
        return (decoder_.armed() || wasBraked_) && !woken_ && !keys_.holding()
            && mupilot_gated_doubt(&gate_) == MUPILOT_REASON_NONE;
    }

    void hearTrial()
    {
        const float *scores = audible_ ? mupilot_trial_scores(&trial_) : nullptr;
        if (!asleep_) {
            mupilot_choice_take(&choice_, scores);
            enter(Phase::Planning);
        } else if (mupilot_wake_hear(&wake_, scores)) {
            decoder_.say("awake");
            beginAgain();
            woken_ = true;
            showAnswer(-1, MUPILOT_ANSWERED_HZ);
        } else {
            showWakingCue();
        }
    }

    void ask()
    {
        float priors[MUPILOT_MAX_OPTIONS];
        for (int index = 0; index < question().optionCount; index++)
            priors[index] = option(index).prior;
        mupilot_choice_start(
            &choice_, question().optionCount, priors, MUPILOT_ASK_CONFIDENCE,
            MUPILOT_ASK_MAX_PROMPTS, MUPILOT_ASK_EXTRA_PROMPTS, freshSeed());
        decoder_.say("question", question().text);
        audible_ = true;
        enter(Phase::Planning);
    }

    void showPrompt()
    {
        for (int index = 0; index < choice_.options; index++) {
            const char *movement = mupilot_class_name(mupilot_choice_class(&choice_, index));
            decoder_.say("prompt", movement, option(index).name);
        }
        const uint32_t pauseMs = choice_.prompts == 0 ? question().firstPauseMs : MUPILOT_PAUSE_MS;
        const uint32_t showingMs = (uint32_t)(choice_.options + 1) * MUPILOT_OPTION_MS;
        enter(Phase::Reading, pauseMs > showingMs ? pauseMs : showingMs);
    }

    void endQuestion()
    {
        if (choice_.answer == MUPILOT_NO_ANSWER) {
            decoder_.say("unanswered");
            question_ = 0;
            unanswered_++;
            asleep_ = MUPILOT_ASK_SLEEP_AFTER > 0 && unanswered_ >= MUPILOT_ASK_SLEEP_AFTER;
            showAnswer(-1, MUPILOT_UNANSWERED_HZ);
            return;
        }
        const MupilotOption &chosen = option(choice_.answer);
        decoder_.say("answer", chosen.name);
        unanswered_ = 0;
        question_ = chosen.question < 0 ? 0 : chosen.question;
        if (chosen.action >= 0)
            keys_.start(MUPILOT_ACTIONS[chosen.action]);
        showAnswer(choice_.answer, MUPILOT_ANSWERED_HZ);
    }

    void showAnswer(int answer, uint16_t hertz)
    {
        answer_ = answer;
        answerHz_ = hertz;
        enter(Phase::Answering, MUPILOT_ANSWER_MS);
    }

    void fallAsleep()
    {
        decoder_.say("asleep");
        mupilot_wake_init(&wake_, freshSeed());
        spellCues_ = 0;
        audible_ = true;
        showWakingCue();
    }

    // A trial counts only if its cue was shown. With tones alone, most of a sleep is kept quiet.
    void showWakingCue()
    {
        const bool following = mupilot_wake_progress(&wake_) >= MUPILOT_FOLLOWING;
        if (!hasLights_ && audible_ && spellCues_ >= MUPILOT_SPELL_CUES && !following) {
            audible_ = false;
            spellCues_ = 0;
            spellEndedAt_ = gate_.count;
        }
        if (!audible_ && msSince(spellEndedAt_) >= MUPILOT_SPELL_SILENCE_MS)
            audible_ = true;
        if (audible_) {
            if (spellCues_ < MUPILOT_SPELL_CUES)
                spellCues_++;
            decoder_.say("wake", mupilot_class_name(mupilot_wake_class(&wake_)));
        }
        enter(Phase::Reading, MUPILOT_PAUSE_MS);
    }

    MupilotPrompt prompt() const
    {
        MupilotPrompt shown = {-1, -1, phase_ == Phase::Imagining, asleep_, 0};
        const uint32_t elapsed = elapsedMs();
        if (phase_ == Phase::Answering) {
            shown.option = answer_;
            shown.hertz = elapsed < 2 * BeepMs ? answerHz_ : (uint16_t)0;
        } else if (phase_ == Phase::Reading && !asleep_) {
            const int turn = (int)(elapsed / MUPILOT_OPTION_MS);
            const bool inGap = elapsed % MUPILOT_OPTION_MS >= MUPILOT_OPTION_MS - BeepMs;
            if (turn < choice_.options && !inGap) {
                shown.option = turn;
                shown.movement = mupilot_choice_class(&choice_, turn);
                shown.hertz = MUPILOT_TONES_HZ[shown.movement];
            }
        } else if (phase_ == Phase::Reading || phase_ == Phase::Imagining) {
            if (asleep_)
                shown.movement = mupilot_wake_class(&wake_);
            const bool sounds = !asleep_ || (!hasLights_ && audible_);
            if (sounds && shown.cue && elapsed < BeepMs)
                shown.hertz = MUPILOT_CUE_HZ;
            if (sounds && !shown.cue && elapsed < MUPILOT_OPTION_MS)
                shown.hertz = MUPILOT_TONES_HZ[shown.movement];
        }
        if (!decoder_.flowing())  // time then stands still, so a tone would never end
            shown.hertz = 0;
        return shown;
    }

    MupilotDecoder &decoder_;
    mupilot_gated &gate_;
    MupilotKeys &keys_;
    const bool hasLights_;
    mupilot_choice choice_ = {};
    mupilot_wake wake_ = {};
    mupilot_trial trial_ = {};
    Phase phase_ = Phase::Idle;
    uint32_t enteredAt_ = 0, lengthMs_ = 0, spellEndedAt_ = 0;
    int question_ = 0, unanswered_ = 0, spellCues_ = 0, answer_ = -1;
    uint16_t answerHz_ = 0;
    bool asleep_ = false, audible_ = true;
    bool woken_ = false;  // the rider has woken it, and the gate may still have to arm
    bool wasArmed_ = false, wasBraked_ = false;
};

#endif
