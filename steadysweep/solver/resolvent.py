"""The system (i w - L) y = f with Tr y = 0, which is a pencil in the frequency w."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.model.lindblad.equations import Equations, ParametricSystem, parametric_system
from steadysweep.model.lindblad.superoperators import Entries

_SLIGHT_DAMPING = 1e-11  # of each term: clear of rounding, and narrower than a line can be found


@lru_cache(maxsize=4)
def resolvent_system(equations: Equations, frequency: Node, damped: bool) -> ParametricSystem:
    """Over all the unknowns, and complex. Its right-hand side is for the caller to give.

    With several steady states it may be singular all along a parameter. A `damped` one is not,
    and still shows where the lines of the decaying modes lie.
    """
    size = equations.size
    pieces = defaultdict(
        list, {node: [term.scaled(-1.0)] for node, term in equations.terms.items()}
    )
    for node, number in build.terms_of(frequency):
        if number != 0:
            pieces[node].append(
                Entries.exact(np.arange(size), np.arange(size), np.full(size, 1j * number))
            )
    for node, term in equations.terms.items() if damped else ():
        rate = _SLIGHT_DAMPING * term.sizes.max(initial=0.0)
        pieces[node].append(Entries.exact(np.arange(size), np.arange(size), np.full(size, rate)))
    terms = {node: Entries.joined(listed).scaled(1 + 0j) for node, listed in pieces.items()}
    made = parametric_system(equations.bordered(terms), np.zeros(size, complex))
    # Where the steady state is unique every other mode decays, so no real w is singular.
    return replace(made, system=replace(made.system, regular=True, partners=equations.partners))
