"""The errors of the data where none are given, and from them those of the parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from steadysweep.arrays import TINY, Array
from steadysweep.study.fitting.data import Data
from steadysweep.study.fitting.problem import Linearised

_SPARE_ROWS = 5  # beyond the parameters, for an observable's scatter to be measured by itself
_FLAT = 1e-8  # a direction this much weaker than the strongest is not fixed by the data
_INVOLVED = 1e-4  # a parameter's share in such a direction
_UNLIKELY = 1e-3  # the probability below which a chi-square gets a warning
_NO_FREEDOM = 1e-6  # degrees of freedom; fewer are the rounding of zero


@dataclass(frozen=True)
class Uncertainty:
    stderr: Array  # (parameter,)
    correlation: Array  # (parameter, parameter)
    leverage: Array  # (value,): how much of a degree of freedom each measured value gives up
    flat: list[list[int]]  # groups of parameters that can change with no effect on the fit

    @property
    def rank(self) -> int:
        """How many combinations of the parameters the data fixes."""
        return round(self.leverage.sum())


def uncertainty(at: Linearised, sigma: Array) -> Uncertainty:
    """The parameters' errors from the covariance (J^T J)^-1, with J the Jacobian over `sigma`.

    It is formed by an SVD of J with columns of unit length. A parameter that takes part in a
    direction that the data does not fix gets an infinite error.
    """
    from scipy.sparse.csgraph import connected_components

    jacobian = at.jacobian / sigma[:, None]
    lengths = norm(jacobian, axis=0)
    lengths[lengths == 0] = np.inf
    left, strengths, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
    doubt = norm(at.jacobian_noise / sigma[:, None] / lengths, axis=0)
    seen = strengths > _FLAT + abs(right) @ doubt
    spread = right[seen] / strengths[seen, None]
    covariance, blind = spread.T @ spread, right[~seen].T @ right[~seen]
    loose = np.diagonal(blind) > _INVOLVED**2
    sizes = np.where(loose, np.nan, np.sqrt(np.diagonal(covariance)))
    _, labels = connected_components(abs(blind) > _INVOLVED**2)
    return Uncertainty(
        np.where(loose, np.inf, sizes / lengths),
        np.clip(covariance / np.outer(sizes, sizes), -1, 1),
        (left[:, seen] ** 2).sum(axis=1),
        [np.flatnonzero(labels == label).tolist() for label in np.unique(labels[loose])],
    )


def _unweighted(data: Data) -> Iterator[Array]:
    """For each observable that came without errors, a mask over the measured values."""
    for name in data.observables:
        own = [column.observable == name and column.sigma is None for column in data.columns]
        if any(own):
            yield np.repeat(own, data.rows)


def given_sigma(data: Data) -> Array:
    """The errors in the table, and one where it has none."""
    return np.concatenate(
        [np.ones(data.rows) if c.sigma is None else c.sigma for c in data.columns]
    )


def first_sigma(data: Data, at: Linearised) -> Array:
    """Until its scatter is known, an observable counts by its own range, whatever its unit."""
    sigma, measured = given_sigma(data), np.concatenate([c.values for c in data.columns])
    for own in _unweighted(data):
        sizes = (np.ptp(measured[own]), abs(measured[own]).max(), abs(at.residual[own]).max(), 1.0)
        sigma[own] = next(filter(None, sizes))
    return sigma


def measured_sigma(data: Data, at: Linearised, sigma: Array) -> Array:
    """The errors that are not given, from the scatter about the fit. NaN where none is left."""
    groups, leverage, found = list(_unweighted(data)), uncertainty(at, sigma).leverage, sigma.copy()
    if groups and data.rows < len(at.x) + _SPARE_ROWS:
        groups = [np.any(groups, axis=0)]
    for own in groups:
        spare = np.sum(1 - leverage[own])
        scatter = max(
            norm(at.residual[own] / sigma[own]), norm(at.noise[own] / sigma[own]), TINY**0.25
        )
        found[own] *= scatter / np.sqrt(spare) if spare > _NO_FREEDOM else np.nan
    return found


def flat_warnings(names: Sequence[str], at: Linearised, found: Uncertainty) -> Iterator[str]:
    """A warning for each group of parameters that the data does not fix."""
    for group in found.flat:
        *first, last = (f"'{names[k]}'" for k in group)
        listed = f"{', '.join(first)} and {last}" if first else last
        if len(group) > 1:
            yield (
                f"the data cannot tell {listed} apart: other values fit as well, and their "
                "standard errors are infinite. Leave one out of --free, or measure more."
            )
        else:
            yield (
                f"the data does not fix {listed}: at {at.x[group[0]]:.8g} it has no effect on the "
                "measured columns. Start it elsewhere with --set, or leave it out of --free."
            )


def misfit_warnings(data: Data, reduced: float, freedom: int) -> Iterator[str]:
    """A warning if the reduced chi-square is improbably far from one, for the given errors."""
    from scipy.special import chdtr, chdtrc

    if freedom and all(column.sigma is not None for column in data.columns):
        said = f"the reduced chi-square is {reduced:.3g}"
        if chdtrc(freedom, reduced * freedom) < _UNLIKELY:
            yield (
                f"{said}: the model misses the data by more than its errors, so the standard "
                "errors are too small. Suspect a local minimum, the model, or the given errors."
            )
        elif chdtr(freedom, reduced * freedom) < _UNLIKELY:
            yield f"{said}: the given errors, and so the standard errors, seem too large."
