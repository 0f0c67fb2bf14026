"""A model as one C header: the decoder, its gate, and its questions."""

import hashlib
import re
from collections.abc import Sequence

from mupilot_edge import Model, MupilotError, Verdict
from mupilot_edge.rating.verdict import PromptedRating, prompted_rating
from mupilot_export.c.choice_tables import choice_fields
from mupilot_export.c.decoder_tables import decoder_fields
from mupilot_export.c.gate_tables import gate_fields
from mupilot_export.c.source import DEFAULT_PREFIX, checked_prefix, fill, renamed

# The templates that fill a field of a later one, or of decoder.h.in. Each follows what it calls.
_PARTS = {
    "filtering": ("arithmetic.h.in", "filters.h.in"),
    "gate": (
        "reasons.h.in",
        "electrodes.h.in",
        "clench.h.in",
        "drift.h.in",
        "pace.h.in",
        "gate.h.in",
    ),
    "prompting": ("prompting.h.in",),
    "questions": ("trials.h.in", "choice.h.in", "wake.h.in"),
}


def c_header(model: Model, prefix: str = DEFAULT_PREFIX) -> str:
    """The text of a self-contained C99 header, unchecked.

    Args:
        model: It must have a linear head.
        prefix: Every name in the header starts with this and an underscore.
    """
    _require_linear_head(model)
    prefix = checked_prefix(prefix)
    rating = prompted_rating(model)
    fields = {
        **decoder_fields(model),
        **gate_fields(model),
        **choice_fields(model),
        "class_macros": _class_macros(model.classes, prefix),
        "verdict": str(model.verdict),
        "fit_to_drive": model.verdict is Verdict.DRIVE,
        "prompted_rating": str(rating),
        "fit_for_prompts": rating is PromptedRating.FIT,
    }
    # Renamed first and then filled, so that no class or channel name is ever read as code.
    for field, names in _PARTS.items():
        fields[field] = "\n".join(fill(renamed(name, prefix), fields) for name in names)
    decoder = renamed("decoder.h.in", prefix)
    unsigned = fill(decoder, fields | {"digest": ""})
    digest = hashlib.sha256(unsigned.encode()).hexdigest()[:8].upper()
    return fill(decoder, fields | {"digest": digest})


def _require_linear_head(model: Model) -> None:
    if model.form.onnx_head:
        method = str(model.facts.method or "this model")
        spatial, plus, _head = method.partition("+")
        nearest = f"{spatial}+logistic" if plus else "default"
        raise MupilotError(
            f"{method} has a non-linear head, which a C header cannot hold: "
            f"export it with --onnx, or train with --method {nearest}"
        )


def _class_macros(classes: Sequence[str], prefix: str) -> str:
    """A macro for each class whose name gives one that no other class gives."""
    words = ["_".join(re.findall(r"[A-Za-z0-9]+", label)).upper() for label in classes]
    return "\n".join(
        f"#define {prefix.upper()}_CLASS_{word} {index}"
        for index, word in enumerate(words)
        if word and words.count(word) == 1
    )
