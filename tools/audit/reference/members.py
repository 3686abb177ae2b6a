"""Steady states and their fluctuations at arrays of parameters, by elimination in Decimal."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from tools.audit.reference.formulas import Decimals, Doubles, calls
from tools.audit.reference.maps import exactly, reader, sandwich, zeros
from tools.audit.reference.system import System

_ROUGH_LEAK = 1e-7  # far below any drawn rate, and far above the rounding of doubles


def solve(matrices: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """Gaussian elimination with row pivoting, of shapes (count, n, n) and (count, n)."""
    count, size = rhs.shape
    table, each = np.concatenate([matrices, rhs[..., None]], axis=2), np.arange(count)
    for k in range(size):
        pivots = k + abs(table[:, k:, k]).argmax(axis=1)
        table[each, k], table[each, pivots] = table[each, pivots], table[each, k]
        rows = k + 1 + np.flatnonzero(table[:, k + 1 :, k].any(axis=0))
        columns = k + 1 + np.flatnonzero(table[:, k, k + 1 :].any(axis=0))
        table[:, k, columns] /= table[:, k, k, None]
        below, beside = table[:, rows, k], table[:, k, columns]
        table[:, rows[:, None], columns] -= below[:, :, None] * beside[:, None, :]
    x = table[:, :, size]
    for k in reversed(range(size - 1)):
        x[:, k] -= (table[:, k, k + 1 : size] * x[:, k + 1 :]).sum(axis=1)
    return x


def _times(matrix: np.ndarray, x: np.ndarray) -> np.ndarray:
    """One sparse matrix on each row of x."""
    product = zeros(len(x), len(matrix))
    for row, column in np.argwhere(matrix):
        product[:, row] += matrix[row, column] * x[:, column]
    return product


def _equations(
    system: System, terms: Iterable, scope: Doubles, blank: np.ndarray, leak: Any
) -> np.ndarray:
    """Minus the Lindbladian, made regular, in the array `blank` of zeros.

    With `initial`, a leak returns the state to its start: as the leak vanishes, this gives the
    long-time mean (Abel's limit). Otherwise the trace is added to the first equation, which
    changes nothing on matrices of trace zero.
    """
    for text, matrix in terms:
        rows, columns = np.nonzero(matrix)
        blank[:, rows, columns] -= np.reshape(scope(text), (-1, 1)) * matrix[rows, columns]
    if system.initial is None:
        blank[:, 0, :: system.levels + 1] += 1
    else:
        diagonal = np.arange(system.levels**2)
        blank[:, diagonal, diagonal] += leak
    return blank


def _at_frequency(equations: np.ndarray, frequency: Any) -> np.ndarray:
    """i w - L, acting on the Hermitian and the anti-Hermitian part of a matrix."""
    turn = np.zeros_like(equations)
    diagonal = np.arange(turn.shape[1])
    turn[:, diagonal, diagonal] = np.reshape(frequency, (-1, 1))
    return np.block([[equations, -turn], [turn, equations]])


def _count(values: dict[str, Any]) -> int:
    return max(map(np.size, values.values()))


def log_determinant(system: System, values: dict[str, Any]) -> np.ndarray:
    """Of all the equations that the observables solve, in doubles."""
    scope, size = Doubles(values, system.derived), system.levels**2
    blank = np.zeros((_count(values), size, size))
    equations = _equations(system, system.rounded_terms, scope, blank, _ROUGH_LEAK)
    total = np.linalg.slogdet(equations)[1]
    for *_, frequency in calls("spectrum", system.observables.values()):
        total += np.linalg.slogdet(_at_frequency(equations, scope(frequency)))[1] / 2
    return total


class Members:
    """Each method gives one real value for each set of parameters."""

    def __init__(self, system: System, values: dict[str, Any], leak: Decimal) -> None:
        self.system, self.scope, self.leak = system, Decimals(values, system.derived), leak
        blank = zeros(_count(values), system.levels**2, system.levels**2)
        self.equations = _equations(system, system.terms, self.scope, blank, leak)

    def _trace(self, x: np.ndarray) -> np.ndarray:
        return x[:, :: self.system.levels + 1].sum(axis=1)

    def _traceless(self, x: np.ndarray) -> np.ndarray:
        return x - self._trace(x)[:, None] * self.state

    @cached_property
    def state(self) -> np.ndarray:
        start, (count, size, _) = self.system.initial, self.equations.shape
        rhs = np.eye(1, size) if start is None else start.real + start.imag
        x = solve(self.equations, np.tile(exactly(rhs.ravel()), (count, 1)))
        return x / self._trace(x)[:, None]

    def mean(self, operator: np.ndarray, factor: Any = "1") -> np.ndarray:
        """Of a Hermitian operator, times an expression of the parameters."""
        return self.scope(factor) * _times(reader(operator)[:1], self.state)[:, 0]

    def spectrum(self, later: np.ndarray, first: np.ndarray, frequency: Any) -> np.ndarray:
        one = np.eye(self.system.levels)
        parts = [_times(sandwich(first * share, one), self.state) for share in (0.5, -0.5j)]
        rhs = np.concatenate([self._traceless(part) for part in parts], axis=1)
        x = solve(_at_frequency(self.equations, self.scope(frequency)), rhs)
        real, imaginary = reader(later)
        return 2 * _times(np.r_[real, -imaginary][None], x)[:, 0]

    def _jumped(self, jump: str, x: np.ndarray) -> np.ndarray:
        rate, operator = self.system.jumps[jump]
        return np.reshape(self.scope(rate), (-1, 1)) * _times(sandwich(operator / 2, operator), x)

    def current(self, jump: str) -> np.ndarray:
        return self._trace(self._jumped(jump, self.state))

    def noise(self, jump: str) -> np.ndarray:
        relaxed = solve(self.equations, self._traceless(self._jumped(jump, self.state)))
        if self.system.initial is not None:  # what never decays has grown as 1 / leak
            relaxed = relaxed - self.leak * solve(self.equations, relaxed)
        return self.current(jump) + 2 * self._trace(self._jumped(jump, relaxed))
