"""Reads the mean of an operator on an atom from the equations that hold it.

Those may hold several isotopes with an equal share of the trace each, and the responses to weak
beams beside the state: see `lindbladian.trace_pins` and `weak`.
"""

from __future__ import annotations

from collections.abc import Mapping

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Expect, Node, find
from steadysweep.atoms.equations.weak import in_block
from steadysweep.atoms.structure.sublevels import Sublevels
from steadysweep.atoms.structure.vapour import diagonal, total
from steadysweep.model.hilbert.operators import Operator
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations


class AtomCatalogue(Catalogue):
    def __init__(
        self,
        equations: Equations,
        variables: frozenset[str],
        sublevels: Sublevels,
        abundances: Mapping[str, Node],
    ) -> None:
        super().__init__(equations, variables)
        weights = (
            diagonal(sublevels.where(isotope), build.scale(float(len(abundances)), abundance))
            for isotope, abundance in abundances.items()
        )
        self._weights = total(weights, sublevels.size)

    def expectation(self, operator: Operator, block: int = 0) -> list[tuple[Node, Node]]:
        """As in `Catalogue`, weighted by abundance. A block above zero is an X in place of rho."""
        size = self.equations.dimension
        if operator.size == self._weights.size:
            terms = (self._weights @ operator).terms.items()
            blocks = size // operator.size
            operator = Operator({c: in_block(m, block, 0, blocks) for c, m in terms}, size)
        return [
            pair for pair in super().expectation(operator) if block == 0 or self._lives(pair[1])
        ]

    def _lives(self, read: Node) -> bool:
        """Whether the drive reaches what it reads. If not, the response is exactly zero."""
        return bool(self.matrix([leaf.functional for leaf in find([read], Expect)]).any())
