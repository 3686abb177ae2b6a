"""Gauss-Legendre panels that are placed by the poles of the state, never by its values.

A pole is a zero of the determinant of the equations. However narrow and weak its line is,
log |determinant| has a singularity of full strength there, which shows from far away. So panels
are halved until that logarithm is smooth on each.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

_PROBES = 16
_SMOOTH = 1e-5  # Legendre terms 14 and 15 of the logarithm; 16 nodes then give some 11 digits
_MOST_HALVINGS = 40
_MOST_PANELS = 600

gauss = cache(legendre.leggauss)


@dataclass(frozen=True)
class Shape:
    """A law of centre 0 and width 1, in a variable s of finite range."""

    breaks: tuple[float, ...]  # the first panels; under 1e-18 of the weight lies beyond them
    weight: Callable[[np.ndarray], np.ndarray]  # the probability per unit of s
    fields: dict[str, str | float]  # as a config writes them
    place: Callable[[Any], Any] = lambda s: s
    endless: bool = False  # the ends of s stand for infinity


_PLACED = {"loc": "{0}", "scale": "{1}"}
_TAIL = (0, 2, 5, 10, 18, 30, 50)
SHAPES = {
    "gaussian": Shape(
        (-10, -6, -3, 0, 3, 6, 10),
        lambda s: np.exp(-(s**2) / 2) / np.sqrt(2 * np.pi),
        {"center": "{0}", "sigma": "{1}"},
    ),
    "lorentzian": Shape(
        (-1, -0.5, 0, 0.5, 1),
        lambda s: (1 + s**2) / (np.pi * (1 - s**2 + s**4)),
        {"center": "{0}", "hwhm": "{1}"},
        place=lambda s: s / (1 - s * s),
        endless=True,
    ),
    "uniform": Shape((-1, 1), lambda s: 0 * s + 0.5, {"from": "{0} - {1}", "to": "{0} + {1}"}),
    "laplace": Shape((*(-s for s in _TAIL[:0:-1]), *_TAIL), lambda s: np.exp(-abs(s)) / 2, _PLACED),
    "gamma": Shape(_TAIL, lambda s: s**2 * np.exp(-s) / 2, {"a": "3", **_PLACED}),
}


def between(breaks: Any) -> np.ndarray:
    """The two ends of each panel, shape (panels, 2)."""
    return np.c_[breaks[:-1], breaks[1:]].astype(float)


def cut(breaks: Any, edges: Any) -> np.ndarray:
    """The rising `breaks`, with those of `edges` that lie among them."""
    return np.union1d(breaks, np.clip(edges, breaks[0], breaks[-1]))


def halved(panels: np.ndarray) -> np.ndarray:
    low, high = panels.T
    return np.r_[np.c_[low, (low + high) / 2], np.c_[(low + high) / 2, high]]


def rule(panels: np.ndarray, order: int, convert: Callable = np.asarray) -> tuple[Any, np.ndarray]:
    """Nodes and weights, shape (panels, order). The nodes are summed in the type of `convert`."""
    x, weights = gauss(order)
    low, high = convert(panels[:, :1]), convert(panels[:, 1:])
    return low + (high - low) * (convert(x) + 1) / 2, np.diff(panels) * weights / 2


def coefficients(values: np.ndarray) -> np.ndarray:
    """Legendre coefficients, from values at Gauss nodes along the last axis."""
    order = values.shape[-1]
    x, weights = gauss(order)
    return values * weights @ legendre.legvander(x, order - 1) * (np.arange(order) + 0.5)


def around_poles(
    logarithm: Callable[[np.ndarray], np.ndarray], breaks: Any, endless: bool = False
) -> np.ndarray:
    """Panels on which `logarithm`, the log |determinant| at an array of places, is smooth."""
    panels, done = between(breaks), []
    for halvings in range(_MOST_HALVINGS):
        nodes = rule(panels, _PROBES)[0]
        tails = coefficients(logarithm(nodes.ravel()).reshape(nodes.shape))[:, -2:]
        smooth = abs(tails).max(axis=1) < _SMOOTH
        if endless and halvings >= 10:  # the determinant grows for ever, but the state does not
            smooth |= abs(panels).max(axis=1) == 1
        done.append(panels[smooth])
        panels = halved(panels[~smooth])
        if not len(panels):
            return np.concatenate(done)
        if len(panels) + sum(map(len, done)) > _MOST_PANELS:
            break
    raise ArithmeticError("the panels do not resolve the poles")
