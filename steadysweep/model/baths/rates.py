"""The rates at which a bath takes energy from the system, or gives it, for a matrix element of one.

Arrays have a first axis over a stack of models. Rates are Estimates, whose errors are rounding.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from steadysweep.algebra import special
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.model.baths.environment import ENERGY, Bath
from steadysweep.numerics.estimate import Estimate

# Two energies far below any in a model, at which a power law shows which way it goes.
_TOWARDS_ZERO = np.array([[1e-45, 1e-90]])
_SETTLED = 1e-9  # relative: a power of w that changes less between those two is w^0


class Rates(NamedTuple):
    """Each of shape (stack, energy)."""

    losing: Array  # at which the system gives the bath a quantum of that energy
    gaining: Array  # at which it takes one
    density: Array


def rates_at(
    bath: Bath, values: Mapping[str, Array], w: Array, same: Array, jitter: Array
) -> Rates:
    """The rates at the energies w, which for bosons must not be negative.

    `values` has each variable, and `same` the distance within which two energies are equal, as
    (stack, 1). Every number is moved by `jitter` (stack, energy) times its rounding error.
    """
    evaluate = Evaluator({**values, ENERGY: w})

    def moved(node: Node, draws: Array) -> Array:
        found = evaluate(node)
        return found.value + draws * found.error

    density, temperature = moved(bath.density, jitter), moved(bath.temperature, jitter[:, :1])
    # Rounding may take a zero below zero. A derivative's steps take it further, and get no value.
    exact = evaluate(bath.temperature)
    cold = abs(exact.value) <= exact.error
    temperature = np.where(cold, 0.0, np.where(exact.value > 0, temperature, np.nan))
    if bath.chemical_potential is None:
        occupied = 1 / np.expm1(w / temperature)
        still = _limit_at_zero(bath.density, values, temperature)
        losing, gaining = (np.where(w == 0, still, density * n) for n in (1 + occupied, occupied))
    else:
        above = w - moved(bath.chemical_potential, jitter[:, -1:])
        x = np.where(cold & (abs(above) <= same), 0.0, above / temperature)
        losing, gaining = density * special.fermi(-x), density * special.fermi(x)
    given = evaluate(bath.density)
    return Rates(losing, gaining, np.broadcast_to(given.value + given.error, w.shape))


def _limit_at_zero(density: Node, values: Mapping[str, Array], temperature: Array) -> Array:
    """The limit of J(w) bose(w, T), as (stack, 1): T J'(0), or infinity where there is none.

    It takes the slope and not J(w) / w, since the terms of J often cancel near zero. A J that does
    not vanish there has no limit even at T = 0, where the rates of loss and of gain differ.
    """
    evaluate = Evaluator({**values, ENERGY: _TOWARDS_ZERO})

    def trend(node: Node) -> tuple[Array, Array, Array]:
        """The value nearest zero, and whether it is falling or rising on the way there."""
        found: Estimate = evaluate(node)
        value, error, _ = np.broadcast_arrays(found.value, found.error, _TOWARDS_ZERO)
        far, near = abs(value[:, :1]), abs(value[:, 1:])
        slack = _SETTLED * far + error.sum(axis=1, keepdims=True)
        return value[:, 1:], (near < far - slack) | (near <= error[:, 1:]), near > far + slack

    _, vanishes, _ = trend(density)
    slope, flattens, steepens = trend(derivative(density, (ENERGY,)))
    limit = np.where(steepens, np.inf, np.where(flattens, 0.0, slope)) * temperature
    return np.where(vanishes, np.where(temperature == 0, 0.0, limit), np.inf)
