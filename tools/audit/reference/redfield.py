"""Bloch-Redfield and correlated decay, written out term by term in high precision."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

# The secular approximation jumps where two Bohr frequencies meet, so the model has to say when they
# do. The manual's rule is this share of the Hamiltonian's norm.
_EQUAL = 1e-13
_AT_REST = 1e-25  # an energy far below any that a double holds, and far above the working precision


@dataclass(frozen=True)
class Reservoir:
    """A bath of bosons, or with a `potential` a lead."""

    operator: np.ndarray
    density: Callable[[Any], Any]
    temperature: Any
    potential: Any
    secular: bool

    def channels(self) -> list[tuple[np.ndarray, Callable[[Any], Any], int]]:
        """Each operator, its rate at the energy that the system loses, and the particles lost."""

        def of_bosons(w: Any) -> Any:
            w = w if abs(w) > _AT_REST else mpmath.mpf(10) ** -40
            if not self.temperature:
                return self.density(abs(w)) * (w > 0)
            return self.density(abs(w)) / abs(mpmath.expm1(-w / self.temperature))

        def empty(w: Any, sign: int) -> Any:
            return self.density(w) / (
                1 + mpmath.exp(sign * (self.potential - w) / self.temperature)
            )

        if self.potential is None:
            return [(self.operator, of_bosons, 0)]
        return [
            (self.operator, lambda w: empty(w, 1), 1),
            (self.operator.conj().T, lambda w: empty(-w, -1), -1),
        ]


def exact(matrix: np.ndarray) -> np.ndarray:
    return np.vectorize(mpmath.mpc, otypes=[object])(matrix)


def dagger(matrix: np.ndarray) -> np.ndarray:
    return np.vectorize(mpmath.conj, otypes=[object])(matrix.T)


def steady_state(
    hamiltonian: np.ndarray,
    reservoirs: list[Reservoir],
    pairs: list[tuple[Any, np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, list[Any], list[Any]]:
    """The state, and the heat and the particles into each reservoir.

    `pairs` are the terms rate (A rho B^dagger - {B^dagger A, rho} / 2), as (rate, A, B).
    """
    energies, vectors = mpmath.eighe(mpmath.matrix(hamiltonian.tolist()))
    d, u = len(energies), np.array(vectors.tolist(), object)
    bohr = np.subtract.outer(*2 * [np.array(list(energies), object)])
    one, flat = np.eye(d, dtype=int), bohr.ravel()
    same = _EQUAL * abs(hamiltonian).sum(axis=1).max()
    resonant = (abs(np.subtract.outer(flat, flat)) <= same).astype(int)

    def turned(matrix: np.ndarray) -> np.ndarray:
        return dagger(u) @ exact(matrix) @ u

    def between(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.kron(left, right.T)

    generator, terms = np.diag(flat) * -1j, []
    for rate, a, b in ((r, turned(a), dagger(turned(b))) for r, a, b in pairs):
        generator = (
            generator + (between(a, b) - (between(b @ a, one) + between(one, b @ a)) / 2) * rate
        )
    for number, reservoir in enumerate(reservoirs):
        for operator, rate, particles in reservoir.channels():
            a = turned(operator)
            k = a * np.vectorize(rate, otypes=[object])(-bohr) / 2
            gain = between(k, dagger(a)) + between(a, dagger(k))
            term = gain - between(dagger(a) @ k, one) - between(one, dagger(k) @ a)
            if reservoir.secular:
                gain, term = gain * resonant, term * resonant
            generator = generator + term
            terms.append((number, particles, gain, term))
    generator[0] = one.ravel()
    x = _solved(generator)
    heat, current = [0] * len(reservoirs), [0] * len(reservoirs)
    for number, particles, gain, term in terms:
        count = particles * (gain[:: d + 1] @ x).sum().real
        lost = -(np.array(list(energies), object) @ (term[:: d + 1] @ x)).real
        heat[number] += lost - (reservoirs[number].potential or 0) * count
        current[number] += count
    return u @ x.reshape(d, d) @ dagger(u), heat, current


def _solved(matrix: np.ndarray) -> np.ndarray:
    """The x with matrix @ x = (1, 0, 0, ...), by Gauss and Jordan."""
    n = len(matrix)
    rows = np.hstack([matrix, np.eye(n, 1, dtype=int)])
    for k in range(n):
        pivot = k + int(np.argmax(abs(rows[k:, k])))
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k, k:] = rows[k, k:] / rows[k, k]
        for i in range(n):
            if i != k and rows[i, k]:
                rows[i, k:] = rows[i, k:] - rows[k, k:] * rows[i, k]
    return rows[:, n]
