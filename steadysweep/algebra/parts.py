"""Real and imaginary parts, taken inside sums and products so that they stay linear."""

from __future__ import annotations

from functools import lru_cache

from steadysweep.algebra.build import (
    ONE,
    ZERO,
    add,
    combine,
    const,
    function,
    multiply,
    product,
    subtract,
    terms_of,
)
from steadysweep.algebra.nodes import Const, Function, Node, Product, Sum


@lru_cache(maxsize=4096)
def parts(node: Node) -> tuple[Node, Node]:
    """The real part and the imaginary part, each a real node."""
    if node.real:
        return node, ZERO
    if isinstance(node, Const):
        return const(node.value.real), const(node.value.imag)
    if isinstance(node, Sum):
        split = [(*parts(term), weight) for term, weight in terms_of(node)]
        return (
            combine(*((a, w.real) for a, _, w in split), *((b, -w.imag) for _, b, w in split)),
            combine(*((a, w.imag) for a, _, w in split), *((b, w.real) for _, b, w in split)),
        )
    if isinstance(node, Function) and node.name == "exp":
        growth, angle = parts(node.argument)
        size = function("exp", growth)
        return multiply(size, function("cos", angle)), multiply(size, function("sin", angle))
    if isinstance(node, Product) and all(base.real or power == 1 for base, power in node.factors):
        real, imaginary = ONE, ZERO
        for a, b in (parts(base) for base, _ in node.factors if not base.real):
            real, imaginary = (
                subtract(multiply(real, a), multiply(imaginary, b)),
                add(multiply(real, b), multiply(imaginary, a)),
            )
        size = product(*(factor for factor in node.factors if factor[0].real))
        return multiply(size, real), multiply(size, imaginary)
    return Function("re", node), Function("im", node)


@lru_cache(maxsize=4096)
def conjugate(node: Node) -> Node:
    """The complex conjugate, taken inside sums, products and exponentials."""
    if node.real:
        return node
    if isinstance(node, Const | Sum):
        return combine(*((conjugate(term), w.conjugate()) for term, w in terms_of(node)))
    if isinstance(node, Product):
        return product(*((conjugate(base), power) for base, power in node.factors))
    if isinstance(node, Function) and node.name == "exp":
        return function("exp", conjugate(node.argument))
    if isinstance(node, Function) and node.name == "conj":
        return node.argument
    return Function("conj", node)


def apply(name: str, argument: Node) -> Node:
    """Any scalar function of the config language, re, im and conj included, of a node."""
    if name in ("re", "im"):
        return parts(argument)[name == "im"]
    return conjugate(argument) if name == "conj" else function(name, argument)


def squared_modulus(node: Node) -> Node:
    """|z|^2 in a form that has a derivative at z = 0 too."""
    return add(*(product((part, 2)) for part in parts(node)))
