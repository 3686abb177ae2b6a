"""What is read from a steady state, by the textbook formulas in complex arithmetic to 100 digits.

Superoperators act on the rows of a matrix laid end to end. Each value is found again with 130
digits, and the difference bounds its error.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import mpmath as mp
import numpy as np

from tools.audit.reference.redfield import exact

DIGITS = 100, 130
_STEP = mp.mpf(10) ** -15  # of the differences in the counting field


def _matrix(array: np.ndarray) -> Any:
    return mp.matrix(array.tolist())


def _solved(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return np.array(list(mp.lu_solve(_matrix(matrix), _matrix(vector))))


def _eigenvalues(hermitian: np.ndarray) -> list[Any]:
    return list(mp.eighe(_matrix(hermitian), eigvals_only=True))


def _commutator(hamiltonian: np.ndarray) -> np.ndarray:
    h, one = exact(hamiltonian), np.eye(len(hamiltonian), dtype=int)
    return (np.kron(h, one) - np.kron(one, h.T)) * mp.mpc(0, -1)


@dataclass(frozen=True)
class Member:
    """One system, with the Hamiltonian `fixed` + x `moved`, and jumps that hold their rates."""

    fixed: np.ndarray
    moved: np.ndarray
    jumps: Mapping[str, np.ndarray]
    x: float

    @cached_property
    def _clicks(self) -> dict[str, np.ndarray]:
        return {name: np.kron(exact(c), exact(c.conj())) for name, c in self.jumps.items()}

    @cached_property
    def _lindbladian(self) -> np.ndarray:
        one = np.eye(len(self.fixed), dtype=int)
        loss = sum(exact(c.conj().T) @ exact(c) for c in self.jumps.values()) / 2
        turning = _commutator(self.fixed) + _commutator(self.moved) * mp.mpf(self.x)
        return turning + sum(self._clicks.values()) - np.kron(loss, one) - np.kron(one, loss.T)

    @cached_property
    def _trace(self) -> np.ndarray:
        return np.eye(len(self.fixed), dtype=int).ravel()

    @cached_property
    def state(self) -> np.ndarray:
        bordered = self._lindbladian + np.outer(self._trace, self._trace)
        return _solved(bordered, self._trace).reshape(self.fixed.shape)

    def _resolved(self, w: float, source: np.ndarray) -> np.ndarray:
        """(i w - L)^-1 of the source's traceless part."""
        steady = np.outer(self.state, self._trace)
        matrix = np.eye(len(steady), dtype=int) * mp.mpc(0, w) - self._lindbladian + steady
        return _solved(matrix, source - steady @ source)

    def correlation(self, a: np.ndarray, b: np.ndarray, c: np.ndarray, delay: float) -> Any:
        rates, modes = self._modes
        start = mp.lu_solve(modes, _matrix((exact(c) @ self.state @ exact(a)).ravel()))
        later = modes * mp.matrix(
            [y * mp.exp(r * delay) for y, r in zip(start, rates, strict=True)]
        )
        return exact(b.T).ravel() @ np.array(list(later))

    @cached_property
    def _modes(self) -> tuple[Any, Any]:
        """Rounding splits an exceptional point, at the cost of some of the spare digits."""
        return mp.eig(_matrix(self._lindbladian))

    def transfer(self, a: np.ndarray, w: float) -> Any:
        return exact(a.T).ravel() @ self._resolved(w, _commutator(self.moved) @ self.state.ravel())

    def noise(self, counts: Mapping[str, int], w: float) -> Any:
        first, second = (sum(self._clicks[k] * n**p for k, n in counts.items()) for p in (1, 2))
        rho = self.state.ravel()
        return mp.re(self._trace @ (second @ rho + 2 * first @ self._resolved(w, first @ rho)))

    def cumulant(self, counts: Mapping[str, int], order: int) -> Any:
        """A central difference of the tilted Lindbladian's eigenvalue."""

        def eigenvalue(field: Any) -> Any:
            tilt = sum(self._clicks[k] * mp.expm1(n * field) for k, n in counts.items())
            x, value = self.state.ravel(), mp.mpf(0)
            for _ in range(order + 4):  # each round gains one order in the field
                x = self.state.ravel() + self._inverse @ (tilt @ x - x * value)
                value = self._trace @ tilt @ x
            return mp.re(value)

        step = _STEP * DIGITS[0] / mp.mp.dps  # so that the second run checks the step too
        terms = (
            (-1) ** k * mp.binomial(order, k) * eigenvalue((order - 2 * k) * step)
            for k in range(order + 1)
        )
        return mp.fsum(terms) / (2 * step) ** order

    @cached_property
    def _inverse(self) -> np.ndarray:
        """Minus the Drazin inverse."""
        steady = np.outer(self.state, self._trace)
        return np.array(mp.inverse(_matrix(steady - self._lindbladian)).tolist()) - steady


def first_qubit(rho: np.ndarray) -> np.ndarray:
    return np.trace(rho.reshape(2, 2, 2, 2), axis1=1, axis2=3)


def entropy(rho: np.ndarray) -> Any:
    return -mp.fsum(p * mp.log(p) for p in _eigenvalues(rho) if p > 0)


def negativity(rho: np.ndarray) -> Any:
    transposed = rho.reshape(2, 2, 2, 2).transpose(2, 1, 0, 3).reshape(4, 4)
    return -mp.fsum(p for p in _eigenvalues(transposed) if p < 0)


def concurrence(rho: np.ndarray) -> Any:
    flip = np.fliplr(np.diag([-1, 1, 1, -1]))
    squares = mp.eig(_matrix(rho @ flip @ rho.T @ flip), right=False)
    *rest, largest = sorted(mp.sqrt(abs(each)) for each in squares)
    return max(0, largest - mp.fsum(rest))


def wigner(rho: np.ndarray, x: float, p: float) -> Any:
    """The parity of the displaced state, with the displacement in normal order."""
    beta, total = mp.sqrt(2) * mp.mpc(x, p), 0
    for m, n in product(range(len(rho)), repeat=2):
        terms = (
            beta ** (n - k) * (-mp.conj(beta)) ** (m - k) / mp.fprod(map(mp.fac, (k, n - k, m - k)))
            for k in range(min(m, n) + 1)
        )
        total += rho[m, n] * (-1) ** m * mp.sqrt(mp.fac(m) * mp.fac(n)) * mp.fsum(terms)
    return mp.re(total) * mp.exp(-(abs(beta) ** 2) / 2) / mp.pi


def twice(work: Callable[[], dict[str, list[Any]]]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The values that `work` gives by name, and the doubt of each."""
    found = []
    for digits in DIGITS:
        with mp.workdps(digits):
            found.append({name: np.array(values, complex) for name, values in work().items()})
    rough, fine = found
    return {
        name: (fine[name], abs(fine[name] - rough[name]) + 1e-16 * abs(fine[name])) for name in fine
    }
