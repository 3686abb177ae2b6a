"""Vectors in space that may depend on parameters: fields, directions and polarizations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.parts import conjugate, parts
from steadysweep.arrays import Array
from steadysweep.atoms.structure.angular import cleaned
from steadysweep.model.hilbert.operators import Operator, as_matrix


@dataclass(frozen=True)
class Vector:
    """The sum of coefficient * fixed vector, as an `Operator` is one of matrices.

    The fixed vectors are complex, of shape (3,). They show the symmetry at every point of a sweep.
    """

    terms: Mapping[Node, Array]

    @classmethod
    def sum_of(cls, weighted: Iterable[tuple[Node, Array]]) -> Vector:
        pieces: dict[Node, list[Array]] = {}
        for coefficient, vector in weighted:
            for node, number in build.terms_of(coefficient):
                pieces.setdefault(node, []).append(number * vector)
        totals = {n: cleaned(np.sum(p, axis=0), abs(np.array(p)).max()) for n, p in pieces.items()}
        return cls({node: total for node, total in totals.items() if total.any()})

    @classmethod
    def of(cls, entries: Sequence[Node]) -> Vector:
        return cls.sum_of(zip(entries, np.eye(3), strict=True))

    @classmethod
    def fixed(cls, vector: Array) -> Vector:
        return cls.sum_of([(build.ONE, vector)])

    @property
    def free(self) -> frozenset[str]:
        return frozenset().union(*(node.free for node in self.terms))

    def __add__(self, other: Vector) -> Vector:
        return Vector.sum_of([*self.terms.items(), *other.terms.items()])

    def scaled(self, factor: Node) -> Vector:
        return Vector.sum_of((build.multiply(factor, c), v) for c, v in self.terms.items())

    def conjugate(self) -> Vector:
        return Vector.sum_of((conjugate(c), v.conj()) for c, v in self.terms.items())

    def turned(self, axes: Array) -> Vector:
        """Its parts along other axes, which are the rows of `axes`."""
        return Vector.sum_of((c, axes @ v) for c, v in self.terms.items())

    def cross(self, other: Vector) -> Vector:
        return Vector.sum_of(
            (build.multiply(a, b), cleaned(np.cross(u, v), abs(u).max() * abs(v).max()))
            for a, u in self.terms.items()
            for b, v in other.terms.items()
        )

    def overlap(self, other: Vector) -> Node:
        """conj(self) . other"""
        return build.combine(
            *(
                (build.multiply(conjugate(a), b), _scalar_product(u, v))
                for a, u in self.terms.items()
                for b, v in other.terms.items()
            )
        )

    @property
    def squared_length(self) -> Node:
        return parts(self.overlap(self))[0]

    def normalized(self) -> Vector:
        return self.scaled(build.power(self.squared_length, build.const(-0.5)))

    def dot(self, operator: Array) -> Operator:
        """self . operator, for a vector operator of shape (3, d, d)."""
        weighted = (
            (c, cleaned(np.tensordot(v, operator, 1), abs(v).max() * abs(operator).max()))
            for c, v in self.terms.items()
        )
        return Operator.sum_of(((c, as_matrix(m)) for c, m in weighted), operator.shape[1])


def _scalar_product(u: Array, v: Array) -> complex | float:
    """conj(u) . v without its rounding noise, and a float where it is real."""
    value = complex(cleaned(np.array(u.conj() @ v), abs(u).max() * abs(v).max()))
    return value if value.imag else value.real
