"""What a run tells of each file: in a line of words, and for ``--json``."""

from typing import Any

import numpy as np

from .._files.contents import with_reasons
from .denoising import Denoised
from .documents import Document
from .wording import with_flags


def remark_on(document: Document) -> str:
    """Say what was denoised and what was left alone, unless there was no choice."""
    contents, flag = document.contents, document.format.flag
    if document.is_left_alone and contents.doubt:
        return f"warning: {with_flags(contents.doubt).removesuffix('.')}"
    if document.is_left_alone:
        left = contents.left.get("all") or with_reasons(contents.left)
        return (
            f"warning: It holds no measurement, so it is left as it is ({left}). To "
            f"denoise it all the same, pass {flag}{' all' * (flag == '--bands')}"
        )
    if not contents.left:
        return contents.choice and f"denoised {contents.choice}"
    flags = [flag] * bool(contents.choice)
    flags += ["--bands"] * (not flags or any(x.left_bands for x in contents.pictures))
    return (
        f"denoised {contents.choice or 'the rest'}; left alone "
        f"{with_reasons(contents.left)}. {' or '.join(flags)} chooses"
    )


def findings(document: Document, results: list[Denoised]) -> dict[str, Any]:
    """Return what ``--json`` prints: for several parts, a list under each key."""
    parts = document.parts
    found: dict[str, Any] = {"axes": [part.axes for part in parts]}
    for name in "sigma", "gain", "offset":
        found[name] = []
        for part, result in zip(parts, results, strict=True):
            values = np.zeros(len(part.is_denoised))
            values[part.is_denoised] = getattr(result.estimator, f"{name}_")
            found[name].append(values.squeeze().tolist())
    found["noise"] = [result.estimator.noise_.to_dict() for result in results]
    if len(parts) == 1:
        found = {name: values[0] for name, values in found.items()}
    if parts[0].picture.name:
        found["denoised"] = [x.picture.name for x in parts if not x.picture.left_for]
    if document.contents.keys:
        found["groups"] = document.contents.keys
    if document.contents.left:
        found["left_alone"] = document.contents.left
    return found
