"""Rotates independent Gaussians, so that the Lindbladian depends on as few of them as can be.

With x_i = center_i + sigma_i xi_i, the random part of the Lindbladian is the sum of xi_i B_i. If
the B_i span r dimensions, with the basis Q_a, it is the sum of (G xi)_a Q_a for an r x n matrix G.
Factor G = R W, where R is upper triangular and W has orthonormal rows. Then eta = W xi are r
independent standard Gaussians, the other n - r drop out, and eta_1 multiplies Q_1 alone. The
closed form takes eta_1, so the choice of Q_1 decides what is left for the quadrature.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Spread, Var
from steadysweep.arrays import TINY, Array, noise
from steadysweep.linalg.proportion import spanned
from steadysweep.model.ensemble.slopes import Slopes, Sweep, with_values
from steadysweep.model.ensemble.sums import in_common_unit, length
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.lindblad.superoperators import Entries

_WORST_CONDITION = 1e8  # of G at the typical point: beyond it, that point shows no direction
_DIRECTIONS_TRIED = 256
_LINES_WEIGHED = 500  # the sharpest ones
# Along an axis's own matrix, all its points share the decomposition at each outer node. That pays
# from this many points on.
_FEWEST_SHARING = 8
_SHARPEST_SMEARED = 4.0  # up to this sharpness, a line needs hardly more than the law's own nodes


class Rotation(NamedTuple):
    spreads: list[Spread]  # innermost first
    coefficients: dict[Node, Node]  # the new coefficient of each term that changes


def rotated(
    generator: Generator, gaussians: Sequence[Spread], sweep: Sweep, asked: bool
) -> Rotation | None:
    """None where nothing is gained. If `asked`, the closed form stays along the first Gaussian."""
    axis = _longest_linear_axis(generator, sweep)
    slopes = Slopes(generator, [*(each.variable for each in gaussians), *axis])
    unit, sigmas = in_common_unit([each.scale for each in gaussians])
    # Each B_i is a sum of pieces: a factor that holds the parameters, times a sum of the terms.
    pieces = [
        (i, build.multiply(sigmas[i], factor), weights)
        for i, each in enumerate(gaussians)
        for factor, weights in slopes.of(each.variable).items()
    ]
    recipes = np.array([weights for _, _, weights in pieces])  # (piece, term)
    chosen, coordinates = spanned(*slopes.matrices(recipes))
    basis, rank = recipes[chosen], len(chosen)
    owners = np.eye(len(gaussians))[[i for i, _, _ in pieces]]
    factors = np.array([sweep.typical_of(factor) for _, factor, _ in pieces])
    typical = (coordinates.T * factors) @ owners  # G, (rank, Gaussian)
    if not 0 < rank <= len(gaussians) or not np.isfinite(typical).all():
        return None
    left, widths, _ = np.linalg.svd(typical, full_matrices=False)
    if not widths[0] < _WORST_CONDITION * widths[-1]:
        return None
    principal = (left * widths).T  # in the basis: what each of r standard Gaussians multiplies
    lines = _Lines(
        sweep.typical_of(unit) * principal @ basis @ slopes.values,
        _damping(generator, sweep)[slopes.rows],
    )

    # Q_1 is given as a sum of the terms, so that it equals an axis's own matrix exactly.
    wishes = [factors * owners[:, 0] @ recipes] if asked else _slope_of(slopes, axis)
    first = None
    for wish in wishes:
        if (inside := _within(slopes, basis, wish)) is not None:
            direction = np.linalg.solve(principal.T, inside)
            size = np.linalg.norm(direction)
            if asked or lines.smeared_by(direction / size):
                first = direction / size, wish / size
    varies = any(factor.free for _, factor, _ in pieces)
    if rank == len(gaussians) and (first is None or asked or varies):
        return None
    if first is None:
        direction = lines.best_direction()
        first = direction, direction @ principal @ basis
    others = np.linalg.qr(first[0][:, None], mode="complete")[0].T[1:]
    turned = np.vstack([first[0], others]) @ principal
    new_basis = np.vstack([first[1], turned[1:] @ basis])
    shares = np.linalg.solve(turned.T, coordinates.T)  # (Q_a, piece)
    mixing = [
        [
            build.combine(*((f, s) for (own, f, _), s in zip(pieces, row, strict=True) if own == i))
            for i in range(len(gaussians))
        ]
        for row in shares.tolist()
    ]
    spreads = [Spread(s.variable, s.kind, s.law, build.ZERO, unit, ()) for s in gaussians[:rank]]
    if (amplitudes := _amplitudes(mixing, spreads, sweep)) is None:
        return None
    centers = {each.variable: each.center for each in gaussians}
    coefficients = {
        node: build.combine((with_values(node, centers), 1.0), *zip(amplitudes, own, strict=True))
        for node, own in zip(slopes.terms, new_basis.T.tolist(), strict=True)
    }
    return Rotation(spreads, coefficients)


def _amplitudes(mixing: list[list[Node]], spreads: list[Spread], sweep: Sweep) -> list[Node] | None:
    """R eta, by modified Gram-Schmidt on the rows of G from the last; None if it breaks down."""
    rows, amplitudes = list(mixing), [build.ZERO] * len(mixing)
    for b in reversed(range(len(rows))):
        size, eta = length(rows[b]), Var(spreads[b].variable)
        if not (sweep.never_zero(size) if b else sweep.smooth(size)):
            return None
        amplitudes[b] = build.add(amplitudes[b], build.multiply(size, eta))
        for a in range(b):
            along = build.divide(build.add(*map(build.multiply, rows[a], rows[b])), size)
            amplitudes[a] = build.add(amplitudes[a], build.multiply(along, eta))
            rows[a] = [
                build.subtract(mine, build.divide(build.multiply(along, theirs), size))
                for mine, theirs in zip(rows[a], rows[b], strict=True)
            ]
    return amplitudes


class _Lines:
    """Each entry of the matrices stands for a resonance, whose frequency is normal . eta.

    The closed form along a direction broadens it to its damping plus |normal . direction|. Its
    sharpness is how many such widths the other variables move it by.
    """

    def __init__(self, normals: Array, damping: Array) -> None:
        """`normals` is (Gaussian, entry), and `damping` (entry,)."""
        sizes = np.linalg.norm(normals, axis=0)
        damping = damping + sizes.max() / _WORST_CONDITION + TINY
        table = np.unique(np.vstack([sizes / damping, damping, normals]).T, axis=0)
        self._damping, self._normals = table[-_LINES_WEIGHED:, 1], table[-_LINES_WEIGHED:, 2:]

    def _sharpness(self, directions: Array) -> tuple[Array, Array]:
        """For unit vectors in rows, each line's sharpness and broadening, as (direction, line)."""
        along = abs(directions @ self._normals.T)
        across = np.sqrt(np.maximum((self._normals**2).sum(axis=1) - along**2, 0.0))
        return across / (along + self._damping), along

    def smeared_by(self, direction: Array) -> bool:
        """Whether every line that the direction crosses comes out smooth."""
        sharpness, along = self._sharpness(direction[None])
        return bool(np.all(sharpness[along > along.max() / _WORST_CONDITION] <= _SHARPEST_SMEARED))

    def best_direction(self) -> Array:
        """One along the broadest line that lets it smear all others, or else the smoothest.

        Where two lines cross, the outer integrand is as narrow as the broader one in any case.
        With that line left whole, its pole tells the quadrature where all its crossings lie.
        """
        smoothest = self._smoothest_direction()
        lengths = np.linalg.norm(self._normals, axis=1)
        for normal in self._normals[lengths > lengths.max() / _WORST_CONDITION]:
            along = smoothest - normal * (normal @ smoothest) / (normal @ normal)
            size = np.linalg.norm(along)
            if size > 1 / _SHARPEST_SMEARED and self.smeared_by(along / size):
                return along / size
        return smoothest

    def _smoothest_direction(self) -> Array:
        """The one that leaves the sharpest line least sharp."""
        rank = self._normals.shape[1]
        tried = np.vstack([np.eye(rank), noise(_DIRECTIONS_TRIED, rank)])
        tried = tried / np.linalg.norm(tried, axis=1, keepdims=True)
        return tried[self._sharpness(tried)[0].max(axis=1).argmin()]


