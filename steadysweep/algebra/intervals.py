"""Bounds on an expression while one variable runs over an interval.

Samples can step over a narrow feature, and bounds cannot. Real values are held in intervals,
tightened by the mean value theorem (Moore, Interval Analysis, 1966), and complex ones in discs. The
bounds are not rounded outwards, so they hold only to within the expression's own rounding.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from steadysweep.algebra.nodes import (
    Const,
    Function,
    Node,
    Power,
    Product,
    Sum,
    Var,
    find,
    is_arithmetic,
)
from steadysweep.algebra.propagation import VALUES
from steadysweep.algebra.special import SINC_ORDERS, sinc_height
from steadysweep.arrays import Array


@dataclass(frozen=True)
class Interval:
    """The real numbers from `low` to `high`, which are arrays that broadcast together."""

    low: Any
    high: Any

    @property
    def width(self) -> Array:
        return self.high - self.low

    @property
    def size(self) -> Interval:
        """Bounds on the absolute value."""
        least = np.maximum(np.maximum(self.low, -self.high), 0.0)
        return Interval(least, np.maximum(-self.low, self.high))

    def __add__(self, other: Interval) -> Interval:
        return Interval(self.low + other.low, self.high + other.high)

    def __mul__(self, other: Interval) -> Interval:
        # fmin and fmax pass over the NaN of zero times infinity.
        corners = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return Interval(reduce(np.fmin, corners), reduce(np.fmax, corners))

    def scaled(self, number: Any) -> Interval:
        ends = number * self.low, number * self.high
        return Interval(*(ends if number >= 0 else ends[::-1]))

    def through(self, rising: Callable[[Any], Any]) -> Interval:
        """The image under a function that never falls."""
        return Interval(rising(self.low), rising(self.high))

    def __pow__(self, n: int) -> Interval:
        if n >= 0:
            return (self if n % 2 else self.size).through(lambda x: np.power(x, n))
        x = self**-n
        pole = (x.low < 0) & (x.high >= 0)
        low, high = np.divide(1.0, x.high), np.divide(1.0, x.low + 0.0)
        return Interval(np.where(pole, -np.inf, low), np.where(pole, np.inf, high))


@dataclass(frozen=True)
class Disc:
    """The complex numbers within `radius` of `center`."""

    center: Any
    radius: Any

    @property
    def width(self) -> Array:
        return 2 * self.radius

    @property
    def size(self) -> Interval:
        """Bounds on the absolute value."""
        middle = abs(self.center)
        return Interval(np.maximum(middle - self.radius, 0.0), middle + self.radius)

    @property
    def real(self) -> Interval:
        return Interval(np.real(self.center) - self.radius, np.real(self.center) + self.radius)

    def __mul__(self, other: Disc) -> Disc:
        radius = self.radius * other.size.high + abs(self.center) * other.radius
        return Disc(self.center * other.center, radius)

    def __pow__(self, n: int) -> Disc:
        farthest = self.size.high if n > 0 else self.size.low
        return Disc(self.center**n, abs(n) * self.radius * farthest ** (n - 1.0))


_ANYTHING = Interval(-np.inf, np.inf)
_ZERO, _ONE = Interval(0.0, 0.0), Interval(1.0, 1.0)


@dataclass(frozen=True)
class _Real:
    """A real node over the intervals: its value at their middles, its bounds, and its slope's."""

    middle: Any
    span: Interval
    slope: Interval = _ANYTHING


