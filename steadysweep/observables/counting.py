"""current(jump) and noise(jump): the first two cumulants, per unit time, of a jump's count.

With J rho = c rho c^dagger, the current is Tr J rho, and the noise is the current less
2 Tr J L^- J rho, where L^- is the Drazin inverse (Landi et al., PRX Quantum 5, 020201, 2024).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Var
from steadysweep.arrays import Array, Sparse
from steadysweep.config.expr import syntax
from steadysweep.engines import direct
from steadysweep.engines.base import Functionals, Work
from steadysweep.errors import InputError, did_you_mean
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import Terms
from steadysweep.model.hilbert.operators import Matrix, Operator
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations, ParametricSystem
from steadysweep.model.lindblad.superoperators import sandwich
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, order_factorial, splits
from steadysweep.observables.base import Values, response_orders
from steadysweep.observables.correlations import Correlation, twice_real
from steadysweep.results import worse
from steadysweep.solver.context import SolveContext
from steadysweep.solver.from_poles.points import solve_at
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.solution import Solution

_Pieces: TypeAlias = list[tuple[Node, list[tuple[Matrix, Matrix]]]]  # as `Jump.pieces` gives them

# Made-up variables, both zero, with which the Lindbladian is L + _COUNTED J + _SHIFT.
_COUNTED, _SHIFT = "<counted>", "<shift>"
_CANCELLATION = 10  # the two responses are often this much larger than their difference


class CountCorrelation(Correlation):
    """A functional of -L^- J rho, as two first derivatives of the steady state's unknowns x.

    With the trace in one row of A, x changes with _COUNTED as -A^-1 J x, and with _SHIFT as
    -A^-1 x. The first, less Tr(J x) times the second, has the fluctuating part of J x for its
    source. So whatever gives a derivative along a sweep gives this too.
    """

    response_to = (_COUNTED, _SHIFT)

    @classmethod
    def read(
        cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Correlation]
    ) -> Values:
        if not context.expands:  # the surest way subtracts before it solves
            return super().read(context, points, leaves)
        catalogue, equations = context.model.catalogue, context.model.equations
        finer = replace(context.aiming_at(1 / _CANCELLATION), pole_sums=None)
        at_zero = points.with_values(dict.fromkeys(cls.response_to, 0.0))
        found: dict[Node, Estimate] = {}
        status = np.zeros(points.shape, np.int8)
        for source in dict.fromkeys(leaf.source for leaf in leaves):
            members = [leaf for leaf in leaves if leaf.source == source]
            numbers = list(dict.fromkeys(leaf.functional for leaf in members))
            perturbed, rate = _counted(catalogue, equations, source)
            rows = np.vstack([catalogue.matrix(numbers), rate])
            functionals = Functionals(rows, np.arange(len(rows)), rows[:0])
            orders = [order for leaf in members for order in leaf.state_orders]
            solution = solve_at(finer, context.main, at_zero, orders, functionals, None, perturbed)
            status = worse(status, solution.status)
            for leaf in members:
                found[leaf] = _correlation(solution, leaf.order, numbers.index(leaf.functional))
        return found, status

    @classmethod
    def cost(
        cls, equations: Equations, leaves: Sequence[Correlation], states: int, memory: int
    ) -> Cost:
        """That of a solve at each point, which holds no whole states."""
        work = Work(equations.main.system, None, states, responses=response_orders(leaves, None))
        solves = direct.cost(work, memory)
        return Cost(solves.seconds, solves.held)


def _correlation(solution: Solution, order: Order, column: int) -> Estimate:
    """A derivative of one functional's correlation. The last functional is Tr(J x)."""

    def coefficient(column: int, *variables: str) -> Estimate:
        return solution.checked[tuple(sorted(variables))].map(lambda part: part[..., column])

    value, error, roundoff = coefficient(column, *order, _COUNTED)
    for a, b in splits(order):
        mean = coefficient(-1, *a) * coefficient(column, *b, _SHIFT)
        value, error, roundoff = value - mean.value, error + mean.error, roundoff + mean.roundoff
    return Estimate(value, error, roundoff).times(order_factorial(order))


@lru_cache(maxsize=8)
def _counted(
    catalogue: Catalogue, equations: Equations, source: int
) -> tuple[ParametricSystem, Array]:
    """The steady state's system with the two made-up terms, and the functional Tr(J x)."""
    from scipy import sparse

    main, kept, jumps = equations.main, equations.kept, catalogue.sources[source]
    but_trace = sparse.diags_array((kept != equations.trace_row) * 1.0, format="csr")
    added = [sparse.csr_array(but_trace @ jumps[kept][:, kept]), but_trace]
    inverse = main.system.preconditioner
    system = replace(
        main.system,
        terms=Terms([*main.system.terms.matrices, *added]),
        sizes=Terms([*main.system.sizes.matrices, *map(abs, added)]),
        preconditioner=inverse and (lambda weights: inverse(weights[: -len(added)])),
    )
    rate = jumps[equations.populations].sum(axis=0)[kept]
    return ParametricSystem(system, (*main.coefficients, Var(_COUNTED), Var(_SHIFT))), rate


def _is_response(equations: Equations, jumps: Sparse) -> bool:
    """Whether the unknowns of the steady state suffice for the correlation of these jumps.

    They do if J leads to no others, and `initial` has not replaced any of their equations.
    """
    reached = np.flatnonzero(abs(jumps[:, equations.kept]).sum(axis=1))
    return equations.start is None and bool(np.isin(reached, equations.kept).all())


def _current(scope: ObservableScope, call: syntax.Call) -> Node:
    return scope.of_state(scope.catalogue.mean_of(_rate_operator(scope, _pieces(scope, call))))


def _noise(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    catalogue, pieces = scope.catalogue, _pieces(scope, call)
    rate = _rate_operator(scope, pieces)
    current = catalogue.mean_of(rate)
    sources = [(c, catalogue.source(sandwich(pairs))) for c, pairs in pieces]
    equations = catalogue.equations
    maps = (catalogue.sources[number] for _, number in sources)
    kind = CountCorrelation if all(_is_response(equations, each) for each in maps) else Correlation
    return scope.of_state(
        build.add(current, twice_real(catalogue, rate, sources, build.ZERO, kind))
    )


def _rate_operator(scope: ObservableScope, pieces: _Pieces) -> Operator:
    """The sum of c^dagger c over the jumps."""
    terms = ((c, right @ left) for c, pairs in pieces for left, right in pairs)
    return Operator.sum_of(terms, scope.hilbert.size)


def _pieces(scope: ObservableScope, call: syntax.Call) -> _Pieces:
    """The map J of the jumps with the name that the call gives."""
    (given,) = arguments(call, "jump")
    names = [jump.name for jump in scope.config.lindblad if jump.name]
    if isinstance(given, syntax.Name) and given.name in names:
        return [piece for jump in scope.jumps if jump.name == given.name for piece in jump.pieces()]
    remedy = did_you_mean(given.name, names, "jump") if isinstance(given, syntax.Name) else ""
    listed = f"The jumps are: {', '.join(names)}."
    fallback = listed if names else "Name the jumps: write `lindblad` as a mapping."
    raise InputError("the name of a jump is needed here", given.at, remedy or fallback)


FUNCTIONS = (ObservableFunction("current", _current), ObservableFunction("noise", _noise))
