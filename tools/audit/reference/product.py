"""Models on the full tensor product of their spaces, with no use of any symmetry.

They are too large for many digits. So each value is found twice in double precision, the second
time with every entry of every operator moved by some roundings, and the change bounds its error.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

# Of a central difference of the eighth order, for one to four steps ahead.
_STENCIL = 4 / 5, -1 / 5, 4 / 105, -1 / 280


@dataclass(frozen=True)
class Written:
    """An operator as a config writes it, beside its matrix at each value of the parameter x."""

    text: str
    at: Callable[[float], np.ndarray]

    def __add__(self, other: Written) -> Written:
        return Written(f"({self.text} + {other.text})", lambda x: self.at(x) + other.at(x))

    def __mul__(self, other: Written) -> Written:
        return Written(f"{self.text} * {other.text}", lambda x: self.at(x) @ other.at(x))

    def __rmul__(self, number: complex) -> Written:
        return Written(f"({number}) * {self.text}", lambda x: number * self.at(x))

    @property
    def dag(self) -> Written:
        return Written(f"dag({self.text})", lambda x: self.at(x).conj().T)

    def times(self, text: str, factor: Callable[[float], complex]) -> Written:
        return Written(f"{text} * {self.text}", lambda x: factor(x) * self.at(x))


def on_sites(text: str, sizes: Sequence[int], matrices: Mapping[int, np.ndarray]) -> Written:
    """These matrices on the sites with those numbers, and the identity on the others."""
    whole = reduce(np.kron, [matrices.get(k, np.eye(size)) for k, size in enumerate(sizes)])
    return Written(text, lambda _: whole)


def states_within(sizes: Sequence[int], quanta: int) -> np.ndarray:
    """The basis states whose levels add up to no more than that."""
    return np.flatnonzero(np.indices(sizes).sum(axis=0) <= quanta)


@dataclass(frozen=True)
class Product:
    hamiltonian: Written
    jumps: Mapping[str, Sequence[Written]]  # by the name that counts them; they hold their rates
    kept: np.ndarray | None = None  # the states on which every operator is projected
    odd_jumps: tuple[str, ...] = ()  # in the number of fermions


@dataclass(frozen=True)
class Solved:
    """The model at one x. Superoperators act on the rows of a matrix laid end to end."""

    model: Product
    x: float
    shaken: bool

    def matrix(self, operator: Written, x: float | None = None) -> np.ndarray:
        found, kept = operator.at(self.x if x is None else x), self.model.kept
        found = found if kept is None else found[np.ix_(kept, kept)]
        jitter = np.random.default_rng(0).normal(size=found.shape)
        return found * (1 + 1e-15 * self.shaken * (jitter + jitter.T))

    def _clicks(self, name: str, x: float | None = None) -> Any:
        jumps = (sparse.csr_array(self.matrix(c, x)) for c in self.model.jumps[name])
        return sum(sparse.kron(c, c.conj(), "csr") for c in jumps)

    def _lindbladian_at(self, x: float) -> Any:
        jumps = [self.matrix(c, x) for group in self.model.jumps.values() for c in group]
        drift = (
            -1j * self.matrix(self.model.hamiltonian, x) - sum(c.conj().T @ c for c in jumps) / 2
        )
        drift, one = sparse.csr_array(drift), sparse.eye_array(len(drift))
        clicks = sum(self._clicks(name, x) for name in self.model.jumps)
        return clicks + sparse.kron(drift, one, "csr") + sparse.kron(one, drift.conj(), "csr")

    @cached_property
    def _lindbladian(self) -> Any:
        return self._lindbladian_at(self.x)

    @cached_property
    def _trace(self) -> np.ndarray:
        return np.eye(len(self.matrix(self.model.hamiltonian))).ravel()

    @cached_property
    def _bordered(self) -> Callable[[np.ndarray], np.ndarray]:
        """Solves L y = b, where the first row is replaced by the trace of y."""
        return _solver(sparse.vstack([sparse.csr_array([self._trace]), self._lindbladian[1:]]))

    @cached_property
    def state(self) -> np.ndarray:
        return self._bordered(np.eye(1, len(self._trace), dtype=complex)[0])

    def _response(self, source: np.ndarray) -> np.ndarray:
        """Minus the Drazin inverse."""
        return self._bordered(np.r_[0, (self.state * (self._trace @ source) - source)[1:]])

    def mean(self, a: Written) -> complex:
        return complex(self.matrix(a).T.ravel() @ self.state)

    def slope(self, a: Written) -> complex:
        is_rate = any("sqrt(x)" in group[0].text for group in self.model.jumps.values())
        step = (self.x if is_rate else 0.5) * (0.02 if self.shaken else 0.015)  # a rate stays > 0
        moved = sum(
            sign * weight / step * (self._lindbladian_at(self.x + sign * k * step) @ self.state)
            for k, weight in enumerate(_STENCIL, 1)
            for sign in (1, -1)
        )
        return complex(self.matrix(a).T.ravel() @ self._response(np.asarray(moved)))

    def current(self, name: str) -> float:
        return float((self._trace @ (self._clicks(name) @ self.state)).real)

    def noise(self, name: str) -> float:
        clicks = self._clicks(name)
        later = clicks @ self._response(clicks @ self.state)
        return self.current(name) + 2 * float((self._trace @ later).real)

    def spectrum(self, a: Written, b: Written, w: float, odd: bool) -> float:
        """Where b is odd in the fermions, the clicks of odd jumps change sign."""
        source = (self.matrix(b) @ self.state.reshape(self.matrix(b).shape)).ravel()
        flipped = [2 * self._clicks(name) for name in self.model.odd_jumps if odd]
        matrix = sum(flipped, 1j * w * sparse.eye_array(len(source)) - self._lindbladian)
        later = _solver(matrix)(source - self.state * (self._trace @ source))
        return 2 * float((self.matrix(a).T.ravel() @ later).real)


def _solver(matrix: Any) -> Callable[[np.ndarray], np.ndarray]:
    """A sparse LU, refined so that small entries keep their digits."""
    try:
        factors = splu(sparse.csc_array(matrix, dtype=complex))
    except RuntimeError as error:
        raise ArithmeticError(str(error)) from None

    def solve(source: np.ndarray) -> np.ndarray:
        found = factors.solve(source)
        for _ in range(2):
            found = found + factors.solve(source - matrix @ found)
        return np.asarray(found)

    return solve
