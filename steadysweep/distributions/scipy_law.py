"""Any continuous distribution of scipy.stats, through a piecewise polynomial fit of its density."""

from __future__ import annotations

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.base import Law
from steadysweep.distributions.densities.fitting import RESOLVED, Fit, fit_density
from steadysweep.distributions.densities.tree import PoleTree, finite_poles, mean_gains
from steadysweep.distributions.poles import blocks, mirrored, symmetric_edges

_LANDMARKS = np.array([0.0113, 0.137, 0.419, 0.677, 0.883, 0.9891])  # probabilities, none round
# No fit claims more than the first, and one that misses the second is refused.
_BEST_ACCURACY, _WORST_ACCURACY = 1e-11, 1e-6
_TAIL_MARGIN = 100  # a heavy tail holds many times the mass of its last doubling
_ROUGH = "SciPy's density is a numerical integral, too rough to fit; give it as a table instead"
_UNUSABLE = {
    "levy_stable": _ROUGH,
    "studentized_range": _ROUGH,
    "vonmises": "its density repeats along the whole line; use vonmises_line for one period",
}
_SAFETY = 10  # on a fit's error, which is itself only an estimate


def scipy_law_names() -> tuple[str, ...]:
    """The names of SciPy's continuous laws, in alphabetical order."""
    from scipy import stats

    return tuple(name for name in dir(stats) if _scipy_distribution(name) is not None)


def scipy_shape_names(name: str) -> tuple[str, ...] | None:
    """A law's arguments other than loc and scale, or None if SciPy has no such continuous law."""
    distribution = _scipy_distribution(name)
    return (
        None
        if distribution is None
        else tuple((distribution.shapes or "").replace(",", " ").split())
    )


class ScipyLaw(Law):
    """A law of scipy.stats at loc = 0 and scale = 1, charted by the log of the odds.

    Raises ValueError for shapes that the law does not allow, or a density that cannot be fitted.
    """

    def __init__(self, name: str, shapes: tuple[float, ...] = ()) -> None:
        self._fit, self._accuracy = _fitted(name, tuple(map(float, shapes)))
        self._density = self._fit.density.normalized()
        self._tree = PoleTree(self._density)

    def pole_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        """A mean is NaN where it leans on a part of the density that could not be resolved."""
        return mirrored(self._upper_means, eigenvalues)

    def _upper_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        means, sizes = self._tree.means(eigenvalues)
        poles = finite_poles(eigenvalues)
        errors = sum(part(self._fit, poles) for part in (_panel_errors, _cap_errors, _cut_errors))
        first, second = np.where(errors <= self._accuracy * sizes, means, np.nan)
        return first, second

    @property
    def accuracy(self) -> float:
        return self._accuracy

    def tail(self, xi: Array) -> Array:
        return self._density.tail(xi)

    @property
    def edges(self) -> Array:
        return symmetric_edges(np.array([2.5, 6, 12, 22, 37.6]))  # the tails beyond hold 9e-17

    def chart(self, coordinate: Array) -> tuple[Array, Array]:
        return self._density.quantile(coordinate), 0.25 / np.cosh(coordinate / 2) ** 2


def _scipy_distribution(name: str) -> Any:
    """The continuous distribution of that name in scipy.stats, or None."""
    from scipy import stats

    distribution = vars(stats).get(name)
    return distribution if isinstance(distribution, stats.rv_continuous) else None


@lru_cache(maxsize=32)
def _fitted(name: str, shapes: tuple[float, ...]) -> tuple[Fit, float]:
    """The fit of a law's density, and the accuracy that it supports."""
    names = scipy_shape_names(name)
    if names is None:
        raise ValueError(f"scipy.stats has no continuous law named '{name}'")
    if name in _UNUSABLE:
        raise ValueError(f"cannot average over {name}: {_UNUSABLE[name]}")
    if len(shapes) != len(names):
        raise ValueError(f"the shapes of {name} are: {', '.join(names) or 'none'}")
    given = ", ".join(f"{key} = {value:g}" for key, value in zip(names, shapes, strict=True))
    distribution, label = _scipy_distribution(name), f"{name}({given})"
    # The fit probes far into the tails, where SciPy's formulas overflow harmlessly.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        support = distribution.support(*shapes)
        if np.isnan(support).any():
            raise ValueError(f"{name} does not allow {given}; see scipy.stats.{name}")
        try:
            landmarks = distribution.ppf(_LANDMARKS, *shapes)
            if not 0 < np.ptp(landmarks) < np.inf:
                raise ArithmeticError("its quantiles are not distinct finite numbers")
            fit = fit_density(lambda xi: distribution.pdf(xi, *shapes), support, landmarks)
        except (ArithmeticError, RuntimeError, ValueError) as error:
            raise ValueError(f"SciPy cannot evaluate {label}: {error}") from error
        total = fit.density.masses.sum()
    accuracy = _SAFETY * (abs(total - 1) + fit.errors.sum())
    if not accuracy <= _WORST_ACCURACY:
        raise ValueError(
            f"SciPy's density of {label} cannot be integrated accurately (its total came to "
            f"{total:.9g}); give the law as a table instead"
        )
    return fit, max(float(accuracy), _BEST_ACCURACY)


def _panel_errors(fit: Fit, poles: Array) -> Array:
    """What the panels that stayed unresolved may add to the two means, as (2, pole)."""
    panels = np.flatnonzero(fit.errors > _SAFETY * RESOLVED * np.abs(fit.density.masses))
    low, high = fit.density.edges[panels], fit.density.edges[panels + 1]
    moments = fit.errors[panels] * np.maximum(np.abs(low), np.abs(high)) ** np.array([[1], [2]])
    errors = np.empty((2, poles.size))
    for rows in blocks(poles.size, panels.size + 1):
        gains = mean_gains(poles[rows, None], low, high)
        errors[:, rows] = np.einsum("kpi,ki->kp", gains, moments)
    return errors


def _cap_errors(fit: Fit, poles: Array) -> Array:
    """What the panels at the ends of the support may add to the two means, as (2, pole).

    Such a cap has the right mass and centroid, so its error goes with the curvature of g.
    """
    errors = np.zeros((2, poles.size))
    for panel in fit.caps:
        xi = np.linspace(fit.density.edges[panel], fit.density.edges[panel + 1], 3)[:, None]
        g = xi * (poles / (poles - xi))
        errors += fit.density.masses[panel] * np.abs(np.diff([g, g * g], 2, axis=1)[:, 0])
    return errors


def _cut_errors(fit: Fit, poles: Array) -> Array:
    """What the cut tails may add to the two means, as (2, pole): much, if a moment diverges."""
    errors = np.zeros((2, poles.size))
    for position, mass in fit.cuts:
        g = abs(position) / (1 + abs(position) / np.abs(poles))
        errors += _TAIL_MARGIN * mass * np.array([g, g * g])
    return errors
