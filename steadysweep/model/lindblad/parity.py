"""What fermions ask of a Lindbladian.

The parity P is -1 on the basis states with an odd number of fermions. An operator is even if it
commutes with P, and odd if it anticommutes. A state and a Hamiltonian are even.

An odd jump c trades a fermion with a reservoir, whose own operators anticommute with every odd X.
So c X c^dagger changes sign where X is odd, as it is in the correlation of two odd operators
(Schwarz et al., Phys. Rev. B 94, 155142, 2016). The jump P c does just that, and is c on a state.
"""

from __future__ import annotations

from steadysweep.arrays import Array
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.operators import Matrix, entries, from_entries


def changes(parity: Array, matrix: Matrix) -> set[int]:
    """{1} for an even matrix, {-1} for an odd one, and both for a mixture. `parity` is (d,)."""
    rows, columns, _ = entries(matrix)
    return set((parity[rows] * parity[columns]).tolist())


def require_even(parity: Array, matrix: Matrix, what: str, at: Position) -> None:
    if -1 in changes(parity, matrix):
        raise InputError(
            f"{what} has odd fermion parity",
            at,
            "Fermion operators come in pairs there, as in create(c[0]) * destroy(c[1]). "
            "Let single fermions in or out with a jump or a lead.",
        )


def graded(parity: Array, left: Matrix, right: Matrix, at: Position) -> tuple[Matrix, Matrix]:
    """The pair of the map X -> left X right, with the sign that it takes on an odd X."""
    found = changes(parity, left) | changes(parity, right)
    if len(found) > 1:
        raise InputError(
            "this mixes terms of odd and of even fermion parity",
            at,
            "Give the odd terms and the even terms a jump each.",
        )
    if -1 not in found:
        return left, right
    (i, k, first), (m, j, second) = entries(left), entries(right)
    d = len(parity)
    return from_entries(i, k, parity[i] * first, d), from_entries(m, j, second * parity[j], d)
