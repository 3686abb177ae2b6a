"""The usual ways to one steady state, each with the settings that are worth a try.

A solver takes the terms' weights (point, term), and gives the readings (point, reading).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigs, splu

from steadysweep.arrays import Array, Sparse
from steadysweep.bench.baselines.problem import Problem
from steadysweep.linalg.solvers import solutions
from steadysweep.linalg.system import Terms

Solver: TypeAlias = Callable[[Array], Array]

_SHIFT = 1e-13  # of the largest entry: enough to keep the last pivot from being exactly zero
_BATCH_ENTRIES = 2**18  # of the dense matrices in one LAPACK call: 2 MB, which stays in the cache
# SuperLU's settings for a nearly symmetric pattern: pivots stay on the diagonal.
_SYMMETRIC = {"diag_pivot_thresh": 1e-3, "options": {"SymmetricMode": True}}
_MMD = {"permc_spec": "MMD_AT_PLUS_A", **_SYMMETRIC}
ORDERINGS: dict[str, dict[str, Any]] = {
    "symmetric MMD, small panels": {**_MMD, "relax": 1, "panel_size": 8},
    "symmetric MMD": _MMD,
    "COLAMD": {"permc_spec": "COLAMD"},
    "no ordering": {"permc_spec": "NATURAL", **_SYMMETRIC},
}

_ARNOLDI_TOLERANCE = 1e-12  # well below the default tolerance of a study


@dataclass(frozen=True)
class Method:
    """A baseline: for each of its settings by name, what makes a solver for a problem."""

    name: str
    settings: Mapping[str, Callable[[Problem], Solver]]  # the likeliest to be fastest comes first


def _assembler(terms: Terms) -> Callable[[Array], Sparse]:
    """Sums the terms on their joint pattern, which is far quicker than adding sparse matrices."""
    pattern = sparse.csc_array(sum(abs(matrix) for matrix in terms.matrices))
    pattern.sort_indices()
    rows, columns = pattern.tocoo().coords
    entries = np.array([matrix[rows, columns] for matrix in terms.matrices])
    return lambda weights: sparse.csc_array(
        (weights @ entries, pattern.indices, pattern.indptr), pattern.shape
    )


def _at_each_point(state: Callable[[Array], Array], reading_rows: Sparse) -> Solver:
    return lambda weights: np.array([(reading_rows @ state(row)).real for row in weights])


def _sparse_lu(problem: Problem, ordering: Mapping[str, Any]) -> Solver:
    matrix, unit = _assembler(problem.bordered), problem.unit
    return _at_each_point(
        lambda row: splu(matrix(row), **ordering).solve(unit), problem.reading_rows
    )


def _dense_lu(problem: Problem) -> Solver:
    terms, unit, reading_rows = (
        problem.bordered,
        problem.unit[:, None],
        problem.reading_rows.toarray().T,
    )
    step = max(1, _BATCH_ENTRIES // problem.size**2)

    def solve(weights: Array) -> Array:
        batches = (terms.dense(weights[i : i + step]) for i in range(0, len(weights), step))
        return np.concatenate([solutions(batch, unit)[..., 0] @ reading_rows for batch in batches])

    return solve


def _arnoldi(problem: Problem, ordering: Mapping[str, Any]) -> Solver:
    """ARPACK's shift-invert iteration at its quickest: real, with three vectors and a tuned LU."""
    identity = sparse.eye_array(problem.size, format="csr")
    shifted, trace = _assembler(Terms([*problem.lindbladian.matrices, identity])), problem.trace
    sizes = np.array([abs(matrix).max() for matrix in problem.lindbladian.matrices])

    def state(weights: Array) -> Array:
        shift = _SHIFT * (abs(weights) @ sizes)
        matrix = shifted(np.append(weights, -shift))
        inverse = LinearOperator(matrix.shape, splu(matrix, **ordering).solve, dtype=float)
        vector = eigs(matrix, k=1, sigma=0, OPinv=inverse, ncv=3, v0=trace, tol=_ARNOLDI_TOLERANCE)[
            1
        ][:, 0]
        return vector / (trace @ vector)

    return _at_each_point(state, problem.reading_rows)


def null_vector(matrix: Sparse, trace: Array) -> Array:
    """The steady state by SciPy's shift-invert Arnoldi iteration, with its default settings."""
    try:
        vector = eigs(matrix, k=1, sigma=0, v0=trace)[1][:, 0]
    except RuntimeError:  # a pivot of exactly zero
        vector = eigs(matrix, k=1, sigma=_SHIFT * abs(matrix).max(), v0=trace)[1][:, 0]
    return vector / (trace @ vector)


def _plain_arnoldi(problem: Problem) -> Solver:
    matrix, trace = _assembler(problem.textbook), problem.trace
    return _at_each_point(
        lambda row: null_vector(matrix(row), trace), problem.textbook_reading_rows
    )


def _qutip(problem: Problem, **settings: Any) -> Solver:
    import qutip

    matrix, d = _assembler(problem.textbook), problem.model.equations.dimension
    dims = qutip.spre(qutip.qeye(d)).dims

    def state(weights: Array) -> Array:
        lindbladian = qutip.Qobj(matrix(weights).tocsr(), dims=dims, superrep="super")
        try:
            return qutip.steadystate(lindbladian, **settings).full().ravel("F")
        except Exception as error:  # its power method raises no narrower kind
            raise RuntimeError(error) from error

    return _at_each_point(state, problem.textbook_reading_rows)


def _with_each_ordering(make: Callable[..., Solver]) -> dict[str, Callable[[Problem], Solver]]:
    return {f"real, {name}": partial(make, ordering=each) for name, each in ORDERINGS.items()}


ARNOLDI = Method("Arnoldi, tuned", _with_each_ordering(_arnoldi))
PLAIN_ARNOLDI = Method("Arnoldi, plain", {"eigs(L, k=1, sigma=0)": _plain_arnoldi})
SPARSE_LU = Method("sparse LU", _with_each_ordering(_sparse_lu))
DENSE_LU = Method("dense LU", {"real, stacked": _dense_lu})
QUTIP = Method(
    "QuTiP",
    {
        "direct": _qutip,
        "direct, RCM": partial(_qutip, use_rcm=True, solver="spsolve", permc_spec="NATURAL"),
        "power": partial(_qutip, method="power"),
    },
)
