"""current, noise and cumulant: the statistics, per unit time, of a count of jumps.

A jump c may count any whole number n, as in `out - in`. With J_k rho the sum of n^k c rho c^dagger,
the current is Tr J_1 rho. The noise at w is Tr J_2 rho + 2 Re Tr J_1 (i w - L)^-1 J_1 rho,
less the means (Landi et al., PRX Quantum 5, 020201, 2024). `cumulants.py` has the higher orders.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Var
from steadysweep.arrays import Array, Sparse
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_CUMULANT_ORDER
from steadysweep.engines import direct
from steadysweep.engines.base import Functionals, Work
from steadysweep.errors import InputError, did_you_mean
from steadysweep.linalg.costs import Cost
from steadysweep.model.hilbert.operators import Matrix, Operator
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations, ParametricSystem
from steadysweep.model.lindblad.superoperators import sandwich
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, order_factorial, splits
from steadysweep.observables.arguments import by_number, plain_number
from steadysweep.observables.base import Values, response_orders
from steadysweep.observables.baths.flows import current_into
from steadysweep.observables.fluctuations.correlations import (
    Correlation,
    require_harmonics,
    twice_real,
)
from steadysweep.observables.fluctuations.cumulants import (
    Cumulant,
    stays_within_kept,
    with_counting_terms,
)
from steadysweep.results import worse
from steadysweep.solver.context import SolveContext
from steadysweep.solver.from_poles.points import solve_at
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.solution import Solution

_Pairs: TypeAlias = list[tuple[Matrix, Matrix]]  # as `Jump.pieces` gives them
Pieces: TypeAlias = dict[tuple[Node, int], _Pairs]  # by coefficient, and what a jump counts

# Made-up variables, both zero, with which the Lindbladian is L + _COUNTED J + _SHIFT.
_COUNTED, _SHIFT = "<counted>", "<shift>"
_LARGEST_COUNT = 1_000_000  # of one jump; its highest power stays within a double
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
    main, jumps = equations.main, catalogue.sources[source]
    system, (rate,) = with_counting_terms(equations, main.system, equations.kept, [jumps])
    return ParametricSystem(system, (*main.coefficients, Var(_COUNTED), Var(_SHIFT))), rate


def _is_response(equations: Equations, jumps: Sparse) -> bool:
    """Whether the unknowns of the steady state suffice for the correlation of these jumps.

    They do if J leads to no others, and `initial` has not replaced any of their equations. Under
    a periodic drive the mean that is subtracted depends on time, and no one shift stands for it.
    """
    return (
        equations.start is None and equations.order is None and stays_within_kept(equations, jumps)
    )


def _current(scope: ObservableScope, call: syntax.Call) -> Node:
    (given,) = arguments(call, "jump")
    counts = _counts(scope, given)
    leads = (name for name in counts if name in scope.config.baths)
    flows = [(current_into(scope, name, given), float(counts[name])) for name in leads]
    of_jumps = scope.of_state(cumulant_of(scope.catalogue, _pieces_of(scope, counts), 1))
    return build.combine((of_jumps, 1.0), *flows)


def _noise(scope: ObservableScope, call: syntax.Call) -> Node:
    jump, *given = arguments(call, "jump", "frequency", optional=1)
    frequency = plain_number(scope, given[0], "a frequency") if given else build.ZERO
    require_harmonics(scope, call, frequency)
    return scope.of_state(noise_of(scope.catalogue, _pieces(scope, jump), frequency))


def _cumulant(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    jump, order = arguments(call, "jump", "n")
    pieces = _pieces(scope, jump)

    def of_order(n: int) -> Node:
        return scope.of_state(cumulant_of(scope.catalogue, pieces, n))

    allowed, remedy = range(1, MAX_CUMULANT_ORDER + 1), "1 is the current, and 2 the noise."
    return by_number(scope, order, "the order of a cumulant", allowed, remedy, of_order)


def cumulant_of(catalogue: Catalogue, pieces: Pieces, order: int) -> Node:
    """That of one system, not averaged over an ensemble."""
    if order == 1 or not pieces:
        return catalogue.mean_of(_rate_operator(catalogue, pieces, 1))
    if order == 2:
        return noise_of(catalogue, pieces, build.ZERO)
    counted = tuple((c, _source(catalogue, pairs), n) for (c, n), pairs in pieces.items())
    return Cumulant(catalogue.variables, (), counted, order)


def noise_of(catalogue: Catalogue, pieces: Pieces, frequency: Node) -> Node:
    """That of one system, not averaged over an ensemble."""
    equations = catalogue.equations
    by_coefficient: dict[Node, _Pairs] = defaultdict(list)
    for (c, n), pairs in pieces.items():
        by_coefficient[c] += [(n * left, right) for left, right in pairs]
    sources = [(c, _source(catalogue, pairs)) for c, pairs in by_coefficient.items()]
    maps = (catalogue.sources[number] for _, number in sources)
    responds = build.is_zero(frequency) and all(_is_response(equations, each) for each in maps)
    kind = CountCorrelation if responds else Correlation
    rate, shot = (_rate_operator(catalogue, pieces, power) for power in (1, 2))
    return build.add(catalogue.mean_of(shot), twice_real(catalogue, rate, sources, frequency, kind))


def _source(catalogue: Catalogue, pairs: _Pairs) -> int:
    return catalogue.source(sandwich(pairs, catalogue.equations.layout))


def _rate_operator(catalogue: Catalogue, pieces: Pieces, power: int) -> Operator:
    """The sum of n^power c^dagger c over the jumps."""
    terms = (
        (build.scale(float(n**power), c), right @ left)
        for (c, n), pairs in pieces.items()
        for left, right in pairs
    )
    return Operator.sum_of(terms, catalogue.equations.dimension)


def _pieces(scope: ObservableScope, given: syntax.Expression) -> Pieces:
    """The maps J of the jumps that the expression counts."""
    counts = _counts(scope, given)
    if baths := counts.keys() & scope.config.baths.keys():
        raise InputError(
            f"only the mean current into the bath '{min(baths)}' is known, and not its noise",
            given.at,
            "Write its transitions as named jumps under `lindblad`, with bose() or fermi().",
        )
    return _pieces_of(scope, counts)


def _pieces_of(scope: ObservableScope, counts: Mapping[str, int]) -> Pieces:
    pieces: Pieces = defaultdict(list)
    for jump in scope.jumps:
        if jump.name and (n := counts.get(jump.name)):
            for coefficient, pairs in jump.pieces():
                pieces[coefficient, n] += pairs
    return pieces


def _counts(scope: ObservableScope, given: syntax.Expression) -> dict[str, int]:
    """What each named jump counts in an expression such as `2*out - in`."""
    jumps = (jump.name for jump in (*scope.config.lindblad, *scope.jumps))  # an atom adds its own
    names = [*dict.fromkeys(filter(None, jumps)), *scope.config.baths]
    match given:
        case syntax.Name() if given.name in names:
            return {given.name: 1}
        case syntax.Terms():
            total: dict[str, int] = defaultdict(int)
            for sign, term in given.terms:
                for name, n in _counts(scope, term).items():
                    total[name] += sign * n
            return total
        case syntax.Factors():
            return _multiple(scope, given, names)
    remedy = did_you_mean(given.name, names, "jump") if isinstance(given, syntax.Name) else ""
    listed = f"The jumps{' and baths' * bool(scope.config.baths)} are: {', '.join(names)}."
    fallback = listed if names else "Name the jumps: write `lindblad` as a mapping."
    raise InputError("the name of a jump is needed here", given.at, remedy or fallback)


def _multiple(scope: ObservableScope, given: syntax.Factors, names: list[str]) -> dict[str, int]:
    """The counts of a product, in which one factor names jumps and the others are numbers."""

    def names_a_jump(factor: syntax.Expression) -> bool:
        return any(isinstance(n, syntax.Name) and n.name in names for n in syntax.walk(factor))

    named = [pair for pair in given.factors if names_a_jump(pair[1])] or [given.factors[-1]]
    counts = _counts(scope, named[0][1])
    if len(named) > 1 or named[0][0] < 0:
        cause = "jumps can only be added, subtracted and multiplied by whole numbers"
        raise InputError(cause, given.at, "Write a count such as 2*out - in.")
    rest = syntax.Factors(tuple(pair for pair in given.factors if pair is not named[0]), given.at)
    factor = scope.whole(rest, "what a jump counts", -_LARGEST_COUNT, _LARGEST_COUNT)
    return {name: factor * n for name, n in counts.items()}


FUNCTIONS = (
    ObservableFunction("current", _current),
    ObservableFunction("noise", _noise),
    ObservableFunction("cumulant", _cumulant),
)
