"""From a spot to the top of its hill, in several axes at once.

SciPy's L-BFGS-B gets near the top, or Nelder-Mead where there is no exact slope. Newton's method,
with the exact Hessian, then places it to full precision.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from steadysweep.arrays import EPS, Array
from steadysweep.study.search.landscape import LOST_DIGITS, Landscape, Spot
from steadysweep.study.search.lines import Lines
from steadysweep.study.search.mesh import sampled
from steadysweep.study.search.peaks import peaks_of

_MOST_NEWTON_STEPS = 12  # each doubles the digits; a search that needs more is not converging
_UNDEFINED_DEPTH = 10.0  # reliefs below the start: turns SciPy back from a point with no height
_LEAST_GAIN = 1e-13  # of the relief; SciPy stops only near rounding
_FLAT_SLOPE = 1e-10  # reliefs per step
_SMALLEST_SIMPLEX = 1e-7  # steps; heights alone place a top to only half the digits
_LIKELY_ERROR = 0.1  # of the bound on a slope's error
_NEGLIGIBLE_STEP = 1e-9  # of the step that the slopes' errors could explain
_DEGENERATE = 10 * EPS  # a scaled curvature below this is a flat direction, with no Newton step


def climb(landscape: Landscape, start: Spot, relief: float, across: str) -> Spot:
    """The top of the hill that `start` lies on.

    `relief` is a typical difference in height; `across` is the axis of the narrowest lines.
    """
    top, settled = _polished(landscape, _ascent(landscape, start, relief, None))
    if settled:
        return top
    # A narrow ridge defeats steps in all axes at once. Its crest is a gentle slope in the others.
    crest = _ascent(landscape, replace(top, steps=start.steps), relief, across)
    return _polished(landscape, crest)[0]


def _ascent(landscape: Landscape, start: Spot, relief: float, across: str | None) -> Spot:
    """The highest spot that SciPy meets. With `across`, it sees each line's peak in that axis."""
    spans = {axis: span for axis, span in landscape.spans.items() if axis != across}
    origin, steps = (np.array([of[axis] for axis in spans]) for of in (start.point, start.steps))
    ends = np.array([(span.low, span.high) for span in spans.values()])
    log = np.array([span.log for span in spans.values()])
    reach = [s.between(x, pair) for s, x, pair in zip(spans.values(), origin, ends, strict=True)]
    bounds, best = np.array(reach) / steps[:, None], start

    def depth(u: Array) -> tuple[float, Array]:
        """The depth below the start in reliefs, and its gradient, at u steps from the start."""
        nonlocal best
        stretch = np.exp(log * u * steps * np.sign(origin))
        x = np.where(log, origin * stretch, origin + u * steps).clip(*ends.T)
        x = np.select([u <= bounds[:, 0], u >= bounds[:, 1]], list(ends.T), x)
        point = {**start.point, **dict(zip(spans, x.tolist(), strict=True))}
        height, error, gradient = (
            _on_crest(landscape, point, across) if across else _on_slope(landscape, point)
        )
        if np.isnan(height):
            return _UNDEFINED_DEPTH, np.zeros(len(u))
        if height - error > best.height - best.error:
            best = Spot(point, height, error, start.steps)
        slope = -gradient * np.where(log, abs(x), 1) * steps / relief
        return (start.height - height) / relief, slope

    u = np.zeros(len(spans))
    if np.isfinite(depth(u)[1]).all():
        close = {"ftol": _LEAST_GAIN, "gtol": _FLAT_SLOPE, "maxfun": 40 + 20 * len(u)}
        minimize(depth, u, jac=True, method="L-BFGS-B", bounds=bounds, options=close)
    else:
        simplex = np.vstack([u, np.diag(np.where(bounds[:, 1] > 1, 1.0, -1.0))])
        settings = {"xatol": _SMALLEST_SIMPLEX, "fatol": _LEAST_GAIN, "initial_simplex": simplex}
        minimize(lambda u: depth(u)[0], u, method="Nelder-Mead", bounds=bounds, options=settings)
    return best


def _on_slope(landscape: Landscape, point: Mapping[str, float]) -> tuple[float, float, Array]:
    """The height at a point, its error, and its gradient (axis,)."""
    height, *slopes = landscape.derivatives(point, [(), *((axis,) for axis in landscape.spans)])
    return float(height.value), float(height.error), np.array([each.value for each in slopes])


def _on_crest(
    landscape: Landscape, point: dict[str, float], across: str
) -> tuple[float, float, Array]:
    """Move the point to its line's peak, and give the gradient along the crest."""
    (peaks,) = peaks_of(sampled(Lines.through(landscape, across, point), False))
    if not peaks:
        return np.nan, np.nan, np.zeros(0)
    point.update(peaks[0].point)
    found, hessian = landscape.taylor(point)
    gradient, k, span = found.value, list(landscape.spans).index(across), landscape.spans[across]
    if span.low < point[across] < span.high and hessian[k, k] < 0:
        gradient = gradient - hessian[k] / hessian[k, k] * gradient[k]
    return peaks[0].height, peaks[0].error, np.delete(gradient, k)


def _polished(landscape: Landscape, spot: Spot) -> tuple[Spot, bool]:
    """Newton's method, and whether it settled. Heights alone place a top to half the digits."""
    spans = landscape.spans
    low, high = np.array([(span.low, span.high) for span in spans.values()]).T
    calm = 0
    for _ in range(_MOST_NEWTON_STEPS):
        x = np.array([spot.point[axis] for axis in spans])
        found, hessian = landscape.taylor(spot.point)
        pressed = ((x == low) & (found.value <= 0)) | ((x == high) & (found.value >= 0))
        free = np.flatnonzero(~pressed)
        with np.errstate(all="ignore"):
            units = 1 / np.sqrt(-hessian.diagonal()[free])
            curvature = -hessian[np.ix_(free, free)] * units * units[:, None]
        if not np.isfinite([*curvature.flat, *found.value[free]]).all():
            break
        if np.any(np.linalg.eigvalsh(curvature) < _DEGENERATE):
            break
        inverse = np.linalg.inv(curvature) * units * units[:, None]
        step = inverse @ found.value[free]
        noise = _LIKELY_ERROR * abs(inverse) @ found.error[free] + 4 * EPS * abs(x[free])
        # Across a ridge the slopes' errors cancel, so steps within their bound still gain digits.
        calm += bool(np.all(abs(step) <= noise))
        if calm > 2 or np.all(abs(step) <= _NEGLIGIBLE_STEP * noise + 4 * EPS * abs(x[free])):
            return spot, True
        x[free] += step
        point = dict(zip(spans, x.clip(low, high).tolist(), strict=True))
        there = landscape.heights(point)
        moved = Spot(point, float(there.value), float(there.error), spot.steps)
        if (
            np.isnan(moved.height)
            or spot.above(moved)
            or moved.error > LOST_DIGITS * spot.error > 0
        ):
            break
        spot = moved
    return spot, calm > 0
