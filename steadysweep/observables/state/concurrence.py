"""concurrence(a, b), of two qubits (Wootters, Phys. Rev. Lett. 80, 2245, 1998).

With rho = W W^dagger and Y = sigma_y (x) sigma_y, it is the largest singular value of W^T Y W less
the other three, or zero. They go as square roots of small populations, so rho is read as ten
expectation values, each with an error of its own, and not from the whole state.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from steadysweep.algebra.nodes import Node, Operation
from steadysweep.arrays import EPS, TINY, Array, noise
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import Operator
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.state.mixedness import no_second_derivative
from steadysweep.observables.state.populations import ket_bra
from steadysweep.spaces.base import Site

_ROWS, _COLUMNS = np.triu_indices(4)
_FLIP = np.fliplr(np.diag([-1.0, 1, 1, -1]))  # Y
_SIGNS = np.array([1.0, -1, -1, -1])
_ROUNDINGS = 8  # that the factors of a 4 x 4 matrix add, on the scale of each of its rows


class Concurrence(Operation):
    """Of the matrix with this upper triangle. With `changes` of those elements, its slope."""

    elements: tuple[Node, ...]
    changes: tuple[Node, ...]

    def _real(self) -> bool:
        return True

    def changed(self, variable: str, change: Callable[[Node], Node]) -> Node:
        if self.changes:
            raise no_second_derivative("concurrence")
        return Concurrence(self.elements, tuple(map(change, self.elements)))

    def value(self, inner: Callable[[Node], Estimate]) -> Estimate:
        rho, *bounds = _matrices([inner(each) for each in self.elements])
        lost = np.isnan(rho + bounds[0]).any(axis=(-2, -1))
        rho, margins = np.nan_to_num(rho), [_margin(rho, bound) for bound in bounds]
        middle, ranges = _surplus(rho), [_range(rho, margin) for margin in margins]
        if self.changes:
            sigma, *blurs = _matrices([inner(each) for each in self.changes])
            slope = _trace(_gradient(rho, margins[1]), sigma)
            found = [np.where(middle > 0, slope, 0.0)]
            for margin, blur, (low, high) in zip(margins, blurs, ranges, strict=True):
                kink = abs(slope) * (low <= 0)
                found.append((_slope_error(rho, margin, sigma, blur, slope) + kink) * (high > 0))
        else:
            value = middle.clip(0)
            found = [value, *(np.fmax(b.clip(0) - value, value - a.clip(0)) for a, b in ranges)]
        return Estimate(*(np.where(lost, np.nan, each) for each in found))


def _matrices(upper: Sequence[Estimate]) -> list[Array]:
    """The values, errors and roundoffs of an upper triangle as three matrices (..., 4, 4)."""
    parts = np.broadcast_arrays(*(part for each in upper for part in each))
    found = []
    for k in range(3):
        triangle = np.stack(parts[k::3], axis=-1)
        whole = np.empty((*triangle.shape[:-1], 4, 4), triangle.dtype)
        whole[..., _COLUMNS, _ROWS], whole[..., _ROWS, _COLUMNS] = triangle.conj(), triangle
        found.append(whole)
    return found


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1).real


def _margin(rho: Array, error: Array) -> Array:
    """A diagonal (..., 4) that outweighs any error within these bounds, by Gershgorin's theorem."""
    populations, error = abs(np.nan_to_num(_diagonal(rho))), np.nan_to_num(error, posinf=1.0)
    scales = np.sqrt(populations + error.max(axis=-1) ** 2 + _diagonal(error) + TINY)
    return scales * (error / scales[..., None, :]).sum(axis=-1) + _ROUNDINGS * EPS * populations


def _root(rho: Array) -> Array:
    """W, with each row accurate on its own scale. What is negative in rho is left out."""
    scales = np.sqrt(_diagonal(rho).clip(0))[..., None]
    inverse = (scales > TINY**0.5) / np.maximum(scales, TINY**0.5)
    scaled = rho * inverse * inverse.mT
    values, vectors = np.linalg.eigh(scaled / np.maximum(abs(scaled), 1))
    return scales * vectors * np.sqrt(values.clip(0))[..., None, :]


def _surplus(rho: Array) -> Array:
    """The concurrence before it is cut off at zero."""
    root = _root(rho)
    return np.linalg.svd(root.mT @ _FLIP @ root, compute_uv=False) @ _SIGNS


def _range(rho: Array, margin: Array) -> tuple[Array, Array]:
    """Bounds on the surplus of any state between rho - margin and rho + margin.

    The concurrence is convex and homogeneous. So adding a positive matrix raises it by no more than
    that matrix's own, although it may lower it by as much as a square root.
    """
    shift = 2 * margin[..., None] * np.eye(4)
    own = 8 * np.sqrt(margin * margin[..., ::-1]).max(axis=-1)
    ends = _surplus(rho + shift), _surplus(rho - shift)
    return np.minimum(*ends) - own, np.maximum(*ends) + own


def _gradient(rho: Array, margin: Array) -> Array:
    """G, for which the surplus changes by Tr(G d rho). It is taken just inside the states.

    A singular value s with the vector v changes by z^dagger (d rho) z / s, for z = Y conj(W v).
    """
    root = _root(rho + margin[..., None] * np.eye(4))
    _, values, right = np.linalg.svd(root.mT @ _FLIP @ root)
    z, unresolved = _FLIP @ root.conj() @ right.mT, margin.max(axis=-1, keepdims=True) * EPS + TINY
    return z * (_SIGNS / np.maximum(values, unresolved))[..., None, :] @ z.mT.conj()


def _trace(left: Array, right: Array) -> Array:
    return (left * right.mT).sum(axis=(-2, -1)).real


def _slope_error(rho: Array, margin: Array, sigma: Array, blur: Array, slope: Array) -> Array:
    """How far the slope moves with the error of d rho, and under a few errors of rho itself."""
    error, sizes = _trace(abs(_gradient(rho, margin)), blur), np.sqrt(margin)[..., None]
    for real, imaginary in noise(3, 2, 4, 4):
        push = sizes * (real + 1j * imaginary)
        error = error + abs(
            _trace(_gradient(rho + push @ push.mT.conj(), 4 * margin), sigma) - slope
        )
    return error


def concurrence_of(mean: Callable[[Operator], Node], hilbert: Hilbert, a: Site, b: Site) -> Node:
    """That of two sites of two levels. `mean` gives an operator's expectation value."""
    elements = (
        mean(ket_bra(hilbert, a, j // 2, i // 2) @ ket_bra(hilbert, b, j % 2, i % 2))
        for i, j in zip(_ROWS.tolist(), _COLUMNS.tolist(), strict=True)
    )
    return Concurrence(tuple(elements), ())


def _concurrence(scope: ObservableScope, call: syntax.Call) -> Node:
    given = arguments(call, "space", "space")
    first, second = sites = [scope.site(each) for each in given]
    for site, each in zip(sites, given, strict=True):
        if site.size != 2:
            cause = (
                f"concurrence() needs two states in each space, and '{site.name}' has {site.size}"
            )
            raise InputError(cause, each.at, "Use negativity().")
        if site.kind.anticommutes:
            cause = f"concurrence() is defined for qubits, and '{site.name}' is a fermion mode"
            raise InputError(cause, each.at, "Use the mutual information, from entropy().")
    if first is second:
        raise InputError(f"'{first.name}' is named twice", given[1].at, "Name two spaces.")
    return concurrence_of(scope.expectation, scope.hilbert, first, second)


FUNCTIONS = (ObservableFunction("concurrence", _concurrence),)