class Bounds:
    """Bounds on nodes while `variable` runs from `low` to `high`.

    `value_of` gives the array of any node that is free of the variable. All arrays broadcast
    together. What is not arithmetic in the variable, such as a solve, is given no bounds.
    """

    def __init__(
        self, variable: str, low: Array, high: Array, value_of: Callable[[Node], Array]
    ) -> None:
        self._variable, self._value_of, self._half = variable, value_of, (high - low) / 2
        own = _Real((low + high) / 2, Interval(low, high), _ONE)
        self._known: dict[Node, Any] = {Var(variable): own}

    def __call__(self, node: Node) -> Interval | Disc:
        """An Interval for a real node, and a Disc for a complex one."""
        return self.real(node) if node.real else self.disc(node)

    def real(self, node: Node) -> Interval:
        """Bounds on the real part."""
        with np.errstate(all="ignore"):
            return self._of(node).span if node.real else self._of(node).real

    def disc(self, node: Node) -> Disc:
        """A disc that holds every value of the node, real or complex."""
        with np.errstate(all="ignore"):
            x = self._of(node)
            if not node.real:
                return x
            return Disc(x.middle + 0j, np.maximum(x.span.high - x.middle, x.middle - x.span.low))

    def _of(self, node: Node) -> Any:
        if node not in self._known:
            if self._variable not in node.free:
                value = node.value if isinstance(node, Const) else self._value_of(node)
                value = np.asarray(value, float if node.real else complex)
                found = _Real(value, Interval(value, value), _ZERO) if node.real else Disc(value, 0)
            else:
                found = self._tightened(self._real(node)) if node.real else self._complex(node)
            self._known[node] = found
        return self._known[node]

    def _tightened(self, x: _Real) -> _Real:
        """Terms that cancel widen an interval, but not the bound from the slope."""
        reach = self._half * x.slope.size.high
        low, high = np.fmax(x.span.low, x.middle - reach), np.fmin(x.span.high, x.middle + reach)
        return _Real(x.middle, Interval(low, high), x.slope)

    def _real(self, node: Node) -> _Real:
        match node:
            case Sum(constant=constant):
                total = _Real(constant, Interval(constant, constant), _ZERO)
                for term, weight in node.terms:
                    x = self._of(term)
                    total = _Real(
                        total.middle + weight * x.middle,
                        total.span + x.span.scaled(weight),
                        total.slope + x.slope.scaled(weight),
                    )
                return total
            case Product():
                return reduce(_times, (_whole_power(self._of(b), n) for b, n in node.factors))
            case Power():
                log = _function("log", self._of(node.base))
                return _function("exp", _times(self._of(node.exponent), log))
            case Function(name=name, argument=x) if x.real:
                return _function(name, self._of(x))
            case Function(name=name, argument=x):
                return _real_of_complex(name, self._of(x))
        return _Real(0.0, _ANYTHING)

    def _complex(self, node: Node) -> Disc:
        match node:
            case Sum():
                terms = [(self.disc(term), weight) for term, weight in node.terms]
                center = node.constant + sum(weight * x.center for x, weight in terms)
                return Disc(center, sum(abs(weight) * x.radius for x, weight in terms))
            case Product():
                return reduce(Disc.__mul__, (self.disc(b) ** n for b, n in node.factors))
            case Power():
                log = _complex_function("log", self.disc(node.base))
                return _complex_function("exp", self.disc(node.exponent) * log)
            case Function():
                return _complex_function(node.name, self.disc(node.argument))
        return Disc(0j, np.inf)


def can_bound(node: Node, variable: str) -> bool:
    """Whether the variable enters the node by arithmetic and functions alone."""
    parts = find([node], Node, lambda part: variable in part.free)
    return all(
        is_arithmetic(part) or isinstance(part, Var) for part in parts if variable in part.free
    )


def _times(a: _Real, b: _Real) -> _Real:
    return _Real(a.middle * b.middle, a.span * b.span, a.slope * b.span + a.span * b.slope)


def _whole_power(x: _Real, n: int) -> _Real:
    if n == 1:
        return x
    return _Real(np.power(x.middle, n * 1.0), x.span**n, (x.span ** (n - 1)).scaled(n) * x.slope)


def _wave(name: str, x: Interval) -> Interval:
    """Bounds on sin or cos: the values at the ends, unless a crest or a trough lies between."""
    crest = np.pi / 2 if name == "sin" else 0.0

    def holds(angle: float) -> Array:
        return np.floor((x.high - angle) / (2 * np.pi)) >= (x.low - angle) / (2 * np.pi)

    ends = VALUES[name](x.low), VALUES[name](x.high)
    return Interval(
        np.where(holds(crest + np.pi), -1.0, np.minimum(*ends)),
        np.where(holds(crest), 1.0, np.maximum(*ends)),
    )


