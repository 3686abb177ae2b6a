"""Recognises the Lindbladians of identical emitters that QuTiP's PIQS builds.

They have d^2 rows, but mean something only on the blocks of equal total spin j. The coherences
between two blocks are left undamped. That gives them away: under a true Lindbladian, a coherence
decays at least at the mean of the rates at which its two levels empty.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import isqrt, prod

import numpy as np

from steadysweep.arrays import EPS, TINY, Array, Sparse
from steadysweep.model.hilbert.operators import entries
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.lindblad.layout import Layout
from steadysweep.spaces.base import Site, numbered
from steadysweep.spaces.dicke import Dicke, dicke_size, emitters_in, multiplets_of
from steadysweep.spaces.levels import Levels

# PIQS works out its entries in single precision, and a few of those roundings may add up.
PIQS_ROUNDING = 2e-6


def spaces_of(offset: Sparse, slope: Sparse, sizes: Sequence[int]) -> Hilbert:
    """The tensor factors of offset + v slope, slowest first. Those of PIQS are Dicke spaces."""
    sites = []
    for k, size in enumerate(sizes):
        is_dicke = (count := emitters_in(size)) > 1 and dicke_size(count) == size
        if is_dicke:
            lengths = [length for length, _ in multiplets_of(count)]
            own = np.repeat(np.arange(len(lengths)), lengths)
            blocks = own[np.arange(prod(sizes)) // prod(sizes[k + 1 :]) % size]
            is_dicke = _holds_blocks_only(offset, slope, (blocks[:, None] == blocks).ravel())
        sites.append(Site(str(k), None, Dicke() if is_dicke else Levels(), numbered(size)))
    return Hilbert(tuple(sites))


def layout_of(hilbert: Hilbert, offset: Sparse, slope: Sparse) -> Layout:
    """With a sector for each j, and with the number of excitations as a charge if it is one."""
    if (layout := Layout.of(hilbert)).is_whole:
        return layout
    quanta = np.sum([np.take(site.quanta, hilbert.levels(site)) for site in hilbert.sites], axis=0)
    if _never_linked(np.subtract.outer(quanta, quanta).ravel(), offset, slope):
        return replace(layout, charges=quanta[None])
    return layout


def trace_leak(matrix: Sparse) -> float:
    """The largest share of a population's rates by which they miss conserving the trace."""
    d = isqrt(matrix.shape[0])
    rates = matrix[:: d + 1][:, :: d + 1].real
    return float(np.max(abs(rates.sum(axis=0)) / (abs(rates).sum(axis=0) + TINY)))


def _holds_blocks_only(offset: Sparse, slope: Sparse, within: Array) -> bool:
    """Whether the elements `within`, a mask (d^2,), evolve alone, and the others make no sense."""
    (rates, least), (moved, least_moved) = _decay_rates(offset), _decay_rates(slope)
    too_slow = rates < (1 - PIQS_ROUNDING) * least - 100 * EPS * rates.max()
    # The slope may be a difference of two dissipators, so only no decay at all counts there.
    undamped = (moved == 0) & (least_moved > 100 * EPS * moved.max())
    if not (too_slow | undamped)[~within].any():
        return False
    if (rates < least - PIQS_ROUNDING * rates.max())[within].any() or undamped[within].any():
        return False
    return _never_linked(within, offset, slope)


def _never_linked(labels: Array, *matrices: Sparse) -> bool:
    """Whether elements of rho with different labels, shape (d^2,), evolve apart."""
    links = (entries(matrix)[:2] for matrix in matrices)
    return all(np.array_equal(labels[rows], labels[columns]) for rows, columns in links)


def _decay_rates(matrix: Sparse) -> tuple[Array, Array]:
    """That of each element of rho, and the least that a Lindbladian allows: both (d^2,)."""
    rates = abs(matrix.diagonal().real)
    emptying = rates[:: isqrt(len(rates)) + 1]
    return rates, np.add.outer(emptying, emptying).ravel() / 2
