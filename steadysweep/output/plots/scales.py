"""The scales of a picture: logarithms, limits and colours, as the user chose them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.container import BarContainer

from steadysweep.arrays import Array
from steadysweep.errors import InputError, did_you_mean
from steadysweep.output.plots.view import EVERY, View
from steadysweep.results import Result

_BOTH_SIGNS = 0.02  # of the largest size: the least of the other sign that gets its own colour
_END_SLACK = 1e-9  # of the range: a point that rounding put just past a limit still counts


def check_scales(view: View) -> None:
    for name, (low, high) in view.limits.items():
        ends = [end for end in (low, high) if end is not None]
        about = f"the limits of '{name}'" if name != EVERY else "the limits"
        if not all(map(math.isfinite, ends)) or (len(ends) == 2 and ends[0] >= ends[1]):
            raise InputError(f"{about} must be finite and rising", remedy="Write them as LOW:HIGH.")
    if not all(map(math.isfinite, view.center.values())):
        raise InputError("the centre of the colours must be finite", remedy="Give a number.")


def cropped(result: Result, view: View) -> Result:
    """The result within the limits of its axes, so that the other scales fit what is shown."""
    for position, (name, values) in enumerate(result.axes.items()):
        if name not in view.limits:
            continue
        (low, high), slack = view.limits[name], _END_SLACK * np.ptp(values)
        inside = values >= (-np.inf if low is None else low - slack)
        inside &= values <= (np.inf if high is None else high + slack)
        if inside.sum() < 2:
            raise InputError(
                f"the limits of '{name}' leave fewer than two of its points",
                remedy=f"It runs from {values.min():g} to {values.max():g}.",
            )
        found = result.diagnostics
        result = replace(
            result,
            axes={**result.axes, name: values[inside]},
            observables={k: v.compress(inside, position) for k, v in result.observables.items()},
            diagnostics=replace(
                found,
                errors={k: v.compress(inside, position) for k, v in found.errors.items()},
                status=found.status.compress(inside, position),
            ),
        )
    return result


def limit_axis(panel: Axes, side: str, view: View, name: str) -> None:
    """Give the 'x' or 'y' side of a panel the limits of an axis of the sweep."""
    if name in view.limits:
        _limit(panel, side, name, view.limits[name])


def scale_values(panel: Axes, view: View, name: str, side: str = "y") -> None:
    """Give the side of a panel that shows an observable its scale and limits."""
    heights = [line.get_ydata() for line in panel.lines]
    heights += [
        np.asarray(bars.datavalues) for bars in panel.containers if isinstance(bars, BarContainer)
    ]
    if view.is_log(name) and side == "y" and any((np.asarray(each) > 0).any() for each in heights):
        panel.set_yscale("log", nonpositive="clip" if panel.containers else "mask")
    if any(end is not None for end in view.limits_of(name)):
        _limit(panel, side, name, view.limits_of(name))


def _limit(panel: Axes, side: str, name: str, ends: tuple[float | None, float | None]) -> None:
    axis = panel.xaxis if side == "x" else panel.yaxis
    low, high = axis.get_view_interval()
    panel.set(**{f"{side}lim": _range(name, ends, (low, high), axis.get_scale() == "log")})


def _range(
    name: str, chosen: tuple[float | None, float | None], found: tuple[float, float], log: bool
) -> tuple[float, float]:
    """The chosen ends, and the data's own for one that was left open."""
    low, high = (own if end is None else end for end, own in zip(chosen, found, strict=True))
    if log and min(low, high) <= 0:
        cause = f"the limits of '{name}' must be above zero on a logarithmic scale"
        raise InputError(cause, remedy="Raise the lower one, or leave it out, as in :1.")
    if low >= high and chosen != (None, None):
        cause = f"the limit of '{name}' lies past all its values"
        raise InputError(cause, remedy="Give both ends, as LOW:HIGH.")
    return low, high


def colour_map(view: View, default: str) -> Colormap:
    name = view.cmap or default
    if name not in colormaps:
        others = "Use one of Matplotlib's, such as viridis, magma or RdBu_r."
        raise InputError(
            f"unknown colour map '{name}'", None, did_you_mean(name, colormaps) or others
        )
    return colormaps[name]


def colour_scale(values: Array, view: View, name: str) -> ScalarMappable:
    """Colours for a map: around white where it has a centre, or the values take both signs."""
    log, chosen = view.is_log(name), view.limits_of(name)
    values = values[values > 0] if log else values[np.isfinite(values)]
    found = (values.min(), values.max()) if values.size else (1.0, 1.0)
    low, high = _range(name, chosen, found, log)
    center = view.center.get(name, view.center.get(EVERY))
    if center is None and min(-low, high) > _BOTH_SIGNS * max(-low, high):
        center = 0.0
    if center is None:
        norm = (LogNorm if log else Normalize)(low, high)
    elif log:
        raise InputError(
            f"the colours of '{name}' cannot have both a centre and a logarithmic scale",
            remedy="Leave out one of the two.",
        )
    else:
        reach = max(center - low, high - center) or 1.0
        low, high = _range(name, chosen, (center - reach, center + reach), False)
        if not low < center < high:
            cause = f"the centre of '{name}' is not between its limits"
            raise InputError(cause, remedy="Move it, or leave it out.")
        even = math.isclose(center - low, high - center)
        norm = Normalize(low, high) if even else TwoSlopeNorm(center, low, high)
    colours = colour_map(view, "viridis" if center is None else "RdBu_r")
    return ScalarMappable(norm, colours.with_extremes(bad="#9a9a9a"))


def overflow(values: Array, colours: ScalarMappable) -> str:
    """Which ends of a colour bar get an arrow, for values past its limits."""
    low, high = colours.get_clim()
    shown = values[values > 0] if isinstance(colours.norm, LogNorm) else values
    return ("neither", "min", "max", "both")[
        int((shown < low).any()) + 2 * int((shown > high).any())
    ]
