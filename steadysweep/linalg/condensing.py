"""Eliminates, once for a whole stack, the equations that are the same in all of its systems.

Let the matrices differ from a reference A only in the rows E. Then x = x0 + N t, with x0 = A^-1 b
and N = A^-1 E, and t solves a system no larger than those rows. Its further unknowns are the
constant one and the functionals. The rounding of x0 and N goes into the small system's sizes, so
its error estimates cover the elimination.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from steadysweep.arrays import Array, noise
from steadysweep.linalg.costs import STACKED_UP_TO
from steadysweep.linalg.solvers import (
    StackedInverse,
    row_scales,
    singular_in_stack,
    solutions,
)
from steadysweep.linalg.system import Pencil, System, Terms, Weights, used_terms

# With fewer systems or unknowns, or a larger share of them left, the elimination does not pay.
_FEWEST_SYSTEMS = 4
_FEWEST_UNKNOWNS = 40
_LARGEST_SHARE = 0.75
# Condition numbers of the reference and of a small system, whose product still leaves three digits.
_PLAIN_REFERENCE, _PLAIN_SMALL = 1e5, 1e8
_RANDOM_VECTORS = 4  # all of them miss a null vector by a factor 1e4 once in 1e16 times
_SOLVED_AT_ONCE = 64  # systems, so that they stay in the cache


@dataclass(frozen=True)
class Condensed:
    """A smaller stack, whose solution t stands for that of a larger one."""

    pencil: Pencil
    functionals: Array  # (functional, small unknown): with the same values as the large ones
    basis: Array  # (unknown, rank + 1)
    condition: float  # of the reference

    def widened(self, small: Array) -> Array:
        """The large solution, from the small one along the last axis."""
        return small[..., : self.basis.shape[1]] @ self.basis.T


def plainly_regular(system: System, weights: Weights) -> Array:
    """Which systems of a stack are far from singular, as far as elimination shows it cheaply."""
    count = len(weights.value)
    still = Weights.plain(np.zeros(weights.value.shape))
    rhs = Weights.plain(np.broadcast_to(system.rhs, (count, system.size)))
    pencil = Pencil(system, weights, still, rhs, np.zeros(0, int))
    small = system.size <= STACKED_UP_TO and condensed(pencil, np.zeros(count), rhs.value[:0])
    if not small or small.condition > _PLAIN_REFERENCE:
        return np.zeros(count, bool)
    stacks = np.array_split(np.arange(count), 1 + count // _SOLVED_AT_ONCE)
    found = [_conditions(small.pencil.system, small.pencil.offset[rows]) for rows in stacks]
    return np.concatenate(found) < _PLAIN_SMALL


def _conditions(system: System, weights: Weights) -> Array:
    """Roughly each condition number, from how much a solve magnifies some random vectors."""
    matrices = system.terms.dense(weights.value)
    matrices /= row_scales(system, weights)[:, :, None]
    return abs(solutions(matrices, noise(system.size, _RANDOM_VECTORS))).max(axis=(1, 2))


def condensed(pencil: Pencil, about: Array, functionals: Array) -> Condensed | None:
    """A smaller stack, and functionals of it with the same values; None where that would not pay.

    `about` has a typical value of v for each pencil.
    """
    system, middle = pencil.system, np.array([len(pencil) * 3 // 8])  # off any centre of symmetry
    shared = np.all(pencil.rhs.value == pencil.rhs.value[0]) and system.terms.dtype.kind == "f"
    if len(pencil) < _FEWEST_SYSTEMS or system.size < _FEWEST_UNKNOWNS or not shared:
        return None
    reference = pencil[middle].at(about[middle, None])[:, 0]
    changes = pencil.offset.value - reference.value
    moving = np.concatenate([changes, pencil.slope.value])
    rows, varying = system.terms.rows(moving), used_terms(moving)
    rank, size = len(rows), len(rows) + 1 + len(functionals)
    if size > _LARGEST_SHARE * system.size:
        return None
    solver = StackedInverse(system, reference)
    if singular_in_stack(system, reference, solver)[0]:
        return None

    (inverse,), (matrix,) = solver.inverse, solver.matrices
    sources = np.c_[np.eye(system.size)[:, rows], pencil.rhs.value[0]]
    basis = inverse @ sources
    basis += inverse @ (sources - matrix @ basis)
    blur = abs(inverse) @ (system.sizes.dense(reference.size)[0] @ abs(basis))

    def block(first_row: int, entries: Array) -> Array:
        whole = np.zeros((size, size))
        whole[first_row : first_row + len(entries), : rank + 1] = entries
        return whole

    values = [np.eye(size) - block(rank + 1, functionals @ basis)]
    sizes = [np.eye(size) + block(rank + 1, abs(functionals) @ blur)]
    for j in varying:
        values.append(block(0, (system.terms.matrices[j] @ basis)[rows]))
        sizes.append(block(0, (system.sizes.matrices[j] @ blur)[rows]))
    terms = (Terms([sparse.csr_array(each) for each in listed]) for listed in (values, sizes))
    small = System(next(terms), next(terms), np.eye(size)[rank])

    def weights(first: float, value: Array, own: Array) -> Weights:
        column = np.full((len(pencil), 1), first)
        return Weights(np.c_[column, value[:, varying]], np.c_[column, own[:, varying]])

    offset = weights(1.0, changes, pencil.offset.size + reference.size)
    slope = weights(0.0, pencil.slope.value, pencil.slope.size)
    rhs = Weights.plain(np.broadcast_to(small.rhs, (len(pencil), size)))
    stack = Pencil(small, offset, slope, rhs, small.terms.rows(slope.value))
    return Condensed(stack, np.eye(size)[rank + 1 :], basis, solver.condition[0])
