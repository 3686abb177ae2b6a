"""Reads each `distribution` entry as a `Spread`: center + scale * xi, with a standard law of xi."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np

from steadysweep import distributions
from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Spread, Var
from steadysweep.config import require_complete
from steadysweep.config.expr.syntax import Number
from steadysweep.config.records import Distribution
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.language.scope import Scope, member, shown
from steadysweep.model.lindblad.guards import Guard

_WIDTHS = {"gaussian": "sigma", "lorentzian": "hwhm", "exponential": "scale"}
_STANDARD = {
    "gaussian": distributions.Normal,
    "lorentzian": distributions.Cauchy,
    "exponential": distributions.UnitExponential,
}
_OWN_KINDS = (*_WIDTHS, "voigt", "uniform", "table", "samples")


def read_spreads(scope: Scope, name: str, given: Distribution) -> tuple[list[Spread], list[Guard]]:
    """The random variables of one parameter, innermost first, and the guards on their widths.

    In `scope` this parameter has its plain value, so that a width may be a share of it.
    """
    require_complete(given, name)
    finite = {key: field for key, field in given.fields.items() if key not in infinite_in(given)}
    fields = {key: scope.real(field, f"'{key}'") for key, field in finite.items()}
    return spreads_from(name, given, fields, partial(_own_value, scope, name, given))


def spreads_from(
    name: str, given: Distribution, fields: Mapping[str, Node], own_value: Callable[[], Node]
) -> tuple[list[Spread], list[Guard]]:
    """As `read_spreads`, from the finite fields' values. `own_value` gives the default centre."""
    guards = []
    for key, node in fields.items():
        if others := [shown(variable) for variable in node.free if variable != shown(variable)]:
            cause = f"'{key}' depends on '{others[0]}', which is averaged too"
            raise InputError(
                cause, given.fields[key].at, "Use a separate parameter for its central value."
            )
        at = given.fields[key].at
        guards.append(Guard(node, "finite", f"'{key}' is not finite", at, "Narrow the sweep."))
        if key in ("sigma", "hwhm", "scale"):
            cause = f"the width '{key}' is negative"
            guards.append(Guard(node, "not negative", cause, at, "Make it zero or more."))

    def spread(
        law: Callable[..., distributions.Law], center: Node, scale: Node, *shapes: Node
    ) -> Spread:
        return Spread(member(name), given.kind, _checked(law, given), center, scale, shapes)

    kind = given.kind
    if kind in ("table", "samples"):
        law, middle, width = _measured(given)
        return [spread(law, build.const(middle), build.const(width))], guards
    if kind == "uniform":
        half = build.scale(0.5, build.subtract(fields["to"], fields["from"]))
        guards.append(Guard(half, "not negative", "'from' is above 'to'", given.at, "Swap them."))
        center = build.scale(0.5, build.add(fields["to"], fields["from"]))
        return [spread(distributions.UnitUniform, center, half)], guards
    if kind not in _OWN_KINDS:
        names, infinite = _shape_names(given), infinite_in(given)
        finite = [key for key in names if key not in infinite]

        def scipy_law(*values: float) -> distributions.Law:
            shapes = dict(zip(finite, values, strict=True)) | infinite
            return distributions.ScipyLaw(kind, tuple(shapes[key] for key in names))

        center, scale = fields.get("loc", build.ZERO), fields.get("scale", build.ONE)
        return [spread(scipy_law, center, scale, *(fields[key] for key in finite))], guards
    center = build.ZERO if kind == "exponential" else fields.get("center") or own_value()
    return spreads_about(name, given, center, fields), guards


def infinite_in(given: Distribution) -> dict[str, float]:
    """The shapes that are infinite. They go straight to SciPy, as no arithmetic can carry them."""
    numbers = {k: field.value for k, field in given.fields.items() if isinstance(field, Number)}
    return {key: value.real for key, value in numbers.items() if np.isinf(value)}


def spreads_about(
    name: str, given: Distribution, center: Node, widths: Mapping[str, Node]
) -> list[Spread]:
    """The random variables of a law that its centre and widths describe, innermost first."""
    kind = given.kind

    def spread(law: Callable[..., distributions.Law], scale: Node, *shapes: Node) -> Spread:
        return Spread(member(name), kind, _checked(law, given), center, scale, shapes)

    if kind != "voigt":
        return [spread(_STANDARD[kind], widths[_WIDTHS[kind]])]
    sigma, hwhm = widths["sigma"], widths["hwhm"]
    if not sigma.free and not hwhm.free:
        whole = build.add(sigma, hwhm)
        share = build.ONE if build.is_zero(whole) else build.divide(sigma, whole)
        return [spread(distributions.VoigtShape, whole, share)]
    # Widths that vary would change the Voigt shape from point to point. A Gaussian about a centre
    # that is itself Lorentzian is the same law, made of two whose shapes are fixed.
    outer = Spread(
        member(f"{name}'s centre"), kind, _checked(distributions.Cauchy, given), center, hwhm, ()
    )
    normal = _checked(distributions.Normal, given)
    return [Spread(member(name), kind, normal, Var(outer.variable), sigma, ()), outer]


def _own_value(scope: Scope, name: str, given: Distribution) -> Node:
    """The parameter's value without its distribution, which is the default centre."""
    if not scope.is_parameter(name):
        raise InputError(
            f"'{name}' has no value to centre its distribution on",
            given.at,
            "Add `center`, or give it under `parameters`.",
        )
    value = scope.unaveraged(name, given.at)
    if not value.real:
        raise InputError(
            f"'{name}' is complex, and only a real parameter can be averaged", given.at
        )
    return value


def _checked(
    law: Callable[..., distributions.Law], given: Distribution
) -> Callable[..., distributions.Law]:
    """The maker of a law, with its results cached and its errors placed in the config."""

    @cache
    def make(*shapes: float) -> distributions.Law:
        try:
            return law(*shapes)
        except ValueError as error:
            raise InputError(str(error), given.at) from None

    return make


def _measured(given: Distribution) -> tuple[Callable[[], distributions.Law], float, float]:
    """The law of a table or of samples, scaled into [-1, 1], with its centre and its scale."""
    values, *density = map(np.array, given.columns)
    middle = float(
        np.average(values, weights=density[0])
        if density and density[0].any()
        else np.median(values)
    )
    width = float(abs(values - middle).max()) or 1.0
    law = distributions.Tabulated if density else distributions.Sampled
    return partial(law, (values - middle) / width, *density), middle, width


def _shape_names(given: Distribution) -> tuple[str, ...]:
    """The shape arguments of a law of scipy.stats, all of which the config must give."""
    shapes = distributions.scipy_shape_names(given.kind)
    if shapes is None:
        remedy = did_you_mean(given.kind, [*distributions.scipy_law_names(), *_OWN_KINDS])
        fallback = f"Use {', '.join(_OWN_KINDS)}, or a continuous law of scipy.stats."
        raise InputError(
            f"unknown type of distribution '{given.kind}'", given.at, remedy or fallback
        )
    takes = f"'{given.kind}' takes {', '.join([*shapes, 'loc', 'scale'])}."
    for key, field in given.fields.items():
        if key not in (*shapes, "loc", "scale"):
            raise InputError(f"unknown argument '{key}'", field.at, takes)
    for key in shapes:
        if key not in given.fields:
            raise InputError(f"the argument '{key}' is missing", given.at, takes)
    return shapes
