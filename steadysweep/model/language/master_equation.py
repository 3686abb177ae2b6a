"""Reads a config's `hamiltonian`, `lindblad` and `initial`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.config import records
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.operators import Matrix, Operator, dense
from steadysweep.model.language.correlated_jumps import correlated_jumps, positivity_guards
from steadysweep.model.language.emitters import jumps_of_each
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.lindblad.generator import Generator, Jump
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.lindblad.layout import Layout
from steadysweep.model.lindblad.parity import require_even

_NEGATIVE_POPULATION = 1e-12  # of the largest: what rounding may leave in an eigenvalue of zero
_NOT_HERMITIAN = "the Hamiltonian is not Hermitian"


_HERMITIAN_REMEDY = "End each coupling with `+ h.c.`, and look for a missing factor 1j."


def build_generator(scope: OperatorScope) -> Generator:
    """The Lindbladian of the scope's config, not yet assembled, and its guards."""
    generator = Generator(Layout.of(scope.hilbert), scope.hilbert.parity)
    _add_hamiltonian(generator, scope)
    for given in scope.config.lindblad:
        if isinstance(given, records.RateMatrix) or given.partner is not None:
            for jump in correlated_jumps(scope, given, generator):
                generator.add_jump(jump, given.at)
        else:
            for _ in scope.nested_steps(given.loops):
                _add_jump(generator, scope, given)
    generator.guards += positivity_guards(scope.config, generator.jumps)
    return generator


def coefficients_in(scope: OperatorScope) -> tuple[Node, ...]:
    """Those of the terms that the config spells out. No superoperator is built."""
    config = scope.config
    found = [c for item in config.hamiltonian for c in scope.operator(item).hermitian_parts()[0]]
    for given in config.lindblad:
        if isinstance(given, records.RateMatrix) or given.partner is not None:
            found += [c for jump in correlated_jumps(scope, given) for c, _ in jump.pieces()]
            continue
        for _ in scope.nested_steps(given.loops):
            rate = build.ONE if given.rate is None else scope.scalar(given.rate)
            for operator in _jump_operators(scope, given):
                found += [c for c, _ in Jump(None, rate, operator).pieces()]
    return (*found, *([] if scope.frequency is None else [scope.frequency]))


def _add_hamiltonian(generator: Generator, scope: OperatorScope) -> None:
    """Adds -i [H, rho] for the Hermitian part of H, and guards that the rest is zero."""
    items = [(scope.operator(item), item.at) for item in scope.config.hamiltonian]
    remainders = []
    for item, at in items:
        generator.guard_domain(list(item.terms), at)
        hermitian, remainder = item.hermitian_parts()
        for coefficient, matrix in hermitian.items():
            generator.add(coefficient, -1j * matrix, [], at)
        if remainder:
            remainders.append((item, at))
    if not remainders:
        return
    # One item may be the adjoint of another, and coefficients may cancel without being alike.
    whole = Operator.sum_of(
        (term for item, _ in remainders for term in item.terms.items()), generator.size
    )
    left = whole.hermitian_parts()[1]
    if not left:
        return
    at = next(
        (at for item, at in remainders if item.hermitian_parts()[1].keys() & left), remainders[0][1]
    )
    generator.guards += hermiticity_guards(left, _NOT_HERMITIAN, at, _HERMITIAN_REMEDY)


def hermiticity_guards(
    left: Mapping[Node, Matrix], cause: str, at: Position, remedy: str
) -> Iterator[Guard]:
    """That what is `left` beside an operator's Hermitian part is zero, in each distinct element."""
    flat = np.array([dense(matrix).ravel() for matrix in left.values()])
    for column in np.unique(flat[:, flat.any(axis=0)], axis=1).T if left else ():
        total = build.combine(*((c, complex(w)) for c, w in zip(left, column, strict=True)))
        yield Guard(total, "zero", cause, at, remedy)


def _add_jump(generator: Generator, scope: OperatorScope, given: records.Jump) -> None:
    """Adds the dissipator of one jump, and guards that its rate is not negative."""
    if not (operators := _jump_operators(scope, given)):
        return
    rate = build.ONE
    if given.rate is not None:
        rate = scope.real(given.rate, "a rate")
        remedy = "A rate must be zero or more: change it, or narrow the sweep or the distribution."
        generator.guards.append(
            Guard(rate, "not negative", "a rate is negative", given.rate.at, remedy)
        )
    for operator in operators:
        generator.guard_domain([rate, *operator.terms], given.at)
        generator.add_jump(Jump(given.name, rate, operator), given.at)


def _jump_operators(scope: OperatorScope, given: records.Jump) -> list[Operator]:
    """One as a rule; none for a zero, and several for a jump on each emitter."""
    if given.each:
        return jumps_of_each(scope, given.operator)
    operator = scope.value(given.operator)
    if isinstance(operator, Operator):
        return [scope.hilbert.projected(operator)]
    if build.is_zero(operator):
        return []
    cause = "a jump must be an operator, and this is a number"
    raise InputError(cause, given.operator.at, "Write sqrt(rate) * operator.")


def read_initial_state(scope: OperatorScope) -> Array | None:
    """The initial state with trace one, shape (d, d); None if there is none."""
    given = scope.config.initial
    if given is None:
        return None
    hermitian, remainder = scope.operator(given).hermitian_parts()
    if any(node is not build.ONE for node in hermitian):
        raise InputError(
            "the initial state cannot depend on a parameter that varies",
            given.at,
            "Use --set for each value.",
        )
    matrix = dense(hermitian.get(build.ONE, np.zeros((1, 1))))
    if hermitian and scope.hilbert.multiplets is not None:  # a block stands for all its copies
        matrix = matrix * scope.hilbert.multiplets[1]
    populations = np.linalg.eigvalsh(matrix)
    if (
        remainder
        or populations[0] < -_NEGATIVE_POPULATION * populations[-1]
        or populations[-1] <= 0
    ):
        cause = "the initial state must be Hermitian, positive and not zero"
        raise InputError(cause, given.at, "Write a projector such as |g><g|, or a sum of them.")
    if scope.hilbert.parity is not None:
        require_even(scope.hilbert.parity, matrix, "a term of the initial state", given.at)
    return matrix / populations.sum()
