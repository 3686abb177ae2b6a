"""entropy, negativity, and the purity of a part: sums over the eigenvalues of a part of the state.

An error of Frobenius norm e moves the eigenvalues, as one vector, by at most e (Hoffman and
Wielandt, Duke Math. J. 20, 37, 1953). Each bound here follows from that, also at an eigenvalue of
zero, where neither sum is smooth.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Overlap
from steadysweep.arrays import EPS, TINY, Array
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.state.base import StateFunction, moved, whole_state
from steadysweep.observables.state.parts import named_sites, reduced, transposed


class PartOverlap(StateFunction):
    """Tr(rho sigma) for the parts of two states."""

    def changed(self, variable: str, change: Callable[[Node], Node]) -> Node:
        left, right = self.states
        pairs = (moved(left, variable, change), right), (left, moved(right, variable, change))
        return build.add(*(PartOverlap(pair, self.part, self.periodic) for pair in pairs))

    def of(self, *matrices: Estimate) -> Estimate:
        left, right = matrices
        value = (left.value * right.value.conj()).real @ (1 / self.part.copies[self.part.rows])
        sizes = [np.linalg.norm(each.value, axis=1) for each in matrices]
        product = Estimate(sizes[0], left.error, left.roundoff) * Estimate(
            sizes[1], right.error, right.roundoff
        )
        return Estimate(value, product.error, product.roundoff)


class EigenvalueSum(StateFunction):
    """The sum of a function f over the eigenvalues. With a second state, its slope along that."""

    @staticmethod
    def term(x: Array, copies: Array) -> Array:
        """f(x), where x is the sum of that many equal eigenvalues."""
        raise NotImplementedError

    @staticmethod
    def slope(x: Array, copies: Array) -> Array:
        """f'(x), which must be monotonic."""
        raise NotImplementedError

    def changed(self, variable: str, change: Callable[[Node], Node]) -> Node:
        if len(self.states) > 1:
            raise no_second_derivative(type(self).__name__.lower())
        states = (*self.states, moved(self.states[0], variable, change))
        return type(self)(states, self.part, self.periodic)

    def of(self, *matrices: Estimate) -> Estimate:
        return self._sum(*matrices) if len(matrices) == 1 else self._slope_along(*matrices)

    def _sum(self, rho: Estimate) -> Estimate:
        blocks = [(np.linalg.eigvalsh(m), copies) for m, copies in self.part.blocks(rho.value)]
        x = np.hstack([each.reshape(len(each), -1) for each, _ in blocks])
        copies = np.concatenate([np.repeat(own, each.shape[2]) for each, own in blocks])
        terms = self.term(x, copies)

        def bound(error: Array) -> Array:
            # Where f' has no bound, an error does most harm if all eigenvalues share it evenly.
            e = error[:, None] + TINY
            ends = x - e, x + e
            steepest = np.maximum(*(abs(self.slope(self._floored(y, e), copies)) for y in ends))
            return error * np.linalg.norm(steepest, axis=1) + EPS * abs(terms).sum(axis=1)

        return Estimate(terms.sum(axis=1), bound(rho.error), bound(rho.roundoff))

    def _floored(self, x: Array, error: Array) -> Array:
        """Where to take f' so that it bounds the mean slope over a step of that error."""
        return x

    def _slope_along(self, rho: Estimate, sigma: Estimate) -> Estimate:
        """Tr(f'(rho) sigma)."""
        total = np.zeros((3, len(rho.value)))
        pairs = zip(self.part.blocks(rho.value), self.part.blocks(sigma.value), strict=True)
        for (matrices, copies), (changes, _) in pairs:
            x, basis = np.linalg.eigh(matrices)
            turned = basis.mT.conj() @ changes @ basis
            moves = np.diagonal(turned, axis1=2, axis2=3).real
            slopes = self.slope(self._floored(x, rho.roundoff[:, None, None]), copies)
            total[0] += (slopes * moves).sum(axis=(1, 2))
            for k, own, other in ((1, rho.error, sigma.error), (2, rho.roundoff, sigma.roundoff)):
                e = own[:, None, None] + TINY
                shifted = abs(self.slope(x + e, copies) - self.slope(x - e, copies)) * abs(moves)
                # An error turns two eigenvectors into each other by its size over their distance.
                angles = e[..., None] / np.maximum(abs(_differences(x)), e[..., None])
                rotated = angles * abs(_differences(slopes) * turned)
                total[k] += shifted.sum(axis=(1, 2)) + _length(rotated) + other * _length(slopes)
        return Estimate(*total)


class Entropy(EigenvalueSum):
    """-Tr(rho log rho), in nats."""

    @staticmethod
    def term(x: Array, copies: Array) -> Array:
        return x.clip(0) * (np.log(copies) - np.log(x.clip(TINY)))

    @staticmethod
    def slope(x: Array, copies: Array) -> Array:
        return np.log(copies) - np.log(x.clip(TINY)) - 1

    def _floored(self, x: Array, error: Array) -> Array:
        # From zero to t the mean of f' is f'(t / e), and 3 is a little more than e.
        return np.maximum(x, error / (3 * len(self.part.copies) ** 0.5))


class Negativity(EigenvalueSum):
    """The size of the negative eigenvalues (Vidal and Werner, Phys. Rev. A 65, 032314, 2002)."""

    @staticmethod
    def term(x: Array, copies: Array) -> Array:
        return np.where(x < 0, -x, 0.0)

    @staticmethod
    def slope(x: Array, copies: Array) -> Array:
        return np.where(x < 0, -1.0, 0.0)


def no_second_derivative(name: str) -> InputError:
    return InputError(
        f"{name}() has a first derivative and no higher one, which peak_to_peak() would need too",
        remedy="Sweep the first derivative, or sample the period with at().",
    )


def _differences(values: Array) -> Array:
    return values[..., :, None] - values[..., None, :]


def _length(values: Array) -> Any:
    """For each point, over all the other axes."""
    return np.linalg.norm(values.reshape(len(values), -1), axis=1)


def _purity(scope: ObservableScope, call: syntax.Call) -> Node:
    state, periodic = whole_state(scope), scope.frequency is not None
    if not call.arguments:
        return Overlap(state, state, periodic)
    part = reduced(scope.hilbert, scope.catalogue.equations, named_sites(scope, call.arguments))
    return PartOverlap((state, state), part, periodic)


def _entropy(scope: ObservableScope, call: syntax.Call) -> Node:
    sites = named_sites(scope, call.arguments) or scope.hilbert.sites
    part = reduced(scope.hilbert, scope.catalogue.equations, sites)
    return Entropy((whole_state(scope),), part, scope.frequency is not None)


def _negativity(scope: ObservableScope, call: syntax.Call) -> Node:
    sites, every = named_sites(scope, call.arguments), scope.hilbert.sites
    if not 0 < len(sites) < len(every):
        cause = "negativity() needs some of the spaces, and not all of them"
        raise InputError(cause, call.at, "Name those on one side of the cut.")
    if len({site in sites for site in every if site.kind.anticommutes}) > 1:
        raise InputError(
            "negativity() is not defined across a cut with fermion modes on both sides",
            call.at,
            "Their partial transpose has rival definitions. Keep the modes together, or use the "
            "mutual information from entropy().",
        )
    part = transposed(scope.hilbert, scope.catalogue.equations, sites)
    return Negativity((whole_state(scope),), part, scope.frequency is not None)


FUNCTIONS = (
    ObservableFunction("purity", _purity),
    ObservableFunction("entropy", _entropy),
    ObservableFunction("negativity", _negativity),
)
