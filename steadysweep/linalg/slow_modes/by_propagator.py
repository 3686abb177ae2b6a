"""Finds the slowest modes with S = exp(L t), which ranks them by their decay at any frequency.

It needs no factorization, so it serves many-body models. Its cost grows with the ratio of the
highest frequency to the decay rates.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from steadysweep.arrays import EPS, Array, Sparse
from steadysweep.linalg.slow_modes.arnoldi import (
    SETTLED,
    Eigenvectors,
    Krylov,
    Search,
    Unvouched,
    arnoldi,
    step_seconds,
)

_FIRST_TIME = 4.0  # over the mean decay rate: most modes are gone after one step
_LONGER = 4  # times as long a step, where there were too many slow modes to tell apart
_USUAL_STEPS = 300  # for the right and the left vectors together
_SECTORS = 600  # of the half circle; wider ones loosen the bound
_GROWTH = 7.0  # the logarithm of what a Chebyshev term may grow by, and so cost in digits


def product_seconds(size: int, entries: int) -> float:
    """The time of one Chebyshev term."""
    return 1e-5 + 3e-9 * size + 1e-9 * entries


@dataclass(frozen=True)
class Propagator:
    """exp(L time), in `pieces` Chebyshev series (Tal-Ezer and Kosloff, J. Chem. Phys. 81, 3967)."""

    time: float
    pieces: int
    doubled: Sparse  # twice L, moved and scaled to have its spectrum about the line from -i to i
    coefficients: Array

    @classmethod
    def of(cls, search: Search, time: float, error: float = EPS) -> Propagator:
        """`error` is that of each piece, on any mode."""
        from scipy.special import jv

        matrix = search.matrix
        # The norm of the symmetric part bounds the decay rates.
        half_width = float(abs(matrix + matrix.T).sum(axis=1).max()) / 4
        height = max(search.highest_frequency, half_width)
        corner = complex(height, half_width) / height  # where the terms grow fastest
        ratio = abs(corner + np.sqrt(corner**2 - 1))
        # Longer pieces take fewer terms in all, and a rough series can spare the digits.
        growth = max(_GROWTH, math.log(error / EPS) - _GROWTH)
        pieces = math.ceil(time * (height * (ratio - 1 / ratio) / 2 - half_width) / growth)
        step = time / pieces
        orders = np.arange(int(2 * ratio * step * height) + 40)
        coefficients = (2 - (orders == 0)) * jv(orders, step * height) * np.exp(-step * half_width)
        with np.errstate(divide="ignore"):
            counts = np.log(abs(coefficients)) + orders * math.log(ratio) > math.log(error)
        moved = matrix + half_width * sparse.eye_array(search.size, format="csr")
        return cls(time, pieces, moved * (2 / height), coefficients[: orders[counts][-1] + 2])

    @property
    def seconds(self) -> float:
        terms = self.pieces * len(self.coefficients)
        return terms * product_seconds(self.doubled.shape[0], self.doubled.nnz)

    def apply(self, search: Search, transpose: bool, vector: Array) -> Array:
        """The propagated vector, which must be real."""
        from scipy.linalg.blas import daxpy

        search.spend(self.seconds)
        doubled = self.doubled.T if transpose else self.doubled
        for _ in range(self.pieces):
            before, term = vector, doubled @ vector / 2
            vector = self.coefficients[0] * before + self.coefficients[1] * term
            for coefficient in self.coefficients[2:].tolist():
                before, term = term, daxpy(before, doubled @ term)
                vector = daxpy(term, vector, a=coefficient)
        return vector


def usual_seconds(search: Search) -> float:
    step = Propagator.of(search, _FIRST_TIME / search.mean_rate).seconds
    return _USUAL_STEPS * (step + step_seconds(search.size, _USUAL_STEPS / 4)) + 0.05


def slowest_modes(search: Search, ceiling: float, copies: int) -> tuple[list[Eigenvectors], float]:
    """The slowest modes, and a rate just above theirs below which there is no other.

    If none is slower than `ceiling`, that is the rate. Raises Unvouched.
    """
    time = _FIRST_TIME / search.mean_rate
    while True:
        propagator = Propagator.of(search, time)
        forward, backward = (partial(propagator.apply, search, way) for way in (False, True))
        if found := _outermost(search, forward, math.exp(-ceiling * time)):
            values, first, least = found
            right = [first, *(_vectors(search, forward, values) for _ in range(copies - 1))]
            left = [_vectors(search, backward, values) for _ in range(copies)]
            modes = zip(np.stack(right, axis=1), np.stack(left, axis=1), strict=True)
            return [Eigenvectors(*mode) for mode in modes], -math.log(least) / time
        time *= _LONGER


def _outermost(
    search: Search, apply: Callable[[Array], Array], least: float
) -> tuple[Array, Array, float] | None:
    """The largest eigenvalues of S, their vectors, and a modulus above which there is no other.

    That is `least` or more. None if the iteration ends before it has shown this.
    """
    for krylov in arnoldi(search, apply, search.probe()):
        moduli = abs(krylov.values)
        settled = krylov.settled(moduli >= least * (1 - SETTLED))
        edge = max(least, min(1.0, moduli.max(initial=0.0, where=settled)) * (1 - SETTLED))
        if edge and _excludes(krylov, SETTLED * moduli * settled, edge):
            slowest = settled & (moduli * (1 + SETTLED) >= edge) & (krylov.values.imag >= 0)
            return krylov.values[slowest], _ritz_vectors(krylov, krylov.values[slowest]), edge
    return None


def _excludes(krylov: Krylov, radii: Array, edge: float) -> bool:
    """Whether the ring edge <= |t| <= 1 holds no eigenvalue but within the Ritz values' radii."""
    width, moduli = np.pi / _SECTORS, abs(krylov.values)
    middles = np.exp(1j * width * (np.arange(_SECTORS) + 0.5))[:, None]
    angles = np.maximum(0, abs(np.angle(krylov.values / middles)) - width / 2)
    nearest = np.clip(moduli * np.cos(angles), edge, 1) * np.exp(1j * angles)
    distances = np.maximum(abs(nearest - moduli) - krylov.blur, radii)
    with np.errstate(divide="ignore"):
        return bool(np.log(distances).sum(axis=1).min() > krylov.log_bound)


def _vectors(search: Search, apply: Callable[[Array], Array], values: Array) -> Array:
    """Eigenvectors (value, unknown) of known eigenvalues, from a new random vector."""
    if not len(values):
        return np.zeros((0, search.size))
    for krylov in arnoldi(search, apply, search.probe()):
        near = abs(krylov.values - values[:, None]) <= 2 * SETTLED * abs(values[:, None])
        if (near & krylov.settled(np.max(near, axis=0))).any(axis=1).all():
            return _ritz_vectors(krylov, values)
    raise Unvouched


def _ritz_vectors(krylov: Krylov, values: Array) -> Array:
    return np.array([krylov.vector(value) for value in values]).reshape(-1, krylov.basis.shape[1])
