"""The kinds of scalar expression.

Nodes are interned, so equal expressions are one object and shared work is done once. Make sums,
products and functions with `build`, and the nodes that bind a variable with `linear`.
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
REAL_VALUED = frozenset({"abs", "arg", "re", "im", "impulse", "kink"})

_interned: WeakValueDictionary[Any, Any] = WeakValueDictionary()
_interning = threading.RLock()


def _key(value: Any) -> Any:
    kind = type(value)
    if kind is tuple:
        return tuple(map(_key, value))
    # 1 and 1 + 0j are equal in Python, but only one of them is real by construction.
    return (complex, value) if kind is complex else value


def _digest(value: Any) -> int:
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
        return isinstance(self, StateLeaf) or any(child.reads_state for child in self.children)

    def _free(self) -> frozenset[str]:
        return frozenset().union(*(child.free for child in self.children))

    def _real(self) -> bool:
        return all(child.real for child in self.children)


class Const(Node):
    value: Scalar

    def _real(self) -> bool:
        return not isinstance(self.value, complex)


class Var(Node):
    name: str

    def _free(self) -> frozenset[str]:
        return frozenset({self.name})


class Sum(Node):
    constant: Scalar
    terms: tuple[tuple[Node, Scalar], ...]

    def _real(self) -> bool:
        numbers = (self.constant, *(weight for _, weight in self.terms))
        return super()._real() and not any(isinstance(number, complex) for number in numbers)


class Product(Node):
    factors: tuple[tuple[Node, int], ...]  # bases with whole exponents


class Power(Node):
    base: Node
    exponent: Node


class Function(Node):
    name: str
    argument: Node

    def _real(self) -> bool:
        return self.name in REAL_VALUED or self.argument.real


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
    """The PHASE at which `body` is largest, for use in Fixed. It has about `harmonics`."""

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
    """A random variable, center + scale * xi. `law` makes the law of xi from the shapes."""

    variable: str
    kind: str
    law: Any
    center: Node
    scale: Node
    shapes: tuple[Node, ...]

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
    """A quantity that takes a solve. Its derivative is the same leaf with a longer `order`."""

    variables: frozenset[str]
    order: Order
    linear_in_state: ClassVar[bool] = False  # so that its mean over an ensemble means something

    def _free(self) -> frozenset[str]:
        return self.variables | super()._free()


class Expect(StateLeaf):
    """A real linear functional of the state, by its number in the model's catalogue."""

    functional: int
    linear_in_state = True


class State(StateLeaf):
    """All the unknowns at once, along a leading axis."""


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


def find(roots: Any, wanted: type | Any, within: Callable[[Node], bool] = bool) -> list[Any]:
    """The nodes of a kind under `roots`, looking below only those for which `within` holds."""
    seen: dict[Node, None] = {}
    stack = list(roots)[::-1]
    while stack:
        if (node := stack.pop()) not in seen:
            seen[node] = None
            if within(node):
                stack.extend(node.children[::-1])
    return [node for node in seen if isinstance(node, wanted)]
