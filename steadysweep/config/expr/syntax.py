"""Expression trees as the user wrote them, each node with its position."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from steadysweep.errors import Position


@dataclass(frozen=True)
class Number:
    value: float | complex
    at: Position


@dataclass(frozen=True)
class Name:
    name: str
    at: Position


@dataclass(frozen=True)
class Indexed:
    """One copy of a repeated space: q[i]."""

    name: str
    index: Expression
    at: Position


@dataclass(frozen=True)
class Terms:
    """A flat sum; each term has the sign +1 or -1. A negation is a sum of one term."""

    terms: tuple[tuple[int, Expression], ...]
    at: Position


@dataclass(frozen=True)
class Factors:
    """A flat product, in order; each factor has the exponent +1, or -1 after a slash."""

    factors: tuple[tuple[int, Expression], ...]
    at: Position


@dataclass(frozen=True)
class Power:
    base: Expression
    exponent: Expression
    at: Position


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Expression, ...]
    at: Position


@dataclass(frozen=True)
class Label:
    """A level's name as typed, and its reading as an expression (`i + 1`) where it has one."""

    text: str
    expression: Expression | None
    at: Position


@dataclass(frozen=True)
class KetBra:
    """|ket><bra|, or space.|ket><bra|."""

    space: Name | Indexed | None
    ket: Label
    bra: Label
    at: Position


@dataclass(frozen=True)
class Element:
    """rho(row, column), or rho(space, row, column)."""

    space: Name | Indexed | None
    row: Label
    column: Label
    at: Position


@dataclass(frozen=True)
class Loop:
    """`variable in range(...)`, with one to three bounds as in Python."""

    variable: str
    bounds: tuple[Expression, ...]
    at: Position


@dataclass(frozen=True)
class SumOver:
    """sum(body for variable in range(...))."""

    body: Expression
    loop: Loop
    at: Position


@dataclass(frozen=True)
class PlusAdjoint:
    """`operand + h.c.`"""

    operand: Expression
    at: Position


@dataclass(frozen=True)
class Vector:
    """[x, y, z]: a direction or a polarization."""

    entries: tuple[Expression, ...]
    at: Position


Expression: TypeAlias = (
    Number
    | Name
    | Indexed
    | Terms
    | Factors
    | Power
    | Call
    | KetBra
    | Element
    | SumOver
    | PlusAdjoint
    | Vector
)


def walk(expression: Expression) -> Iterator[Expression]:
    """Every node, parents first and left to right, with loop bounds and labels' expressions."""
    pending = [expression]
    while pending:
        yield (node := pending.pop())
        pending += reversed(children(node))


def children(node: Expression) -> Sequence[Expression]:
    """The expressions directly inside a node, left to right."""
    match node:
        case Indexed(index=child) | PlusAdjoint(operand=child):
            return [child]
        case Terms(terms=pairs) | Factors(factors=pairs):
            return [child for _, child in pairs]
        case Power():
            return [node.base, node.exponent]
        case Call():
            return node.arguments
        case Vector():
            return node.entries
        case KetBra(space, left, right) | Element(space, left, right):
            return [part for part in (space, left.expression, right.expression) if part]
        case SumOver():
            return [node.body, *node.loop.bounds]
    return []
