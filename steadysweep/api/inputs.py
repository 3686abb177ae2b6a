"""Checks the numbers, arrays, sparse matrices and QuTiP objects that Python users give."""

from __future__ import annotations

from collections.abc import Mapping
from math import isqrt, prod
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from steadysweep.arrays import Array, Sparse
from steadysweep.config.factors import (
    Factors,
    factors_of,
    is_qutip,
    require_constant,
    require_operator,
    same_order,
)
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import hermitian_parts

_KINDS = "Give a NumPy array, a SciPy sparse matrix or a QuTiP object."
# The attribute under which a matrix from `liouvillian` keeps its QuTiP dims.
_CARRIED = "_steadysweep_dims"

Spaces: TypeAlias = dict[Factors, str]  # each list of dims, and the first argument that had it

# An eigenvalue this many times below the largest may be negative by rounding.
_POSITIVE_WITHIN = 1e12


def reals(given: Any, name: str) -> Array:
    """A copy as floats, of any shape."""
    values = _numbers(given)
    if values is None or np.iscomplexobj(values) or not np.isfinite(values).all():
        raise InputError(f"{name} must be real and finite")
    return values.astype(float)


def real(given: Any, name: str) -> float:
    if (value := reals(given, name)).ndim:
        raise InputError(f"{name} must be one number, not an array of shape {value.shape}")
    return float(value)


def operator(given: Any, name: str, size: int | None = None) -> Sparse:
    """A square matrix as a complex sparse array, of that size if one is given."""
    require_operator(given, name)
    matrix = _square(given, name)
    if size is not None and matrix.shape[0] != size:
        raise InputError(
            f"{name} has dimension {matrix.shape[0]}, and the system has {size}",
            remedy="Give it on the whole space, with the identity on the other factors.",
        )
    return matrix


def superoperator(given: Any, name: str) -> Sparse:
    """A (d^2, d^2) sparse array that acts on `rho.ravel()`, the rows laid end to end.

    A QuTiP object stacks columns, and is converted. A plain matrix is taken as it is.
    """
    require_constant(given, name)
    if is_qutip(given) and not (given.issuper and given.superrep == "super"):
        raise InputError(
            f"{name} is a QuTiP object, but not a superoperator in the 'super' representation",
            remedy="Pass a Hamiltonian through `liouvillian`, and a map through `qutip.to_super`.",
        )
    matrix = _square(given, name)
    d = isqrt(matrix.shape[0])
    if d * d != matrix.shape[0]:
        raise InputError(
            f"{name} has {matrix.shape[0]} rows, and a superoperator has d^2",
            remedy="Pass a Hamiltonian through `liouvillian` first.",
        )
    transposed = np.arange(d * d).reshape(d, d).T.ravel()
    return matrix[transposed][:, transposed] if is_qutip(given) else matrix


def density_matrix(given: Any, name: str, size: int) -> Array:
    """The (size, size) density matrix of trace one, from a ket or a positive matrix."""
    ket = _numbers(given.full() if is_qutip(given) and given.isket else given)
    if ket is not None and ket.shape in ((size,), (size, 1)):
        given = np.outer(ket, ket.conj())
    matrix, remainder = hermitian_parts(operator(given, name, size).toarray())
    weights = np.zeros(1) if matrix is None else np.linalg.eigvalsh(matrix)
    if remainder is not None or not -_POSITIVE_WITHIN * weights[0] < weights[-1] > 0:
        raise InputError(f"{name} must be a ket, or a Hermitian and positive matrix, and not zero")
    return matrix / weights.sum()


def common_factors(arguments: Mapping[str, Any], known: Spaces | None = None) -> Spaces:
    """The dims that are `known`, and those of these named arguments, which must all agree."""
    found = dict(known or {})
    for name, given in arguments.items():
        for factors in getattr(given, _CARRIED, None) or [factors_of(given, name)]:
            for other, owner in found.items():
                if not same_order(factors, other):
                    raise InputError(
                        f"{name} has dims {list(factors)}, but {owner} has {list(other)}",
                        remedy="Give qutip.tensor its factors in one order throughout, or reorder "
                        "them with Qobj.permute.",
                    )
            found.setdefault(factors, name)
    return found


def with_dims(dims: Any, size: int, known: Spaces) -> Spaces:
    """The sizes that a user gave, and after them the `known` ones, which must agree."""
    sizes = _numbers(dims)
    if sizes is None or sizes.ndim != 1 or sizes.dtype.kind not in "iu" or np.any(sizes < 1):
        raise InputError("dims must be a list of whole numbers, such as [2, 10]")
    if prod(factors := tuple(sizes.tolist())) != size:
        raise InputError(f"dims {list(factors)} do not multiply to the dimension, {size}")
    for other, owner in known.items():
        if not same_order(factors, other):
            raise InputError(f"dims is {list(factors)}, but {owner} has {list(other)}")
    return {factors: "dims"} | known


def finest(spaces: Spaces, size: int) -> Factors:
    """The sizes of the tensor factors: as the user gave them, or else the longest list known."""
    given = [factors for factors, owner in spaces.items() if owner == "dims"]
    return max(given or spaces, key=len, default=()) or (size,)


def carrying(matrix: Sparse, spaces: Spaces) -> Sparse:
    """The same matrix, marked so that `common_factors` knows the dims that it was built from."""
    setattr(matrix, _CARRIED, tuple(spaces))
    return matrix


def _numbers(given: Any) -> Array | None:
    """The input as an array, or None if it holds anything but numbers."""
    try:
        values = np.asarray(given)
    except (ValueError, TypeError):  # ragged rows
        return None
    return values if values.dtype.kind in "biufc" else None


def _square(given: Any, name: str) -> Sparse:
    if is_qutip(given):
        given = given.data if sparse.issparse(given.data) else given.to("csr").data.as_scipy()
    matrix = given if sparse.issparse(given) else _numbers(given)
    if matrix is None:
        raise InputError(f"{name} is no matrix of numbers: {type(given).__name__}", remedy=_KINDS)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"{name} must be a square matrix, and has shape {matrix.shape}")
    matrix = sparse.csr_array(matrix.astype(complex))
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise InputError(f"{name} has an entry that is not finite")
    return matrix
