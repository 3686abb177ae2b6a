"""Fit a density, known only as a function, by polynomials on adaptive panels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from steadysweep.arrays import EPS, Array
from steadysweep.distributions.densities.piecewise import Piecewise, local

Density = Callable[[Array], Array]

RESOLVED = 1e-13  # the relative error at which a panel is left alone
_DEGREE = 16  # of the polynomial on each panel
# These include a panel's ends, so that no kink can hide between the last node and an edge.
_FRACTIONS = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
_NEGLIGIBLE = 1e-28  # of the mass, and of the second moment
# The narrowest panel at zero, and the farthest that a tail is followed.
_NEAREST, _FARTHEST = 1e-40, 1e100
_NARROWEST = 512 * EPS  # relative to a panel's position; its nodes are then still distinct
_MOST_PANELS = 6000  # bounds the time of a fit; what stays unresolved counts as error
_UNROUND = 0.7319  # keeps edges off the round numbers at which real poles tend to lie
_NOISE_BELOW = 1e-7  # a relative error that a density's own formula may have
_LEAST_GAIN = 16  # halving a panel cuts the error of a smooth density by far more than this


@dataclass(frozen=True, eq=False)
class Fit:
    """A density and what is doubtful about it."""

    density: Piecewise
    errors: Array  # (panel,): the mass that each panel may have misplaced
    caps: Array  # indices of the panels at an end of the support, right only in mass and centroid
    cuts: list[tuple[float, float]]  # where each infinite tail was cut, and the mass near there


def fit_density(pdf: Density, support: tuple[float, float], landmarks: Array) -> Fit:
    """A piecewise polynomial fit of `pdf`, which may be singular at zero and at the ends.

    `landmarks` are a few values across its bulk, from which the panels start.
    """
    scale = float(np.abs(landmarks).max())
    lowest, highest = support
    seeds, cuts, cap_ends = [landmarks], [], []
    for end, outwards in ((lowest, -1), (highest, 1)):
        if np.isfinite(end):
            cap_ends.append((end, -outwards))
        else:
            points, mass = _march(pdf, landmarks, outwards, scale)
            seeds.append(points)
            cuts.append((float(points[-1]), mass))
    if lowest < 0 < highest and not np.isfinite(pdf(np.zeros(1))).all():
        cap_ends += [(0.0, -1), (0.0, 1)]

    rims = [end + inwards * _cap_width(end) for end, inwards in cap_ends]
    for (end, _), rim in zip(cap_ends, rims, strict=True):
        reach = np.max((landmarks - end) / (rim - end), initial=1)
        seeds.append(end + (rim - end) * _UNROUND * 2 ** np.arange(2, np.log2(reach)))
    edges = np.unique(np.concatenate(seeds))
    edges = edges[(lowest < edges) & (edges < highest)]
    edges = edges[np.diff(edges, prepend=-np.inf) > _finest(edges)]
    for end, _ in cap_ends:
        edges = edges[np.abs(edges - end) > 2 * _cap_width(end)]
    ends = [end for end, _ in cap_ends]
    edges = np.unique([*edges, *ends, *rims])

    is_cap = np.isin(edges[:-1], ends) | np.isin(edges[1:], ends)
    lows, series, errors = _refine(pdf, edges[:-1][~is_cap], edges[1:][~is_cap], scale)
    lows = np.concatenate([lows, np.minimum(ends, rims)])
    series = np.vstack([series, *(_cap(pdf, *pair) for pair in zip(ends, rims, strict=True))])
    order = np.argsort(lows)
    density = Piecewise(np.append(lows[order], edges[-1]), series[order].T)
    caps = np.flatnonzero(order >= errors.size)
    return Fit(density, np.append(errors, np.zeros(len(ends)))[order], caps, cuts)


def _finest(position: Array) -> Array:
    """The least width of a panel at each position."""
    return np.maximum(_NARROWEST * np.abs(position), _NEAREST)


def _cap_width(end: float) -> float:
    """Wide enough that the panel next to it can still be halved."""
    return 4 * float(_finest(np.array(end)))


def _is_negligible(mass: Array, position: Array, scale: float) -> Array:
    """Whether a mass at that position adds nothing to the total or to the second moment."""
    return mass * (1 + (position / scale) ** 2) < _NEGLIGIBLE


def _march(pdf: Density, landmarks: Array, outwards: int, scale: float) -> tuple[Array, float]:
    """Edges that double their distance down a tail while it matters, and the last one's mass."""
    start = outwards * np.max(outwards * landmarks)
    distance = _UNROUND * np.ptp(landmarks) / 8
    points, mass = [start], 1.0
    while distance < _FARTHEST and not _is_negligible(np.array(mass), points[-1], scale):
        point = start + outwards * distance
        height = float(pdf(np.array([point]))[0])
        if not np.isfinite(height):
            break
        points.append(point)
        mass = height * distance
        distance *= 2
    return np.array(points), mass


