"""What a run gives: plain data, with no knowledge of files or terminals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config.records import Source


class Status(IntEnum):
    """How a point got its values. From NOT_UNIQUE on it has none, and holds NaN."""

    POLE_SUM = 0  # read from an expansion
    DIRECT = 1  # solved at the point itself
    NOT_UNIQUE = 2  # there is more than one steady state
    FAILED = 3  # no value could be trusted


@dataclass(frozen=True)
class Diagnostics:
    """How a result was reached, and how far it can be trusted."""

    errors: Mapping[str, Array]  # the absolute error estimate of each observable, over the axes
    status: Array  # int8 Status values, over the axes
    engine: str
    tolerance: float
    timings: Mapping[str, float] = field(default_factory=dict)  # seconds
    details: Mapping[str, str | int | float] = field(default_factory=dict)  # e.g. floquet_order
    warnings: tuple[str, ...] = ()
    failure: str = ""  # names the points that have no value, and says why

    @property
    def direct_points(self) -> int:
        return int((self.status == Status.DIRECT).sum())

    @property
    def failed_points(self) -> int:
        return int((self.status >= Status.NOT_UNIQUE).sum())


@dataclass(frozen=True)
class Eigenbasis:
    """With u = v - base, rho(v) = rho0 - sum over k of u / (1 + u eigenvalues[k]) modes[k].

    Every array leads with the sweep's axes other than `parameter`, in order.
    """

    parameter: str
    base: Array  # (...)
    eigenvalues: Array  # (..., mode), complex, padded with zeros
    rho0: Array  # (..., [harmonic,] row, col), complex
    modes: Array  # (..., mode, [harmonic,] row, col), complex
    valid_from: Array  # (...): the sum was checked for v from here to `valid_to`
    valid_to: Array  # (...)


@dataclass(frozen=True)
class Result:
    """Observables over the grid of a sweep, with their error estimates."""

    name: str
    command: str  # solve, average or optimize
    axes: Mapping[str, Array]  # first one slowest
    observables: Mapping[str, Array]  # float or complex, each over all the axes
    diagnostics: Diagnostics
    source: Source
    description: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    log_axes: tuple[str, ...] = ()
    harmonics: Array | None = None  # -N .. N where the model is periodic
    eigenbasis: Eigenbasis | None = None
    states: Array | None = None  # (axes..., [harmonic,] row, col), complex
    labels: Mapping[str, str] = field(default_factory=dict)  # for plots; TeX between dollars
    # For plots too, by observable: the axes x and p of a Wigner function, and an axis that counts
    # levels or orders.
    quadratures: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    counters: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Array:
        if name in self.observables:
            return self.observables[name]
        if name in self.axes:
            return self.axes[name]
        raise KeyError(f"no '{name}' in this result; it has {[*self.axes, *self.observables]}")


def worse(first: Array, second: Array) -> Array:
    """Of two statuses, the one to report: a state that is not unique explains any other failure."""
    ambiguous = (first == Status.NOT_UNIQUE) | (second == Status.NOT_UNIQUE)
    return np.where(ambiguous, Status.NOT_UNIQUE, np.maximum(first, second)).astype(np.int8)
