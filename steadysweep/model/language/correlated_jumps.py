"""Reads the entries of `lindblad` that have a matrix of `rates`, or a `partner`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.config import records
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.hilbert.matrix_files import read_matrix
from steadysweep.model.hilbert.operators import Operator, entries
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.lindblad.correlated import RateTable
from steadysweep.model.lindblad.generator import Generator, Jump
from steadysweep.model.lindblad.guards import Guard

_SIZED_BY = "the list of operators", "Give a row and a column for each operator."


def is_correlated(given: records.Jump | records.RateMatrix) -> bool:
    return isinstance(given, records.RateMatrix) or given.partner is not None


def correlated_jumps(
    scope: OperatorScope,
    given: records.Jump | records.RateMatrix,
    generator: Generator | None = None,
) -> Iterator[Jump]:
    """The entry as jumps with partners. A `generator` gets the guards on its coefficients."""
    table, coefficients = RateTable(scope.hilbert.size), dict[Node, None]()
    for rate, operator, partner in _terms(scope, given):
        table.add(rate, operator, partner)
        coefficients |= dict.fromkeys([rate, *operator.terms, *partner.terms])
    if generator is not None:
        generator.guard_domain(list(coefficients), given.at)
    return table.jumps(given.name)


def positivity_guards(config: records.Config, jumps: Sequence[Jump]) -> list[Guard]:
    """That the rates of all the jumps together are positive semidefinite, if any has a partner."""
    if all(jump.partner is None for jump in jumps):
        return []
    table = RateTable(jumps[0].operator.size)
    for jump in jumps:
        table.add(jump.rate, jump.operator, jump.partner or jump.operator)
    return list(table.guards(next(filter(is_correlated, config.lindblad)).at))


def _terms(
    scope: OperatorScope, given: records.Jump | records.RateMatrix
) -> Iterator[tuple[Node, Operator, Operator]]:
    """Each rate with its operator and its partner."""
    if isinstance(given, records.Jump):
        for _ in scope.nested_steps(given.loops):
            rate = build.ONE if given.rate is None else scope.scalar(given.rate)
            partner = _operator(scope, given.partner or given.operator)
            yield rate, _operator(scope, given.operator), partner
        return
    operators, rates = [_operator(scope, each) for each in given.operators], given.rates
    if isinstance(rates, records.Matrix):
        for operator, row in zip(operators, rates.rows, strict=True):
            for partner, entry in zip(operators, row, strict=True):
                yield scope.scalar(entry), operator, partner
        return
    data = scope.config.files[rates.file]
    matrix = read_matrix(rates.file, data, len(operators), rates.at, _SIZED_BY)
    for i, j, number in zip(*entries(matrix), strict=True):
        scope.require_finite(rate := build.const(complex(number)), rates.at)
        yield rate, operators[i], operators[j]


def _operator(scope: OperatorScope, given: syntax.Expression) -> Operator:
    found = scope.value(given)
    if not isinstance(found, Operator) and not build.is_zero(found):
        cause = "a jump must be an operator, and this is a number"
        raise InputError(cause, given.at, "Put numbers into the rate.")
    if isinstance(found, Operator):
        return scope.hilbert.projected(found)
    return Operator({}, scope.hilbert.size)
