"""Keeps track of how observables depend on time, which the choice of a Floquet order rests on."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from steadysweep.algebra import build, linear
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.nodes import (
    PHASE,
    Ensemble,
    Fixed,
    Function,
    Integral,
    Node,
    Product,
    StateLeaf,
    Var,
    find,
)
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.operators import Operator
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.guards import Guard
from steadysweep.numerics.taylor import Order


class TimeDependence:
    """Takes the means of observables over a period, and notes what they ask of the drive."""

    def __init__(self, order: int | None, origins: Mapping[Node, tuple[Node, Order]]) -> None:
        """`order` is the Floquet order. `origins` has what each result of diff() was taken of."""
        self.order, self._origins = order, origins
        self._written: dict[Node, None] = {}
        self.weights: dict[Node, None] = {}  # the functions of time that a mean may hold
        self.highest_harmonic = 0  # that harmonic() asks for
        self.guards: list[Guard] = []

    def notice(self, value: Any) -> None:
        """Remember the functions of time in a value, as they decide which harmonics are read."""
        own = value.terms if isinstance(value, Operator) else [value]
        self._written |= dict.fromkeys(n for n in own if PHASE in n.free and _may_repeat(n))

    def mean(self, body: Node, at: Position) -> Node:
        """The mean of the body over a period."""
        return self.over_period(linear.period_mean, body, at)

    def over_period(self, summed: Callable[[Node], Node], body: Node, at: Position) -> Node:
        """`summed(body)`, for a linear sum over the period such as a mean or a harmonic.

        If the body is the derivative of a jump in time, the sum is taken first and differentiated
        afterwards, as no sample would see the delta function.
        """
        inner, order = self._origins.get(body, (body, ()))
        if not _has_impulse(body) or PHASE in order:
            inner, order = body, ()
        self.require_periodic(inner, at)
        if _switches_on_waveform(inner):
            raise InputError(
                "no mean can be taken of sign, abs or arg of a real value of the propagated state",
                at,
                "It could miss a brief change of sign. Use a smooth function, such as a square.",
            )
        return derivative(summed(inner), order)

    def require_periodic(self, body: Node, at: Position) -> None:
        """Refuses a delta function, and adds the guards that the body has the drive's period."""
        if PHASE not in body.free:
            return
        if _has_impulse(body):
            raise InputError(
                "this holds the derivative of a jump in time, which is infinite at the jump",
                at,
                "Take mean() or harmonic() first and differentiate that, or round the jump.",
            )
        for part in _explicit_in_time(body):
            self.guards += floquet.repeats(part, "this observable", at)
        self.weights |= self._written


def _switches_on_waveform(node: Node) -> bool:
    """Whether the node jumps or bends at times that only a propagated state's waveform has."""
    functions = find([node], Function, lambda part: PHASE in part.free)
    switches = (f.argument for f in functions if f.name in ("sign", "abs", "arg"))
    leaves = find([x for x in switches if x.real], StateLeaf, lambda part: PHASE in part.free)
    return any(PHASE in leaf.free for leaf in leaves)


def _has_impulse(node: Node) -> bool:
    """Whether the node holds a delta function of time."""
    functions = find([node], Function, lambda part: PHASE in part.free)
    return any(each.name == "impulse" and PHASE in each.free for each in functions)


@lru_cache(maxsize=16384)
def _needs_solver(node: Node) -> bool:
    """Whether the node reads the state, or averages, integrates or holds a parameter."""
    if isinstance(node, Ensemble | Integral) or (
        isinstance(node, Fixed) and node.variable != PHASE
    ):
        return True
    return node.reads_state or any(map(_needs_solver, node.children))


def _explicit_in_time(node: Node) -> set[Node]:
    """The largest parts that depend on time but not on the state or on an average."""
    found, seen, stack = set(), set(), [node]
    while stack:
        if (part := stack.pop()) not in seen and PHASE in part.free:
            seen.add(part)
            if isinstance(part, Product) and _needs_solver(part):
                # Factors may repeat only together, as two of half the frequency do.
                stack += (base for base, _ in part.factors if _needs_solver(base))
                stack.append(build.product(*(f for f in part.factors if not _needs_solver(f[0]))))
            elif _needs_solver(part):
                stack += part.children
            elif not _is_wave(part):
                found.add(part)
    return found


def _may_repeat(node: Node) -> bool:
    """Free of the state, and with time only inside functions, so that it can be periodic."""
    return not _needs_solver(node) and Var(PHASE) not in find(
        [node], Var, lambda n: not isinstance(n, Function)
    )


def _is_wave(node: Node) -> bool:
    """Whether it is the cosine or sine of a whole multiple of the phase, and so surely periodic."""
    if not (isinstance(node, Function) and node.name in ("cos", "sin")):
        return False
    return all(
        term is Var(PHASE) and number.real.is_integer()
        for term, number in build.terms_of(node.argument)
    )
