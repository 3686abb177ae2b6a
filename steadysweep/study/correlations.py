"""Correlations of fluctuations: the solves behind spectra and noise.

With f = source(rho) - rho Tr source(rho), the correlation is a functional of y, where
(i w - L) y = f and Tr y = 0. That is a pencil in w, and at w = 0 it applies the Drazin inverse.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Correlation, Node, Order
from steadysweep.arrays import EPS, Array, Sparse
from steadysweep.engines import costs
from steadysweep.engines.costs import Cost
from steadysweep.engines.system import Weights
from steadysweep.engines.taylor import closure, order_factorial, splits
from steadysweep.model.equations import Equations, Family, family
from steadysweep.model.superoperators import Entries
from steadysweep.study.direct_points import solve_directly
from steadysweep.study.frames import Frame
from steadysweep.study.leaves import times
from steadysweep.study.points import sample_points
from steadysweep.study.readout import Readout, Sampled
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler

_BLOCK_ENTRIES = 2_000_000


@lru_cache(maxsize=4)
def resolvent_family(equations: Equations, frequency: Node) -> Family:
    size = equations.size
    pieces = defaultdict(
        list, {node: [term.scaled(-1.0)] for node, term in equations.terms.items()}
    )
    for node, number in build.terms_of(frequency):
        if number != 0:
            pieces[node].append(
                Entries.exact(np.arange(size), np.arange(size), np.full(size, 1j * number))
            )
    terms = {node: Entries.joined(listed).scaled(1 + 0j) for node, listed in pieces.items()}
    made = family(equations.bordered(terms), np.zeros(size, complex))
    # Where the steady state is unique every other mode decays, so no real w is singular.
    return replace(made, system=replace(made.system, regular=True))


def at_points(
    sampler: Sampler, frame: Frame, leaves: Sequence[Correlation]
) -> tuple[dict[Node, Estimate], Array]:
    model, equations = sampler.model, sampler.model.equations
    own = [
        order
        for order in closure(leaf.order for leaf in leaves)
        if set(order) <= model.catalogue.variables
    ]
    whole = replace(Readout.nothing(len(equations.kept)), unchecked=None)
    varied = frame.weights(equations.main.coefficients).value.shape[:2]
    # A copy of the family, so that `initial` does not pick a state: these need a unique one.
    state = solve_directly(
        sampler, replace(equations.main), replace(frame, shape=varied), own, whole
    )
    status = np.where(state.status > Status.DIRECT, state.status, Status.POLE_SUM)
    groups = defaultdict(list)
    for leaf in leaves:
        groups[leaf.source, leaf.frequency].append(leaf)
    found: dict[Node, Estimate] = {}
    for (source, frequency), members in groups.items():
        numbers = list(dict.fromkeys(leaf.functional for leaf in members))
        readout = Readout(
            model.catalogue.whole(numbers),
            np.zeros(len(numbers), int),
            np.zeros((0, equations.size)),
        )
        orders = closure(leaf.order for leaf in members)
        rhs = _fluctuation(
            equations, model.catalogue.sources[source], state, [o for o in own if o in orders]
        )
        # In the wings a spectrum is far smaller than the correlation whose real part it is.
        finer = replace(sampler, accuracy=sampler.accuracy / 30)
        along = replace(frame, axis=None if frame.axis in model.catalogue.variables else frame.axis)
        sampled = sample_points(
            finer, resolvent_family(equations, frequency), along, orders, readout, rhs
        )
        status = np.where(status > Status.DIRECT, status, np.maximum(status, sampled.status))
        for leaf in members:
            column = numbers.index(leaf.functional)
            coefficient = Estimate(*(part[..., column] for part in sampled.checked[leaf.order]))
            found[leaf] = times(coefficient, order_factorial(leaf.order))
    return found, status


def cost(equations: Equations, leaves: Sequence[Correlation], states: int, room: int) -> Cost:
    """The time and memory of the states and their fluctuations. The plan has the resolvent's."""
    orders = len(closure(leaf.order for leaf in leaves))
    solves = costs.direct(equations.main.system, states, room)
    return Cost(solves.seconds, 130 * states * equations.size * orders)


def _fluctuation(
    equations: Equations, source: Sparse, state: Sampled, orders: list[Order]
) -> dict[Order, Weights]:
    """The series of source(rho) - rho Tr source(rho), with sizes that carry the state's error."""

    def series(matrix: Sparse, x: dict[Order, Array], sign: float) -> dict[Order, Array]:
        images = {o: (matrix @ x[o].reshape(-1, equations.size).T).T.reshape(x[o].shape) for o in x}
        traces = {
            o: image[..., equations.populations].sum(axis=-1, keepdims=True)
            for o, image in images.items()
        }
        found = {o: images[o] + sign * sum(traces[a] * x[b] for a, b in splits(o)) for o in x}
        for vector in found.values():
            vector[..., equations.trace_row] = 0
        return found

    def widened(values: Array) -> Array:
        return equations.widened(np.nan_to_num(values))[..., 0, :]

    value = series(source.astype(complex), {o: widened(state.unchecked[o]) for o in orders}, -1.0)
    size = series(abs(source), {o: widened(abs(state.unchecked[o])) for o in orders}, 1.0)
    blurred = series(
        abs(source),
        {o: widened(abs(state.unchecked[o]) + state.blur[o] * 1e8) for o in orders},
        1.0,
    )
    # The blur is magnified so that the difference keeps its digits.
    return {o: Weights(value[o], size[o] + (blurred[o] - size[o]) / (1e8 * EPS)) for o in orders}
