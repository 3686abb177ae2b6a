"""Functions of a pencil that are singular wherever a mean over v can be, and always strongly.

Let the matrix A also depend linearly on a detuning. A mean over real v stays analytic in a complex
detuning until a pole from above the real axis meets one from below and pinches the path of
integration, or until A is singular at every v. The first makes sub-Doppler lines and crossovers,
and the second Doppler-free ones. Write det A = P(v) P*(v), with the upper poles in P. The
resultant of P and P* vanishes in both cases, whatever weight the line has in any observable.

A line may also be narrow because its pole crosses the whole law within a small change of the
detuning. The mean of log|det A| over a Lorentzian of the law's width shows that.
"""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines.dense.diagonalization import Diagonalization

# Widths of the law. A farther pole counts as infinitely far, since rounding scatters those that
# are to either side of the axis. Its line is then as good as Doppler-free, and shows in det A0.
_FAR = 1e3


def line_indicators(diagonalized: Diagonalization, laws: LocationScale) -> Array:
    """The logarithm of the resultant, and that mean for each law, as (stack, 1 + law).

    Neither depends on the base. They are not finite where a pole lies on the real axis.
    """
    eigenvalues = diagonalized.eigenvalues
    center = laws.center - diagonalized.base[:, None]
    reach = (abs(center) + laws.scale).max(axis=1, keepdims=True)
    near = ~(abs(eigenvalues) * reach * _FAR < 1)
    upper = near & (eigenvalues.imag > 0)
    paired = 2 * upper.sum(axis=1) == near.sum(axis=1)
    # One of each conjugate pair, moved to the front; the places that are left over hold zero.
    front = np.argsort(~upper, axis=1, kind="stable")[:, : upper.sum(axis=1).max()]
    kept, half = (np.take_along_axis(a, front, axis=1) for a in (upper, eigenvalues * upper))

    determinant = np.linalg.slogdet(diagonalized.matrix).logabsdet
    apart = abs(half[:, :, None] - half[:, None].conj())
    resultant = np.log(np.where(kept[:, :, None] & kept[:, None], apart, 1.0)).sum(axis=(1, 2))
    resultant += kept.sum(axis=1) * determinant
    # Each factor 1 + u lambda is averaged by taking it on the side where it has no zero.
    factors = 1 + (center - 1j * laws.scale)[..., None] * half[:, None]
    means = determinant[:, None] + 2 * np.log(abs(factors)).sum(axis=2)
    return np.where((paired & ~diagonalized.singular)[:, None], np.c_[resultant, means], np.nan)
