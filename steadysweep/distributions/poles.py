"""What the distributions share in averaging g = xi / (1 + eigenvalue * xi)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from steadysweep.arrays import Array

_ELEMENTS_PER_BLOCK = 1 << 15  # small enough to stay in the cache


def mirrored(
    upper_means: Callable[[Array], tuple[Array, Array]], eigenvalues: Array
) -> tuple[Array, Array]:
    """Extend means that are known for a flat array in the closed upper half plane to any array.

    xi is real, so conjugate eigenvalues have conjugate means. On the real axis the principal
    value lies half way between the limits from the two sides.
    """
    given = np.asarray(eigenvalues, dtype=complex)
    upper = given.flatten()
    side = np.sign(upper.imag)
    upper.imag = np.abs(upper.imag)
    with np.errstate(all="ignore"):
        first, second = upper_means(upper)
        first.imag *= side
        second.imag *= side
    return first.reshape(given.shape), second.reshape(given.shape)


def upper_poles(eigenvalues: Array) -> Array:
    """Where g is infinite. A real pole gets +0 as imaginary part, which picks a log's branch."""
    poles = -1 / eigenvalues
    poles.imag = np.abs(poles.imag)
    return poles


def blocks(count: int, width: int) -> list[slice]:
    """Slices of `count` rows, each short enough for temporaries of `width` columns."""
    step = max(1, _ELEMENTS_PER_BLOCK // width)
    return [slice(start, start + step) for start in range(0, count, step)]


def weighted_means(eigenvalues: Array, nodes: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted sums of g and of g^2 over nodes, for a flat array of eigenvalues."""
    first, second = np.empty((2, eigenvalues.size), dtype=complex)
    for rows in blocks(eigenvalues.size, nodes.size):
        g = nodes / (1 + eigenvalues[rows, None] * nodes)
        terms = g * weights
        first[rows] = terms.sum(axis=1)
        second[rows] = (terms * g).sum(axis=1)
    return first, second


def symmetric_edges(positive: Array) -> Array:
    """Panel edges at zero and on both sides of it."""
    return np.concatenate([-positive[::-1], [0.0], positive])
