"""The Doppler average of a weak beam's response, where no strong beam touches its two levels.

The ground state is then unpolarized, and in the eigenstates of the two levels the response is a sum
of lines, sum over e and g of conj(R_eg) D_eg / (E_e - E_g - z). Here z is the detuning plus i times
the half width, D is the dipole that drives, and R the one that radiates.

Each line averages to a Voigt profile. All are taken at once, by the trapezoidal rule on a path that
is lifted off the real velocities and away from the poles. That converges geometrically (Trefethen
and Weideman, SIAM Rev. 56, 385, 2014), and all detunings share its nodes. A derivative in the field
is a product of resolvents on that path, so it does not mind levels that cross.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import factorial, prod

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.multivariate import Multivariate
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array, places_by_label
from steadysweep.numerics.estimate import Estimate

# In Doppler widths sigma. The rule's error is exp(-2 pi _LIFT / _STEP) = 4e-17, the Gaussian is
# 2e-17 at the last node, and the lift costs a factor exp(_LIFT^2 / 2) = 7 in rounding.
_LIFT, _STEP, _NODES = 2.0, 1 / 3, np.arange(-27, 28)
_ROUNDINGS = 30  # of the sum of the lines' sizes, with that factor
_FINEST = 1e-9  # sigma over the natural width: atoms that are slower still count as that slow
_AT_ONCE = 2**20  # complex numbers in an array


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """Two levels of one isotope. Each pair of arrays has the lower level's first."""

    energies: tuple[Array, Array]  # (sublevel,), from the level's centroid
    moments: tuple[Array, Array]  # (3, sublevel, sublevel)
    drives: Array  # D, (upper, lower)
    radiates: Array  # R, (upper, lower)

    def __repr__(self) -> str:
        arrays = (*self.energies, self.drives, self.radiates)
        return f"Lines({zlib.crc32(b''.join(array.tobytes() for array in arrays))})"

    @cached_property
    def steepest(self) -> float:
        """A bound on how fast any line moves with one component of the field."""
        return float(sum(np.linalg.norm(each, 2, axis=(1, 2)).max() for each in self.moments))


