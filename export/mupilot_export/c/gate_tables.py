"""The numbers that fill the gate's templates. Every limit is taken from mupilot_edge."""

import math
from typing import NamedTuple

import numpy as np

from mupilot_edge import REST, Model
from mupilot_edge.base.arrays import Array
from mupilot_edge.boards import pace
from mupilot_edge.boards.cyton.protocol import RAIL_UV
from mupilot_edge.decoding import electrode_kernel as kernel
from mupilot_edge.form import POWER_FLOOR
from mupilot_edge.rating.centring import RANK_TOLERANCE
from mupilot_edge.rating.trials import SETTLING_S
from mupilot_edge.safety import clench, drift, electrodes, monitor, runaway
from mupilot_edge.safety.gate import SETTLE_S
from mupilot_edge.safety.profile_keys import SILENCE_LIMIT_S
from mupilot_export.c.decoder_tables import band_gains
from mupilot_export.c.source import Fields

# A band's covariance is taken from samples at about this rate, which is three times what a band
# 10 Hz wide needs. The bands take turns.
_COVARIANCE_RATE_HZ = 60
_JACOBI_SWEEPS = 3  # the pattern is then within a thousandth of its exact value
# The spatial checks of one second must end well within the next. A small model's end sooner.
_STAGES_S = 0.9
_LEAST_STEPS_A_SAMPLE = 4


class GateShape(NamedTuple):
    """The sizes that a model gives the gate's arrays and loops."""

    rank: int  # independent directions in the calibration; 0 if it stored no centres
    stride: int  # a band's covariance takes one sample in so many
    seconds_kept: int
    brake_channels: int
    losses_kept: int


