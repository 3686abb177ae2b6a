"""Taylor coefficients from the values of a function alone, with their errors.

A polynomial goes through the centre and some pairs of points about it, each pair closer than the
last. This window moves inwards until two in a row agree to their rounding, as in Ridders' method
(Adv. Eng. Softw. 4, 75, 1982). The second coefficient must always agree too: it feels the value at
the centre, and so a line that is narrower than the window.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import prod

import numpy as np

from steadysweep.arrays import Array
from steadysweep.numerics.estimate import Estimate

HIGHEST_ORDER = 6  # rounding leaves a higher one no digits
_SHRINK = Fraction(3, 5)  # of the step: nearer one takes more values, and further loses more digits
_PAIRS = 6  # in a window, for the first derivative
_MOST_PAIRS = 56  # down to 1e-12 of the first step


def taylor_coefficients(
    function: Callable[[Array, Array], Estimate], centre: Estimate, steps: Array, top: int
) -> Estimate:
    """Those of orders 1 to `top`, as (order, point, component); NaN where they do not settle.

    `function` takes some of the points by their indices, each with an offset, and gives (point,
    component) as `centre` has. `steps` (point,) are the largest offsets.
    """
    pairs, orders = _PAIRS + top // 2, np.arange(1, max(top, 2) + 1)
    weights = _weights(pairs)[orders]
    value = np.full((len(orders), *centre.value.shape), np.nan, centre.value.dtype)
    error = np.full(value.shape, np.nan)
    unsettled = np.isfinite(centre.value)
    window: deque[Array] = deque(
        maxlen=pairs
    )  # changes from the centre, as (side, point, component)
    errors: deque[Array] = deque(maxlen=pairs)
    earlier = earlier_noise = error.copy()
    for level in range(_MOST_PAIRS):
        if not len(open_ := np.flatnonzero(unsettled.any(axis=1))):
            break
        step = steps[open_] * float(_SHRINK) ** level
        found = function(np.tile(open_, 2), np.r_[step, -step])
        for kept, part in ((window, found.value), (errors, found.error)):
            kept.append(np.full((2, *unsettled.shape), np.nan, part.dtype))
            kept[-1][:, open_] = part.reshape(2, len(open_), -1)
        if len(window) < pairs:
            continue
        widest = (steps * float(_SHRINK) ** (level + 1 - pairs))[:, None] ** orders[:, None, None]
        now = np.tensordot(weights, np.concatenate(window) - centre.value, 1) / widest
        noise = np.tensordot(abs(weights), np.concatenate(errors) + centre.error, 1) / widest
        change = abs(now - earlier)
        settled = unsettled & np.all(change <= noise + earlier_noise, axis=0)
        value[:, settled], error[:, settled] = now[:, settled], (noise + change)[:, settled]
        unsettled &= ~settled
        earlier, earlier_noise = now, noise
    return Estimate(value[:top], error[:top], error[:top])


@cache
def _weights(pairs: int) -> Array:
    """(order, node): the Taylor coefficients of the Lagrange polynomials on 1, -1, s, -s, ..."""
    nodes = [sign * _SHRINK**k for k in range(pairs) for sign in (1, -1)]
    columns = []
    for node in nodes:
        others = [Fraction(0), *(each for each in nodes if each != node)]
        polynomial = [1 / prod(node - each for each in others)]
        for root in others:
            polynomial = [
                a - root * b for a, b in zip([0, *polynomial], [*polynomial, 0], strict=True)
            ]
        columns.append(polynomial)
    return np.array(columns, float).T
