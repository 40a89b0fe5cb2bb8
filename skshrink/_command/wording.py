"""The library's messages name its arguments. The command's user needs its flags."""

import re

_AS_FLAGS = {
    r'\b(noise|outliers|quality)="([\w-]+)"': r"--\1 \2",
    r"\b(strength|period)=": r"--\1 ",
    r"Give standard deviations as an array": (
        "Pass --sigma-is with deviation, variance or inverse-variance"
    ),
    r"\bgroups=\[\]": "--groups none",
    r"\bWith period\b": "With --period",
    r"\bper_sample=True": "--per-sample",
    r"\bfill_missing=True": "--fill-missing",
    r"\b([Pp]ass|without) sigma\b": r"\1 --sigma",
    r"^sigma must be (None or )?": "--sigma must be ",
    r"(?<![\w/\\.-])noise_sample(?![\w/\\-]|\.\w)": "--noise-sample",  # Not in a path.
    r"\bchannel_axis=-1": "--axes with C as its last letter",
    r"\bchannel_axis=0": "--axes with C as its first letter",
    r"\bchannel_axis(=\d+)?": "--axes",
    r"set them to NaN or mask them, as with numpy\.ma\.masked_invalid": (
        "pass --nodata inf or --nodata -inf"
    ),
}


def with_flags(message: str) -> str:
    """Return the message with a flag in the place of each argument."""
    for argument, flag in _AS_FLAGS.items():
        message = re.sub(argument, flag, message)
    return message