def _damping(generator: Generator, sweep: Sweep) -> Array:
    """The rate at which each unknown decays, at the typical point."""
    rates = np.zeros(generator.layout.size)
    for node, pieces in generator.terms.items():
        term = Entries.joined(pieces)
        own = term.where(term.rows == term.columns)
        rates += np.nan_to_num(sweep.typical_of(node)) * np.bincount(
            own.rows, own.values, len(rates)
        )
    return abs(rates)


def _longest_linear_axis(generator: Generator, sweep: Sweep) -> list[str]:
    """Of the axes that only ever stand alone as a coefficient, the longest, if one is long."""
    alone = [
        name
        for name, values in sweep.axes.items()
        if len(values) >= _FEWEST_SHARING
        and [node for node in generator.terms if name in node.free] == [Var(name)]
    ]
    return sorted(alone, key=lambda name: len(sweep.axes[name]))[-1:]


def _slope_of(slopes: Slopes, axis: list[str]) -> list[Array]:
    return [weights for name in axis for weights in slopes.of(name).values()]


def _within(slopes: Slopes, basis: Array, weights: Array) -> Array | None:
    """The coordinates of a sum of the terms in the basis; None if it is zero or lies outside."""
    chosen, coordinates = spanned(*slopes.matrices(np.vstack([basis, weights])))
    if len(chosen) != len(basis) or not coordinates[-1].any():
        return None
    return np.linalg.solve(coordinates[:-1].T, coordinates[-1])
