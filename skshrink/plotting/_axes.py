"""What the displays share: where to draw, and what to read from an estimator."""

from typing import Any

import numpy as np

from .._runtime.jit import Array
from .._runtime.messages import require


def axes_row(ax: Any, count: int, size: tuple[float, float]) -> Array:
    """Return ``count`` axes: those given, the one given divided, or new ones."""
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        ax = pyplot.subplots(1, count, figsize=size, layout="constrained")[1]
    axes = np.ravel(ax)
    if len(axes) == 1 < count:
        axes[0].set_axis_off()
        grid = axes[0].get_subplotspec().subgridspec(1, count)
        axes = np.array([axes[0].figure.add_subplot(cell) for cell in grid])
    if len(axes) != count:
        raise ValueError(f"ax must be {count} axes, or one to divide; got {len(axes)}.")
    return axes


def component_report(estimator: Any, component: int) -> dict[str, Array]:
    """Return the band report's rows for one component of the channels."""
    report = estimator.band_report()
    rows = report["component"] == component
    if not rows.any():
        last = report["component"].max()
        raise ValueError(f"component must be from 0 to {last}; got {component!r}.")
    return {name: column[rows] for name, column in report.items()}
