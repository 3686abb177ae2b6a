"""Which harmonics a function of time holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.periodic import period, stretches
from steadysweep.algebra.periodic.waves import waves_in
from steadysweep.arrays import Array

_NEGLIGIBLE = 1e-11  # of the largest harmonic: well below any tolerance, and above rounding
_DWARFED = 0.1  # a harmonic this far below a higher one does not shape the function
_OVERSAMPLING = 8  # samples for each harmonic up to the limit: twice what twice the limit needs
_TESTS_A_STRETCH = 3  # phases between two cuts at which the series is compared with the function
_MISFIT = 1e-8  # of the function's size: more than a tail of negligible harmonics adds up to


@dataclass(frozen=True)
class Harmonics:
    """The harmonics that shape a function of time, at each of some points."""

    present: Array  # (harmonics, points): True for the mean, and each that no higher one dwarfs
    bulk: int  # the highest that is not dwarfed by a lower one either
    beyond: Literal["singular", "smooth"] | None  # why there are more, past the limit

    @property
    def gap(self) -> int:
        """The longest step from one harmonic to the next, at any point."""
        return max(int(np.diff(np.flatnonzero(each)).max(initial=1)) for each in self.present.T)


def harmonics_in(node: Node, values: Mapping[str, Array], limit: int) -> Harmonics:
    """The harmonics up to twice the limit, by FFT. Each of `values` has shape (points, 1)."""
    waves, evaluator = waves_in(node), Evaluator(values)
    exact = waves.polynomial and waves.degree < 2 * limit
    highest = int(waves.degree) if exact else 2 * limit
    phases = period.grid(2 * highest + 2 if exact else _OVERSAMPLING * limit)
    with np.errstate(all="ignore"):
        samples = np.nan_to_num(evaluator.at_phases(phases)(node).value, posinf=0, neginf=0)
        spectrum = np.fft.fft(samples, axis=0) / len(samples)
        sizes = np.maximum(abs(spectrum), np.roll(abs(spectrum)[::-1], 1, axis=0))
        sizes = sizes[: highest + 1, :, 0]
        later = np.maximum.accumulate(sizes[::-1])[::-1]  # the largest from each one on
        counts = sizes > _NEGLIGIBLE * later[0]
        present = counts & (sizes >= _DWARFED * later)
        present[0] = True
        top = int(np.flatnonzero(counts.any(axis=1)).max(initial=0))
        strong = counts & (sizes >= _DWARFED * later[min(1, highest)])
        bulk = int(np.flatnonzero(strong.any(axis=1)).max(initial=0))
        # Two short pulses that miss each other at all these points may still meet at others.
        hidden = not (exact or samples.any()) and evaluator.features_of(node).narrowest < 1 / limit
        fits = exact or (top < limit and _series_fits(node, evaluator, spectrum, phases[0], top))
        if top < limit and fits and not hidden:
            return Harmonics(present, bulk, None)
        singular = evaluator.features_of(node).singular
    return Harmonics(present, bulk, "singular" if singular else "smooth")


def _series_fits(node: Node, evaluator: Evaluator, spectrum: Array, start: Array, top: int) -> bool:
    """Whether the Fourier series also holds at the features, which its samples may have missed."""
    features = evaluator.features_of(node)
    phases = features.samples(_TESTS_A_STRETCH)
    if features.lost.any() or len(phases) > _TESTS_A_STRETCH * stretches.MOST:
        return False

    def misfit(phases: Array) -> list[Array]:
        found, turn = evaluator.at_phases(phases)(node), np.exp(1j * (phases - start))
        series = np.polynomial.polynomial.polyval(turn, spectrum[: top + 1], tensor=False)
        if top:
            backwards = spectrum[: -top - 1 : -1]
            series = series + np.polynomial.polynomial.polyval(1 / turn, backwards, False) / turn
        return [abs(found.value - series) - found.error]

    (excess,) = stretches.in_blocks(misfit, phases)
    return not np.any(excess > _MISFIT * abs(spectrum).sum(axis=0))
