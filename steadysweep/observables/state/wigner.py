"""wigner(space, x, p), with a = (x + i p) / sqrt(2) and an integral of one.

With y = 2 (x^2 + p^2) and the angle theta of x + i p,

    W = Re sum over k, n of (2 - delta_k0) / pi  rho[n, n + k] exp(i k theta) f_nk(y),
    f_nk = (-1)^n sqrt(n! / (n + k)!) y^(k/2) exp(-y/2) L_n^k(y)

(Cahill and Glauber, Phys. Rev. 177, 1882, 1969). Each f is an element of a unitary matrix, so it is
at most one, and the sum has no large terms to cancel.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Operation
from steadysweep.arrays import EPS, TINY, Array
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.guards import Guard
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.arguments import plain_number
from steadysweep.observables.base import Evaluate, Values
from steadysweep.observables.state.base import entries_of, whole_state
from steadysweep.observables.state.parts import Part, reduced
from steadysweep.solver.points import ParameterPoints

_STATE_ENTRIES = 2_000_000  # that are held at once
_TABLE_ENTRIES = 2_000_000  # likewise of f, over n and the points
_FARTHEST = 1e7  # a larger y is taken as this, where every f of a model that fits is zero
_RESCALED_EVERY = 32  # steps of the recurrence, each of which grows by less than _FARTHEST


class Wigner(Operation):
    """That of a block of a whole state's part, differentiated in the `quadratures` x and p."""

    state: Node
    part: Part
    block: int
    x: Node
    p: Node
    quadratures: str  # such as "xxp"

    def changed(self, variable: str, change: Callable[[Node], Node]) -> Node:
        def of(state: Node, more: str = "") -> Node:
            order = "".join(sorted(self.quadratures + more))
            return Wigner(state, self.part, self.block, self.x, self.p, order)

        return build.add(
            of(change(self.state)) if variable in self.state.free else build.ZERO,
            build.multiply(change(self.x), of(self.state, "x")),
            build.multiply(change(self.p), of(self.state, "p")),
        )

    def with_mean_inside(self, mean: Callable[[Node], Node]) -> Node:
        return Wigner(mean(self.state), self.part, self.block, self.x, self.p, self.quadratures)


