"""What a minute of EEG with no labels can do: start a model, or carry one to a new day."""

from dataclasses import replace

import numpy as np

from mupilot_edge import REST, Cue, Decoder, Model, MupilotError, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.cli import version
from mupilot_edge.rating.assessment import NO_REST_NOTE, as_simulated, rating_of, with_rating
from mupilot_edge.rating.calibration import Calibration
from mupilot_edge.rating.centring import recentre, source_scatter
from mupilot_edge.rating.thresholds import check_false_rate, settings_at, tune
from mupilot_edge.rating.trials import Filtered, filter_recording
from mupilot_edge.safety.electrode_kernel import FLAT_UV
from mupilot_edge.safety.electrodes import typical_amplitude
from mupilot_trainer.base.trials import cut_trials
from mupilot_trainer.methods.default.method import DefaultMethod
from mupilot_trainer.methods.default.prior import (
    describe_prior,
    prior_electrodes,
    sees_both_sides,
)
from mupilot_trainer.readers import require_plausible_amplitude
from mupilot_trainer.training import checks

MIN_USABLE_S = 15.0  # a minute is better; below this the centre is mostly noise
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
    """A left/right model from the methods.default.prior, centred on this EEG. Cues are not read."""
    check_false_rate(false_per_minute)
    if not sees_both_sides(recording.channels):
        raise MupilotError(
            f"quickstart needs a known electrode on each side of the head, such as C3 and C4, and "
            f"the channels are {', '.join(recording.channels)}: name them with --montage "
            f"(known: {', '.join(prior_electrodes())}), or calibrate and use `mupilot train`"
        )
    method = DefaultMethod(leave_out)
    starts = np.arange(1.0, recording.duration, _PIECE[1] / 2)
    pieces = [Cue(start, _PIECE[1], _HANDS[0]) for start in starts]
    (recording,) = checks.harmonise([replace(recording, cues=pieces)], rate)
    run = filter_recording(recording, method.sections(recording.rate))
    centre = _centre(run)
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
            "warnings": [NO_REST_NOTE],
            "advice": [
                "It has not been scored on you. Try it in a game, and calibrate with "
                "`mupilot console` for a rated model that knows rest."
            ],
        },
    )
    # The minute is the nearest thing to rest that there is.
    probabilities = Decoder(model).push(recording.samples)
    times = np.arange(1, len(probabilities) + 1) * model.hop / model.rate
    minute = (probabilities, times, [Cue(0.0, recording.duration, REST)])
    model = replace(model, accumulator=tune([minute], _HANDS, false_per_minute))
    return _marked_if_simulated(model, recording)


def adapt(model: Model, recording: Recording) -> Model:
    """The model, re-centred on a new day's EEG, best taken at rest. Cues are not read."""
    if model.centres is None:
        raise MupilotError("this model does not hold the centre of its EEG: train it again")
    recording = fit_to_model(model, recording)
    require_plausible_amplitude([recording])
    centre = _centre(filter_recording(recording, model.form.sections))
    amplitudes = typical_amplitude(recording.samples, recording.rate)
    used = np.diagonal(model.centres, axis1=1, axis2=2).sum(axis=0) > FLAT_UV**2
    if dead := [
        name
        for name, lost in zip(model.channels, used & (amplitudes < FLAT_UV), strict=True)
        if lost
    ]:
        raise MupilotError(
            f"{', '.join(dead)} is flat or railed in this recording, and the model needs it: "
            "reseat it, check it with `mupilot check`, and record the minute again"
        )
    # A channel that was dead at training has no weights, and must not leak into the others.
    centre = centre * np.outer(used, used)
    adapted = replace(
        model,
        form=recentre(model.form, model.centres, centre),
        centres=centre,
        amplitudes=amplitudes * used,
        info={**model.info, "adapted_to": recording.name or "a recording"},
    )
    return _marked_if_simulated(adapted, recording)


def _marked_if_simulated(model: Model, recording: Recording) -> Model:
    return with_rating(model, as_simulated(rating_of(model))) if recording.simulated else model


def _centre(run: Filtered) -> Array:
    usable = run.usable()
    seconds = usable.shape[1] / run.recording.rate
    if seconds < MIN_USABLE_S:
        raise MupilotError(
            f"{run.recording.name or 'the recording'} holds {seconds:.0f} s of usable EEG, and at "
            f"least {MIN_USABLE_S:g} s is needed: record a minute of sitting still, eyes open"
        )
    return source_scatter(usable)
