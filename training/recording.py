"""Arrays that record what is done to them, so that gradients can flow back."""

import numpy as np


class Recorded:
    """An array with the few operations that the networks use."""

    __array_ufunc__ = None  # So that NumPy leaves ``array @ recorded`` to this class.

    def __init__(self, value, tape, backward=None):
        self.value, self.shape, self.gradient = value, value.shape, None
        self._tape = tape
        if backward:
            tape.append((self, backward))

    def receive(self, gradient):
        """Add to the gradient, summed over any axes that were broadcast."""
        extra = gradient.ndim - len(self.shape)
        gradient = gradient.sum(tuple(range(extra))) if extra else gradient
        if gradient.shape != self.shape:
            thin = tuple(axis for axis, n in enumerate(self.shape) if n == 1)
            gradient = gradient.sum(thin, keepdims=True)
        self.gradient = gradient if self.gradient is None else self.gradient + gradient

    def __add__(self, other):
        def backward(gradient):
            self.receive(gradient)
            other.receive(gradient)

        return Recorded(self.value + other.value, self._tape, backward)

    def __rmatmul__(self, left):
        is_recorded = isinstance(left, Recorded)
        rows = (left.value if is_recorded else left).reshape(-1, left.shape[-1])

        def backward(gradient):
            gradient = gradient.reshape(len(rows), -1)
            self.receive(rows.T @ gradient)
            if is_recorded:
                left.receive((gradient @ self.value.T).reshape(left.shape))

        product = (rows @ self.value).reshape(*left.shape[:-1], -1)
        return Recorded(product, self._tape, backward)

    def __matmul__(self, right):
        return right.__rmatmul__(self)

    def clip(self, least):
        value = np.maximum(self.value, least)
        return Recorded(value, self._tape, lambda g: self.receive(g * (value > least)))

    def reshape(self, *shape):
        value = self.value.reshape(shape)
        return Recorded(
            value, self._tape, lambda g: self.receive(g.reshape(self.shape))
        )


def flow_back(tape):
    """Carry the gradients that the results have received back to the weights."""
    while tape:
        result, backward = tape.pop()
        if result.gradient is not None:
            backward(result.gradient)
