"""When a subspace is large enough, and when it is no use growing it further."""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import TINY, Array
from steadysweep.numerics.estimate import SMALL_VALUES

_MOST_VECTORS = 3_000  # each round costs the cube of the count: half a minute at this size
_BYTES_AN_ENTRY = 64  # the basis and its two images, complex and with room to grow
_PATIENCE = 6  # rounds without progress before the rest is left to direct solves
# An error above this share of the value is not stuck on rounding. It stays flat until the subspace
# holds most of the poles that matter, as under a Doppler profile, and only then falls.
_UNRESOLVED = 1e-4
_PROGRESS = 0.85  # a round must cut the mean number of missing digits to this share
_TYPICAL_PEAK = 0.95  # a quantile: a spurious pole may spike at one probe


def allowed_errors(values: Array, groups: Array, accuracy: float, skipping: bool = False) -> Array:
    """The error that each of the values (point, functional) may have.

    With `skipping` there are points between these, which may fall on a zero.
    """
    sizes = np.nan_to_num(abs(values), posinf=0)
    if skipping and not np.iscomplexobj(values):
        crosses = values[1:] * values[:-1] < 0
        sizes[1:][crosses] = sizes[:-1][crosses] = 0.0
    together = groups[:, None] == groups[None, :]
    sizes = np.stack([sizes[:, members].max(axis=1) for members in together], axis=1)
    least = SMALL_VALUES * np.quantile(sizes, _TYPICAL_PEAK, axis=0)
    return accuracy * np.maximum(sizes, least) + TINY


def most_vectors(unknowns: int, memory: int) -> int:
    return min(_MOST_VECTORS, memory // (_BYTES_AN_ENTRY * unknowns))


class Progress:
    """Follows the errors from round to round."""

    def __init__(self, accuracy: float) -> None:
        self._best, self._idle_rounds, self._unresolved = np.inf, 0, _UNRESOLVED / accuracy

    def note(self, ratios: Array, patient: bool) -> None:
        """`ratios` are this round's errors over what is allowed.

        If `patient`, a round does not count as idle while the errors are still large.
        """
        missing_digits = np.log(np.maximum(ratios, 1)).mean()
        if missing_digits < _PROGRESS * self._best:
            self._best, self._idle_rounds = missing_digits, 0
        elif not (patient and ratios.max() > self._unresolved):
            self._idle_rounds += 1

    @property
    def stalled(self) -> bool:
        return self._idle_rounds > _PATIENCE
