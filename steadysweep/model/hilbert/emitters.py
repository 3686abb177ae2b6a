"""Turns a jump of one emitter into the jumps that apply it to each emitter of a Dicke space."""

from __future__ import annotations

from functools import lru_cache
from math import prod

import numpy as np
from scipy import sparse

from steadysweep.arrays import Array, Sparse
from steadysweep.model.hilbert.operators import Matrix, Operator, as_matrix, entries, listed
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.spaces.base import Site
from steadysweep.spaces.dicke import OneEmitter, emitter_channels


def with_one_emitter(hilbert: Hilbert, dicke: Site) -> Hilbert:
    """The product in which one emitter takes the place of the Dicke space."""
    hilbert.require_whole("a jump with `each`")
    one = OneEmitter().site_for(dicke)
    return Hilbert(tuple(one if site is dicke else site for site in hilbert.sites))


def on_each_emitter(hilbert: Hilbert, dicke: Site, jump: Operator) -> list[Operator]:
    """The jumps on the whole space, from one on the space of `with_one_emitter`."""
    after = prod(site.size for site in hilbert.sites[hilbert.sites.index(dicke) + 1 :])
    parts = {node: _pauli_parts(matrix, after) for node, matrix in jump.terms.items()}
    found = []
    for channel in _channels(dicke):
        terms = {}
        for node, own in parts.items():
            lifted = (_between(own[name], channel[name], dicke.size, after) for name in channel)
            matrix: Sparse = sum(lifted)
            if matrix.count_nonzero():
                terms[node] = hilbert.embed_whole(as_matrix(matrix))
        if terms:
            found.append(hilbert.projected(Operator(terms, hilbert.size)))
    return found


@lru_cache(maxsize=2)
def _channels(dicke: Site) -> list[dict[str, tuple[Array, Array, Array]]]:
    return [{name: listed(part) for name, part in own.items()} for own in emitter_channels(dicke)]


def _pauli_parts(matrix: Matrix, after: int) -> dict[str, Sparse]:
    """The operator on the other sites that multiplies each operator of the emitter.

    `after` is the dimension of the sites that follow the emitter.
    """
    matrix = sparse.csr_array(matrix)
    up, down = (np.flatnonzero(np.arange(matrix.shape[0]) // after % 2 == k) for k in (0, 1))
    upper, lower = matrix[up][:, up], matrix[down][:, down]
    return {
        "one": (upper + lower) / 2,
        "sigmaz": (upper - lower) / 2,
        "sigmap": matrix[up][:, down],
        "sigmam": matrix[down][:, up],
    }


def _between(others: Sparse, own: tuple[Array, Array, Array], size: int, after: int) -> Sparse:
    """The tensor product, with the entries on a site of that size put in among the other sites."""
    *outer, values = entries(others)
    rows, columns = (
        np.add.outer(i // after * size * after + i % after, k * after).ravel()
        for i, k in zip(outer, own[:2], strict=True)
    )
    whole = others.shape[0] * size
    return sparse.csr_array((np.outer(values, own[2]).ravel(), (rows, columns)), (whole, whole))
