"""The resolvent of a generator on its decaying modes alone, with its Taylor series.

The modes that never decay are split off by a Schur form and a Sylvester equation (Golub and Van
Loan, Matrix Computations, section 7.6). Their projector P follows a change of the generator L,
order by order, from P P = P and L P = P L (Kato, Perturbation Theory for Linear Operators, II.2).
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.linalg import lapack, rsf2csf, solve_triangular

from steadysweep.arrays import Array
from steadysweep.linalg.spectral.schur import schur
from steadysweep.numerics.taylor import Order, splits

_STAYS_UNDAMPED = 1e-11  # of the terms of the lasting modes' summed rate: less is rounding
_ROWS_AT_ONCE = 64  # of a substitution, so that most of it is products of matrices


class DecayingModes:
    """In a basis that has the decaying modes first, and L block diagonal and triangular."""

    def __init__(self, generator: Mapping[Order, Array], least_rate: float) -> None:
        """`generator` is the series of a real L, (n, n). A mode below `least_rate` lasts."""
        triangle, turn = rsf2csf(*schur(generator[()]))
        decays = -triangle.diagonal().real > least_rate
        triangle, turn = lapack.ztrsen(decays, triangle, turn, job="N")[:2]
        self.decaying, self.lasting = slice(k := int(decays.sum())), slice(k, None)
        d, u = self.decaying, self.lasting
        self._triangle, self.undamped = triangle, triangle.diagonal()[u]
        mixing = self._commuted(d, u, -triangle[d, u])
        self._basis, self._dual = turn.copy(), turn.conj().T
        self._basis[:, u] += turn[:, d] @ mixing
        self._dual[d] -= mixing @ self._dual[u]
        self._slopes = {o: self._dual @ m @ self._basis for o, m in generator.items() if o}
        self._projector: dict[Order, Array] = {}  # its orders above zero
        for order in self._slopes:
            self._projector[order] = self._projector_at(order)

    def _commuted(self, rows: slice, columns: slice, image: Array) -> Array:
        """The block X of a matrix whose L X - X L is `image`."""
        if not image.size:
            return image
        left, right = self._triangle[rows, rows], self._triangle[columns, columns]
        solution, scale, _ = lapack.ztrsyl(left, right, image, isgn=-1)
        return solution / scale

    def _projector_at(self, order: Order) -> Array:
        d, u, slopes, lower = self.decaying, self.lasting, self._slopes, self._projector
        square, commutator = np.zeros((2, *self._triangle.shape), complex)
        commutator[d, u], commutator[u, d] = slopes[order][d, u], -slopes[order][u, d]
        # This order of Tr(L P), which is the sum of the lasting modes' eigenvalues.
        summed, size = slopes[order][u, u].trace(), abs(slopes[order]).sum()
        for a, b in splits(order):
            if a and b:
                square += lower[a] @ lower[b]
                commutator += slopes[a] @ lower[b] - lower[b] @ slopes[a]
                summed += np.sum(slopes[a] * lower[b].T)
                size += abs(slopes[a]).sum() * abs(lower[b]).max()
        found = square
        found[u, u] *= -1
        found[d, u] = self._commuted(d, u, -commutator[d, u])
        found[u, d] = self._commuted(u, d, -commutator[u, d])
        summed += sum(np.sum(self._triangle[s, s] * found[s, s].T) for s in (d, u))
        # A change that lets a lasting mode decay puts its whole line into the resolvent at once.
        return found if abs(summed.real) <= _STAYS_UNDAMPED * size else found * np.nan

    def resolved(
        self, shifts: Mapping[Order, Array], source: Mapping[Order, Array], rows: Array
    ) -> tuple[dict[Order, Array], dict[Order, Array]]:
        """rows @ (shift - L)^-1 (1 - P) source, and the summed size of its terms.

        Shifts are (shift,), the source (n,), and the rows (row, n). Each result is (row, shift).
        Only the shifts need have every order.
        """
        d, u, reading = self.decaying, self.lasting, rows @ self._basis
        f = {order: (self._dual @ vector)[:, None] for order, vector in source.items()}
        y: dict[Order, Array] = {}
        for order in shifts:
            y[order] = np.zeros((len(self._basis), len(shifts[order])), complex)
            known = y[order] + f.get(order, 0.0)
            for a, b in splits(order):
                if a:
                    known -= shifts[a] * y[b]
                if a in self._slopes:
                    known += self._slopes[a] @ y[b] - self._projector[a] @ f.get(b, 0 * f[()])
                    y[order][u] -= self._projector[a][u] @ y[b]
            y[order][d] = _substituted(self._triangle[d, d], shifts[()], known[d])
        sizes = abs(rows) @ abs(self._basis)
        return {o: reading @ y[o] for o in y}, {o: sizes @ abs(y[o]) for o in y}


def _substituted(triangle: Array, shifts: Array, rhs: Array) -> Array:
    """(shift - triangle)^-1 rhs, with a column of rhs (n, shift) for each shift."""
    if len(shifts) == 1 and len(triangle):
        return solve_triangular(shifts * np.eye(len(triangle)) - triangle, rhs, check_finite=False)
    x = rhs.copy()
    for end in range(len(x), 0, -_ROWS_AT_ONCE):
        start = max(end - _ROWS_AT_ONCE, 0)
        for i in reversed(range(start, end)):
            x[i] = (x[i] + triangle[i, i + 1 : end] @ x[i + 1 : end]) / (shifts - triangle[i, i])
        x[:start] += triangle[:start, start:end] @ x[start:end]
    return x
