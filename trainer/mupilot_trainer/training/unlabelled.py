"""Models from little data: the prior on a minute of rest, or a model carried to a new day."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mupilot_edge import REST, Cue, Decoder, Model, MupilotError, MupilotWarning, Recording
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.boards import wiring_info
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.cli import version
from mupilot_edge.rating.assessment import (
    NO_REST_NOTE,
    as_list,
    as_simulated,
    rating_of,
    with_rating,
)
from mupilot_edge.rating.probabilities import Calibration
from mupilot_edge.rating.thresholds import check_false_rate, settings_at, tune
from mupilot_edge.rating.trials import filter_recording
from mupilot_edge.refresh import adapting, refreshing
from mupilot_edge.refresh.mirroring import MIRRORED
from mupilot_edge.refresh.recentring import centre_of
from mupilot_edge.safety.electrodes import typical_amplitude
from mupilot_trainer.base.trials import cut_trials
from mupilot_trainer.methods.default.method import DefaultMethod
from mupilot_trainer.methods.default.prior import (
    describe_prior,
    prior_electrodes,
    sees_both_sides,
)
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude
from mupilot_trainer.training import checks

QUICKSTART_SLOPE = 0.5  # makes the prior's live probabilities about right across people
_HANDS = ("left", "right")
_PIECE = (0.0, 2.0)


def quickstart(
    recording: Recording,
    *,
    rate: float | None = None,
    false_per_minute: float = 1.0,
    leave_out: int | None = None,
) -> Model:
    """A left/right model from the population prior, centred on this EEG. Cues are not read.

    Args:
        recording: A minute or more at rest, with a known electrode on each side of the head.
        rate: The rate in Hz of the board that will run the model, if not the recording's.
        false_per_minute: The commands in a minute of this EEG that the thresholds aim for.
        leave_out: A PhysioNet person's number, whom the prior must not have learnt from.

    Returns:
        An unrated model with no rest class.
    """
    check_false_rate(false_per_minute)
    if not sees_both_sides(recording.channels):
        raise MupilotError(
            Message(
                "quickstart needs a known electrode on each side of the head, such as C3 and C4, "
                f"and the channels are {', '.join(recording.channels)}",
                Fix(
                    Remedy.NAME_PINS,
                    f"name them with --montage (known: {', '.join(prior_electrodes())})",
                ),
                Fix(Remedy.CALIBRATE, "calibrate and use `mupilot train`"),
            )
        )
    method = DefaultMethod(leave_out)
    starts = np.arange(1.0, recording.duration, _PIECE[1] / 2)
    pieces = [Cue(start, _PIECE[1], _HANDS[0]) for start in starts]
    (recording,) = checks.harmonise([replace(recording, cues=pieces)], rate)
    run = filter_recording(recording, method.sections(recording.rate))
    centre = centre_of([run])
    form = method.fit_unlabelled(cut_trials([run], _HANDS, _PIECE))
    model = Model(
        recording.channels,
        recording.rate,
        _HANDS,
        Calibration(np.full(2, QUICKSTART_SLOPE), np.zeros(2)).apply(form),
        settings_at(1.0, _HANDS),
        amplitudes=typical_amplitude(recording.samples, recording.rate),
        centres=centre,
        info={
            "method": "quickstart",
            "mupilot": version(),
            "recordings": [recording.name],
            "prior": describe_prior(recording.channels, _HANDS),
            **wiring_info([recording]),
            "warnings": [NO_REST_NOTE],
            "advice": [
                Message(
                    "It has not been scored on you, and it does not know rest.",
                    "try it in a game",
                    Fix(Remedy.PRACTISE, "practise with it (`mupilot practice`)"),
                )
            ],
        },
    )
    # The minute is the nearest thing to rest that there is.
    probabilities = Decoder(model).push(recording.samples)
    times = np.arange(1, len(probabilities) + 1) * model.hop / model.rate
    minute = (probabilities, times, [Cue(0.0, recording.duration, REST)])
    model = replace(model, accumulator=tune([minute], _HANDS, false_per_minute))
    return with_rating(model, as_simulated(rating_of(model))) if recording.simulated else model


def adapt(model: Model, recording: Recording) -> Model:
    """The model, re-centred on a new day's EEG at rest. Cues change none of its matrices.

    The rating is dropped if the EEG is further from the model's than one person's days are. That,
    and imagery in the minute, give a MupilotWarning.

    Args:
        model: The model, which is left as it is.
        recording: About a minute at rest, with the model's channels.
    """
    recording = fit_to_model(model, recording)
    require_plausible_amplitude([recording])
    adapted, news = adapting.adapt_and_tell(model, recording)
    for message in news:
        warnings.warn(message, MupilotWarning, stacklevel=2)
    return adapted


def refresh(
    model: Model,
    recording: Recording | Iterable[Recording],
    *,
    false_per_minute: float | None = None,
) -> Model:
    """The model for a new day, from one short cued run: moved, tuned and rated again.

    Leads that look mirrored give a MupilotWarning.

    Args:
        model: The model, which is left as it is.
        recording: One run or several, with four or more cues of each of the model's classes.
            Trials that repeat count once.
        false_per_minute: The false commands in a minute of rest to aim for, if not the model's.
    """
    recordings = [fit_to_model(model, each) for each in as_list(recording)]
    require_named_cues(recordings)
    require_plausible_amplitude(recordings)
    refreshed = refreshing.refresh(model, recordings, false_per_minute=false_per_minute)
    if refreshed.facts.refresh and refreshed.facts.refresh["mirrored"]:
        warnings.warn(MIRRORED, MupilotWarning, stacklevel=2)
    return refreshed
