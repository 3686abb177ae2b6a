"""A mode's eigenvalue and slope, with their errors, from its right and left vectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.linalg.slow_modes.arnoldi import Eigenvectors
from steadysweep.linalg.system import System, Weights
from steadysweep.observables.gap.dense import DRAWS, SHAKE

_DUE_TO_ROUNDING = 30  # times the effect of the entries' rounding: no route would do much better
_WELL_CONDITIONED = 1e6  # a mode past this may be near an exceptional point
_CLEAR = 100  # times its error, for an eigenvalue to be surely no zero
_PARALLEL = 1e-6  # copies of a vector at a larger angle belong to several modes
_HIDDEN_TWIN = 100  # a twin may have this much less weight in every copy than the mode itself
_SPREAD = 10  # times the difference between two copies' slopes, which may be small by chance


@dataclass(frozen=True)
class Mode:
    branch: Array  # (power, draw): draw 1 differs from the others by the error; NaN if not computed
    doubt: float  # the relative error that another route might avoid
    may_be_zero: bool


def measured(
    system: System, series: Weights, vectors: Eigenvectors, rate: float, order: int
) -> Mode:
    """The eigenvalue y L x / y x, and with `order` 1 its slope y L' x / y x.

    `series` holds the weights (power, term) of L and L'. The search has shown that there is no
    other mode slower than `rate`, unless it is about as near to this one as `rate` is.
    """
    right, left = (
        each / np.linalg.norm(each, axis=1, keepdims=True) for each in (vectors.right, vectors.left)
    )
    overlaps = left @ right.T  # (copy, copy)
    i, j = divmod(int(abs(overlaps).argmax()), len(right))
    condition, powers = 1 / abs(overlaps[i, j]), slice(1 + order)
    weighting = condition * abs(left[i])  # what an error in each equation does to the eigenvalue
    images = [system.terms.apply(weights, right) for weights in series.value[powers]]
    values = [left[i] @ image[j] / overlaps[i, j] for image in images]
    scales = [weighting @ system.sizes.apply(sizes, abs(right[j])) for sizes in series.size[powers]]

    rounding, decay = SHAKE * scales[0], -values[0].real
    residual = (abs(images[0] - values[0] * right) @ weighting).max()
    errors = [rounding + residual + _twin_error(right, residual, rate - decay)]
    doubt = errors[0] / abs(decay)
    if errors[0] <= _DUE_TO_ROUNDING * rounding and condition < _WELL_CONDITIONED:
        doubt = 0.0
    if order:
        # The copies differ by their errors, and by more where L' splits a multiple eigenvalue.
        spread = condition * abs(left @ images[1].T - values[1] * overlaps).max()
        errors.append(_SPREAD * spread + scales[1] * errors[0] / scales[0])
        doubt = np.maximum(doubt, errors[1] / (scales[1] or 1.0))

    branch = np.full((len(series.value), 1 + DRAWS), np.nan + 0j)
    branch[powers] = np.array(values)[:, None]
    branch[powers, 1] += errors
    return Mode(branch, doubt, not abs(values[0]) > _CLEAR * errors[0])


def _twin_error(right: Array, residual: float, margin: float) -> float:
    """By how much another mode may be slower, unseen. `margin` is the cleared rate less its own."""
    if margin < 0 or len(right) == 1:
        return abs(margin)
    across = right[1] - (right[0].conj() @ right[1]) * right[0]
    return 0.0 if np.linalg.norm(across) < _PARALLEL else min(margin, _HIDDEN_TWIN * residual)
