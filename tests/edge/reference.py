"""The decoder form in plain float64 numpy, written for reading."""

import numpy as np

from mupilot_edge import form as rules


def reference_bands(sections, rate, samples):
    """[bands, n, channels], and for each sample whether it was spoiled and whether it moved."""
    valid = np.abs(samples) <= rules.SAMPLE_LIMIT_UV
    steps = np.diff(np.where(valid, samples, 0).astype(np.float32).astype(float), axis=0, prepend=0)
    steps[: rules.JUNK_SAMPLES] = 0
    jumps = np.abs(steps) > rules.STEP_LIMIT_UV
    steps[jumps] = 0
    level = np.zeros(samples.shape[1])
    delays = np.zeros((sections.shape[1], 2, len(sections), samples.shape[1]))
    signals = np.zeros((len(sections), *samples.shape))
    for index, step in enumerate(steps):
        x = level = step + rules.offset_pole(rate) * level
        for (b0, b1, b2, _, a1, a2), delay in zip(
            sections.transpose(1, 2, 0)[..., None], delays, strict=True
        ):
            y = b0 * x + delay[0]
            delay[:] = b1 * x - a1 * y + delay[1], b2 * x - a2 * y
            x = y
        signals[:, index] = x
    return signals, (~valid | jumps).any(axis=1), (steps != 0).any(axis=1)


def reference_probabilities(model, samples):
    form, hop = model.form, model.hop
    signals, spoiled, moved = reference_bands(form.sections, model.rate, samples)
    power = ((signals @ form.whiteners.swapaxes(1, 2)) ** 2).mean(axis=2, keepdims=True)
    squares = (signals @ form.filters.swapaxes(1, 2)) ** 2
    if form.normalise:
        squares /= power + rules.POWER_FLOOR
    powers = np.concatenate([squares, power], axis=2)
    rows, good_hops, window = [], 0, form.window_hops * hop
    for end in range(hop, len(samples) + 1, hop):
        good = moved[end - hop : end].any() and not spoiled[end - hop : end].any()
        good_hops = good_hops + 1 if good else 0
        if good_hops < form.span_hops:
            rows.append(model.idle_probabilities)
            continue
        starts = range(end - form.segments * window, end, window)
        means = np.array([powers[:, start : start + window].mean(axis=1) for start in starts])
        scores = form.weights @ np.log(means + rules.POWER_FLOOR).ravel() + form.bias
        rows.append(np.exp(scores - np.logaddexp.reduce(scores)))
    return np.array(rows)
