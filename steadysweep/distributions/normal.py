"""The normal distribution.

The means are Faddeeva functions, but forming that of g^2 from `wofz` cancels four digits where the
pole is some eight deviations away. The trapezoid rule with the pole's residue added back is as
fast, and exact to rounding for every eigenvalue.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.base import Law
from steadysweep.distributions.poles import blocks, mirrored, symmetric_edges, upper_poles

_STEP = 2 / 3  # the rule's error is exp(-2 pi^2 / step^2) = 5e-20
_FREQUENCY = 2 * np.pi / _STEP  # the rule misses the residue of a pole nearer than this to the axis
_NODES_PER_SIDE = 14  # they reach nine deviations, where the density is 1e-18
_UNDERFLOW = 40.0  # the density is zero in floating point from here on


def _density(xi: Array) -> Array:
    return np.exp(-0.5 * xi * xi) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Normal(Law):
    """The normal distribution of mean zero and standard deviation one."""

    analytic = True

    def pole_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        return mirrored(_upper_means, eigenvalues)

    def tail(self, xi: Array) -> Array:
        from scipy.special import ndtr

        return ndtr(-np.abs(xi))

    @property
    def edges(self) -> Array:
        return symmetric_edges(np.array([2.25, 4.75, 8.5]))  # the tails beyond hold 2e-17

    def chart(self, coordinate: Array) -> tuple[Array, Array]:
        return coordinate, _density(coordinate)


def _upper_means(eigenvalues: Array) -> tuple[Array, Array]:
    poles = upper_poles(eigenvalues)
    close = (poles.imag < _FREQUENCY) & (np.abs(poles.real) < _UNDERFLOW)
    # Of two interleaved grids, take the one whose nodes keep a quarter step from the pole.
    steps = poles.real / _STEP
    on_whole_steps = close & (np.abs(steps - np.rint(steps)) > 0.25)
    first, second = np.empty((2, eigenvalues.size), dtype=complex)
    for chosen, offset in ((on_whole_steps, 1.0), (~on_whole_steps, 0.5)):
        first[chosen], second[chosen] = _trapezoid(eigenvalues[chosen], offset)
    missed = _residues(poles[close], np.where(on_whole_steps[close], 1.0, -1.0))
    first[close] += missed[0]
    second[close] += missed[1]
    return first, second


def _trapezoid(eigenvalues: Array, offset: float) -> tuple[Array, Array]:
    """Sums over the nodes +-(n + offset) steps, in pairs so that odd terms cancel exactly."""
    nodes = _STEP * (np.arange(_NODES_PER_SIDE) + offset)
    weights = 2 * _STEP * _density(nodes)
    inverse_squares = nodes**-2
    simple, double = np.empty((2, eigenvalues.size), dtype=complex)
    for rows in blocks(eigenvalues.size, _NODES_PER_SIDE):
        terms = inverse_squares[:, None] - eigenvalues[rows] ** 2
        np.reciprocal(terms, out=terms)
        simple[rows] = (weights @ terms.view(float)).view(complex)
        terms *= terms
        double[rows] = ((weights * inverse_squares) @ terms.view(float)).view(complex)
    return -eigenvalues * simple, 2 * double - simple


def _residues(poles: Array, grid_sign: Array) -> tuple[Array, Array]:
    """What the rule misses of the two means, for poles above the real axis."""
    wave = grid_sign * np.exp(1j * _FREQUENCY * poles)
    kernel = 1 / (1 - wave)
    squares = poles * poles
    first = 2j * np.pi * squares * _density(poles) * wave * kernel
    # g^2 is minus the derivative of g in the eigenvalue, which is -pole^2 d/d(pole).
    return first, -first * poles * (2 - squares + 1j * _FREQUENCY * poles * kernel)
