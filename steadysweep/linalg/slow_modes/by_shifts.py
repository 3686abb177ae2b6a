"""Finds the slowest modes with S = (L - shift)^-1, at shifts up the imaginary axis.

Each shift clears some frequencies of the strip between the axis and the slowest mode so far. New
ones are placed until none is left. The cost does not depend on how stiff L is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from steadysweep.arrays import Array
from steadysweep.linalg.slow_modes import strip
from steadysweep.linalg.slow_modes.arnoldi import (
    SETTLED,
    Eigenvectors,
    Krylov,
    Probe,
    Search,
    Unvouched,
    arnoldi,
    step_seconds,
)
from steadysweep.linalg.slow_modes.by_propagator import Propagator
from steadysweep.linalg.slow_modes.factoring import COMPLEX, Factoring

_FIRST_SHIFT = 0.02  # of the mean decay rate
_FIRST_STEPS = 30  # the first shift need only find a slow mode
_USUAL_STEPS = 50  # from here on, a new shift clears more than further steps do
_DAMPED_STEPS = 100  # a damped vector holds few modes, so that each step clears more
_USUAL_SHIFTS = 5
_DAMPED = 10.0  # e-foldings of a mean mode: a propagation that gives fewer clears nothing
_DAMPING_SHIFTS = 3  # the propagation may cost as much as this many complex shifts
_DAMPING_ERROR = 1e-6  # any polynomial in L keeps the modes, and this hardly changes their weights
_FARTHER = 4  # times the frequency that the first shift cleared, for the shift that follows it
_MOST_FADING = 3.0  # e-foldings of the slowest mode, which must stay far above the rounding
_GUESS_MARGIN = 2.0  # a damped vector still serves if the gap is this many times its guess
_CLOSEST = 0.05  # of the modes' distance from the axis: a shift sees no more from closer by
_REFINEMENTS = 3  # each gains the ratio of a mode's radius to its distance from the next


def usual_seconds(size: int, factor_seconds: float, solve_seconds: float) -> float:
    """The time of a usual search, from those of a real factorization and of one solve with it."""
    step = solve_seconds + step_seconds(size, _USUAL_STEPS / 2)
    return _USUAL_SHIFTS * (COMPLEX * (factor_seconds + _USUAL_STEPS * step) + 0.01)


@dataclass(frozen=True)
class _Mode:
    """An eigenvalue in the upper half plane. Others within `radius` are not told from it."""

    value: complex
    radius: float


def slowest_modes(
    search: Search, ceiling: float, factoring: Factoring
) -> tuple[list[Eigenvectors], float]:
    """The slowest modes, and a rate just above theirs below which there is no other.

    If none is slower than `ceiling`, that is the rate. Raises Unvouched.
    """
    found = _Findings(np.array([[0.0, search.highest_frequency]]), ceiling)
    last = _look_from_real_axis(search, factoring, found)
    while len(found.unexplored):
        shift = last.next_shift(found.unexplored, found.rate)
        probe = search.probe(real=not shift.imag)
        last = found.look(search, factoring.resolvent(search, shift), shift, probe)
    slowest = (mode for mode in found.modes if -mode.value.real - mode.radius <= found.rate)
    return [_eigenvectors(search, mode, factoring) for mode in slowest], found.rate


def _look_from_real_axis(search: Search, factoring: Factoring, found: _Findings) -> _Ritz:
    """The first shift, and a second one if a damped vector may show more from farther away."""
    shift = complex(_FIRST_SHIFT * search.mean_rate)
    solve = factoring.resolvent(search, shift)
    if (probe := _damped_probe(search, factoring, shift, solve, found.rate)) is None:
        return found.look(search, solve, shift, search.probe(), _FIRST_STEPS)
    last = found.look(search, solve, shift, probe, _DAMPED_STEPS)
    if found.rate >= probe.fastest_rate:  # the guess was too slow, so that vector cleared nothing
        return found.look(search, solve, shift, search.probe(), _FIRST_STEPS)
    if len(found.unexplored) and _FARTHER * found.unexplored[0, 0] > shift.real:
        shift = complex(_FARTHER * found.unexplored[0, 0])
        last = found.look(search, factoring.resolvent(search, shift), shift, probe, _DAMPED_STEPS)
    return last


@dataclass
class _Findings:
    unexplored: Array  # (interval, end): the frequencies at which a slower mode may still hide
    rate: float  # just above that of the slowest mode so far
    modes: list[_Mode] = field(default_factory=list)

    def look(
        self,
        search: Search,
        solve: Callable[[Array], Array],
        shift: complex,
        probe: Probe,
        steps: int = _USUAL_STEPS,
    ) -> _Ritz:
        """Iterate at a shift for as long as that pays, and take note of what it shows."""
        for krylov in arnoldi(search, solve, probe):
            ritz = _Ritz.of(krylov, shift, self.rate)
            self.modes += ritz.new_modes(self.modes)
            self.rate = min([self.rate, *(max(0, -m.value.real) + m.radius for m in self.modes)])
            if self.rate < probe.fastest_rate:
                self.unexplored = ritz.left_open(self.unexplored, self.rate)
            low, high = self.unexplored.T
            unfinished = np.any((low <= shift.imag) & (shift.imag <= high))
            if not len(low) or (len(ritz.values) >= steps and not unfinished):
                break
        return ritz


def _damped_probe(
    search: Search,
    factoring: Factoring,
    shift: complex,
    solve: Callable[[Array], Array],
    ceiling: float,
) -> Probe | None:
    """A random vector after a short propagation; None if that would not pay.

    High frequencies mostly decay fast. Once they have died out of the vector, one real shift
    clears them all, for which it would otherwise take many complex ones. The slowest mode must
    outlast the propagation, so a few steps at that shift first guess its rate.
    """
    if search.highest_frequency < search.mean_rate:
        return None
    least = Propagator.of(search, _DAMPED / search.mean_rate, _DAMPING_ERROR)
    seconds = COMPLEX * (factoring.factor_seconds + _USUAL_STEPS * factoring.solve_seconds)
    time = least.time * _DAMPING_SHIFTS * seconds / least.seconds
    if time < least.time:
        return None
    inverses = next(arnoldi(search, solve, search.probe())).values
    guess = min(ceiling, -(shift + 1 / inverses[abs(inverses).argmax()]).real)
    time /= max(1.0, guess * time / _MOST_FADING)
    if time < least.time:
        return None
    fresh, fading = search.probe(), max(1.0, _GUESS_MARGIN * guess * time)
    damped = Propagator.of(search, time, _DAMPING_ERROR).apply(search, False, fresh.vector)
    return Probe(search.traceless(damped), fresh.least_overlap * math.exp(-fading), fading / time)


@dataclass(frozen=True)
class _Ritz:
    """What the iteration at one shift says of the eigenvalues of L."""

    shift: complex
    values: Array  # (step,), as eigenvalues of L
    radii: Array  # (step,): that of each slow one that has settled, and otherwise zero
    log_bound: float  # on the sum of log |z - value| / |z - shift| at an eigenvalue z
    blur: float  # rounding moves an eigenvalue by this times its squared distance from the shift

    @classmethod
    def of(cls, krylov: Krylov, shift: complex, rate: float) -> _Ritz:
        inverse = np.where(krylov.values == 0, krylov.blur, krylov.values)
        values, radii = shift + 1 / inverse, SETTLED / abs(inverse)
        radii *= krylov.settled(-values.real - radii <= rate)
        return cls(shift, values, radii, krylov.log_bound - np.log(abs(inverse)).sum(), krylov.blur)

    def new_modes(self, known: list[_Mode]) -> list[_Mode]:
        found: list[_Mode] = []
        for value, radius in zip(self.values, self.radii, strict=True):
            upper = complex(value.real, abs(value.imag) if abs(value.imag) > radius else 0.0)
            if radius and all(abs(upper - old.value) > old.radius for old in known + found):
                found.append(_Mode(upper, radius))
        return found

    def left_open(self, intervals: Array, rate: float) -> Array:
        """The parts of the intervals of frequency in which a slow mode may still hide."""
        centre = self.shift.imag

        def excludes(low: Array, high: Array) -> Array:
            """Whether each cell holds only modes that have settled."""
            farthest = np.hypot(self.shift.real + rate, np.maximum(high - centre, centre - low))
            farthest = farthest[:, None]
            nearest = strip.distances(self.values, rate, low, high) - self.blur * farthest**2
            return np.log(np.maximum(nearest, self.radii) / farthest).sum(axis=1) > self.log_bound

        return strip.left_open(intervals, centre, self.shift.real + rate, excludes)

    def next_shift(self, intervals: Array, rate: float) -> complex:
        """A shift for the next open interval, as far into it as it is likely to see back."""
        low, high = intervals[np.argmax(intervals[:, 1] >= self.shift.imag)]  # or else the lowest
        if low <= self.shift.imag <= high:  # too many modes crowd here: look from closer by
            if self.shift.real < _CLOSEST * min(rate, float(abs(self.values - self.shift).min())):
                raise Unvouched
            return complex(min((high - low) / 2, self.shift.real) / 4, self.shift.imag)
        # A shift sees about twice as far as the spectrum is from the axis.
        depth = float(abs(self.values - 1j * low).min())
        reach = min((high - low) / 2, max(2 * depth, low - self.shift.imag))
        return complex(max(0.3 * reach, 0.05 * rate), low + reach if low else 0.0)


def _eigenvectors(search: Search, mode: _Mode, factoring: Factoring) -> Eigenvectors:
    """By inverse iteration on the residual, so that slow modes keep their digits beside fast ones.

    The shift keeps off the mode, so that a twin within its radius stays in the vectors and shows.
    """
    solve = factoring.resolvent(search, mode.value + 10 * mode.radius)
    # Near a tiny gap, rounding adds much of the steady state to a solution. That must go as a
    # whole, and not just its trace. The response to a uniform source of population holds it.
    source = np.isin(np.arange(search.size), search.populations) * 1.0
    response = solve(source)
    response /= source @ response if source.any() else 1.0

    def traceless_solve(vectors: Array, transpose: bool) -> Array:
        solved = solve(vectors, transpose)
        return search.traceless(
            solved if transpose else solved - np.outer(solved @ source, response)
        )

    right, left = (
        traceless_solve(search.random(2, not mode.value.imag), way) for way in (False, True)
    )
    for _ in range(_REFINEMENTS):
        value = left[0] @ (search.matrix @ right[0]) / (left[0] @ right[0])
        for vectors, matrix in ((right, search.matrix), (left, search.matrix.T)):
            vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
            residuals = search.traceless((matrix @ vectors.T).T - value * vectors)
            vectors -= traceless_solve(residuals, vectors is left)
    return Eigenvectors(right, left)