def gate_shape(model: Model) -> GateShape:
    """The sizes of this model's gate."""
    brake = clench.brake_of(model)
    return GateShape(
        rank=0 if model.centres is None else drift.Reference(model.centres).rank,
        stride=max(1, round(model.rate) // _COVARIANCE_RATE_HZ),
        seconds_kept=drift.RECENT_S + 1,
        brake_channels=sum(size > 0 for size in brake.rest_uv) if brake else 0,
        # The least loss is half a sample, so this many are always enough for a stop.
        losses_kept=math.floor(2 * monitor.LOSS_LIMIT * model.rate) + 1,
    )


def gate_fields(model: Model) -> Fields:
    """A value for each field of the gate's templates."""
    return {
        **_electrode_fields(model),
        **_clench_fields(model),
        **_drift_fields(model),
        **_stream_fields(model),
        **_pace_fields(),
        **_runaway_fields(model),
    }


def _electrode_fields(model: Model) -> Fields:
    rate = model.rate
    references = monitor.reference_amplitudes(model)
    if references is None:
        references = np.full(len(model.channels), np.nan)
    unknown = np.isnan(references)
    was_flat = references < kernel.FLAT_UV  # then the decoder may magnify anything more
    loud = kernel.AMPLITUDE_RATIO * np.maximum(references, kernel.FLAT_UV)
    return {
        "amplitude_section_count": kernel.SECTIONS,
        "amplitude_filter": electrodes.amplitude_filter(rate),
        "channel_used": references != kernel.UNUSED,
        "channel_was_flat": was_flat,
        "flat_uv": np.where(was_flat, 0.0, kernel.FLAT_UV),
        "quiet_uv": np.where(was_flat | unknown, 0.0, references / kernel.AMPLITUDE_RATIO),
        "loud_uv": np.where(unknown, kernel.LOUD_UV, loud),
        "rail_uv": RAIL_UV,
        "rail_fraction": electrodes.RAIL_FRACTION,
        "rail_leak": kernel.RAILED_SHARE / (1 - kernel.RAILED_SHARE),
        "railed_samples": kernel.RAILED_S * rate,
        "most_at_rail": kernel.RAILED_MEMORY * kernel.RAILED_S * rate,
        "doubtful_repeats": math.ceil(kernel.REPEAT_DOUBT_S * rate),
        "frozen_samples": math.ceil(kernel.FROZEN_S * rate),
        "block_samples": max(1, int(kernel.BLOCK_S * rate)),
        "bad_blocks": kernel.BAD_BLOCKS,
        "usual_samples": round(kernel.USUAL_S * rate),
        "blink_uv": kernel.BLINK_UV,
        "blink_ratio": kernel.BLINK_RATIO,
        "spike_uv": kernel.SPIKE_UV,
        "spike_ratio": kernel.SPIKE_RATIO,
    }


def _clench_fields(model: Model) -> Fields:
    brake = clench.brake_of(model)
    resting = np.array(brake.rest_uv if brake else ())
    channels = np.flatnonzero(resting > 0)
    sections = clench.muscle_filter(model.rate)
    return {
        "has_brake": brake is not None,
        "muscle_section_count": len(sections),
        "muscle_filter": sections,
        "brake_channel_count": len(channels),
        "brake_channels": channels,
        "resting_muscle_uv": resting[channels],
        "brake_threshold": brake.threshold if brake else 0.0,
        "brake_warm_up_hops": clench.WARM_UP_HOPS,
        "brake_held_hops": clench.HELD_HOPS,
    }


def _drift_fields(model: Model) -> Fields:
    bands, _filters, channels = model.form.filters.shape
    reference = None if model.centres is None else drift.Reference(model.centres)
    rank, stride = gate_shape(model)[:2]
    second = round(model.rate)
    few = rank < drift.FEW_CHANNELS or bands == 1
    holds = np.interp(
        np.arange(drift.RECENT_S + 1),
        (drift.SUDDEN_S, drift.RECENT_S),
        (drift.EARLY_PATTERN_HOLD, drift.PATTERN_HOLD),
    )
    return {
        "rank": rank,
        "sudden_s": drift.SUDDEN_S,
        "recent_s": drift.RECENT_S,
        "second_samples": second,
        "settling_samples": round(SETTLING_S * model.rate),
        "drift_stride": stride,
        "drift_samples": second // stride,
        "level_leeway": drift.LEEWAY if few else 1.0,
        "sudden_hold": drift.SUDDEN_HOLD,
        "weak_hold": drift.WEAK_HOLD,
        "weak_stop": drift.WEAK_STOP,
        "strong_hold": drift.STRONG_HOLD,
        "strong_stop": drift.STRONG_STOP,
        "pattern_holds": holds,
        "pattern_stop": drift.PATTERN_STOP,
        "pattern_prior_s": drift.PRIOR_S_A_CHANNEL * rank,
        "bridge_ratio": drift.BRIDGE_RATIO,
        **_drift_matrices(reference, band_gains(model.form)),
        **_drift_schedule(model, bands, channels, rank),
    }


def _drift_matrices(reference: drift.Reference | None, gains: Array) -> Fields:
    if reference is None or reference.rank == 0:
        return dict.fromkeys(("drift_whiteners", "drift_colourers", "pair_scales"), "")
    # Rotating the sources changes no finding, and makes the whiteners triangular.
    rotations, whiteners = np.linalg.qr(reference.whiteners.swapaxes(1, 2))
    colourers = reference.colourers @ rotations
    before = drift.difference_powers(colourers @ colourers.swapaxes(1, 2))
    differed = (before > RANK_TOLERANCE * before.max(axis=(1, 2), keepdims=True)).all(axis=0)
    scales = np.where(differed, 1 / (len(before) * (before.clip(0) + POWER_FLOOR)), 0.0)
    rows, columns = np.tril_indices(len(differed), -1)
    return {
        "drift_whiteners": whiteners * gains[:, None, None],
        "drift_colourers": colourers,
        # One spare column, since one channel has no pair and C has no empty array.
        "pair_scales": np.pad(scales[:, rows, columns], ((0, 0), (0, 1))),
    }


def _drift_schedule(model: Model, bands: int, channels: int, rank: int) -> Fields:
    """How the spatial checks are cut into steps of about equal cost, and dealt out to samples."""
    rotations_a_step = rank // 2 + 1
    rotation_steps = math.ceil(_JACOBI_SWEEPS * math.comb(rank, 2) / rotations_a_step)
    steps = bands * (rank + channels + rank + rotation_steps + 1)
    free_samples = _STAGES_S * model.rate * (model.hop - 1) / model.hop
    return {
        "rotations_a_step": rotations_a_step,
        "rotation_steps": rotation_steps,
        "drift_steps_a_sample": max(_LEAST_STEPS_A_SAMPLE, math.ceil(steps / free_samples)),
    }


def _stream_fields(model: Model) -> Fields:
    rate = model.rate
    hold = round(monitor.HOLD_S * rate)
    return {
        "settle_samples": math.ceil(SETTLE_S * rate),
        "hold_samples": hold,
        "spoiled_samples": hold + model.form.span_hops * model.hop,
        "most_lost_samples": monitor.LOSS_LIMIT * rate,
        "losses_kept": gate_shape(model).losses_kept,
        "silence_ms": round(1000 * SILENCE_LIMIT_S),
        "pace_ms": round(1000 * monitor.PACE_S),
        "least_samples_a_ms": monitor.PACE_LIMIT * rate / 1000,
    }


def _pace_fields() -> Fields:
    return {
        "slowest_clock": 1 - pace.CLOCK_TOLERANCE,
        "catch_up_ms": round(1000 * pace.CATCH_UP_S),
        "recovery_ms": round(1000 * pace.RECOVERY_S),
        "catching_up": pace.CATCHING_UP,
        "jitter_ms": 1000 * pace.JITTER_S,
        "rate_window_ms": round(1000 * pace.FAST_WINDOW_S),
    }


def _runaway_fields(model: Model) -> Fields:
    pause_s = runaway.PAUSE_S if REST in model.classes else runaway.PAUSE_WITHOUT_REST_S
    return {
        "run_commands": runaway.RUN_COMMANDS,
        "run_samples": math.ceil(runaway.RUN_S * model.rate),
        "rest_hops": round(runaway.REST_S * model.rate / model.hop),
        "run_pause_samples": math.floor(pause_s * model.rate),
    }
