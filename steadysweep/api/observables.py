"""The observables of a config, as methods that take matrices and arrays."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from steadysweep import memory
from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Var
from steadysweep.api import inputs
from steadysweep.api.distributions import is_law, spread_of
from steadysweep.api.readings import Answer, Maker, Reader
from steadysweep.arrays import Array
from steadysweep.config.limits import MAX_CUMULANT_ORDER
from steadysweep.errors import InputError
from steadysweep.model.from_matrices import VARIABLE
from steadysweep.model.hilbert.operators import Operator, adjoint, as_matrix
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.lindblad.superoperators import left_product
from steadysweep.model.model import OpenSystem
from steadysweep.observables.chosen import Chosen
from steadysweep.observables.fluctuations import counting
from steadysweep.observables.fluctuations.correlations import twice_real
from steadysweep.observables.fluctuations.delayed import correlation_of
from steadysweep.observables.response.linearization import transfer_of
from steadysweep.observables.state.concurrence import concurrence_of
from steadysweep.observables.state.mixedness import Entropy, Negativity, PartOverlap
from steadysweep.observables.state.parts import Part, reduced, transposed
from steadysweep.observables.state.populations import ket_bra
from steadysweep.observables.state.wigner import Wigner
from steadysweep.spaces.base import Site

_BYTES_A_VALUE = 150  # with its errors, and their copies on the way


class Readings:
    """What a `Response` reads beside the state and its means.

    `v` is a number, an array, or a law to average over. The result has the axes of v, and then
    those of each other array in turn. A space is the place of a tensor factor, from zero.
    """

    def __init__(self, reader: Reader, spaces: inputs.Spaces, hilbert: Hilbert) -> None:
        self._reader, self._spaces, self._hilbert = reader, spaces, hilbert
        self._dimension = hilbert.size

    def entropy(
        self, v: Any, spaces: int | Sequence[int] | None = None, *, error: bool = False
    ) -> Any:
        """Von Neumann's, in nats: of the whole, or with all but those spaces traced out."""
        part = self._reduced(spaces)
        return delivered(
            *self._read("entropy", lambda m: Entropy((m.state,), part, False), v), error
        )

    def purity(
        self, v: Any, spaces: int | Sequence[int] | None = None, *, error: bool = False
    ) -> Any:
        """Tr(rho^2): of the whole, or with all but those spaces traced out."""
        part = self._reduced(spaces)

        def make(model: OpenSystem) -> Node:
            return PartOverlap((model.state, model.state), part, False)

        return delivered(*self._read("purity", make, v), error)

    def negativity(self, v: Any, spaces: int | Sequence[int] = 0, *, error: bool = False) -> Any:
        """Minus the sum of the negative eigenvalues of the partial transpose on those spaces."""
        if len(sites := self._sites(spaces)) == len(self._hilbert.sites):
            raise InputError(
                "negativity needs some of the spaces, and not all", remedy=self._listed
            )
        part = transposed(self._hilbert, self._reader.model.equations, sites)
        return delivered(
            *self._read("negativity", lambda m: Negativity((m.state,), part, False), v), error
        )

    def concurrence(self, v: Any, spaces: Sequence[int] = (0, 1), *, error: bool = False) -> Any:
        """That of two spaces of two states, with the others traced out."""
        sites = self._sites(spaces)
        if [site.size for site in sites] != [2, 2]:
            raise InputError("concurrence needs two spaces of two states", remedy=self._listed)

        def make(model: OpenSystem) -> Node:
            return concurrence_of(lambda A: mean_in(model, A), self._hilbert, sites[0], sites[1])

        return delivered(*self._read("concurrence", make, v), error)

    def population(
        self, n: ArrayLike, v: Any, space: int | None = None, *, error: bool = False
    ) -> Any:
        """The probability of row n of a space's basis, such as Fock state n."""
        site = self._site(space)
        levels = _whole(n, 0, site.size - 1)

        def make(model: OpenSystem) -> Node:
            means = (mean_in(model, ket_bra(self._hilbert, site, k, k)) for k in range(site.size))
            return Chosen(Var("n"), 0, tuple(means))

        return delivered(*self._read("population", make, v, n=levels), error)

    def wigner(
        self, x: ArrayLike, p: ArrayLike, v: Any, space: int | None = None, *, error: bool = False
    ) -> Any:
        """The Wigner function of a Fock space, with a = (x + i p) / sqrt(2).

        The axes of x come before those of p, so this is the transpose of QuTiP's.
        """
        part = reduced(self._hilbert, self._reader.model.equations, (self._site(space),))

        def make(model: OpenSystem) -> Node:
            return Wigner(model.state, part, 0, Var("x"), Var("p"), "")

        return delivered(*self._read("wigner", make, v, x=x, p=p), error)

    def correlation(
        self, operators: Sequence[Any], tau: ArrayLike, v: Any, *, error: bool = False
    ) -> Any:
        """<A(tau) B(0)> of the operators [A, B], or <A(0) B(tau) C(0)> of [A, B, C]."""
        if not isinstance(operators, list | tuple) or len(operators) not in (2, 3):
            raise InputError(
                "operators must be a list of two or three", remedy="Give [A, B] or [A, B, C]."
            )
        if np.any(inputs.reals(tau, "tau") < 0):
            raise InputError("a delay is negative", remedy="Give each tau from zero up.")
        given = [self._operator(each, name) for each, name in zip(operators, "ABC", strict=False)]
        node = correlation_of(self._reader.model.catalogue, given, Var("tau"))
        return delivered(*self._read("correlation", lambda m: m.averaged(node), v, tau=tau), error)

    def spectrum(self, A: Any, B: Any, w: ArrayLike, v: Any, *, error: bool = False) -> Any:
        """2 Re of the integral over s > 0 of (<A(s) B(0)> - <A><B>) exp(-i w s)."""
        later, earlier = self._operator(A, "A"), self._operator(B, "B")
        catalogue = self._reader.model.catalogue
        source = catalogue.source(
            left_product(earlier.terms[build.ONE], catalogue.equations.layout)
        )
        node = twice_real(catalogue, later, [(build.ONE, source)], Var("w"))
        return delivered(*self._read("spectrum", lambda m: m.averaged(node), v, w=w), error)

    def transfer(self, A: Any, w: ArrayLike, v: Any, *, error: bool = False) -> Any:
        """With v + eps cos(w t), the mean of a Hermitian A gains eps Re[transfer exp(i w t)]."""
        if not (mean := self._reader.model.catalogue.mean_of(self._operator(A, "A"))).real:
            raise InputError("A must be Hermitian", remedy="Take its two Hermitian parts in turn.")
        node = build.add(transfer_of(mean, VARIABLE, Var("w")), build.const(0j))
        return delivered(*self._read("transfer", lambda m: m.averaged(node), v, w=w), error)

    def current(
        self, jumps: Any, v: Any, *, counts: ArrayLike | None = None, error: bool = False
    ) -> Any:
        """The mean count in unit time, of a jump operator of L0 or of a list of them.

        Each holds the root of its rate. `counts` has the whole number that each adds, by default 1.
        """
        node = counting.cumulant_of(self._reader.model.catalogue, self._pieces(jumps, counts), 1)
        return delivered(*self._read("current", lambda m: m.averaged(node), v), error)

    def noise(
        self,
        jumps: Any,
        w: ArrayLike,
        v: Any,
        *,
        counts: ArrayLike | None = None,
        error: bool = False,
    ) -> Any:
        """The integral over all s of <dI(s) dI(0)> exp(i w s), for the count of `current`."""
        frequency = Var("w") if inputs.reals(w, "w").any() else build.ZERO
        node = counting.noise_of(
            self._reader.model.catalogue, self._pieces(jumps, counts), frequency
        )
        return delivered(*self._read("noise", lambda m: m.averaged(node), v, w=w), error)

    def cumulant(
        self,
        jumps: Any,
        n: ArrayLike,
        v: Any,
        *,
        counts: ArrayLike | None = None,
        error: bool = False,
    ) -> Any:
        """The n-th cumulant per unit time, for the count of `current`."""
        orders, pieces = _whole(n, 1, MAX_CUMULANT_ORDER), self._pieces(jumps, counts)

        def make(model: OpenSystem) -> Node:
            wanted = range(1, int(orders.max(initial=1)) + 1)
            each = (
                model.averaged(counting.cumulant_of(model.catalogue, pieces, k)) for k in wanted
            )
            return Chosen(Var("n"), 1, tuple(each))

        return delivered(*self._read("cumulant", make, v, n=orders), error)

    def _read(
        self, name: str, make: Maker, v: Any, **more: ArrayLike
    ) -> tuple[Answer, tuple[int, ...]]:
        """The values over v and the other arrays, with the shape that they are to have."""
        arrays = {key: inputs.reals(each, key) for key, each in more.items()}
        along = np.zeros(()) if is_law(v) else inputs.reals(v, "v")
        shape = sum((each.shape for each in arrays.values()), along.shape)
        if (needed := _BYTES_A_VALUE * np.prod(shape, dtype=float)) > memory.budget() and more:
            cause = (
                f"a result of shape {shape} needs {memory.in_words(needed)}, past the memory limit"
            )
            raise InputError(cause, remedy="Ask for fewer points at a time.")
        if 0 in shape:
            return Answer(np.zeros(0), np.zeros(0), []), shape
        flat = {key: each.ravel() for key, each in arrays.items()}
        return self._reader.values(
            name, make, spread_of(v) if is_law(v) else along.ravel(), flat
        ), shape

    def _operator(self, given: Any, name: str) -> Operator:
        matrix = inputs.operator(given, name, self._dimension)
        inputs.common_factors({name: given}, self._spaces)
        sectors, (rows, columns) = self._reader.model.equations.layout.sectors, matrix.nonzero()
        if np.any(sectors[rows] != sectors[columns]):
            raise InputError(
                f"{name} changes the total spin j, and PIQS has no coherence between two j",
                remedy="Build it from the collective operators of `piqs.jspin`.",
            )
        return Operator.fixed(as_matrix(matrix))

    def _pieces(self, jumps: Any, counts: ArrayLike | None) -> counting.Pieces:
        listed = list(jumps) if isinstance(jumps, list | tuple) else [jumps]
        numbers = np.ones(len(listed)) if counts is None else inputs.reals(counts, "counts").ravel()
        if len(numbers) != len(listed) or np.any(numbers % 1):
            raise InputError("counts must hold one whole number for each jump")
        pieces: counting.Pieces = {}
        for jump, n in zip(listed, numbers.tolist(), strict=True):
            c = self._operator(jump, "a jump").terms[build.ONE]
            pieces.setdefault((build.ONE, int(n)), []).append((c, adjoint(c)))
        return pieces

    @property
    def _listed(self) -> str:
        sizes = [site.size for site in self._hilbert.sites]
        return f"The spaces have the sizes {sizes}, and count from 0. Set others with `dims`."

    def _sites(self, spaces: Any) -> tuple[Site, ...]:
        places, sites = np.atleast_1d(inputs.reals(spaces, "spaces")).tolist(), self._hilbert.sites
        found = tuple(site for k, site in enumerate(sites) if k in places)
        if not found or len(found) != len(places):
            raise InputError(f"there are no distinct spaces {spaces!r}", remedy=self._listed)
        return found

    def _site(self, space: int | None) -> Site:
        if not isinstance(space, Integral) and (space is not None or len(self._hilbert.sites) > 1):
            raise InputError("`space` must be the number of one space", remedy=self._listed)
        return self._sites(space or 0)[0]

    def _reduced(self, spaces: Any) -> Part:
        sites = self._hilbert.sites if spaces is None else self._sites(spaces)
        return reduced(self._hilbert, self._reader.model.equations, sites)


def delivered(answer: Answer, shape: tuple[int, ...], error: bool) -> Any:
    """The values in the shape of the points, with the warnings raised at the user's line."""
    for message in answer.warnings:
        warnings.warn(message, stacklevel=3)
    values = answer.values.reshape((*shape, *answer.values.shape[1:]))[()]
    return (values, answer.errors.reshape(shape)[()]) if error else values


def mean_in(model: OpenSystem, operator: Operator) -> Node:
    """Its expectation value, averaged as the system is."""
    return model.averaged(model.catalogue.mean_of(operator))


def _whole(given: ArrayLike, least: int, most: int) -> Array:
    numbers = inputs.reals(given, "n")
    if np.any((numbers % 1 != 0) | (numbers < least) | (numbers > most)):
        raise InputError(f"each n must be a whole number from {least} to {most}")
    return numbers
