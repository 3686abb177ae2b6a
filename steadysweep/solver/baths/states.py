"""Chooses between elimination and iteration, and gives the states of some points with a status."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from steadysweep import memory
from steadysweep.arrays import Array
from steadysweep.errors import InputError
from steadysweep.linalg.costs import Cost
from steadysweep.model.baths.dressing import DRAWS, Dressed, dress
from steadysweep.model.baths.environment import Environment
from steadysweep.model.baths.tensor import BYTES_AN_ENTRY
from steadysweep.results import Status
from steadysweep.solver.baths.elimination import eliminated
from steadysweep.solver.baths.iteration import iterated, speeds
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

_BYTES_AT_ONCE = 3e7  # enough to hide Python's overhead
_ITERATES_FROM = 8  # levels; with fewer, elimination is as quick
# A coherence counts as slow below these speeds. The second serves points that the first did not.
_SLOW_BELOW = (2.0, 16.0)
_SAME_STATE = 1e-9  # draws must end this close, which is a thousandth of how far apart they start
# Where there is a second steady state, the product of L's eigenvalues is rounding alone, and
# differs by factors between the draws. Its logarithm must agree to this.
_SAME_PRODUCT = 0.02


@dataclass(frozen=True)
class States:
    """The steady states of some points, each in the eigenbasis of its draw."""

    points: ParameterPoints  # a column
    dressed: Dressed
    rho: Array  # (stack, d, d)
    unconverged: Array  # (point,): the last step of an iteration; zero after an elimination
    status: Array  # (point,)


def by_point(stacked: Array) -> Array:
    """From (stack, ...) to (point, draw, ...)."""
    return stacked.reshape(-1, DRAWS, *stacked.shape[1:])


def stretches(environment: Environment, points: ParameterPoints) -> Iterator[ParameterPoints]:
    """The points, in columns that are short enough to be dressed at once."""
    step = max(1, int(_BYTES_AT_ONCE / _bytes_a_point(environment)))
    for start in range(0, points.size, step):
        yield points.take(np.arange(start, min(start + step, points.size)))


def steady_states(context: SolveContext, points: ParameterPoints) -> Iterator[States]:
    """The states of successive stretches of the points."""
    environment = context.model.environment
    assert environment is not None
    for some in stretches(environment, points):
        dressed = dress(environment, some.values, some.size, some.reported)
        rho = np.full(
            dressed.bohr.shape,
            np.nan,
            float if _is_rate_equation(environment, dressed) else complex,
        )
        states = States(
            some, dressed, rho, np.zeros(some.size), np.full(some.size, Status.FAILED, np.int8)
        )
        finite = _is_finite(dressed)
        _solve(context, environment, states, finite)
        _require_room(states, finite, context.budget.memory)
        yield states


def _is_rate_equation(environment: Environment, dressed: Dressed) -> bool:
    return environment.secular and np.count_nonzero(dressed.bohr == 0) == dressed.energies.size


def _solve(context: SolveContext, environment: Environment, states: States, finite: Array) -> None:
    """Fills in the states of all the points whose models are `finite`."""
    dressed, d, room = states.dressed, environment.size, context.budget.memory
    every = d * (d - 1) // 2

    def attempt(method: Callable[[States, Array, int], None], slow: Array, most: int) -> None:
        """Tries the open points that have at most so many `slow` (stack, d, d) coherences."""
        counts = by_point(np.count_nonzero(np.triu(slow, 1), axis=(1, 2))).max(axis=1)
        if method is _iterate:  # a few more do no harm, and make for fewer and larger stacks
            counts = -(-counts // (d // 4)) * (d // 4)
        open_ = finite & (states.status == Status.FAILED) & (counts <= most)
        for count in np.unique(counts[open_]).tolist():
            if (needed := BYTES_AN_ENTRY * (d + 2 * count) ** 2) <= room:
                chosen = np.flatnonzero(open_ & (counts == count))
                step = max(1, int(_BYTES_AT_ONCE / (DRAWS * needed)))
                for start in range(0, len(chosen), step):
                    method(states, chosen[start : start + step], count)

    if environment.secular:  # only levels of one energy then have a coherence
        attempt(_eliminate, dressed.bohr == 0, every)
        return
    if context.budget.prefers_lu:
        attempt(_eliminate, np.ones(dressed.bohr.shape, bool), every)
    for limit in _SLOW_BELOW if d >= _ITERATES_FROM else ():
        attempt(_iterate, speeds(dressed) < limit, every // 2)
    attempt(_eliminate, np.ones(dressed.bohr.shape, bool), every)


def _is_finite(dressed: Dressed) -> Array:
    """For each point, whether its model is."""
    total = dressed.energies.sum(1) + sum(c.k.sum((1, 2)) for c in dressed.channels)
    return np.asarray(by_point(np.isfinite(total)).all(axis=1))


def _require_room(states: States, finite: Array, room: float) -> None:
    """Raise InputError if points are left open, as they are where elimination does not fit."""
    left = finite & (states.status == Status.FAILED)
    # Among a quadrature's nodes, a few in a law's tail may be missed.
    if left.any() if states.points.reported else left.all():
        d = states.dressed.energies.shape[1]
        raise InputError(
            "with baths, coherences that decay about as fast as they turn must be solved for "
            f"together. That takes up to {memory.in_words(BYTES_AN_ENTRY * d**4)} here, past the "
            f"memory limit of {memory.in_words(room)}",
            remedy=f"Shrink the dimension from {d} to about "
            f"{int((room / BYTES_AN_ENTRY) ** 0.25)}, or raise the limit with --memory.",
        )


def _draws_of(points: Array) -> Array:
    return (DRAWS * points[:, None] + np.arange(DRAWS)).ravel()


def _in_parts(
    solve: Callable[[Dressed, int], tuple[Array, Array]], states: States, points: Array, count: int
) -> Array:
    """Stores the states that `solve` finds, and gives its second result as (point, draw)."""
    dressed, stack = states.dressed, _draws_of(points)
    large = BYTES_AN_ENTRY * (dressed.energies.shape[1] + 2 * count) ** 2 > _BYTES_AT_ONCE
    found = []
    for part in np.split(stack, len(stack) if large else 1):
        states.rho[part], more = solve(
            dressed if len(part) == len(dressed) else dressed[part], count
        )
        found.append(more)
    return by_point(np.concatenate(found))


def _eliminate(states: States, points: Array, count: int) -> None:
    unique = np.ptp(_in_parts(eliminated, states, points, count), axis=1) < _SAME_PRODUCT
    states.status[points] = np.where(unique, Status.DIRECT, Status.NOT_UNIQUE)


def _iterate(states: States, points: Array, count: int) -> None:
    steps = _in_parts(iterated, states, points, count).max(axis=1)
    stack = _draws_of(points)
    basis = states.dressed.basis[stack]
    rho = by_point(basis @ states.rho[stack] @ basis.conj().mT)
    done = np.isfinite(steps) & (abs(rho - rho[:, :1]).max(axis=(1, 2, 3)) < _SAME_STATE)
    states.status[points[done]], states.unconverged[points[done]] = Status.DIRECT, steps[done]


def _channels(environment: Environment) -> int:
    leads = sum(bath.chemical_potential is not None for bath in environment.baths)
    return len(environment.baths) + leads + len(environment.jumps)


def _bytes_a_point(environment: Environment) -> int:
    """Some complex matrices for each channel, and some for the state."""
    return 16 * DRAWS * environment.size**2 * (3 * _channels(environment) + 8)


def cost(environment: Environment) -> Cost:
    """The time of one point, as measured for a few sizes, and the memory of a stack of them."""
    d, channels = environment.size, _channels(environment)
    seconds = 1e-5 + 1e-7 * d**2 * (2 + channels) + 1e-9 * d**3 * (2 + channels)
    if not environment.secular:
        seconds *= 10
    held = max(_BYTES_AT_ONCE, _bytes_a_point(environment))
    return Cost(seconds, _bytes_a_point(environment), 2 * held)
