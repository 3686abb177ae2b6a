"""The exponential, cosine and sine of an operator.

The operator is C + B, where C is fixed and B holds the parameters that vary. If all its terms
commute and those of B are normal, B is the sum of b_k P_k, with fixed projectors P_k and
eigenvalues b_k that hold the parameters. Then f(B) is the sum of f(b_k) P_k, which is again fixed
matrices times coefficients, and the addition theorems give f(C + B).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from scipy import sparse

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.parts import apply
from steadysweep.arrays import EPS, Array, noise, without_rounding
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import (
    Matrix,
    Operator,
    adjoint,
    as_matrix,
    hermitian_parts,
    identity,
)

SCALAR_FUNCTIONS = {"expm": "exp", "cosm": "cos", "sinm": "sin"}
_LARGEST_BLOCK = 2_000  # states that the operator connects: an exponential takes some ten seconds
_MOST_EIGENVALUES = 500  # each is a term of the result
_EQUAL_WITHIN = 1e-13  # of the norm: rounding moves an eigenvalue by some tens of EPS
_COMMUTES_WITHIN = 1e-12  # of the product of the norms


class NotCommuting(InputError):
    """The function is no sum of fixed matrices times coefficients."""


def operator_function(name: str, operator: Operator) -> Operator:
    """One of SCALAR_FUNCTIONS of the operator."""
    size, varying = operator.size, dict(operator.terms)
    fixed = varying.pop(build.ONE, 0 * identity(size))
    spectrum = _spectrum(name, varying, fixed)

    def term(of_fixed: str, of_varying: str, sign: float = 1.0) -> list[tuple[Node, Matrix]]:
        matrix = sign * _by_blocks(fixed, lambda block: _of_matrix(of_fixed, block))
        return [(apply(of_varying, value), matrix @ projector) for value, projector in spectrum]

    if name == "expm":
        return Operator.sum_of(term("exp", "exp"), size)
    if name == "cosm":
        return Operator.sum_of(term("cos", "cos") + term("sin", "sin", -1.0), size)
    return Operator.sum_of(term("sin", "cos") + term("cos", "sin"), size)


def _spectrum(name: str, terms: Mapping[Node, Matrix], fixed: Matrix) -> list[tuple[Node, Matrix]]:
    """The eigenvalues b_k of the sum of coefficient * matrix, each with its projector P_k."""
    if not (terms := {node: matrix for node, matrix in terms.items() if _norm(matrix)}):
        return [(build.ZERO, identity(fixed.shape[0]))]
    # Commuting normal matrices share the eigenvectors of a random Hermitian mixture of them.
    weights = noise(len(terms), 2) @ [1, 1j]
    mixture: Matrix = sum(w * m / _norm(m) for w, m in zip(weights, terms.values(), strict=True))
    mixture = mixture + adjoint(mixture)
    vectors = _by_blocks(mixture, lambda block: np.linalg.eigh(block)[1])
    levels = (adjoint(vectors) @ mixture @ vectors).diagonal().real
    order = np.argsort(levels)
    groups = np.split(order, 1 + np.flatnonzero(np.diff(levels[order]) > _EQUAL_WITHIN))
    if len(groups) > _MOST_EIGENVALUES:
        raise InputError(
            f"{name}() of a varying operator passes the limit of {_MOST_EIGENVALUES} eigenvalues",
            remedy="Use a smaller space, or give the parameter one value for each run, with --set.",
        )
    eigenvalues = []
    for matrix in terms.values():
        own, norm = (adjoint(vectors) @ matrix @ vectors).diagonal(), _norm(matrix)
        turned = matrix @ vectors - vectors @ sparse.diags_array(own)
        commutator = matrix @ fixed - fixed @ matrix
        left = max(abs(turned).max(), abs(commutator).max() / (_norm(fixed) or 1))
        if max(left, *(abs(own[g] - own[g[0]]).max() for g in groups)) > _COMMUTES_WITHIN * norm:
            raise NotCommuting(
                f"a parameter can vary inside {name}() only if its operator commutes with its own "
                "adjoint and with the rest of the argument",
                remedy="Give the parameter one value for each run, with --set.",
            )
        eigenvalues.append(
            without_rounding(own[[group[0] for group in groups]], _EQUAL_WITHIN * norm)
        )
    return [
        (
            build.combine(*zip(terms, values.tolist(), strict=True)),
            as_matrix(vectors[:, group] @ adjoint(vectors[:, group])),
        )
        for values, group in zip(np.transpose(eigenvalues), groups, strict=True)
    ]


def _by_blocks(matrix: Matrix, function: Callable[[Array], Array]) -> Matrix:
    """A function of each set of states that the matrix connects. All other entries stay zero."""
    from scipy.sparse.csgraph import connected_components

    matrix = sparse.csr_array(matrix)
    _, labels = connected_components(matrix != 0, directed=False)
    order, lengths = np.argsort(labels, kind="stable"), np.bincount(labels)
    if lengths.max() > _LARGEST_BLOCK:
        raise InputError(
            f"this function of an operator joins {lengths.max():,} states, "
            f"past the limit of {_LARGEST_BLOCK:,}",
            remedy="Write it as a product of functions of single spaces.",
        )
    ordered, ends = matrix[order][:, order], np.cumsum(lengths)
    blocks, known = [], {}  # an operator of one site has the same block many times
    for start, end in zip(ends - lengths, ends, strict=True):
        block = ordered[start:end, start:end].toarray()
        if (key := block.tobytes()) not in known:
            known[key] = sparse.coo_array(function(block))
        blocks.append(known[key])
    back = np.argsort(order)
    return as_matrix(sparse.block_diag(blocks, "csr")[back][:, back])


def _of_matrix(name: str, matrix: Array) -> Array:
    """The exp, cos or sin of a dense matrix."""
    from scipy import linalg

    if len(matrix) == 1:  # as for a number, so that sin(pi) is zero
        value = apply(name, build.const(complex(matrix[0, 0])))
        return np.array([[sum(number for _, number in build.terms_of(value))]], complex)
    found = {"exp": linalg.expm, "cos": linalg.cosm, "sin": linalg.sinm}[name](matrix)
    if hermitian_parts(matrix)[1] is None:
        found = (found + adjoint(found)) / 2
    # Rounding that is left where a symmetry makes a zero would pass for a coupling. The series of
    # exp |A| bounds what is summed in each entry, and so spares those that are small in truth.
    summed = np.fmin(linalg.expm(abs(matrix)), (1 + _norm(matrix)) * max(1, abs(found).max()))
    return without_rounding(found, 4 * EPS * summed) if np.isfinite(found).all() else found


def _norm(matrix: Matrix) -> float:
    return float(abs(matrix).sum(axis=0).max())
