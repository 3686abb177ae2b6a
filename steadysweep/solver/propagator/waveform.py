"""The steady state at every time of the period, as a polynomial on each of some pieces.

Each stretch is halved until the state is smooth on every piece, so that the pieces show where it
changes quickly, as after a pulse. The polynomials interpolate at Chebyshev points, and the last
coefficients give their error (Trefethen, Approximation Theory and Approximation Practice, 2013).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from steadysweep.arrays import EPS, Array
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order
from steadysweep.results import Status
from steadysweep.solver.propagator.cycle import TIGHTEST, Cycle, cycle_of, in_batches, spread_of
from steadysweep.solver.propagator.exponentials import norm
from steadysweep.solver.propagator.stepping import BATCH_ENTRIES, Stepper
from steadysweep.solver.propagator.timeline import TURN

_DEGREE = 20  # even, so that the middle of a piece is a node; it resolves about ten radians
_NODES = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE))
_TAIL = 3  # the last coefficients, whose sum tells whether a piece is resolved
_LEFT_OUT = 10  # times that sum bounds the error even where the coefficients do not fall
_SMOOTH = 1e-13  # of an unknown's largest value: a tail that small is resolved
_ROUNDINGS = 16  # that the steps through a piece add to its values
MOST_PIECES = 4096  # of one point
_BESIDE_AN_EDGE = 1e-6  # of a piece: more than a search for a peak ends away from a kink


@dataclass(frozen=True)
class Waveform:
    """Of one point. Where it has no steady state, there is one piece, which is NaN."""

    orders: tuple[Order, ...]
    backwards: bool
    cuts: Array  # (piece + 1,) in the `Timeline`'s variable u
    is_edge: Array  # (piece,)
    coefficients: Array  # (order, degree, piece, unknown), of Chebyshev polynomials
    errors: Array  # (order, 2, piece, unknown): the error, and its part that is roundoff
    status: int

    @property
    def phases(self) -> Array:
        """The cuts as rising phases."""
        return TURN - self.cuts[::-1] if self.backwards else self.cuts

    @property
    def edges(self) -> tuple[Array, Array]:
        """The phases at which each edge of the drive starts and ends."""
        is_edge = self.is_edge[::-1] if self.backwards else self.is_edge
        return self.phases[:-1][is_edge], self.phases[1:][is_edge]


def values_at(
    waveforms: Sequence[Waveform],
    owners: Array,
    phases: Array,
    order: Order,
    turns: int,
    row: Array | None,
) -> tuple[Estimate, Array]:
    """A Taylor coefficient, differentiated `turns` times in the phase; and which lie on an edge.

    `owners` and `phases` have shape (sample,). The values are those of one functional, or of all
    the unknowns: shape (1 or unknown, sample).
    """
    own = [(each, each.orders.index(order)) for each in waveforms]
    coefficients = np.concatenate([each.coefficients[k] for each, k in own], axis=1)
    errors = np.concatenate([each.errors[k] for each, k in own], axis=1)
    if row is not None:
        coefficients, errors = coefficients @ row[:, None], errors @ abs(row)[:, None]
    low = np.concatenate([each.cuts[:-1] for each in waveforms])
    lengths = np.concatenate([each.cuts[1:] for each in waveforms]) - low
    is_edge = np.concatenate([each.is_edge for each in waveforms])
    counts = np.array([len(each.is_edge) for each in waveforms])
    sense = np.array([-1 if each.backwards else 1 for each in waveforms])
    for _ in range(turns):
        per_phase = (2 * sense.repeat(counts) / lengths)[:, None]
        coefficients = chebyshev.chebder(coefficients) * per_phase
        errors = errors * abs(per_phase) * _DEGREE**2  # Markov's inequality
    u = np.nan_to_num(sense[owners] * phases % TURN)
    # Complex numbers are ordered by their real part first, so one search serves every point.
    starts = np.arange(len(counts)).repeat(counts) + 1j * low
    piece = np.searchsorted(starts, owners + 1j * u, "right") - 1
    share = (u - low[piece]) / lengths[piece] + 0 * phases
    basis = chebyshev.chebvander(2 * share - 1, len(coefficients) - 1).T[..., None]
    value = sum(each[piece] * weight for each, weight in zip(coefficients, basis, strict=True))
    first = (np.cumsum(counts) - counts)[owners]
    step = (share > 1 - _BESIDE_AN_EDGE) * 1 - (share < _BESIDE_AN_EDGE)
    on_edge = is_edge[piece] | is_edge[first + (piece - first + step) % counts[owners]]
    return Estimate(np.transpose(value), *errors[:, piece].mT), on_edge


class _Pieces(NamedTuple):
    """Intervals within the stretches of a timeline. The first three have shape (piece,)."""

    which: Array  # the stretch
    owners: Array  # the point
    low: Array
    starts: Array  # (order, piece, unknown, copy): the state at `low`

    def where(self, some: Array) -> _Pieces:
        return _Pieces(self.which[some], self.owners[some], self.low[some], self.starts[:, some])


def waveforms_of(stepper: Stepper, unique: bool) -> list[Waveform]:
    """For each point of a stepper that has no integrals."""
    found = []
    for _, batch in in_batches(stepper):
        found += _traced(batch, cycle_of(batch, 10 * TIGHTEST, unique))
    return found


def _traced(stepper: Stepper, cycle: Cycle) -> list[Waveform]:
    line, status = stepper.timeline, cycle.status.copy()
    at_cuts = spread_of(cycle.states)
    largest = abs(at_cuts.value).max(axis=1)  # (order, point, unknown)
    which, owners = np.nonzero((line.lengths > 0) & (status == Status.DIRECT))
    pieces = _Pieces(which, owners, line.cuts[which, owners], cycle.states[:, which, owners])
    counts, done, share = np.bincount(owners, minlength=len(line)), [], 1.0
    while len(pieces.low):
        at = which, owners = pieces.which, pieces.owners
        values, rates = _followed(stepper, pieces, share, cycle.steps)
        found = spread_of(values)
        coefficients = np.einsum("dj,ojpu->odpu", _TO_COEFFICIENTS, found.value)
        sizes, tail = abs(found.value).max(axis=1), abs(coefficients[:, -_TAIL:]).sum(axis=1)
        np.fmax.at(largest.swapaxes(0, 1), owners, sizes.swapaxes(0, 1))
        # The copies show the error that a piece starts with, and that its stretch ends with.
        error, roundoff = (
            np.maximum(inner.max(axis=1), outer[:, which + 1, owners])
            for inner, outer in ((found.error, at_cuts.error), (found.roundoff, at_cuts.roundoff))
        )
        lengths = share * line.lengths[at]
        rounding = _ROUNDINGS * EPS * sizes
        rough = (tail > _SMOOTH * largest[:, owners] + roundoff + rounding).any(axis=(0, 2))
        rough &= ~line.is_edge[at] & ((rates * lengths > 1) | (share * cycle.steps[at] > 1))
        # A time is rounded too, and so is every radian that the state has turned through.
        rounding *= 1 + (rates * (pieces.low + lengths - line.cuts[at]))[:, None] / _ROUNDINGS
        slope = abs(chebyshev.chebder(coefficients, axis=1)).sum(axis=1) * 2 / lengths[:, None]
        rounding += EPS * TURN * slope * ~line.is_edge[at][:, None] + _LEFT_OUT * tail
        errors = np.stack([error + rounding, roundoff + rounding], axis=1)
        parts = coefficients[:, :, ~rough], errors[:, :, ~rough]
        done.append((owners[~rough], pieces.low[~rough], line.is_edge[at][~rough], *parts))
        counts += np.bincount(owners[rough], minlength=len(line))
        status[counts > MOST_PIECES] = Status.FAILED
        rough &= status[owners] == Status.DIRECT
        left, share = pieces.where(rough), share / 2
        pieces = _Pieces(
            np.tile(left.which, 2),
            np.tile(left.owners, 2),
            np.r_[left.low, left.low + lengths[rough] / 2],
            np.concatenate([left.starts, values[:, _DEGREE // 2][:, rough]], axis=1),
        )
    return _by_point(stepper, done, status)


def _followed(stepper: Stepper, pieces: _Pieces, share: float, steps: Array) -> tuple[Array, Array]:
    """The states (order, node, piece, unknown, copy), and the norm of G on each piece.

    Each piece is that `share` of its stretch. Those of a constant stretch share their propagators.
    """
    line, series, at = stepper.timeline, stepper.series, (pieces.which, pieces.owners)
    count, lengths, gaps = len(pieces.low), share * line.lengths[at], np.diff(_NODES)[:, None]
    values = np.repeat(pieces.starts[:, None], _DEGREE + 1, axis=1)  # an edge keeps its start
    labels = np.where(
        steps[at] > 0, -1 - np.arange(count), pieces.which * len(line) + pieces.owners
    )
    inner, rates = np.flatnonzero(~line.is_edge[at]), np.zeros(count)
    _, firsts, kinds = np.unique(labels[inner], return_index=True, return_inverse=True)
    together = max(1, BATCH_ENTRIES // (len(series) * stepper.size**2))
    for start in range(0, len(firsts), together):
        some = inner[firsts[start : start + together]]
        chosen = (kinds >= start) & (kinds < start + together)
        users, own = inner[chosen], kinds[chosen] - start
        owners, low, length = pieces.owners[some], pieces.low[some], lengths[some]
        middle = stepper.generators(owners, low + length / 2, np.ones(len(some)))
        rates[users] = norm(middle[0])[own]
        needed = np.maximum(steps[at][some] * share * gaps, 1)  # no longer than the cycle's steps
        counts = np.where(steps[at][some] > 0, 2 ** np.ceil(np.log2(needed)), 0).astype(int)
        several = max(1, together // len(some))
        for first in range(0, _DEGREE, several):
            js = slice(first, min(first + several, _DEGREE))
            parts = owners, low + length * _NODES[js, None], length * gaps[js], counts[js]
            increments = stepper.over(*(p.ravel() for p in np.broadcast_arrays(*parts)))
            for j in range(js.start, js.stop):
                for k in range(0, len(users), together):
                    who, matrices = users[k : k + together], own[k : k + together]
                    x, step = values[:, j, who], increments[:, (j - first) * len(some) + matrices]
                    values[:, j + 1, who] = x + series.times(step, x)
    return values, rates


def _by_point(stepper: Stepper, done: Sequence[tuple[Array, ...]], status: Array) -> list[Waveform]:
    line, orders, found = stepper.timeline, stepper.series.orders, []
    kept = np.searchsorted(stepper.unknowns, line.equations.kept)
    blank = np.full((len(orders), _DEGREE + 1, 1, stepper.size), np.nan)
    # A piece that belongs to no point comes first, and serves those with no state.
    done = [(np.full(1, -1), np.zeros(1), np.zeros(1, bool), blank, blank[:, :2]), *done]
    owners, low, is_edge, coefficients, errors = (
        np.concatenate(part, axis=0 if part[0].ndim == 1 else 2) for part in zip(*done, strict=True)
    )
    ranked = np.lexsort((low, owners))
    bounds = np.searchsorted(owners[ranked], np.arange(len(line) + 1))
    for point, own_status in enumerate(status.tolist()):
        own = ranked[bounds[point] : bounds[point + 1]] if own_status == Status.DIRECT else [0]
        arrays = coefficients[:, :, own][..., kept], errors[:, :, own][..., kept]
        cuts, backwards = np.r_[low[own], TURN], bool(line.backwards[point])
        found.append(Waveform(orders, backwards, cuts, is_edge[own], *arrays, own_status))
    return found
