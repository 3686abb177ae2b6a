"""Where a state under baths may change quickly, so that a quadrature or a search must look closer.

There are no poles to tell. But a line lies where two levels meet, where a transition meets a
chemical potential or a probe's frequency, or where it meets a feature of a spectral density.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Function, Node, Product, StateLeaf, find
from steadysweep.algebra.turning import SMOOTH_CHANGE
from steadysweep.arrays import Array
from steadysweep.model.baths.dressing import DRAWS, Dressed
from steadysweep.model.baths.environment import ENERGY, Environment
from steadysweep.solver.baths.states import steady_states
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

_EMPTY = 1e-12  # two levels that hold less make no line that matters
_NARROWER = 0.1  # than the decay of its two levels, that a line is taken to be at most
_SCALE_FREE = ("sign", "abs", "sqrt", "log")  # they turn at zero, on any scale


def may_hide_line(context: SolveContext, ends: ParameterPoints, bodies: Sequence[Node]) -> Array:
    """For each stretch, whose start, middle and end are a row of `ends`, whether it is too long.

    `bodies` are the expressions that are read there.
    """
    environment = context.model.environment
    assert environment is not None
    leaves = find(bodies, StateLeaf)
    probes = [*dict.fromkeys(leaf.frequency for leaf in leaves if hasattr(leaf, "frequency"))]
    step, coarse = max(1, 100_000 // environment.size**2), []
    for start in range(0, ends.size, 3 * step):
        some = replace(
            ends.take(np.arange(start, min(start + 3 * step, ends.size))), reported=False
        )
        distances, slacks, filled = [], [], []
        for states in steady_states(context, some):
            dressed = states.dressed[::DRAWS]
            populations = np.nan_to_num(abs(states.rho[::DRAWS].diagonal(0, 1, 2)), nan=1.0)
            filled.append(populations[:, :, None] + populations[:, None, :] > _EMPTY)
            pairs = [
                np.broadcast_arrays(*pair, dressed.bohr)[:2]
                for pair in _distances(environment, states.points, dressed, probes)
            ]
            distances.append(np.stack([distance for distance, _ in pairs], axis=1))
            slacks.append(np.stack([slack for _, slack in pairs], axis=1))
        u, slack, matters = (
            np.concatenate(each).reshape(some.size // 3, 3, -1, *2 * [environment.size])
            for each in (distances, slacks, filled)
        )
        change = abs(np.diff(u, axis=1)).sum(axis=1)
        turns = change > 1.5 * abs(u).min(axis=1) + slack.min(axis=1)
        coarse.append((turns & matters.any(axis=1)).any(axis=(1, 2, 3)))
    return np.concatenate(coarse) if coarse else np.zeros(0, bool)


def _distances(
    environment: Environment, points: ParameterPoints, dressed: Dressed, probes: Sequence[Node]
) -> Iterator[tuple[Array, Array | float]]:
    """For each kind of line, how far each transition (point, f, i) is from it, and its width."""
    values = {name: each[..., None] for name, each in points.values.items()}
    evaluate, w, same = Evaluator(values), -dressed.bohr, 10 * dressed.same[:, None, None]
    losses = abs(dressed.loss.diagonal(0, 1, 2))
    widths = _NARROWER * (losses[:, :, None] + losses[:, None, :]) + same
    if not environment.secular:
        yield w, widths
    if any(bath.secular for bath in environment.baths):  # it follows the narrowest avoided crossing
        yield w, np.where(environment.blocks[:, None] == environment.blocks, same, np.inf)
    for probe in probes:
        yield abs(w) - abs(evaluate(probe).value), widths
    for number, bath in enumerate(environment.baths):
        thermal = SMOOTH_CHANGE * abs(evaluate(bath.temperature).value) + same
        own = [abs(c.a) for c in dressed.channels if c.bath == number][:1] or [np.zeros(w.shape)]
        apart = np.where(own[0] > _EMPTY * own[0].max(initial=0.0), 0.0, np.inf)
        if bath.chemical_potential is None:
            yield w, thermal
        else:
            yield w - evaluate(bath.chemical_potential).value, thermal + apart
        energies = abs(w) if bath.chemical_potential is None else w
        in_density = Evaluator({**values, ENERGY: energies})
        for call in find([bath.density], Function):
            smooth = 0.0 if call.name in _SCALE_FREE else SMOOTH_CHANGE
            yield in_density(call.argument).value.real, smooth + apart
        for product in find([bath.density], Product):
            for divisor in (base for base, power in product.factors if power < 0):
                yield in_density(divisor).value.real, apart
