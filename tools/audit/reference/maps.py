"""Maps of density matrices, as real matrices without rounding.

The unknowns are x[i, j] = Re rho[i, j] + Im rho[i, j], which makes the equations real. They are
held in arrays of Decimal, whose arithmetic is many times as fast as mpmath's.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

Jump = tuple[float, np.ndarray]  # a rate and an operator
Entries = dict[tuple[int, int], Decimal]


@dataclass(frozen=True)
class Part:
    """The Lindbladian of a Hamiltonian and some jumps, whose doubles count as exact."""

    hamiltonian: np.ndarray
    jumps: Sequence[Jump] = ()

    def entries(self) -> Entries:
        size, found = len(self.hamiltonian), defaultdict(Decimal)

        def add(i: int, j: int, k: int, m: int, re: Decimal, im: Decimal) -> None:
            """The term (re + i im) rho[k, m] of d rho[i, j] / dt."""
            found[i * size + j, k * size + m] += re
            found[i * size + j, m * size + k] += im

        drift = [(i, k, im, -re) for i, k, re, im in _nonzeros(self.hamiltonian)]
        for rate, operator in self.jumps:
            for i, k, a, b in (parts := _nonzeros(operator)):
                for j, m, c, d in parts:
                    re, im = Decimal(rate) * (a * c + b * d), Decimal(rate) * (b * c - a * d)
                    add(i, j, k, m, re, im)
                    if i == j:
                        drift.append((m, k, -re / 2, -im / 2))
        for i, k, re, im in drift:
            for j in range(size):
                add(i, j, k, j, re, im)
                add(j, i, j, k, re, -im)
        return {place: value for place, value in found.items() if value}


def _nonzeros(matrix: np.ndarray) -> list[tuple[int, int, Decimal, Decimal]]:
    matrix = np.asarray(matrix, complex)
    places = np.argwhere(matrix).tolist()
    return [(i, j, Decimal(matrix[i, j].real), Decimal(matrix[i, j].imag)) for i, j in places]


def zeros(*shape: int) -> np.ndarray:
    return np.full(shape, Decimal(0), object)


def exactly(values: Iterable[float]) -> np.ndarray:
    return np.array([Decimal(float(value)) for value in values], object)


def dense(entries: Entries, size: int) -> np.ndarray:
    matrix = zeros(size, size)
    for place, value in entries.items():
        matrix[place] = value
    return matrix


def sandwich(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The map from rho to left rho right^dag + right rho left^dag."""
    size = len(left)
    matrix = zeros(size**2, size**2)
    for first, second in ((left, right), (right, left)):
        for i, k, a, b in _nonzeros(first):
            for j, m, c, d in _nonzeros(second):
                matrix[i * size + j, k * size + m] += a * c + b * d
                matrix[i * size + j, m * size + k] += b * c - a * d
    return matrix


def reader(operator: np.ndarray) -> np.ndarray:
    """The two rows that give the real and the imaginary part of Tr(operator rho)."""
    size = len(operator)
    rows = zeros(2, size**2)
    for m, k, re, im in _nonzeros(operator):
        rows[:, k * size + m] += (re - im) / 2, (re + im) / 2
        rows[:, m * size + k] += (re + im) / 2, (im - re) / 2
    return rows
