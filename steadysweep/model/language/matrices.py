"""Reads the operators that a config gives as matrices, typed in or from a file."""

from __future__ import annotations

from collections import defaultdict
from math import prod

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.config import records
from steadysweep.config.factors import same_order
from steadysweep.config.objects import factors_in
from steadysweep.errors import InputError
from steadysweep.model.hilbert.matrix_files import read_matrix
from steadysweep.model.hilbert.operators import Operator, as_matrix, entries
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.language.scope import Scope, located
from steadysweep.model.language.sites import find_site


def matrix_operator(
    scope: Scope, hilbert: Hilbert, given: records.Matrix | records.MatrixFile
) -> Operator:
    """The operator on the whole space, whether the matrix is for one site or for all."""
    site = None if given.space is None else find_site(scope, hilbert, given.space)
    for each in hilbert.sites if site is None else [site]:
        if each.space in scope.config.automatic_sizes:
            cause = f"a matrix has one size, and that of '{each.space}' is `auto`"
            raise InputError(cause, given.at, "Give the space a size, or write the operator out.")
    if site is None:
        hilbert.require_whole("a matrix with no `space`", given.at)
    size = site.size if site else prod(each.size for each in hilbert.sites)
    if isinstance(given, records.MatrixFile):
        data = scope.config.files[given.file]
        local = Operator.fixed(read_matrix(given.file, data, size, given.at))
        if site is None:
            _require_order_of_spaces(hilbert, given)
    else:
        local = _typed_matrix(scope, given, size)
    scope.require_finite(local, given.at)
    try:
        terms = {
            node: hilbert.embed_entries(site, *entries(m)) if site else hilbert.embed_given(m)
            for node, m in local.terms.items()
        }
    except InputError as error:
        raise located(error, given.at) from None
    return Operator(terms, hilbert.size)


def _require_order_of_spaces(hilbert: Hilbert, given: records.MatrixFile) -> None:
    """A QuTiP operator knows the sizes of its factors, which shows if they are out of order."""
    dims, sizes = factors_in(given.file), [site.size for site in hilbert.sites]
    if not same_order(dims, sizes):
        names = ", ".join(site.name for site in hilbert.sites)
        raise InputError(
            f"this QuTiP operator has dims {list(dims)}, but the spaces ({names}) have sizes "
            f"{sizes}",
            given.at,
            "Give qutip.tensor its factors in the order of `spaces`, or reorder them with "
            "Qobj.permute. If the entries are in that order already, give Qobj.full().",
        )


def _typed_matrix(scope: Scope, given: records.Matrix, size: int) -> Operator:
    """Its entries may hold parameters, so it has a matrix for each distinct coefficient."""
    if {len(given.rows), *map(len, given.rows)} != {size}:
        widths = " or ".join(map(str, sorted(set(map(len, given.rows)))))
        raise InputError(
            f"the size of this matrix is {len(given.rows)} x {widths}, "
            f"but its space needs {size} x {size}",
            given.at,
            "Check `space`; without it a matrix acts on the whole space.",
        )
    matrices: dict[Node, Array] = defaultdict(lambda: np.zeros((size, size), complex))
    for i, row in enumerate(given.rows):
        for j, entry in enumerate(row):
            for node, number in build.terms_of(scope.scalar(entry)):
                matrices[node][i, j] = number
    return Operator({node: as_matrix(matrix) for node, matrix in matrices.items()}, size)
