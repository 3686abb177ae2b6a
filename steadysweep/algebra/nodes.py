"""The kinds of scalar expression, as the nodes of a tree.

Nodes are interned: equal expressions are one object, so `is` compares them and shared work is done
once. Make sums, products and functions with `build`, and means and integrals with `linear`.
"""

from __future__ import annotations

import threading
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeAlias, dataclass_transform
from weakref import WeakValueDictionary

from steadysweep.numerics.taylor import Order

Scalar: TypeAlias = float | complex

PHASE = "<phase>"  # the drive's frequency times t
# The functions that are real whatever their argument.
REAL_VALUED = frozenset({"abs", "arg", "re", "im", "impulse", "kink"})
REAL_LINEAR = ("re", "im", "conj")  # they add no feature to those of their argument

_interned: WeakValueDictionary[Any, Any] = WeakValueDictionary()
_interning = threading.RLock()


def _key(value: Any) -> Any:
    """What identifies a node's arguments among the interned ones."""
    kind = type(value)
    if kind is tuple:
        return tuple(map(_key, value))
    # 1 and 1 + 0j are equal in Python, but only one of them is real by construction.
    return (complex, value) if kind is complex else value


def _digest(value: Any) -> int:
    """A hash that is the same in every process, which that of a string is not."""
    if isinstance(value, Node):
        return value.digest
    if isinstance(value, tuple):
        return hash(tuple(map(_digest, value)))
    if isinstance(value, int | float | complex) and value == value:
        return hash(value)
    return zlib.crc32(repr(sorted(value) if isinstance(value, frozenset) else value).encode())


def _nodes_in(value: Any) -> Iterator[Node]:
    if isinstance(value, Node):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _nodes_in(item)


