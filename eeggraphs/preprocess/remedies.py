"""Which steps may differ from those of training, and advice that keeps to them."""

import re

MAY_CHANGE = (
    *("condition", "condition_end", "tmin", "tmax", "keep_spans"),
    *("max_interpolated", "amplitude_uv", "reject_ratio", "reject_uv"),
)
"""They say which part of a recording to use and what its unit is, not how to treat it."""


def for_a_trained_model(message: str) -> str:
    """A recording's fault, without advice to change a setting that a model has fixed."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", message)
    for place, sentence in enumerate(sentences):
        names = re.findall(r"--data\.preprocessing\.(\w+)", sentence)
        if fixed := [name for name in names if name not in MAY_CHANGE]:
            sentences[place] = (
                f"The model needs the {fixed[0]} of its training. Leave the recording out, or "
                f"train a model whose {fixed[0]} suits it."
            )
    return " ".join(sentences)
