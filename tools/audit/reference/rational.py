"""The steady state of a linear model to dozens of digits, as a rational function."""

from __future__ import annotations

import decimal
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import mpmath as mp
import numpy as np
from scipy.linalg import lu_factor, lu_solve

from tools.audit.reference.maps import Entries, Part, dense, exactly, reader, zeros

DIGITS = 150
AGREEMENT = Decimal("1e-70")  # of two routes to one state
_ELIMINATED_UP_TO = 40  # unknowns


def _below_first(part: Part) -> Entries:
    """The equations but for the first, whose place the trace takes."""
    return {place: value for place, value in part.entries().items() if place[0]}


def _times(entries: Entries, x: np.ndarray) -> np.ndarray:
    product = zeros(len(x))
    for (row, column), value in entries.items():
        product[row] += value * x[column]
    return product


def _eliminate(matrix: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    size, table = len(matrix), np.c_[matrix, rhs]
    for k in range(size):
        pivot = k + np.argmax(abs(table[k:, k]))
        table[[k, pivot]] = table[[pivot, k]]
        table[k, k:] /= table[k, k]
        rows = k + 1 + np.flatnonzero(table[k + 1 :, k])
        table[rows, k:] -= np.outer(table[rows, k], table[k, k:])
    for k in reversed(range(size - 1)):
        table[k, size:] -= table[k, k + 1 : size] @ table[k + 1 :, size:]
    return table[:, size:]


def _refine(entries: Entries, rhs: np.ndarray) -> np.ndarray | None:
    """An LU in doubles, corrected with exact residuals; nothing if that stalls."""
    matrix = np.zeros((len(rhs), len(rhs)))
    matrix[*zip(*entries, strict=True)] = list(map(float, entries.values()))
    rows = abs(matrix).max(axis=1)
    factors, x = lu_factor(matrix / rows[:, None]), zeros(len(rhs))
    for _ in range(30):
        step = lu_solve(factors, (rhs - _times(entries, x)).astype(float) / rows)
        x = x + exactly(step)
        if abs(step).max() < AGREEMENT / 1000:
            return x
    return None


class Exact:
    """Means of operators in the steady state of `fixed` + v `slope`."""

    def __init__(self, fixed: Part, slope: Part, operators: Sequence[np.ndarray]) -> None:
        decimal.getcontext().prec = mp.mp.dps = DIGITS
        dimension = len(fixed.hamiltonian)
        self.size = dimension**2
        trace = {(0, i * (dimension + 1)): Decimal(1) for i in range(dimension)}
        self.fixed, self.slope = _below_first(fixed) | trace, _below_first(slope)
        self.rhs = exactly(np.eye(1, self.size)[0])
        self.readers = np.array([reader(operator) for operator in operators])

    def _matrix(self, v: float) -> Entries:
        moved = {at: self.fixed.get(at, 0) + Decimal(v) * step for at, step in self.slope.items()}
        return self.fixed | moved

    def parts_at(self, v: float) -> np.ndarray:
        matrix = self._matrix(v)
        x = _refine(matrix, self.rhs) if self.size > _ELIMINATED_UP_TO else None
        if x is None:
            x = _eliminate(dense(matrix, self.size), self.rhs)[:, 0]
        return self.readers @ x

    def at(self, points: Iterable[float]) -> np.ndarray:
        """One solve for each point. Gives (point, operator)."""
        return np.array([self.parts_at(float(v)) for v in points]).astype(float) @ [1, 1j]

    def rational(self, base: float, elsewhere: float) -> Rational:
        """All v at once, from Arnoldi's process run to its end. A solve `elsewhere` checks it."""
        solved = _eliminate(
            dense(self._matrix(base), self.size), np.c_[self.rhs, dense(self.slope, self.size)]
        )
        length = (solved[:, 0] @ solved[:, 0]).sqrt()
        basis, hessenberg = _arnoldi(solved[:, 1:], solved[:, 0] / length)
        # With z = 1 / (v - base), each row of (z + H) y = z e_1 gives one more polynomial.
        count = len(basis)
        y = zeros(count + 1, count + 1)
        y[count, -1] = Decimal(1)
        for k in reversed(range(count)):
            row = np.roll(y[k + 1], -1) + hessenberg[k, k:] @ y[k + 1 :]
            y[k] = -row / hessenberg[k, k - 1] if k else row
        numerators = self.readers @ basis.T @ y[1:] * length
        found = Rational(Decimal(base), np.roll(numerators, -1, axis=2) / y[0, 0], y[0] / y[0, 0])
        if abs(found.parts_at([elsewhere])[0] - self.parts_at(elsewhere)).max() > AGREEMENT:
            raise ArithmeticError("the rational function disagrees with a solve")
        return found


def _arnoldi(matrix: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    basis, hessenberg = start[None], zeros(len(start) + 1, len(start))
    used = np.flatnonzero(matrix.any(axis=0))
    for k in range(len(start)):
        vector = matrix[:, used] @ basis[k, used]
        for _ in range(2):
            shares = basis @ vector
            vector = vector - shares @ basis
            hessenberg[: k + 1, k] += shares
        length = hessenberg[k + 1, k] = (vector @ vector).sqrt()
        if length <= abs(hessenberg[: k + 1]).max().scaleb(-DIGITS * 3 // 5):
            break
        basis = np.r_[basis, vector[None] / length]
    return basis[: k + 1], hessenberg[: k + 1, : k + 1]


@dataclass(frozen=True)
class Rational:
    """Ratios of polynomials in u = v - base, the constant term first."""

    base: Decimal
    numerators: np.ndarray  # (operator, real or imaginary part, power)
    denominator: np.ndarray

    def parts_at(self, points: Iterable[float]) -> np.ndarray:
        u = exactly(points) - self.base
        powers = zeros(len(self.denominator), len(u)) + 1
        for k in range(1, len(powers)):
            powers[k] = powers[k - 1] * u
        return np.moveaxis(self.numerators @ powers / (self.denominator @ powers), 2, 0)

    def at(self, points: Iterable[float]) -> np.ndarray:
        return self.parts_at(points).astype(float) @ [1, 1j]

    @cached_property
    def fractions(self) -> list[tuple[mp.mpc, list[mp.mpc]]]:
        """Each root z in 1 / u, with the weights of 1 / (1 - z u) in the operators' means."""
        below = [mp.mpf(str(c)) for c in self.denominator]
        above = [
            [mp.mpc(str(re), str(im)) for re, im in zip(*parts[:, :-1], strict=True)]
            for parts in self.numerators
        ]
        found = []
        for z in _roots(below):
            slope = mp.polyval(below, z, derivative=True)[1]
            found.append((z, [mp.polyval(each, z) / slope for each in above]))
        return found

    def mean(self, resolvent: Callable[[mp.mpc], mp.mpc]) -> np.ndarray:
        """The average over a law, given its mean of 1 / (v - pole)."""
        total, base = np.zeros(len(self.numerators), object), mp.mpf(str(self.base))
        for z, weights in self.fractions:
            if max(map(abs, weights)) > 1e-80:
                total += np.array(weights) * (-resolvent(base + 1 / z) / z if z else 1)
        return total.astype(complex)


def _roots(polynomial: list[mp.mpf]) -> list[mp.mpc]:
    """mpmath's own iteration stops on an absolute change, and these roots span many decades."""
    unit = max(abs(c) ** (mp.mpf(1) / k) for k, c in enumerate(polynomial) if k) or 1
    guesses = np.roots([complex(c / unit**k) for k, c in enumerate(polynomial)])
    roots = [unit * (z * (1 + 1e-9j) + 1e-25 * mp.expj(k)) for k, z in enumerate(guesses.tolist())]
    moving = set(range(len(roots)))
    for _ in range(500):
        for k in sorted(moving):
            z = roots[k]
            step = mp.polyval(polynomial, z) / mp.fprod(z - w for w in roots if w is not z)
            roots[k] = z - step
            if abs(step) <= 1e-65 * abs(z) + 1e-130 * unit:
                moving.remove(k)
        if not moving:
            return roots
    raise ArithmeticError("the poles did not converge")
