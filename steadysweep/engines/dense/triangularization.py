"""One inverse and one Schur form, for a pencil whose poles are too ill-conditioned to sum.

With K as in `diagonalization.py`, A(v)^-1 = A0^-1 - u A0^-1 E (1 + u K)^-1 R A0^-1. That is
applied through the Schur form of K, so no eigenvector is needed. A laser is such a case.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from steadysweep.arrays import Array
from steadysweep.engines.dense.diagonalization import Diagonalization
from steadysweep.engines.schur_form import SchurForm, complex_schur, transposed_schur
from steadysweep.linalg.spectral.eigen import real_times


class Triangularization(Diagonalization):
    """Of a stack of one pencil. It evaluates and checks like its parent, but has no modes."""

    def _decompose(self) -> None:
        self._triangle, self._turn = complex_schur(self.reduced[0])
        self.eigenvalues = np.diagonal(self._triangle)[None]
        self._real = np.isrealobj(self.start)

    @cached_property
    def _whole_form(self) -> SchurForm:
        source, rows = (
            self.source[0, :, 0] @ self._turn.conj(),
            real_times(self.columns[0], self._turn).T,
        )
        return SchurForm(self.base, self._triangle, source, rows, self.start[0], self._real)

    @cached_property
    def _transposed(self) -> tuple[Array, Array, Array]:
        """The Schur form of K^T, and the rows that take its vectors to adjoint solutions."""
        triangle, turn = transposed_schur(self._triangle, self._turn)
        return triangle, turn, real_times(self.coupled_inverse[0].T, turn).T

    def form(self, functionals: Array | None) -> SchurForm:
        return self._whole_form if functionals is None else self._whole_form.project(functionals)

    def _adjoint(self, v: Array, order: int, functionals: Array) -> Array:
        triangle, turn, rows = self._transposed
        sources = functionals @ self.columns[0] @ turn.conj()
        found = np.empty((*v.shape, *functionals.shape), self.start.dtype)
        for k, constant in enumerate(functionals @ self.inverse[0]):
            form = SchurForm(self.base, triangle, sources[k], rows, constant, self._real)
            found[:, :, k] = form.taylor(v, order)
        return found
