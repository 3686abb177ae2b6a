"""Arithmetic on nodes, kept in a canonical form so that linearity can be read off.

Numbers are folded, like terms and factors are collected and sorted, and no sum holds a sum. A
product of sums is not multiplied out. A node that was made of complex ones stays complex even if
its imaginary part is zero, so that sqrt and log treat it alike at every point.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator

import numpy as np

from steadysweep.algebra.nodes import Const, Function, Node, Power, Product, Scalar, Sum
from steadysweep.algebra.propagation import VALUES
from steadysweep.arrays import EPS

ZERO: Node = Const(0.0)
ONE: Node = Const(1.0)
_LARGEST_WHOLE_EXPONENT = 10_000  # in a Product; every huge double is whole, but is no count
_LARGEST_ANGLE = 1e3  # radians: a larger angle's rounding is too coarse to call a small sine zero


def const(value: Scalar) -> Node:
    return Const(complex(value) if isinstance(value, complex) else float(value))


def is_zero(node: Node) -> bool:
    return isinstance(node, Const) and node.value == 0


def terms_of(node: Node) -> Iterator[tuple[Node, Scalar]]:
    """The pairs (term, weight) that add up to the node. No term is a sum; ONE has the constant."""
    if isinstance(node, Const):
        yield ONE, node.value
    elif isinstance(node, Sum):
        if node.constant != 0:
            yield ONE, node.constant
        yield from node.terms
    else:
        yield node, 1.0


def combine(*weighted: tuple[Node, Scalar]) -> Node:
    """The sum of weight * node, over pairs (node, weight)."""
    totals: dict[Node, Scalar] = {}
    for node, outer in weighted:
        for term, inner in terms_of(node):
            earlier, added = totals.get(term, 0.0), outer * inner
            total = earlier + added
            # 0.1 + 0.2 - 0.3 must be zero, or a rate of rounding noise hides a dark state.
            noise = cmath.isfinite(total) and _size(total) <= 2 * EPS * _size(added)
            totals[term] = 0 * total if noise else total
    constant = totals.pop(ONE, 0.0)
    if not all(node.real and not isinstance(weight, complex) for node, weight in weighted):
        constant = complex(constant)  # stays complex even where its complex terms vanish
    terms = sorted(((t, w) for t, w in totals.items() if w != 0), key=lambda item: item[0].digest)
    if not terms:
        return const(constant)
    if constant == 0 and len(terms) == 1 and terms[0][1] == 1:
        only = terms[0][0]
        if only.real != isinstance(constant, complex):
            return only
    return Sum(constant, tuple(terms))


def _size(number: Scalar) -> float:
    return max(abs(number.real), abs(number.imag))


def add(*nodes: Node) -> Node:
    return combine(*((node, 1.0) for node in nodes))


def subtract(left: Node, right: Node) -> Node:
    return combine((left, 1.0), (right, -1.0))


def scale(weight: Scalar, node: Node) -> Node:
    return combine((node, weight))


def multiply(*nodes: Node) -> Node:
    return product(*((node, 1) for node in nodes))


def divide(top: Node, bottom: Node) -> Node:
    return product((top, 1), (bottom, -1))


def product(*raised: tuple[Node, int]) -> Node:
    """The product of base ** exponent, over pairs (base, whole exponent)."""
    weight: Scalar = 1.0
    exponents: dict[Node, int] = {}
    stack = list(raised)
    while stack:
        base, exponent = stack.pop()
        if isinstance(base, Const):
            weight *= _number_power(base.value, exponent)
        elif isinstance(base, Sum) and base.constant == 0 and len(base.terms) == 1:
            weight *= _number_power(base.terms[0][1], exponent)
            stack.append((base.terms[0][0], exponent))
        elif isinstance(base, Product):
            stack.extend((inner, own * exponent) for inner, own in base.factors)
        else:
            total = exponents[base] = exponents.get(base, 0) + exponent
            if isinstance(base, Function) and base.name == "sqrt" and abs(total) > 1:
                squares = int(total / 2)
                exponents[base] = total - 2 * squares
                stack.append((base.argument, squares))
    factors = [(base, exponent) for base, exponent in exponents.items() if exponent]
    phases = [
        (base.argument, float(exponent))
        for base, exponent in factors
        if isinstance(base, Function) and _is_phase(base)
    ]
    if len(phases) > 1:
        others = (factor for factor in factors if not _is_phase(factor[0]))
        return product((const(weight), 1), (function("exp", combine(*phases)), 1), *others)
    factors.sort(key=lambda item: item[0].digest)
    if len(factors) == 1 and factors[0][1] == 1:
        return scale(weight, factors[0][0])
    return scale(weight, Product(tuple(factors)) if factors else ONE)


def _is_phase(node: Node) -> bool:
    """Whether it is a complex exponential. Those are merged, so that phase factors can cancel."""
    return isinstance(node, Function) and node.name == "exp" and not node.real


def _number_power(base: Scalar, exponent: Scalar) -> Scalar:
    """A power of numbers, which gives inf or NaN where Python would raise."""
    if exponent == 1:
        return base
    with np.errstate(all="ignore"):
        return np.power(base, exponent * 1.0).item()


def power(base: Node, exponent: Node) -> Node:
    """base ** exponent. Whole and half-integer exponents make a Product, which can cancel."""
    if isinstance(exponent, Const):
        value = exponent.value
        if isinstance(base, Const):
            return const(_number_power(base.value, value))
        if isinstance(value, float) and abs(value) <= _LARGEST_WHOLE_EXPONENT:
            if value.is_integer():
                return product((base, int(value)))
            if (2 * value).is_integer():
                return product((function("sqrt", base), int(2 * value)))
    return Power(base if exponent.real else add(base, const(0j)), exponent)


def function(name: str, argument: Node) -> Node:
    """A named function. Use `parts` for re, im and conj: it sees through sums and products."""
    if isinstance(argument, Const):
        with np.errstate(all="ignore"):
            value = np.asarray(VALUES[name](argument.value)).item()
        return const(_without_noise(name, argument.value, value))
    # One sign for the argument, so that cos(-x) and cos(x) are the same node.
    if name in ("sin", "cos") and isinstance(argument, Sum) and argument.terms[0][1].real < 0:
        return scale(-1.0 if name == "sin" else 1.0, Function(name, scale(-1.0, argument)))
    return Function(name, argument)


def _without_noise(name: str, argument: Scalar, value: Scalar) -> Scalar:
    """Make cos(pi/2) and the imaginary part of exp(1j*pi) the zeros that they stand for."""
    if name in ("sin", "cos", "tan") and _size(value) <= EPS * min(_size(argument), _LARGEST_ANGLE):
        return 0 * value
    if name == "exp" and isinstance(value, complex):
        noise = EPS * min(abs(argument.imag), _LARGEST_ANGLE) * _size(value)
        return complex(*(0.0 if abs(part) < noise else part for part in (value.real, value.imag)))
    return value
