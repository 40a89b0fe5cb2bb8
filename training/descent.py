"""Fitting a network's weights by Adam."""

import numpy as np

from skshrink._noise.judge.network import forward

from .recording import Recorded, flow_back

_BATCH, _RATE, _DECAY = 128, 1.5e-3, 0.08
# The evidence is shaken by this part of its deviation, so that the fit is smooth.
_JITTER = 0.04
_LAYERS = 32, 10, 72, 4  # Their widths.


def first_weights(rng, cells, overall, outputs):
    """Return random weights to fit, and the fixed ones that scale the evidence."""
    _, count, features = cells.shape
    width, told, whole, heard = _LAYERS
    matrices = {
        "own": (features, width),
        "told": (width, told),
        "gather": (count * told, whole),
        "overall": (overall.shape[1], whole),
        "ponder": (whole, whole),
        "to_all": (whole, width),
        "to_each": (whole, count * heard),
        "kept": (width, width),
        "heard": (heard, width),
        "last": (width, width),
    }
    free = {
        name: rng.white(shape) / shape[0] ** 0.5 for name, shape in matrices.items()
    }
    zeros = {
        "out": (width, outputs),
        "direct": (features, outputs),
        "shortcut": (heard, outputs),
        "odds": (whole, 1),
        "own_bias": (count, width),
        "told_bias": told,
        "gather_bias": whole,
        "ponder_bias": whole,
        "heard_bias": (count, width),
        "last_bias": width,
        "out_bias": (count, outputs),
        "odds_bias": 1,
    }
    free |= {name: np.zeros(shape, np.float32) for name, shape in zeros.items()}
    fixed = {}
    for name, each in (
        ("cell", cells[:9999].reshape(-1, features)),
        ("overall", overall),
    ):
        mean, deviation = each.mean(0, dtype=float), each.std(0, dtype=float)
        fixed[f"{name}_mean"] = mean.astype("f2").astype("f4")
        fixed[f"{name}_scale"] = (1 / (deviation + 0.02)).astype("f2").astype("f4")
    return free, fixed


def gradients(free, fixed, batch, loss):
    """Return a batch's mean loss, and its gradient for each free weight."""
    tape = []
    recorded = {name: Recorded(each, tape) for name, each in free.items()}
    outputs, odds = forward(recorded | fixed, batch["cells"], batch["overall"])
    value, *slopes = loss(outputs.value, odds.value[:, 0], batch)
    outputs.receive(slopes[0].astype(outputs.value.dtype) / len(value))
    odds.receive(slopes[1].astype(odds.value.dtype)[:, None] / len(value))
    flow_back(tape)
    return value.mean(), {name: each.gradient for name, each in recorded.items()}


def fit(rng, lessons, loss, outputs, epochs, vary=None):
    """Return the weights, as float16, that make the loss on the lessons small.

    ``loss(outputs, odds, batch)`` returns each item's loss and its slopes in the two.
    ``vary(batch)`` returns other lessons that are as true, for every second epoch.
    """
    free, fixed = first_weights(rng, lessons["cells"], lessons["overall"], outputs)
    count = len(lessons["cells"])
    means, squares = ({name: 0 * w for name, w in free.items()} for _ in range(2))
    jitters = {
        name: _JITTER * rng.white((4096, *lessons[name].shape[1:])) / fixed[scale]
        for name, scale in (("cells", "cell_scale"), ("overall", "overall_scale"))
    }
    step, steps = 0, epochs * (count // _BATCH)
    for epoch in range(epochs):
        order, losses = rng.permutation(count)[: count // _BATCH * _BATCH], []
        for chosen in order.reshape(-1, _BATCH):
            batch = {name: each[chosen] for name, each in lessons.items()}
            batch = vary(batch) if vary and epoch % 2 else batch
            for name, each in jitters.items():
                batch[name] += each[rng.integers(len(each) - _BATCH) :][:_BATCH]
            value, slopes = gradients(free, fixed, batch, loss)
            losses.append(value)
            step += 1
            rate = _RATE * min(step / 300, 1) * (1 - step / steps)
            unbiased = (1 - 0.99**step) ** 0.5
            for name, weight in free.items():
                means[name] += 0.1 * (slopes[name] - means[name])
                squares[name] += 0.01 * (slopes[name] ** 2 - squares[name])
                weight *= 1 - rate * _DECAY
                weight -= (
                    rate * unbiased * means[name] / (np.sqrt(squares[name]) + 1e-8)
                )
        if epoch % 5 == 4:
            print(f"  epoch {epoch + 1}: loss {np.mean(losses):.4f}", flush=True)
    return {name: each.astype(np.float16) for name, each in (free | fixed).items()}
