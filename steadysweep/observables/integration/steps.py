"""Finds the steps that a derivative meets within an average or an integral.

The slope of a step is a delta function. It has an area, but is zero at every node of a quadrature,
which would therefore leave it out. Such a mean or integral gets no value.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Function, Node, Product, StateLeaf, find
from steadysweep.arrays import Array
from steadysweep.solver.points import ParameterPoints

# These jump, or their slopes do, where the argument is zero; the last two at a temperature of zero.
_SWITCHING = ("sign", "arg", "abs", "fermi", "tanh")
_NARROWEST = 1e-12  # of its position: a quadrature resolves no narrower edge
_HALVINGS = 60
_WIDER = 100.0  # over so much longer a stretch a smooth function changes more, and a step does not
_ROUNDINGS = 8


def steps_in(
    body: Node, coefficients: Sequence[Node], variable: str, known: Set[str]
) -> Iterator[tuple[Node, Node]]:
    """Each switch along the variable, with an expression that must not jump where it is zero.

    `coefficients` are those of the equations, through which the state feels a step. Only the
    `known` variables have values. A switch that has others too is left to the average over those.
    """
    for order in dict.fromkeys(leaf.moved for leaf in find([body], StateLeaf) if leaf.moved):
        for coefficient in _known_parts(coefficients, known):
            for switch in _switches(coefficient, _SWITCHING, variable):
                along = tuple(name for name in order if name not in switch.free)
                for count in range(len(order) - len(along)):
                    for others in {(), along}:
                        yield switch, derivative(coefficient, (*others, *count * [variable]))
    for switch in _switches(body, ("impulse",), variable):
        if not switch.reads_state and switch.free <= known and _has_area(body, switch):
            yield switch, build.function("sign", switch)


def _known_parts(nodes: Sequence[Node], known: Set[str]) -> Iterator[Node]:
    """The largest parts that have no other variables, such as the height of a pulse."""
    for node in nodes:
        if node.free <= known:
            yield node
        elif isinstance(node, Product):
            yield build.product(*(each for each in node.factors if each[0].free <= known))
            yield from _known_parts([x for x, _ in node.factors if not x.free <= known], known)
        else:
            yield from _known_parts(node.children, known)


def _switches(node: Node, names: Sequence[str], variable: str) -> list[Node]:
    arguments = (call.argument for call in find([node], Function) if call.name in names)
    return [x for x in dict.fromkeys(arguments) if x.real and variable in x.free]


def _has_area(body: Node, switch: Node) -> bool:
    """Whether the body has a delta function of the switch, beside no factor that is zero there."""
    zeros = (switch, build.function("abs", switch))

    def counts(node: Node) -> bool:
        factors = node.factors if isinstance(node, Product) else ()
        return not any(base in zeros and power > 0 for base, power in factors)

    return build.function("impulse", switch) in find([body], Function, counts)


def jumps_within(
    points: ParameterPoints, variable: str, ends: Array, switch: Node, expression: Node
) -> Array:
    """For each of a column of points, whether the expression jumps between its `ends` (point, 2).

    The stretches must be short enough to hold one zero of the switch.
    """
    jumps = np.zeros(len(ends), bool)

    def signs(at: ParameterPoints, v: Array) -> Array:
        return np.sign(np.broadcast_to(at.along(variable, v).value_of(switch), v.shape))

    crossed = np.flatnonzero(np.ptp(signs(points, ends), axis=1) > 0)
    if not len(crossed):
        return jumps
    points, low, high = points.take(crossed), ends[crossed, :1], ends[crossed, 1:]
    first, length = signs(points, low), abs(high - low)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        before = signs(points, middle) == first
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    at_zero = Evaluator(points.along(variable, low).values)
    blur = at_zero(switch).error / abs(at_zero(derivative(switch, (variable,))).value)
    step = np.fmax(_NARROWEST * (abs(low) + length), _ROUNDINGS * blur)
    beside = points.along(variable, low + step * np.array([-_WIDER, -1, 1, _WIDER]))
    value, error, _ = (beside.full(part) for part in Evaluator(beside.values)(expression))
    near, far = abs(value[:, 2] - value[:, 1]), abs(value[:, 3] - value[:, 0])
    jumps[crossed] = near > far / 2 + _ROUNDINGS * error.sum(axis=1)
    return jumps