def _cap(pdf: Density, end: float, rim: float) -> Array:
    """A line with the mass and centroid of the power law that the density follows at an end."""
    series = np.zeros(_DEGREE + 1)
    points = np.array([rim, end + 2 * (rim - end)])
    heights, distances = pdf(points), points - end
    exponent = 1 + np.log(heights[1] / heights[0]) / np.log(distances[1] / distances[0])
    if np.isfinite(exponent) and exponent > 0:
        series[0] = heights[0] / exponent
        series[1] = 3 * series[0] * np.sign(rim - end) * (exponent - 1) / (exponent + 1)
    return series


def _interpolate(pdf: Density, low: Array, high: Array) -> tuple[Array, Array]:
    """Each panel's Legendre series (panel, degree), and its error, from the last three terms."""
    xi = low[:, None] + (high - low)[:, None] * _FRACTIONS
    xi[:, -1] = high
    # A value that overflowed counts as zero. If it mattered, the total mass shows it.
    heights = np.nan_to_num(pdf(xi), nan=0, posinf=0, neginf=0)
    # Near a singular end the rounding of the nodes matters, so they are taken as they fell.
    basis = legendre.legvander(local(xi, low[:, None], high[:, None]), _DEGREE)
    series = np.linalg.solve(basis, heights[..., None])[..., 0]
    return series, np.abs(series[:, -3:]).max(axis=1)


def _refine(pdf: Density, low: Array, high: Array, scale: float) -> tuple[Array, Array, Array]:
    """Halve panels until that no longer helps. Gives their low edges, series and errors."""
    finished = []
    parent_error = None
    room = _MOST_PANELS - low.size
    while low.size:
        series, error = _interpolate(pdf, low, high)
        width, position = high - low, np.maximum(np.abs(low), np.abs(high))
        relative, misplaced = error / np.abs(series[:, 0]), error * width
        split = (relative > RESOLVED) & (width > 2 * _finest(position))
        split &= ~_is_negligible(misplaced, position, scale)
        if parent_error is not None:
            # A kink spoils one half of a panel. Noise in the function spoils both, and stays.
            could_be_noise = relative < _NOISE_BELOW + 100 * EPS * position / width
            no_better = relative.reshape(2, -1) > parent_error / _LEAST_GAIN
            stalled = could_be_noise.reshape(2, -1) & no_better
            split &= ~np.tile(stalled.all(axis=0), 2)
        split[np.argsort(np.where(split, -misplaced, 0))[max(room, 0) :]] = False
        room -= int(split.sum())
        finished.append((low[~split], series[~split], misplaced[~split]))
        middle, parent_error = (low[split] + high[split]) / 2, relative[split]
        low, high = np.append(low[split], middle), np.append(middle, high[split])
    lows, all_series, errors = (np.concatenate(part) for part in zip(*finished, strict=True))
    return lows, all_series, errors
