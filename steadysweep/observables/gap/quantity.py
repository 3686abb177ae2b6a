"""The observable `gap()`: the slowest of the blocks' slow modes, at each point."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from steadysweep import memory as machine
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import Weights
from steadysweep.memory import in_words
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad.equations import Equations
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure
from steadysweep.observables.base import Quantity, Values
from steadysweep.observables.gap import dense, sparse
from steadysweep.observables.gap.blocks import Block, blocks_of
from steadysweep.observables.gap.sparse import Demands
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

_SAME_SLOPE = 1e-10  # a kink as slight as this counts as error


class Gap(Quantity):
    """The slowest decay rate of the whole Lindbladian."""

    has_derivatives = True

    @classmethod
    def read(cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Gap]) -> Values:
        equations = context.model.equations
        for leaf in leaves:
            leaf.require_room(equations, context.budget.memory)
        blocks, unique = blocks_of(equations), equations.start is None
        # Where there are several zeros, the second order shows those that a step would lift.
        orders = closure(
            leaf.order * (1 if unique or len(leaf.order) > 1 else 2) for leaf in leaves
        )
        weights = points.weight_series(list(equations.terms), orders)
        shape = np.broadcast_shapes(*(w.value.shape for w in weights.values()))
        weights = {
            o: w.map(lambda a: np.broadcast_to(a, shape).reshape(-1, shape[2]))
            for o, w in weights.items()
        }
        found: dict[Node, Estimate] = {}
        for leaf in leaves:
            value, error = np.full((2, shape[0] * shape[1]), np.nan)
            needed = [weights[o].value for o in closure([leaf.order])]
            left = np.isfinite(needed).all(axis=(0, 2))
            if not leaf.order and left.any() and blocks[-1].size <= dense.STACKED_UP_TO:
                systems = [block.system for block in blocks]
                value[left], error[left] = dense.stacked_gaps(systems, weights[()].value[left])
                left &= ~(error < 1e-2 * context.budget.accuracy * value)
            demands = Demands(
                len(leaf.order), unique, context.budget.accuracy, context.budget.memory
            )
            for point in np.flatnonzero(left):
                here = {o: w[point] for o, w in weights.items()}
                value[point], error[point] = _derivative(blocks, here, leaf.order, demands)
            error = error.reshape(shape[:2])
            found[leaf] = Estimate(value.reshape(shape[:2]), error, error)
        return found, np.full(points.shape, Status.POLE_SUM, np.int8)

    @classmethod
    def cost(cls, equations: Equations, leaves: Sequence[Gap], states: int, memory: int) -> Cost:
        blocks, costs = blocks_of(equations), []
        for leaf in leaves:
            demands = Demands(len(leaf.order), True, 0.0, memory)
            searches = [sparse.cost(block, memory) for block in blocks if demands.searches(block)]
            sizes = [block.size for block in blocks if not demands.searches(block)]
            rest = dense.cost(sizes, demands.order, states)
            seconds = rest.seconds + states * sum(each.seconds for each in searches)
            costs.append(Cost(seconds, max(each.memory for each in [rest, *searches])))
        return Cost(sum(each.seconds for each in costs), max(each.memory for each in costs))

    def require_room(self, equations: Equations, memory: int) -> None:
        size, order = blocks_of(equations)[-1].size, len(self.order)
        most = dense.largest_block(order, memory)
        needs, or_else = "a derivative of gap() past the first needs all eigenvalues of", "it"
        if order <= sparse.HIGHEST_ORDER:
            most = max(most, memory // (2 * sparse.basis_bytes(1)))  # half is left for the rest
            needs, or_else = "gap() needs a search through", "gap()"
        if size > most:
            raise InputError(
                f"{needs} a block of {size:,} rows, "
                f"past the limit of {most:,} with {in_words(memory)} of memory",
                remedy=f"Shrink the dimension from {equations.dimension} to about "
                f"{int(equations.dimension * (most / size) ** 0.5)}, or remove {or_else}.",
            )

    def why_no_value(self, equations: Equations) -> tuple[str, str] | None:
        size = blocks_of(equations)[-1].size
        most = dense.largest_block(len(self.order), machine.budget())
        if size <= most:
            return None
        return (
            "has no derivative that can be vouched for" if self.order else "cannot be vouched for",
            "A search for the gap gives up where too many modes are about equally slow, at an "
            "exceptional point, and beside a further steady state; a slope also needs a mode "
            "that no other meets. All eigenvalues are computed instead if the dimension is "
            f"shrunk from {equations.dimension} to about "
            f"{int(equations.dimension * (most / size) ** 0.5)}.",
        )


def _gap(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    scope.require_single_system(call)
    arguments(call)
    return Gap(scope.catalogue.variables, ())


FUNCTIONS = (ObservableFunction("gap", _gap),)


def _derivative(
    blocks: list[Block], weights: Mapping[Order, Weights], order: Order, demands: Demands
) -> tuple[float, float]:
    """One derivative at one point; a mixed one is a sum of derivatives along straight lines."""
    unique = demands.unique
    top = len(order) if unique or len(order) != 1 else 2
    value = error = 0.0
    for share, direction in _lines(blocks, weights, order):
        series = np.zeros((2, top + 1, len(weights[()].value)))
        for o, w in weights.items():
            if len(o) <= top and set(o) <= direction.keys():
                series[:, len(o)] += math.prod(map(direction.__getitem__, o)) * np.array(
                    [w.value, w.size]
                )
        branches = _slow_branches(blocks, Weights(*np.nan_to_num(series)), demands)
        if branches is None:
            return np.nan, np.nan
        found, bound = _slowest(branches, len(order), unique, len(direction) > 1)
        value, error = value + share * found, error + abs(share) * bound
    return value, error


def _lines(
    blocks: list[Block], weights: Mapping[Order, Weights], order: Order
) -> Iterator[tuple[float, dict[str, float]]]:
    """Directions, and the share of the Taylor coefficient along each in the derivative."""
    counts = Counter(order)
    if len(counts) <= 1:
        yield math.factorial(len(order)), dict.fromkeys(counts, 1.0)
        return
    norms = np.max(
        [[abs(m).max() for m in block.system.terms.matrices] for block in blocks], axis=0
    )
    units = {v: 1 / (float(norms @ abs(weights[v,].value)) or 1.0) for v in counts}
    for steps in product(*(range(count + 1) for count in counts.values())):
        if any(steps):
            share = (-1) ** (len(order) - sum(steps)) * math.prod(
                map(math.comb, counts.values(), steps)
            )
            yield (
                share / math.prod(units[v] for v in order),
                {v: step * units[v] for v, step in zip(counts, steps, strict=True)},
            )


def _slow_branches(blocks: list[Block], series: Weights, demands: Demands) -> Array | None:
    """The zeros, and every eigenvalue that may be the slowest, as (branch, power, draw).

    None if some block can be neither searched nor decomposed.
    """
    small = [block.system for block in blocks if not demands.searches(block)]
    found, ceiling = dense.slow_branches(small, series)
    for block in filter(demands.searches, reversed(blocks)):
        if searched := sparse.slow_branches(block, series, ceiling, demands):
            branches, rate = [searched[0]], searched[1]
        elif demands.fits_dense(block):
            branches, rate = dense.slow_branches([block.system], series)
        else:
            return None
        found, ceiling = found + branches, min(ceiling, rate)
    return np.concatenate(found)


def _slowest(branches: Array, power: int, unique: bool, mixed: bool) -> tuple[float, float]:
    """A Taylor coefficient of the least rate, and its error."""
    values, moves = branches[..., 0], branches[..., 1:] - branches[..., :1]
    if unique:
        zero = np.arange(len(values)) == abs(values[:, 0]).argmin()
    else:
        lost = abs(values) <= 4 * abs(moves).sum(axis=-1)
        zero = lost[:, 0]
        if not lost[zero].all():
            return np.nan, np.nan  # a zero that a step turns into the slowest mode: a jump
    rates = -values[~zero].real
    errors = abs(moves[~zero].real).sum(axis=-1) + 2 * EPS * abs(values[~zero])
    for n in range(power + 1):
        if not len(rates) or np.isnan(rates[:, n] + errors[:, n]).any():
            return np.nan, np.nan
        slack = errors[:, n] + (_SAME_SLOPE * abs(rates[:, n]) if n else 0)
        tied = rates[:, n] - slack <= np.min(rates[:, n] + slack)
        # Modes that part at an odd power cross. At an even one they touch, and the lower is smooth.
        if not tied.all() and (n % 2 or (n and mixed)):
            return np.nan, np.nan
        rates, errors = rates[tied], errors[tied]
    least = rates[:, power].min()
    return (least if power else max(0.0, least)), errors[:, power].max() + np.ptp(rates[:, power])
