"""Merges random variables that enter only through their sum.

If x1 and x2 multiply proportional matrices, the Lindbladian holds x1 + ratio * x2 alone. In a sum
of independent variables the Gaussian variances add, and so do the Lorentzian half widths.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Const, Node, Spread
from steadysweep.arrays import Array
from steadysweep.config.records import Distribution
from steadysweep.linalg.proportion import spanned
from steadysweep.model.ensemble.slopes import Slopes, Sweep
from steadysweep.model.language.scope import shown
from steadysweep.model.language.spreads import spreads_about

STABLE_KINDS = ("gaussian", "lorentzian", "voigt")


class _Voigt(NamedTuple):
    center: Node
    sigma: Node
    hwhm: Node

    @classmethod
    def of(cls, chain: Sequence[Spread]) -> _Voigt:
        first, zero = chain[0], build.ZERO
        if len(chain) == 2:  # a Gaussian about a Lorentzian centre
            return cls(chain[1].center, first.scale, chain[1].scale)
        if first.kind == "voigt":
            sigma = build.multiply(first.scale, first.shapes[0])
            return cls(first.center, sigma, build.subtract(first.scale, sigma))
        widths = (first.scale, zero) if first.kind == "gaussian" else (zero, first.scale)
        return cls(first.center, *widths)


def ratio_of(slopes: Slopes, variable: str, other: str) -> Node | None:
    """The factor with dL/d(variable) = factor * dL/d(other), if it takes no division to write."""
    mine, theirs = slopes.of(variable), slopes.of(other)
    if theirs.keys() == {build.ONE}:
        ratios = {f: _multiple(slopes, w, theirs[build.ONE]) for f, w in mine.items()}
        parts = [(factor, ratio) for factor, ratio in ratios.items() if ratio is not None]
        return build.combine(*parts) if len(parts) == len(mine) else None
    if mine.keys() != theirs.keys():
        return None
    ratio = _multiple(slopes, *(np.array([each[f] for f in mine]) for each in (mine, theirs)))
    return None if ratio is None else build.const(ratio)


def _multiple(slopes: Slopes, weights: Array, other: Array) -> float | None:
    values, sizes = slopes.matrices(np.array([weights, other]))
    chosen, coordinates = spanned(values.reshape(2, -1), sizes.reshape(2, -1))
    return coordinates[0, 0] / coordinates[1, 0] if len(chosen) == 1 and coordinates.all() else None


def law_of_sum(
    ratios: Mapping[str, Node],
    chains: Mapping[str, Sequence[Spread]],
    given: Distribution,
    sweep: Sweep,
) -> list[Spread] | None:
    """The law of the sum of ratio * variable, for the first variable, whose ratio is one.

    None if it takes no fewer integrals, or if a derivative would meet a kink in its width.
    """
    laws = [(ratio, _Voigt.of(chains[variable])) for variable, ratio in ratios.items()]
    center = build.add(*(build.multiply(ratio, law.center) for ratio, law in laws))
    sigmas, hwhms = (
        [(ratio, law[k]) for ratio, law in laws if not build.is_zero(law[k])] for k in (1, 2)
    )
    unit, parts = in_common_unit([width for _, width in sigmas])
    spread = length([build.multiply(r, part) for (r, _), part in zip(sigmas, parts, strict=True)])
    hwhm = build.add(*(build.multiply(build.function("abs", r), width) for r, width in hwhms))
    if not all(map(sweep.smooth, [spread, *(ratio for ratio, _ in hwhms)])):
        return None
    kind = "voigt" if sigmas and hwhms else "lorentzian" if hwhms else "gaussian"
    widths = {"sigma": build.multiply(unit, spread), "hwhm": hwhm}
    chain = spreads_about(shown(next(iter(ratios))), replace(given, kind=kind), center, widths)
    return chain if len(chain) < sum(len(chains[variable]) for variable in ratios) else None


def in_common_unit(widths: Sequence[Node]) -> tuple[Node, list[Node]]:
    """A unit and each width in it: the first width if all are fixed multiples of it, or else one.

    One temperature for all then stretches the laws, and leaves the matrices as they are.
    """
    unit = next((width for width in widths if not build.is_zero(width)), build.ONE)
    lead, number = next(reversed(list(build.terms_of(unit))))
    shares = [dict(build.terms_of(width)).get(lead, 0.0) / number for width in widths]
    rests = (build.combine((w, 1.0), (unit, -s)) for w, s in zip(widths, shares, strict=True))
    if isinstance(unit, Const) or not all(map(build.is_zero, rests)):
        return build.ONE, list(widths)
    return unit, [build.const(share) for share in shares]


def length(vector: Sequence[Node]) -> Node:
    return build.function("sqrt", build.add(*(build.product((each, 2)) for each in vector)))
