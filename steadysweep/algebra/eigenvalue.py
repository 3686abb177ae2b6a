"""The least eigenvalue of a Hermitian matrix that depends on parameters."""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt

import numpy as np

from steadysweep.algebra.nodes import LeastEigenvalue
from steadysweep.arrays import EPS
from steadysweep.numerics.estimate import Estimate

_ENTRIES_AT_ONCE = 500_000
# The matrices' entries are themselves computed, often with some cancellation, as the rates between
# two close atoms are. This allows them to have lost three digits.
_ROUNDINGS = 1000


def least_eigenvalue(node: LeastEigenvalue, coefficients: Sequence[Estimate]) -> Estimate:
    """Its value where the coefficients have these. The error follows from Weyl's inequality."""
    flat = np.frombuffer(node.matrices, complex).reshape(len(coefficients), -1)
    n, norms = isqrt(flat.shape[1]), np.linalg.norm(flat, axis=1)
    weights = np.stack(np.broadcast_arrays(*(each.value for each in coefficients)), axis=-1)
    rows = np.nan_to_num(weights.reshape(-1, len(flat)), posinf=0.0, neginf=0.0)
    step = max(1, _ENTRIES_AT_ONCE // n**2)
    stacks = ((rows[k : k + step] @ flat).reshape(-1, n, n) for k in range(0, len(rows), step))
    least = np.concatenate([np.linalg.eigvalsh(stack)[:, 0] for stack in stacks])
    error = sum(
        norm * (each.error + _ROUNDINGS * EPS * abs(each.value))
        for norm, each in zip(norms, coefficients, strict=True)
    )
    return Estimate(least.reshape(weights.shape[:-1]), error, error)
