"""The gap: the slowest decay among all the modes of the Lindbladian, and its derivatives.

No iteration can promise that it has missed no slow mode far up the imaginary axis, so every
eigenvalue of every block is computed.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array, noise
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.linalg.branches import Spectrum
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import System, Terms, Weights
from steadysweep.memory import in_words
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad.equations import Equations, parametric_system
from steadysweep.model.lindblad.superoperators import Entries
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure
from steadysweep.observables.base import Quantity, Values
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

_LARGEST_BLOCK = 6400  # minutes a point
_BYTES_KEPT = 32  # for each entry of every block: its Schur form, and again each power's draws
_BYTES_IN_PASSING = 140  # for each entry of the block that is being decomposed
_STACKED_UP_TO = 100
_STACK_ENTRIES = 500_000
_DRAWS = 3
_SHAKE = 3 * EPS
_SAME_SLOPE = 1e-10  # a kink as slight as this counts as error


class Gap(Quantity):
    """The slowest decay rate of the whole Lindbladian."""

    @classmethod
    def read(cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Gap]) -> Values:
        equations = context.model.equations
        for leaf in leaves:
            leaf.require_room(equations, context.budget.memory)
        blocks, unique = _blocks(equations), equations.start is None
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
            if not leaf.order and left.any() and blocks[-1].size <= _STACKED_UP_TO:
                value[left], error[left] = _stacked(blocks, weights[()].value[left])
                left &= ~(error < 1e-2 * context.budget.accuracy * value)
            for point in np.flatnonzero(left):
                here = {o: w[point] for o, w in weights.items()}
                value[point], error[point] = _derivative(blocks, here, leaf.order, unique)
            error = error.reshape(shape[:2])
            found[leaf] = Estimate(value.reshape(shape[:2]), error, error)
        return found, np.full(points.shape, Status.POLE_SUM, np.int8)

    @classmethod
    def cost(cls, equations: Equations, leaves: Sequence[Gap], states: int, memory: int) -> Cost:
        sizes = np.array([len(group) for group in _groups(equations)], float)
        order, entries = max(len(leaf.order) for leaf in leaves), float(sizes @ sizes)
        seconds = states * len(leaves) * float(np.sum(1e-5 + 4e-7 * sizes**2 + 2e-9 * sizes**3))
        if not order and sizes[-1] <= _STACKED_UP_TO:
            return Cost(seconds, 40 * min(states * entries, _STACK_ENTRIES))
        return Cost(
            seconds, _BYTES_KEPT * (2 + order) * entries + _BYTES_IN_PASSING * sizes[-1] ** 2
        )

    def require_room(self, equations: Equations, memory: int) -> None:
        size = len(_groups(equations)[-1])
        most = min(
            _LARGEST_BLOCK,
            math.isqrt(int(memory / (_BYTES_KEPT * (2 + len(self.order)) + _BYTES_IN_PASSING))),
        )
        if size > most:
            raise InputError(
                f"gap() needs all eigenvalues of a block of {size:,} rows, "
                f"past the limit of {most:,}"
                + f" that {in_words(memory)} of memory sets"
                * (most < _LARGEST_BLOCK),
                remedy=f"Shrink the dimension from {equations.dimension} to about "
                f"{int(equations.dimension * (most / size) ** 0.5)}, or remove gap().",
            )


def _gap(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    scope.require_single_system(call)
    arguments(call)
    return Gap(scope.catalogue.variables, ())


FUNCTIONS = (ObservableFunction("gap", _gap),)


@lru_cache(maxsize=2)
def _groups(equations: Equations) -> list[Array]:
    """The unknowns of each diagonal block of the block-triangular form, the largest last."""
    from scipy.sparse.csgraph import connected_components

    whole = Entries.joined(equations.terms.values())
    links = whole.matrix(equations.size, np.ones(len(whole.rows)))
    _, labels = connected_components(links, connection="strong")
    ranked = np.argsort(labels, kind="stable")
    return sorted(np.split(ranked, np.cumsum(np.bincount(labels))[:-1]), key=len)


@lru_cache(maxsize=2)
def _blocks(equations: Equations) -> list[System]:
    whole = parametric_system(equations.terms, np.zeros(equations.size)).system

    def part(terms: Terms, group: Array) -> Terms:
        return Terms([matrix[group][:, group] for matrix in terms.matrices])

    return [
        System(part(whole.terms, group), part(whole.sizes, group), whole.rhs[group])
        for group in _groups(equations)
    ]


def _stacked(blocks: list[System], weights: Array) -> tuple[Array, Array]:
    """The gap from plain eigenvalues. It serves where it is far above their rounding."""
    step = max(1, _STACK_ENTRIES // sum(block.size**2 for block in blocks))
    pieces = []
    for start in range(0, len(weights), step):
        values, errors = [], []
        for block in blocks:
            matrices = block.terms.dense(weights[start : start + step])
            shake = _SHAKE * np.linalg.norm(matrices, axis=(1, 2))[:, None]
            own = np.linalg.eigvals(matrices)
            moved = np.linalg.eigvals(matrices + shake[..., None] * noise(block.size, block.size))
            values.append(own)
            errors.append(4 * (abs(own[..., None] - moved[:, None]).min(axis=2) + shake))
        eigenvalues, error = np.hstack(values), np.hstack(errors)
        rates = -eigenvalues.real
        rates[np.arange(len(rates)), np.abs(eigenvalues).argmin(axis=1)] = np.inf
        pieces.append((rates.min(axis=1), rates.min(axis=1) - (rates - error).min(axis=1)))
    value, error = map(np.concatenate, zip(*pieces, strict=True))
    return value, error


def _derivative(
    blocks: list[System], weights: Mapping[Order, Weights], order: Order, unique: bool
) -> tuple[float, float]:
    """One derivative at one point; a mixed one is a sum of derivatives along straight lines."""
    top = len(order) if unique or len(order) != 1 else 2
    value = error = 0.0
    for share, direction in _lines(blocks, weights, order):
        series = np.zeros((2, top + 1, len(weights[()].value)))
        for o, w in weights.items():
            if len(o) <= top and set(o) <= direction.keys():
                series[:, len(o)] += math.prod(map(direction.__getitem__, o)) * np.array(
                    [w.value, w.size]
                )
        branches = _slow_branches(blocks, Weights(*np.nan_to_num(series)))
        found, bound = _slowest(branches, len(order), unique, len(direction) > 1)
        value, error = value + share * found, error + abs(share) * bound
    return value, error


def _lines(
    blocks: list[System], weights: Mapping[Order, Weights], order: Order
) -> Iterator[tuple[float, dict[str, float]]]:
    """Directions, and the share of the Taylor coefficient along each in the derivative."""
    counts = Counter(order)
    if len(counts) <= 1:
        yield math.factorial(len(order)), dict.fromkeys(counts, 1.0)
        return
    norms = np.max([[abs(m).max() for m in block.terms.matrices] for block in blocks], axis=0)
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


def _slow_branches(blocks: list[System], series: Weights) -> Array:
    """The zeros, and every eigenvalue that may be the slowest, as (branch, power, draw)."""
    spectra, random = [], np.random.default_rng(0)
    for block in blocks:
        matrices, sizes = block.terms.dense(series.value), block.sizes.dense(series.size)
        # An exact zero is shaken a little too, or the solver's own last rounding would count.
        sizes += 100 * EPS * sizes.max(axis=(1, 2), keepdims=True)
        drawn = random.standard_normal((len(matrices), 1 + _DRAWS, block.size, block.size))
        drawn[:, 0] = 0
        drawn *= _SHAKE * sizes[:, None]
        drawn += matrices[:, None]
        spectra.append(Spectrum(drawn))
    ceiling = min(
        np.min(s.reach - s.eigenvalues.real, initial=np.inf, where=abs(s.eigenvalues) > s.reach)
        for s in spectra
    )
    wanted = ((s, -s.eigenvalues.real - s.reach <= ceiling) for s in spectra)
    return np.concatenate([s.branches(mask) for s, mask in wanted if mask.any()])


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
