"""What is read from the state unasked: the default observables, and the tests of a truncation."""

from __future__ import annotations

from steadysweep.algebra import build, linear
from steadysweep.algebra.nodes import Expect, Node
from steadysweep.arrays import noise
from steadysweep.model.hilbert.operators import Operator, adjoint, from_entries
from steadysweep.model.language.state_scope import StateScope
from steadysweep.model.lindblad.equations import Equations
from steadysweep.spaces.base import Elements, Site

_TOP_BLOCKS = 4  # the cosines and sines of two harmonics, as a symmetry may empty every other one


def default_observables(scope: StateScope) -> dict[str, Node]:
    """Those of a config that names none, as each site's kind chooses them."""
    sites = scope.hilbert.sites
    return {
        name: _mean(scope, site, elements)
        for site in sites
        for name, elements in site.kind.default_observables(site, len(sites) == 1).items()
    }


def top_levels(scope: StateScope) -> dict[Site, tuple[Node, ...]]:
    """For each truncated site: the population above the vacuum, at the top, and of the top two."""
    found = {}
    for site in scope.hilbert.sites:
        if site.kind.truncated and scope.hilbert.can_fill(site):
            excited = range(1, site.size)
            groups = excited, [site.size - 1], excited[-2:]
            found[site] = tuple(_mean(scope, site, {(n, n): 1 for n in each}) for each in groups)
    return found


def top_harmonics(scope: StateScope, equations: Equations) -> Node:
    """A measure of the state's highest harmonics; zero if the drive is constant.

    They are read with a random Hermitian operator, to which no symmetry can make them orthogonal.
    """
    if equations.order is None:
        return build.ZERO
    layout = equations.layout
    random = from_entries(*layout.elements, [1, 1j] @ noise(2, layout.size), layout.dimension)
    first, _ = scope.catalogue.functional(random + adjoint(random))
    blocks = range(max(1, equations.blocks - _TOP_BLOCKS), equations.blocks)
    reads = (Expect(scope.catalogue.variables, (), first + block) for block in blocks)
    return build.add(*(build.function("abs", scope.of_state(read)) for read in reads))


def _mean(scope: StateScope, site: Site, elements: Elements) -> Node:
    """The expectation value of an operator on one site, averaged over a period of any drive."""
    operator = Operator({build.ONE: scope.hilbert.embed(site, elements)}, scope.hilbert.size)
    return linear.period_mean(scope.expectation(operator))
