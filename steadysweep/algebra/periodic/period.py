"""The mean of a periodic quantity, and the sum of its jumps."""

from __future__ import annotations

import numpy as np

from steadysweep.algebra.nodes import Function, Jumps, Node
from steadysweep.algebra.periodic import stretches
from steadysweep.algebra.periodic.features import AtPhases, Features
from steadysweep.algebra.periodic.waves import waves_in
from steadysweep.arrays import EPS, Array
from steadysweep.numerics.estimate import Estimate

# Primes, each with its own offset, so that no two grids alias a harmonic to the same constant.
_GRID_SIZES = (23, 47, 97, 199, 401, 809, 1619, 3251, 6473)
_HIGHEST_DEGREE = 2_000_000  # of a polynomial in waves that is summed on one grid
_BLOCK = 500_000  # values held at once
# Two Gauss rules, whose difference bounds the error of the finer one.
_COARSE, _FINE = (np.polynomial.legendre.leggauss(count) for count in (15, 22))
_TURN = 12.0  # radians of a wave that the coarse rule sums to rounding
_GRIDS_TRIED = 4  # a function that has not converged on so many is summed between its features
_SUM_ROUNDING = 4 * EPS  # of the sum of the absolute values
_GRIDS_AGREE = 4 * _SUM_ROUNDING  # twice what the rounding of both sums explains
_MOST_HALVINGS = 45  # which bring a stretch down to the spacing of doubles


def grid(count: int) -> Array:
    """Evenly spaced phases with an offset that depends on the count: shape (count, 1, 1).

    The offset is irrational for every count, so that the phases are not all zeros of a wave.
    """
    return (2 * np.pi * (np.arange(count) + (count + 0.5) ** 0.5 % 1) / count)[:, None, None]


def mean(body: Node, at_phases: AtPhases, features: Features) -> tuple[Estimate, Array]:
    """The mean over a period, and that of the absolute value, each of shape (rows, columns).

    The trapezoidal rule is exact for a polynomial in waves, and converges exponentially on an
    analytic function once it resolves every feature (Trefethen and Weideman, SIAM Review 56, 385,
    2014). Any other function is summed between its features.
    """
    waves = waves_in(body)
    if waves.polynomial and waves.degree <= _HIGHEST_DEGREE:
        return _trapezoid(body, at_phases, int(waves.degree) + 2, 1)
    if not (features.zeros or features.lost.any()):
        # More samples than the highest harmonic, and two in the narrowest stretch.
        needed, earlier = max(waves.degree, 4 * np.pi / features.narrowest), None
        for count in [size for size in _GRID_SIZES if size > needed][:_GRIDS_TRIED]:
            points = 1 if earlier is None else np.size(earlier.value)
            found, size = _trapezoid(body, at_phases, count, points)
            if earlier is not None:
                change = abs(found.value - earlier.value)
                if not np.any(change > np.maximum(_GRIDS_AGREE * size, found.error)):
                    return found.widened(change), size
            earlier = found
    found, size = _between_cuts(body, at_phases, features.cuts, waves.degree)
    error, roundoff = found.error + np.where(features.lost, np.inf, 0.0), found.roundoff
    for switch, (low, high) in features.zeros.items():
        # The jump may lie anywhere in the stretch.
        step = _jump(body, switch, at_phases, low).value
        doubt = np.nansum(abs(step) * (high - low), axis=0) / (4 * np.pi)
        error, roundoff = error + doubt, roundoff + (0.0 if switch.reads_state else doubt)
    return Estimate(found.value, error, roundoff), size


