"""The poles of the steady state in the complex plane of the expansion's parameter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from steadysweep.arrays import Array
from steadysweep.errors import InputError
from steadysweep.output.plots.lettering import heading
from steadysweep.output.plots.panels import draw_curves
from steadysweep.output.plots.style import GREY, new_picture
from steadysweep.output.plots.view import (
    View,
    chosen_observables,
    held_points,
    point_label,
    series_of,
    spread_points,
)
from steadysweep.output.text import counted
from steadysweep.results import Eigenbasis, Result

_FAINTEST = 1e-6  # of the largest weight; fainter poles are counted, not drawn
_STRONG = 1e-2  # of the largest weight; the view always reaches these
_ON_THE_AXIS = 1e-12  # of the span: an imaginary part that is only rounding
_KEPT_AWAY = 1e-3  # of the span: how near to a real pole its term is weighed
_LOG_FROM = 50  # the ratio of the poles' heights from which the imaginary axis is logarithmic
_LOG_RANGE = 1e-6  # of the greatest height: where that axis turns linear at the latest


@dataclass(frozen=True)
class Poles:
    """Where the state diverges, and the largest norm of each one's term over `span`."""

    positions: Array  # (pole,), complex
    weights: Array  # (pole,)
    span: tuple[float, float]


def poles_at(basis: Eigenbasis, index: tuple[int, ...], span: tuple[float, float]) -> Poles:
    """The poles at one point of the other axes."""
    eigenvalues, modes, base = basis.eigenvalues[index], basis.modes[index], basis.base[index]
    sizes = np.sqrt((np.abs(modes) ** 2).sum(axis=tuple(range(1, modes.ndim))))
    present = (np.abs(eigenvalues) > 0) & (sizes > 0)
    eigenvalues, sizes = eigenvalues[present], sizes[present]
    low, high = span[0] - base, span[1] - base
    # |u / (1 + u lambda)| is largest at u = -1 / Re lambda, or else at an end of the span.
    with np.errstate(divide="ignore", over="ignore"):
        u = np.array(np.broadcast_arrays(low, high, np.clip(-1 / eigenvalues.real, low, high)))
    positions = base - 1 / eigenvalues
    # On the real axis even a term that is mere rounding has no largest value: keep away from it.
    margin = np.where(_is_real(positions, span), _KEPT_AWAY * (high - low), 0)
    nearest = margin * np.abs(eigenvalues)
    largest = (np.abs(u) / np.maximum(np.abs(1 + u * eigenvalues), nearest)).max(axis=0)
    return Poles(positions, largest * sizes, span)


def _is_real(positions: Array, span: tuple[float, float]) -> Array:
    return np.abs(positions.imag) <= _ON_THE_AXIS * (span[1] - span[0])


def draw_poles(result: Result, view: View) -> Figure:
    basis = _basis(result, view)
    name = basis.parameter
    held = {other: spread_points(v, 1)[0] for other, v in result.axes.items() if other != name}
    held |= {other: at for other, at in held_points(result, view).items() if other != name}
    poles = poles_at(basis, tuple(held.values()), _span(result, basis, held))
    if not (poles.weights > 0).any():
        where = f" at {point_label(result, held)}" if held else ""
        raise InputError(
            f"the steady state has no poles in {name}{where}", remedy="Plot the sweep itself."
        )
    left, right = _limits(poles)
    shown = poles.weights > _FAINTEST * poles.weights.max()
    shown &= (left <= poles.positions.real) & (poles.positions.real <= right)
    notes = [point_label(result, held), counted(len(shown), "pole")]
    if not shown.all():
        notes[-1] += f", of which {(~shown).sum()} are too faint or too far to show"

    swept = name in result.axes and len(result.axes[name]) > 1
    above = chosen_observables(result, view)[: len(view.only) or 1] if swept else []
    figure = new_picture(result, view, (7.6, 4.8 + 1.8 * len(above)), notes)
    *upper, plane = figure.subplots(
        len(above) + 1, sharex=True, squeeze=False, height_ratios=[*[1] * len(above), 2]
    )[:, 0]
    for observable, panel in zip(above, upper, strict=True):
        draw_curves(panel, result, series_of(result, observable), held, name)
        panel.set(xlabel="", xscale="linear")
    _draw_plane(figure, plane, Poles(poles.positions[shown], poles.weights[shown], poles.span))
    plane.set_xlim(left, right)
    plane.set_xlabel(heading(result, name, "Re"))
    plane.set_ylabel(heading(result, name, "Im"))
    return figure


def _basis(result: Result, view: View) -> Eigenbasis:
    if result.eigenbasis is None:
        raise InputError(
            "this result holds no eigenbasis, so it has no poles to draw",
            remedy="Solve again with --eigenbasis, which saves one or says why there is none. "
            "An average has none, and so neither have moving atoms.",
        )
    scaled = view.log or view.limits or view.center or view.cmap
    if view.x or scaled or view.kind != "auto" or result.eigenbasis.parameter in view.at:
        raise InputError(
            f"the poles are drawn in the plane of {result.eigenbasis.parameter}, in one way only",
            remedy="Choose only the observables, and the points of the other axes.",
        )
    return result.eigenbasis


def _span(result: Result, basis: Eigenbasis, held: Mapping[str, int]) -> tuple[float, float]:
    """The swept range, or else the checked one, or else the reach of the nearest poles."""
    index = tuple(held.values())
    checked = np.array([basis.valid_from[index], basis.valid_to[index]])
    for values in (result.axes.get(basis.parameter, checked), checked):
        if np.isfinite(values).all() and values.min() < values.max():
            return float(values.min()), float(values.max())
    reach = 2 / (np.abs(basis.eigenvalues[index]).max(initial=0) or 1)
    return float(basis.base[index] - reach), float(basis.base[index] + reach)


def _limits(poles: Poles) -> tuple[float, float]:
    """The range of real parts to show: the span, and the strong poles near it."""
    low, high = poles.span
    strong = poles.positions.real[poles.weights >= _STRONG * poles.weights.max()]
    # One far pole must not squeeze the swept range into a sliver, unless it is the heaviest.
    near = strong[np.abs(strong - (low + high) / 2) < 2 * (high - low)]
    reached = [low, high, *near, poles.positions.real[poles.weights.argmax()]]
    margin = 0.06 * (max(reached) - min(reached))
    return min(reached) - margin, max(reached) + margin


def _draw_plane(figure: Figure, panel: Axes, poles: Poles) -> None:
    order = np.argsort(poles.weights)  # the heaviest on top
    positions, weights = poles.positions[order], poles.weights[order]
    scale = LogNorm(min(weights[0], weights[-1] / 100), weights[-1])
    panel.axvspan(*poles.span, color="#f1f4f8", zorder=0)
    panel.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    heights = np.abs(positions.imag[~_is_real(positions, poles.span)])
    if heights.size and heights.max() > _LOG_FROM * heights.min():
        lowest = max(heights.min(), _LOG_RANGE * heights.max())
        panel.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(lowest)), linscale=0.6)
    dots = panel.scatter(
        positions.real,
        positions.imag,
        s=10 + 110 * np.asarray(scale(weights)) ** 2,
        c=weights,
        norm=scale,
        cmap="magma_r",
        edgecolors=GREY,
        linewidths=0.5,
        zorder=2,
    )
    panel.margins(y=0.1)
    figure.colorbar(dots, ax=panel, label="weight in the state", pad=0.02)
