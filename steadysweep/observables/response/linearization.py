"""The first-order change of an expression while a parameter is modulated.

With p + eps cos(w t), a real X gains eps (X_c cos(w t) - X_s sin(w t)), and its transfer function
is X_c + i X_s. Each part obeys the chain rule, as a derivative does. The rule ends at the parameter
itself, which has no X_s, and at the expectation values, whose parts take a solve.
"""

from __future__ import annotations

from functools import lru_cache, partial

from steadysweep.algebra import build, linear
from steadysweep.algebra.nodes import Ensemble, Expect, Fixed, Integral, Node, StateLeaf, Var
from steadysweep.algebra.slope import chain_rule, slope
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments, member
from steadysweep.observables.arguments import plain_number
from steadysweep.observables.base import Lagging, Modulation, Quantity
from steadysweep.observables.response.transfer import Transfer


def transfer_of(node: Node, variable: str, frequency: Node) -> Node:
    """The complex transfer function of a real node."""
    in_phase, quadrature = (
        linearized(node, Modulation(variable, frequency, part)) for part in (False, True)
    )
    return build.combine((in_phase, 1.0), (quadrature, 1j))


@lru_cache(maxsize=16384)
def linearized(node: Node, modulation: Modulation) -> Node:
    """One part of the change. The real and imaginary parts of a complex node change apart."""
    variable, of = modulation.variable, partial(linearized, modulation=modulation)
    if variable not in node.free:
        return build.ZERO
    match node:
        case Var():
            return build.ZERO if modulation.quadrature else build.ONE
        case Expect(variables=variables, order=order, functional=functional):
            if shared := modulation.frequency.free.intersection(order):
                cause = f"transfer() cannot look into a derivative in its frequency '{min(shared)}'"
                raise InputError(cause, remedy="Give the frequency a parameter of its own.")
            return Transfer(variables, order, functional, *modulation)
        case Quantity() | Lagging():
            return node.linearized(modulation)
        case StateLeaf():
            raise modulation.refusal()
        case Ensemble():
            return _of_mean(node, modulation)
        case Integral() | Fixed():
            return _of_bound(node, modulation)
    return chain_rule(node, variable, of)


def _of_bound(node: Integral | Fixed, modulation: Modulation) -> Node:
    """For integral() and series(), which read the systems at other values of a parameter."""
    if node.variable == modulation.variable or node.variable in modulation.frequency.free:
        cause = f"transfer() cannot look into an integral or a series in '{node.variable}'"
        raise InputError(cause, remedy="Take transfer() first, and the other of its result.")
    body = linearized(node.body, modulation)
    if isinstance(node, Integral):
        return linear.integral(body, node.variable, node.start)
    if modulation.variable in node.value.free:
        raise modulation.refusal()
    return linear.fixed(body, node.variable, node.value)


def _of_mean(node: Ensemble, modulation: Modulation) -> Node:
    """A modulated centre or width moves each member's own v = center + scale * xi."""
    spread, variable = node.spread, modulation.variable
    if any(variable in shape.free for shape in spread.shapes):
        cause = f"a shape argument of the law '{spread.kind}' cannot be modulated"
        raise InputError(cause, remedy="Modulate its loc or scale.")
    terms = [linear.ensemble(linearized(node.body, modulation), spread)]
    for moved, weight in ((spread.center, build.ONE), (spread.scale, Var(spread.standard))):
        if variable in moved.free:
            along = linearized(node.body, modulation._replace(variable=spread.variable))
            mean = linear.ensemble(build.multiply(weight, along), spread)
            terms.append(build.multiply(slope(moved, variable), mean))
    return build.add(*terms)


def _transfer(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    x, by, given = arguments(call, "x", "parameter", "frequency")
    frequency = plain_number(scope, given, "a frequency")
    if frequency.free & scope.members:
        cause = "the frequency of a modulation cannot depend on an averaged parameter"
        raise InputError(cause, given.at, "All the members feel the same one.")
    name = by.name if isinstance(by, syntax.Name) else ""
    if name in scope.averaged and not scope.is_swept_centre(name):
        # Each member's own response. On the first pass it only shows that it names a member.
        if not scope.per_member:
            return Var(member(name))
        body, variable = scope.expected(x), member(name)
    else:
        body, variable = scope.closed(x), scope.parameter_of(by)
    if variable in scope.felt_by_baths:
        raise InputError(
            f"transfer() cannot modulate '{name}', which changes the Hamiltonian or a bath",
            by.at,
            "Baths are defined for a constant model. Use diff() for a slow change, or spectrum() "
            "for the response to a weak probe.",
        )
    if not body.real:
        cause = "transfer() needs a real quantity"
        raise InputError(cause, x.at, "Take re(..), im(..) or abs(..) first.")
    return transfer_of(body, variable, frequency)


FUNCTIONS = (ObservableFunction("transfer", _transfer, differentiates=1),)