def _trapezoid(body: Node, at_phases: AtPhases, count: int, points: int) -> tuple[Estimate, Array]:
    """As `mean`, on one grid of `count` phases. `points` is how many the sweep has, if known."""
    totals = []
    for phases in np.array_split(grid(count), min(count, 1 + count * points // _BLOCK)):
        samples = at_phases(phases)(body)
        total = samples.map(lambda part: part.sum(axis=-3))
        totals.append((total.value, total.error, total.roundoff, abs(samples.value).sum(axis=-3)))
    value, error, roundoff, size = (sum(part) / count for part in zip(*totals, strict=True))
    return Estimate(
        value, error + _SUM_ROUNDING * size, roundoff + _SUM_ROUNDING * size
    ), np.asarray(size)


def _between_cuts(
    body: Node, at_phases: AtPhases, cuts: Array, degree: float
) -> tuple[Estimate, Array]:
    """As `mean`, by two Gauss rules on each stretch, which is halved until they agree."""
    nodes = np.concatenate([_COARSE[0], _FINE[0]])[:, None, None, None]
    first = len(_COARSE[0])

    def rules(low: Array, high: Array) -> list[Array]:
        half = (high - low) / 2
        phases = stretches.filled(low + half * (1 + nodes))
        samples = at_phases(phases.reshape(-1, *low.shape[1:]))(body)
        samples = samples.map(lambda part: part.reshape(len(nodes), len(low), *part.shape[1:]))
        fine = samples.map(lambda part: part[first:])
        sums = [np.tensordot(_COARSE[1], samples.value[:first], 1)]
        for part in (fine.value, fine.error, fine.roundoff, abs(fine.value)):
            sums.append(np.tensordot(_FINE[1], part, 1))
        return [np.where(half > 0, each * half / (2 * np.pi), 0.0) for each in sums]

    low, high = cuts[:-1], cuts[1:]
    totals: list[Array] = [np.zeros(())] * 4
    for halvings in range(_MOST_HALVINGS + 1):
        coarse, value, error, roundoff, size = stretches.in_blocks(
            rules, low, high, cost=len(nodes)
        )
        change, rounding = abs(value - coarse), _SUM_ROUNDING * size
        unresolved = (high - low) * degree > 2 * _TURN  # two rules might then agree by chance
        slack = error + rounding + EPS * (totals[3] + size.sum(axis=0))
        open_ = stretches.shared_if_cheap((change > slack) | unresolved, low)
        if halvings == _MOST_HALVINGS or stretches.too_many(low):
            change, open_ = np.where(unresolved, np.inf, change + open_ * size), open_ & False
        parts = value, error + rounding + change, roundoff + rounding, size
        totals = [t + np.where(open_, 0, p).sum(axis=0) for t, p in zip(totals, parts, strict=True)]
        if not open_.any():
            break
        low, high = stretches.split(open_, low, high, 2)
    return Estimate(*totals[:3]), totals[3]


def _jump(body: Node, switch: Node, at_phases: AtPhases, phases: Array) -> Estimate:
    """The body where the switch is just positive, less the body where it is just negative."""
    sides = []
    for sign in (1.0, -1.0):
        beside = {"sign": sign, "arg": np.angle(sign), "impulse": 0.0, "kink": 0.0}
        held: dict[Node, Estimate] = {Function(f, switch): Estimate(v) for f, v in beside.items()}
        sides.append(at_phases(stretches.filled(phases), held)(body))
    above, below = sides
    return Estimate(
        above.value - below.value, above.error + below.error, above.roundoff + below.roundoff
    )


def jumps(node: Jumps, at_phases: AtPhases, features: Features) -> Estimate:
    """The sum of the jumps at the zeros of the switch, over 2 pi."""
    lost = np.where(features.lost, np.inf, 0.0)
    if node.switch not in features.zeros:
        return Estimate(np.zeros_like(lost), lost)
    ends = features.zeros[node.switch]
    first, last = (_jump(node.body, node.switch, at_phases, end) for end in ends)
    # A zero at the period's end is found again at its start.
    counted = np.isfinite(ends[0]) & ~((ends[1] >= 2 * np.pi) & (ends[0][:1] <= 0))
    doubt = abs(last.value - first.value)
    # Where the switch only touches zero, a gate is about to open, and that has no derivative.
    # Its sign is taken two lengths of the stretch away, on either side.
    before, after = (at_phases(stretches.filled(3 * a - 2 * b)) for a, b in (ends, ends[::-1]))
    touches = before(node.switch).value * after(node.switch).value > 0
    value = np.where(touches & (first.value != 0), np.nan, (first.value + last.value) / 2)
    found = Estimate(value, first.error + doubt, first.roundoff + doubt)
    total = found.map(lambda part: np.where(counted, part, 0).sum(axis=0) / (2 * np.pi))
    return total.widened(lost)