def _unbounded_where(unknown: Array, x: Interval) -> Interval:
    return Interval(np.where(unknown, -np.inf, x.low), np.where(unknown, np.inf, x.high))


def _function(name: str, argument: _Real) -> _Real:
    """A real function of a real node, with the bounds on its slope by the chain rule."""
    x, f = argument.span, VALUES[name]
    if name in ("sin", "cos"):
        span = _wave(name, x)
        slope = _wave("cos", x) if name == "sin" else _wave("sin", x).scaled(-1)
    elif name == "tan":
        slope = _wave("cos", x) ** -2
        span = _unbounded_where(np.isinf(slope.high), x.through(f))
    elif name == "exp":
        span = slope = x.through(f)
    elif name in ("sinh", "tanh"):
        span, slope = x.through(f), x.size.through(np.cosh) ** (1 if name == "sinh" else -2)
    elif name == "cosh":
        span, slope = x.size.through(f), x.through(np.sinh)
    elif name in ("sqrt", "log"):
        x = x.through(lambda end: np.maximum(end, 0.0))
        span = x.through(f)
        slope = x**-1 if name == "log" else span.scaled(2) ** -1
    elif name == "abs":
        span, slope = x.size, x.through(np.sign)
    elif name in ("fermi", "bose"):  # each falls, and most steeply next to zero
        pole = (name == "bose") & (x.low <= 0) & (x.high >= 0)
        span = _unbounded_where(pole, Interval(f(x.high), f(x.low)))
        slope = Interval(*(-abs(f(end) * f(-end)) for end in (x.size.low, x.size.high)))
    elif name in SINC_ORDERS:
        height = sinc_height(SINC_ORDERS[name])
        span = slope = Interval(-height, height)
    elif name in ("re", "conj"):
        return argument
    else:  # constant on either side of zero
        ends = f(x.low), f(x.high)
        jumps = (x.low <= 0) & (x.high >= 0) & (x.low < x.high)
        span = Interval(np.minimum(*ends), np.maximum(*ends))
        return _Real(f(argument.middle), span, _unbounded_where(jumps, _ZERO))
    return _Real(f(argument.middle), span, slope * argument.slope)


def _meets_branch_cut(x: Disc) -> Array:
    return (np.real(x.center) < 0) & (abs(np.imag(x.center)) < x.radius)


def _real_of_complex(name: str, x: Disc) -> _Real:
    """abs, arg, re or im of a disc."""
    middle = VALUES[name](x.center)
    if name == "abs":
        return _Real(middle, x.size)
    if name == "arg":
        turn = np.where(_meets_branch_cut(x), np.inf, x.radius / x.size.low)
        span = Interval(middle - turn, middle + turn)
        return _Real(middle, span.through(lambda end: np.clip(end, -np.pi, np.pi)))
    return _Real(middle, Interval(middle - x.radius, middle + x.radius))


def _complex_function(name: str, x: Disc) -> Disc:
    """The radius grows by the largest slope that the function has in the disc."""
    center, slope = VALUES[name](x.center), 1.0
    if name == "exp":
        slope = np.exp(x.real.high)
    elif name in ("sin", "cos", "sinh", "cosh"):
        growing = np.real(x.center) if name.endswith("h") else np.imag(x.center)
        slope = np.cosh(abs(growing) + x.radius)
    elif name in ("tan", "tanh"):
        slope = _complex_function("cos" if name == "tan" else "cosh", x).size.low ** -2.0
    elif name in ("fermi", "bose"):
        half = Disc(x.center / 2, x.radius / 2)
        slope = (
            2 * _complex_function("cosh" if name == "fermi" else "sinh", half).size.low
        ) ** -2.0
    elif name in SINC_ORDERS:
        slope = sinc_height(SINC_ORDERS[name]) * np.cosh(abs(np.imag(x.center)) + x.radius)
    elif name in ("sqrt", "log", "sign"):
        slope = x.size.low ** (-0.5 if name == "sqrt" else -1.0)
    radius = x.radius * slope
    if name in ("sqrt", "log"):
        jump = 2 * np.pi if name == "log" else 2 * np.sqrt(x.size.high)
        radius = radius + np.where(_meets_branch_cut(x), jump, 0.0)
    return Disc(center, radius)
