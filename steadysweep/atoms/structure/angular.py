"""Angular momenta and their coupling, with the phases of Condon and Shortley.

Every basis runs from m = -j up to m = j. A vector operator has the shape (3, rows, columns), with
its x, y and z parts first.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from math import copysign, factorial, prod, sqrt

import numpy as np

from steadysweep.arrays import Array, without_rounding

# The spherical unit vectors e_q in rows, for q = -1, 0, 1. A vector operator has V_q = e_q . V.
SPHERICAL = np.array([[1, -1j, 0], [0, 0, sqrt(2)], [-1, -1j, 0]]) / sqrt(2)
_ROUNDING = 1e-13  # of the largest entry: a product of a few orthogonal matrices leaves far less


def projections(j: Fraction) -> list[Fraction]:
    return [step - j for step in range(int(2 * j) + 1)]


def cleaned(values: Array, size: float | None = None) -> Array:
    """With exact zeros where a selection rule left only rounding, so that symmetries show."""
    size = abs(values).max(initial=0) if size is None else size
    return without_rounding(values, _ROUNDING * size)


def clebsch_gordan(j1: Fraction, m1: Fraction, j2: Fraction, m2: Fraction, j: Fraction) -> float:
    """<j1 m1; j2 m2 | j, m1 + m2>, from Racah's sum (Edmonds, Angular Momentum, eq. 3.6.11)."""
    m = m1 + m2
    above = [int(x) for x in (j1 + j2 - j, j1 - m1, j2 + m2)]
    below = [int(x) for x in (0, j - j2 + m1, j - j1 - m2)]
    others = [int(x) for x in (j + j1 - j2, j - j1 + j2, j1 + m1, j2 - m2, j + m, j - m)]
    if min(*above, *others) < 0:
        return 0.0
    total = sum(
        Fraction((-1) ** k, _factorials([x - k for x in above] + [x + k for x in below]))
        for k in range(-min(below), min(above) + 1)
    )
    square = (2 * j + 1) * _factorials(above + others) / factorial(int(j1 + j2 + j + 1))
    return copysign(sqrt(square * total**2), total)


def _factorials(numbers: list[int]) -> int:
    return prod(map(factorial, numbers))


@cache
def spin_matrices(j: Fraction) -> Array:
    """J, of shape (3, 2j + 1, 2j + 1)."""
    m = np.array(projections(j), float)
    raising = np.diag(np.sqrt(float(j * (j + 1)) - m[:-1] * m[1:]), -1)
    return np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])


@cache
def coupled_states(j: Fraction, spin: Fraction, total: Fraction) -> Array:
    """The states |F mF> in columns, over the products |J mJ>|I mI> in rows."""
    rows = [(a, b) for a in projections(j) for b in projections(spin)]
    columns = np.zeros((len(rows), int(2 * total) + 1))
    for row, (a, b) in enumerate(rows):
        if abs(a + b) <= total:
            columns[row, int(a + b + total)] = clebsch_gordan(j, a, spin, b, total)
    return columns


@cache
def unit_dipole(upper: Fraction, lower: Fraction) -> Array:
    """<J' m'|d|J m> where the reduced element is one, by the Wigner-Eckart theorem."""
    parts = np.zeros((3, int(2 * upper) + 1, int(2 * lower) + 1))
    for q in (-1, 0, 1):
        for column, m in enumerate(projections(lower)):
            if abs(m + q) <= upper:
                element = clebsch_gordan(lower, m, Fraction(1), Fraction(q), upper)
                parts[q + 1, int(m + q + upper), column] = element / sqrt(2 * upper + 1)
    return np.tensordot(SPHERICAL.conj().T, parts, 1)