@dataclass_transform(frozen_default=True, eq_default=False)
class _Interning(type):
    """Makes each class a frozen dataclass, whose call gives the existing node if there is one."""

    def __new__(mcs, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> Any:
        return dataclass(frozen=True, eq=False, repr=False)(super().__new__(mcs, name, bases, body))

    def __call__(cls, *arguments: Any) -> Any:
        key = (cls, _key(arguments))
        with _interning:
            if (node := _interned.get(key)) is None:
                node = _interned[key] = super().__call__(*arguments)
        return node


class Node(metaclass=_Interning):
    """A scalar that depends on real variables and perhaps on the steady state."""

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The values of its fields, from which it could be made again."""
        return tuple(map(self.__getattribute__, type(self).__match_args__))

    @cached_property
    def digest(self) -> int:
        """Orders the terms of sums, alike in every process, so that they round alike."""
        return _digest((type(self).__name__, *self.arguments))

    @cached_property
    def children(self) -> tuple[Node, ...]:
        return tuple(_nodes_in(self.arguments))

    @cached_property
    def free(self) -> frozenset[str]:
        """The variables that the value depends on."""
        return self._free()

    @cached_property
    def real(self) -> bool:
        """Whether the value is real by construction."""
        return self._real()

    @cached_property
    def reads_state(self) -> bool:
        """Whether the value takes a solve for the steady state."""
        return isinstance(self, StateLeaf) or any(child.reads_state for child in self.children)

    def _free(self) -> frozenset[str]:
        return frozenset().union(*(child.free for child in self.children))

    def _real(self) -> bool:
        return all(child.real for child in self.children)


class Const(Node):
    """A number."""

    value: Scalar

    def _real(self) -> bool:
        return not isinstance(self.value, complex)


class Var(Node):
    """A real variable: a parameter that varies, or PHASE."""

    name: str

    def _free(self) -> frozenset[str]:
        return frozenset({self.name})


class Sum(Node):
    """constant + the sum of weight * node, over the terms (node, weight)."""

    constant: Scalar
    terms: tuple[tuple[Node, Scalar], ...]

    def _real(self) -> bool:
        numbers = (self.constant, *(weight for _, weight in self.terms))
        return super()._real() and not any(isinstance(number, complex) for number in numbers)


class Product(Node):
    """The product of base ** exponent, over the factors (base, exponent)."""

    factors: tuple[tuple[Node, int], ...]  # bases with whole exponents


class Power(Node):
    """base ** exponent, where a Product cannot hold the exponent."""

    base: Node
    exponent: Node


class Function(Node):
    """A function of one argument, by its name in `propagation.VALUES`."""

    name: str
    argument: Node

    def _real(self) -> bool:
        return self.name in REAL_VALUED or self.argument.real


class LeastEigenvalue(Node):
    """That of a Hermitian matrix with parameters: the sum of coefficients[k] * matrices[k]."""

    coefficients: tuple[Node, ...]  # real
    matrices: bytes  # those of a complex array of shape (coefficient, n, n)


class PeriodMean(Node):
    """The mean over PHASE."""

    body: Node

    def _free(self) -> frozenset[str]:
        return self.body.free - {PHASE}


class Jumps(Node):
    """The sum over the zeros of `switch` in a period of the jump in `body`, over 2 pi.

    A jump is the value where the switch is just positive, less that where it is just negative.
    """

    body: Node
    switch: Node

    def _free(self) -> frozenset[str]:
        return (self.body.free | self.switch.free) - {PHASE}


class Peak(Node):
    """The PHASE at which `body` is largest, for use in Fixed.

    `slope` and `curvature` are the body's derivatives in PHASE. `harmonics` is about the highest
    that it holds, which says how finely to sample it.
    """

    body: Node
    slope: Node
    curvature: Node
    harmonics: int

    def _free(self) -> frozenset[str]:
        return self.body.free - {PHASE}


class Fixed(Node):
    """`body` with a variable held at `value`."""

    body: Node
    variable: str
    value: Node

    def _free(self) -> frozenset[str]:
        return (self.body.free - {self.variable}) | self.value.free


class Integral(Node):
    """The integral of `body` from `start` to the variable's own value."""

    body: Node
    variable: str
    start: float


class Spread(Node):
    """A parameter that is spread over an ensemble, as the velocity of the atoms in a vapour is.

    It is the random variable center + scale * xi, where xi has a standard law such as the normal
    one of unit width. The centre and the scale are expressions, so that they can be swept and
    differentiated while the law stays the same. A Spread has no value: an Ensemble averages over
    it.
    """

    variable: str  # stands for the parameter's value in one member of the ensemble
    kind: str  # the law's name in a config, such as "gaussian"
    law: Any  # called with the values of the shapes, it gives the `distributions.Law` of xi
    center: Node
    scale: Node
    shapes: tuple[Node, ...]  # any further arguments of the law

    @property
    def standard(self) -> str:
        """The name of xi."""
        return f"<standard {self.variable}>"

    @cached_property
    def digest(self) -> int:
        return _digest((self.variable, self.kind, self.children))


class Ensemble(Node):
    """The mean of `body` over a random variable."""

    body: Node
    spread: Spread

    def _free(self) -> frozenset[str]:
        return (self.body.free - {self.spread.variable, self.spread.standard}) | self.spread.free


class StateLeaf(Node):
    """A quantity that takes a solve. Its derivative is the same leaf with a longer `order`.

    `variables` are those that it depends on. `order` lists those that it is differentiated in:
    ("x", "x", "y") is d^3 / dx^2 dy, and () is the quantity itself.
    """

    variables: frozenset[str]
    order: Order
    linear_in_state: ClassVar[bool] = False  # so that its mean over an ensemble means something

    def _free(self) -> frozenset[str]:
        return self.variables | super()._free()

    @property
    def moved(self) -> Order:
        """The variables that it is a derivative in, or a linear response to."""
        return self.order

    def differentiated(self, variable: str, slope: Callable[[Node], Node]) -> Node:
        """Its derivative in the variable. `slope` gives that of other nodes, such as a delay."""
        variables, order, *rest = self.arguments
        return type(self)(variables, tuple(sorted((*order, variable))), *rest)


class Expect(StateLeaf):
    """Tr(A rho) for a Hermitian A, by the number of that functional in the model's catalogue."""

    functional: int
    linear_in_state = True


class State(StateLeaf):
    """The whole steady state: all its unknowns at once, along a leading axis."""


class Overlap(Node):
    """Tr(rho sigma) for two whole states, each at the time PHASE where they are periodic."""

    left: Node
    right: Node
    periodic: bool

    def _free(self) -> frozenset[str]:
        return super()._free() | ({PHASE} if self.periodic else set())


class Turned(Node):
    """The derivative in PHASE of a whole periodic state, as the unknowns of another."""

    state: Node


class Operation(Node):
    """A function of other nodes that its own class knows, such as the entropy of a state."""

    def changed(self, variable: str, change: Callable[[Node], Node]) -> Node:
        """Its first-order change with the variable, given that of other nodes: the chain rule."""
        raise NotImplementedError

    def with_mean_inside(self, mean: Callable[[Node], Node]) -> Node | None:
        """Its mean over a period, given that of other nodes, if it is linear in all that moves."""
        return None


def is_arithmetic(node: Node) -> bool:
    """Whether its children have their values at the same point as it has."""
    return isinstance(node, Sum | Product | Power | Function)


def find(roots: Any, wanted: type | Any, within: Callable[[Node], bool] = bool) -> list[Any]:
    """The distinct nodes of the class `wanted` in the trees `roots`, depth first.

    It looks below a node only if `within` holds for it.
    """
    seen: dict[Node, None] = {}
    stack = list(roots)[::-1]
    while stack:
        if (node := stack.pop()) not in seen:
            seen[node] = None
            if within(node):
                stack.extend(node.children[::-1])
    return [node for node in seen if isinstance(node, wanted)]
