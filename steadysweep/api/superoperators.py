"""`liouvillian` and `drazin`. Both act on `rho.ravel()`, a matrix's rows laid end to end."""

from __future__ import annotations

from collections.abc import Iterable
from math import isqrt
from typing import Any

import numpy as np
from scipy import sparse

from steadysweep import memory
from steadysweep.api import inputs
from steadysweep.api.readings import Reader
from steadysweep.arrays import Array, Sparse
from steadysweep.config.factors import require_constant
from steadysweep.config.records import DEFAULT_TOLERANCE
from steadysweep.engines.registry import DIRECT
from steadysweep.errors import InputError, NoAnswerError
from steadysweep.model.from_matrices import model_from
from steadysweep.model.hilbert.operators import hermitian_parts
from steadysweep.model.lindblad.layout import Layout
from steadysweep.model.lindblad.piqs import spaces_of
from steadysweep.model.lindblad.superoperators import require_room

_COPIES = 5  # of a dense complex superoperator, at the peak of `drazin`


def liouvillian(H: Any, jumps: Iterable[Any] | None = None) -> Sparse:
    """The map rho -> -i [H, rho] + sum over jumps c of (c rho c^+ - {c^+ c, rho} / 2).

    Each is an array, a sparse matrix or a QuTiP object, and a jump holds the root of its rate.
    H may be None. The result is a SciPy sparse array that acts on `rho.ravel()`.
    """
    hamiltonian = None if H is None else inputs.operator(H, "H")
    size, operators = None if hamiltonian is None else hamiltonian.shape[0], []
    named = {f"jumps[{k}]": jump for k, jump in enumerate(_listed(jumps))}
    for name, jump in named.items():
        operators.append(inputs.operator(jump, name, size))
        size = operators[0].shape[0]
    if size is None:
        raise InputError("there is neither a Hamiltonian nor a jump")
    spaces = inputs.common_factors({"H": H, **named})
    drift = sparse.csr_array((size, size), dtype=complex)
    if hamiltonian is not None:
        hermitian, remainder = hermitian_parts(hamiltonian)
        if remainder is not None:
            remedy = "Add the adjoint of each coupling, and give a loss as a jump."
            raise InputError("H is not Hermitian", remedy=remedy)
        drift = drift if hermitian is None else -1j * hermitian
    drift = sum((-0.5 * jump.conj().T @ jump for jump in operators), drift)
    one = sparse.eye_array(size)
    pairs = [(drift, one), (one, drift), *((jump, jump) for jump in operators)]
    require_room(sum(left.nnz * right.nnz for left, right in pairs) / 3)
    whole = sparse.csr_array(sum(sparse.kron(left, right.conj(), "csr") for left, right in pairs))
    if not np.isfinite(whole.data).all():
        remedy = "Use a larger unit of frequency."
        raise InputError("the Lindbladian is too large for double precision", remedy=remedy)
    return inputs.carrying(whole, spaces)


def _listed(jumps: Any) -> Iterable[Any]:
    if len(getattr(jumps, "shape", ())) == 2:  # one jump, with no list about it
        return [jumps]
    require_constant(jumps, "a jump")
    if jumps is not None and not isinstance(jumps, Iterable):
        raise InputError(f"jumps must be a list of operators, not {type(jumps).__name__}")
    return () if jumps is None else jumps


def drazin(L0: Any) -> Array:
    """The Drazin inverse D of a Lindbladian, as a dense array that acts on `rho.ravel()`.

    D L0 = L0 D = 1 - P and D P = P D = 0, where P takes rho to Tr(rho) times the steady state.
    Raises NoAnswerError if that state is not unique.
    """
    matrix = inputs.superoperator(L0, "L0")
    n = matrix.shape[0]
    if (needed := _COPIES * 16 * n**2) > (room := memory.budget()):
        raise InputError(
            f"the Drazin inverse needs {memory.in_words(needed)}, past the memory limit of "
            f"{memory.in_words(room)}",
            remedy="`response` applies it without forming it.",
        )
    sizes = inputs.finest(inputs.common_factors({"L0": L0}), isqrt(matrix.shape[0]))
    if not (layout := Layout.of(spaces_of(matrix, 0 * matrix, sizes))).is_whole:
        raise InputError(
            "L0 comes from PIQS, and has no inverse on the coherences between different j",
            remedy="`response` applies the inverse within the blocks of equal j.",
        )
    model = model_from(matrix, 0 * matrix, layout, DEFAULT_TOLERANCE)
    try:
        steady = Reader(model, DIRECT).states(np.zeros(1), 0).values.ravel()
    except NoAnswerError:
        raise NoAnswerError(
            "the steady state of L0 is not unique, as far as double precision can tell",
            remedy="Add the decay or dephasing that joins the separate states.",
        ) from None
    # Column b of D solves L0 x = (1 - P) b with Tr x = 0, which replaces one redundant equation.
    trace, row = np.eye(model.equations.dimension).ravel(), model.equations.trace_row
    bordered, sources = matrix.toarray(), np.eye(n) - np.outer(steady, trace)
    bordered[row], sources[row] = trace, 0
    scales = abs(bordered).sum(axis=1, keepdims=True)
    bordered /= scales
    sources /= scales
    return np.linalg.solve(bordered, sources)
