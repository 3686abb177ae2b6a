"""The slow modes of small blocks, from all their eigenvalues."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from steadysweep.arrays import EPS, Array, noise
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.spectral.branches import Spectrum
from steadysweep.linalg.system import System, Weights

STACKED_UP_TO = 100  # unknowns; up to here one LAPACK call takes many points
DRAWS = 3  # of the rounding, whose effects add up to the error
SHAKE = 3 * EPS  # the rounding of an entry, over its size
_LARGEST_BLOCK = 6400  # minutes a point
_BYTES_KEPT = 32  # for each entry of every block: its Schur form, and again each power's draws
_BYTES_IN_PASSING = 140  # for each entry of the block that is being decomposed
_STACK_ENTRIES = 500_000


def seconds(size: int) -> float:
    return 1e-5 + 4e-7 * size**2 + 2e-9 * size**3


def largest_block(order: int, memory: int) -> int:
    """The most unknowns that a block may have, for a derivative of that order."""
    room = (memory / (_BYTES_KEPT * (2 + order) + _BYTES_IN_PASSING)) ** 0.5
    return min(_LARGEST_BLOCK, int(room))


def cost(sizes: Sequence[int], order: int, states: int) -> Cost:
    """For blocks of these sizes at that many points."""
    entries, largest = sum(size**2 for size in sizes), max(sizes, default=0)
    memory = _BYTES_KEPT * (2 + order) * entries + _BYTES_IN_PASSING * largest**2
    if not order and largest <= STACKED_UP_TO:
        memory = 40 * min(states * entries, _STACK_ENTRIES)
    return Cost(states * sum(map(seconds, sizes)), memory)


def stacked_gaps(blocks: list[System], weights: Array) -> tuple[Array, Array]:
    """The gap and its error at weights (point, term). It serves where it is far above that."""
    step = max(1, _STACK_ENTRIES // sum(block.size**2 for block in blocks))
    pieces = []
    for start in range(0, len(weights), step):
        values, errors = [], []
        for block in blocks:
            matrices = block.terms.dense(weights[start : start + step])
            shake = SHAKE * np.linalg.norm(matrices, axis=(1, 2))[:, None]
            own = np.linalg.eigvals(matrices)
            moved = np.linalg.eigvals(matrices + shake[..., None] * noise(block.size, block.size))
            values.append(own)
            errors.append(4 * (abs(own[..., None] - moved[:, None]).min(axis=2) + shake))
        eigenvalues, error = np.hstack(values), np.hstack(errors)
        rates = -eigenvalues.real
        rates[np.arange(len(rates)), np.abs(eigenvalues).argmin(axis=1)] = np.inf
        pieces.append((rates.min(axis=1), rates.min(axis=1) - (rates - error).min(axis=1)))
    value, error = map(np.concatenate, zip(*pieces, strict=True))
    return value, error


def slow_branches(blocks: list[System], series: Weights) -> tuple[list[Array], float]:
    """The zeros, and every eigenvalue that may be the slowest, as (branch, power, draw).

    With them comes a rate that the gap does not exceed. `series` is (power, term).
    """
    spectra, random = [], np.random.default_rng(0)
    for block in blocks:
        matrices, sizes = block.terms.dense(series.value), block.sizes.dense(series.size)
        # An exact zero is shaken a little too, or the solver's own last rounding would count.
        sizes += 100 * EPS * sizes.max(axis=(1, 2), keepdims=True)
        drawn = random.standard_normal((len(matrices), 1 + DRAWS, block.size, block.size))
        drawn[:, 0] = 0
        drawn *= SHAKE * sizes[:, None]
        drawn += matrices[:, None]
        spectra.append(Spectrum(drawn))
    ceiling = min(
        (
            np.min(s.reach - s.eigenvalues.real, initial=np.inf, where=abs(s.eigenvalues) > s.reach)
            for s in spectra
        ),
        default=np.inf,
    )
    wanted = ((s, -s.eigenvalues.real - s.reach <= ceiling) for s in spectra)
    return [s.branches(mask) for s, mask in wanted if mask.any()], ceiling