def read_wigner(
    equations: Equations, evaluate: Evaluate, points: ParameterPoints, nodes: Sequence[Wigner]
) -> Values:
    """Nodes of one state, which is solved for once, whatever the number of x and p."""
    state, status = nodes[0].state, np.empty(points.size, np.int8)
    found = {node: np.empty((3, points.size)) for node in nodes}
    entries = max(equations.size, *(len(node.part.copies) ** 2 for node in nodes))
    for states, served, owners in points.by_state(state.free, max(1, _STATE_ENTRIES // entries)):
        (whole,), own = evaluate(states, [state])
        status[served] = own[owners, 0]
        where = np.arange(states.size), np.zeros(states.size, int)
        for node in nodes:
            block = np.eye(1, equations.blocks, node.block)
            rho = _matrices(node, entries_of(equations, node.part, whole, where, block))
            x, p = (points.full(points.value_of(q)).ravel()[served] for q in (node.x, node.p))
            step = max(1, _TABLE_ENTRIES // rho.value.shape[1])
            for some in (slice(first, first + step) for first in range(0, len(x), step)):
                found[node][:, served[some]] = list(_wigner(rho, owners[some], x[some], p[some]))
    shaped: dict[Node, Estimate] = {
        node: Estimate(*parts.reshape(3, *points.shape)) for node, parts in found.items()
    }
    return shaped, status.reshape(points.shape)


def _matrices(node: Wigner, entries: Estimate) -> Estimate:
    """The matrices (state, n, n) whose Wigner function is the node, with bounds (state,).

    A derivative in x is that of i [p, rho], and one in p that of -i [x, rho].
    """
    size = len(node.part.copies) + len(node.quadratures)
    rho = np.zeros((len(entries.value), size, size), complex)
    rho[:, node.part.rows, node.part.columns] = entries.value
    a = np.diag(np.sqrt(np.arange(1, size) / 2), 1)
    for quadrature in node.quadratures:
        generator = a - a.T if quadrature == "x" else -1j * (a + a.T)
        rho = generator @ rho - rho @ generator
    gain = (8 * size) ** (len(node.quadratures) / 2)
    # A step of the recurrence rounds like an error in rho.
    rounding = EPS * size * np.linalg.norm(rho, axis=(1, 2))
    return Estimate(rho, gain * entries.error + rounding, gain * entries.roundoff + rounding)


def _wigner(rho: Estimate, owners: Array, x: Array, p: Array) -> Estimate:
    """At points (point,), each of which has its owner among the matrices."""
    y, rings = np.unique(np.minimum(2 * (x**2 + p**2), _FARTHEST), return_inverse=True)
    tabulated = len(rho.value) * len(y) <= 4 * len(x)  # each state meets most of the radii
    total, turn, squares = (
        np.zeros(len(x), complex),
        np.exp(1j * np.arctan2(p, x)),
        np.zeros(len(y)),
    )
    for k in reversed(range(rho.value.shape[1])):  # Horner's rule in exp(i theta)
        total *= turn
        if (diagonal := np.diagonal(rho.value, k, 1, 2) * (2 if k else 1)).any():
            f = _laguerre_functions(diagonal.shape[1], k, y)
            squares += (2 if k else 1) * np.einsum("ny,ny->y", f, f)
            if tabulated:
                total += (diagonal.real @ f + 1j * (diagonal.imag @ f))[owners, rings]
            else:
                total += np.einsum("in,ni->i", diagonal[owners], f[:, rings])
    reach = np.sqrt(squares)[rings] / np.pi  # of an error in rho, by Cauchy and Schwarz
    value = total.real / np.pi
    own = 2 * EPS * y[rings] * abs(value)  # the rounding of y, in exp(-y / 2)
    return Estimate(value, reach * rho.error[owners] + own, reach * rho.roundoff[owners] + own)


def _laguerre_functions(count: int, k: int, y: Array) -> Array:
    """f_nk(y) for n below `count`, as (n, y), by the recurrence in n.

    The first may underflow where later ones do not, so a scale is carried apart, as its logarithm.
    """
    scale = (k * np.log(np.maximum(y, TINY)) - y - math.lgamma(k + 1)) / 2
    f, before, now = np.empty((count, len(y))), np.zeros(len(y)), np.ones(len(y))
    for n in range(count):
        if not n % _RESCALED_EVERY:
            size = abs(before) + abs(now)
            before, now, scale = before / size, now / size, scale + np.log(size)
            factor = np.exp(scale)
        f[n] = factor * now
        after = (y - (2 * n + k + 1)) * now - math.sqrt(n * (n + k)) * before
        before, now = now, after / math.sqrt((n + 1) * (n + k + 1))
    return f


def _wigner_call(scope: ObservableScope, call: syntax.Call) -> Node:
    space, *given = arguments(call, "space", "x", "p")
    if not (site := scope.site(space)).kind.truncated:
        cause = f"wigner() needs a boson, and '{site.name}' is a space of {site.kind.key}"
        raise InputError(cause, space.at, "Name a space that is declared as {boson: N}.")
    x, p = (plain_number(scope, each, "a quadrature") for each in given)
    for q, each in zip((x, p), given, strict=True):
        scope.guards.append(Guard(q, "finite", "this quadrature is not finite", each.at, ""))
    state, part = whole_state(scope), reduced(scope.hilbert, scope.catalogue.equations, (site,))
    return build.add(*(
        build.multiply(floquet.block_function(block), Wigner(state, part, block, x, p, ""))
        for block in range(scope.catalogue.equations.blocks)
    ))  # fmt: skip


FUNCTIONS = (ObservableFunction("wigner", _wigner_call),)