class LineSum(Multivariate):
    """The mean sum of the lines, or its derivative of some order in Bx, By, Bz and z.

    The inputs are Bx, By, Bz, the detuning from the centroid, the half width, and sigma^2.
    """

    lines: Lines
    orders: tuple[int, ...]

    def partial(self, index: int) -> Node:
        # In sigma^2, a Gaussian mean obeys the heat equation.
        which, steps, factor = {4: (3, 1, 1j), 5: (3, 2, 0.5)}.get(index, (index, 1, 1.0))
        orders = tuple(n + steps * (k == which) for k, n in enumerate(self.orders))
        return build.scale(factor, LineSum(self.inputs, self.lines, orders))

    def estimate(self, inputs: Sequence[Estimate]) -> Estimate:
        *field, detuning, width, variance = (np.asarray(each.value, float) for each in inputs)
        sigma = np.maximum(np.sqrt(variance), _FINEST * width)
        shape = np.broadcast_shapes(*(np.shape(each.value) for each in inputs))
        # The points that differ in nothing but the detuning share all the work.
        settings = np.stack(np.broadcast_arrays(*field, width, sigma), axis=-1)
        distinct, labels = np.unique(settings.reshape(-1, 5), axis=0, return_inverse=True)
        labels = np.broadcast_to(labels.reshape(settings.shape[:-1]), shape).ravel()
        groups = places_by_label(labels)
        detunings = np.broadcast_to(detuning, shape).ravel()
        value, distance = np.full(len(labels), np.nan + 0j), np.full(len(labels), np.nan)
        for setting, group in zip(distinct, groups, strict=True):
            if np.isfinite(setting).all():
                group = group[np.isfinite(detunings[group])]
                value[group], distance[group] = self._means(setting, detunings[group])
        errors = self._errors(inputs, distance.reshape(shape))
        return Estimate(value.reshape(shape), *errors)

    def _means(self, setting: Array, detunings: Array) -> tuple[Array, Array]:
        """The values, and the least distance from each one's path to a pole."""
        spectrum, (width, sigma) = _Spectrum(self.lines, setting[:3]), setting[3:]
        step, height = _STEP * sigma, width + _LIFT * sigma
        centres, place = np.unique(np.round(detunings / step), return_inverse=True)
        nodes, slots = np.unique(centres[:, None] + _NODES, return_inverse=True)
        parts = np.array_split(nodes, 1 + len(nodes) * self.lines.drives.size // _AT_ONCE)
        sums = np.concatenate([spectrum.sums(step * x + 1j * height, self.orders) for x in parts])
        # In units of sigma, a node is at a + b, where only a is the point's own. Horner's rule in
        # exp(-a _STEP) then saves an exponential for each node.
        a, b = _STEP * (centres[place] - detunings / step), _STEP * _NODES + 1j * _LIFT
        terms = (sums[slots.reshape(len(centres), len(_NODES))] * np.exp(-(b**2) / 2)).T.copy()
        ratio, total = np.exp(-a * _STEP), np.zeros(len(a), complex)
        for row in terms[::-1]:
            total *= ratio
            total += row[place]
        total *= np.exp(-a * b[0] - a**2 / 2) * _STEP / np.sqrt(2 * np.pi)
        apart = abs(centres[:, None] * step - spectrum.frequencies.ravel()).min(axis=1)
        return total, np.hypot(np.maximum(apart - _LIFT * sigma, 0), height)[place]

    def _errors(self, inputs: Sequence[Estimate], distance: Array) -> tuple[Array, Array]:
        """From the norms: each resolvent is at most 1 / distance."""
        lines, n = self.lines, sum(self.orders)
        size = np.linalg.norm(lines.drives) * np.linalg.norm(lines.radiates) * factorial(n)
        size = size * lines.steepest ** sum(self.orders[:3]) / distance ** (n + 1)
        field = lines.steepest * sum(abs(each.value) for each in inputs[:3])
        energy = field + sum(abs(each).max() for each in lines.energies) + abs(inputs[3].value)

        def bound(errors: list[Array]) -> Array:
            moved = lines.steepest * sum(errors[:3]) + errors[3] + errors[4] + 4 * EPS * energy
            moved = moved + (n + 2) * errors[5] / distance
            return size * (_ROUNDINGS * EPS + (n + 1) * moved / distance)

        return bound([each.error for each in inputs]), bound([each.roundoff for each in inputs])


class _Spectrum:
    """The lines at one magnetic field, in the eigenstates of the two levels."""

    def __init__(self, lines: Lines, field: Array) -> None:
        (ground, self._lower), (excited, self._upper) = (
            np.linalg.eigh(np.diag(energies) + np.tensordot(field, moment, 1))
            for energies, moment in zip(lines.energies, lines.moments, strict=True)
        )
        self._moments, self.frequencies = lines.moments, excited[:, None] - ground
        self._drives, self._radiates = (
            self._upper.conj().T @ each @ self._lower for each in (lines.drives, lines.radiates)
        )

    def sums(self, z: Array, orders: tuple[int, ...]) -> Array:
        """A derivative of the sum of the lines, at each z."""
        resolvent = 1 / (self.frequencies - z[:, None, None])
        taylor: dict[tuple[int, ...], Array] = {}  # coefficients of the coherences, (z, e, g)
        for order in product(*(range(n + 1) for n in orders)):
            lower = [(k, (*order[:k], n - 1, *order[k + 1 :])) for k, n in enumerate(order) if n]
            source = sum(self._moved(k, taylor[each]) for k, each in lower)
            taylor[order] = resolvent * (source if lower else self._drives)
        read = taylor[orders].reshape(len(z), self._radiates.size) @ self._radiates.conj().ravel()
        return prod(map(factorial, orders)) * read

    def _moved(self, which: int, coherences: Array) -> Array:
        """The slope of z - [H, .] in a component of the field or in z, applied to coherences."""
        if which == 3:
            return coherences
        lower, upper = (
            states.conj().T @ moment[which] @ states
            for states, moment in zip((self._lower, self._upper), self._moments, strict=True)
        )
        return coherences @ lower - upper @ coherences
