"""Small reductions. NumPy's and SciPy's own spend longer on their options than on few numbers."""

import numpy as np

from obsim.numerics.arrays import Floats


def softmax(ln_values: Floats, axis: int | None = None) -> Floats:
    """exp of `ln_values`, scaled to add up to one along `axis`, or over all."""
    values: Floats = np.exp(ln_values - ln_values.max(axis, keepdims=True))
    values /= values.sum(axis, keepdims=True)
    return values


def median(values: Floats) -> float:
    """Of a row of finite `values`."""
    ordered = np.sort(values)
    return 0.5 * (ordered.item(len(values) // 2) + ordered.item((len(values) - 1) // 2))
