"""Reads a config's `hamiltonian`, `lindblad` and `initial`."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.config import records
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import Operator, dense
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.lindblad.generator import Generator, Jump
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.lindblad.superoperators import to_unknowns

_NEGATIVE_POPULATION = 1e-12  # of the largest: what rounding may leave in an eigenvalue of zero
_NOT_HERMITIAN = "the Hamiltonian is not Hermitian"


_HERMITIAN_REMEDY = "End each coupling with `+ h.c.`, and look for a missing factor 1j."


def build_generator(scope: OperatorScope) -> Generator:
    """The Lindbladian of the scope's config, with the guards on its coefficients."""
    generator = Generator(scope.hilbert.size)
    _add_hamiltonian(generator, scope)
    for jump in scope.config.lindblad:
        for _ in scope.steps(jump.loop) if jump.loop else [None]:
            _add_jump(generator, scope, jump)
    return generator


def coefficients_with(
    config: records.Config, varied: str, others: Iterable[str]
) -> tuple[Node, ...]:
    """The Lindbladian's coefficients if more parameters varied. No superoperator is built."""
    scope = OperatorScope(config, [*config.sweep, varied, *others])
    found = [c for item in config.hamiltonian for c in scope.operator(item).hermitian_parts()[0]]
    for given in config.lindblad:
        for _ in scope.steps(given.loop) if given.loop else [None]:
            rate = build.ONE if given.rate is None else scope.scalar(given.rate)
            found += [c for c, _ in Jump(None, rate, scope.operator(given.operator)).pieces()]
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
    # One guard for each distinct element of what is left, as a sum over the coefficients.
    flat = np.array([dense(matrix).ravel() for matrix in left.values()])
    for column in np.unique(flat[:, flat.any(axis=0)], axis=1).T:
        total = build.combine(*((c, complex(w)) for c, w in zip(left, column, strict=True)))
        generator.guards.append(Guard(total, "zero", _NOT_HERMITIAN, at, _HERMITIAN_REMEDY))


def _add_jump(generator: Generator, scope: OperatorScope, given: records.Jump) -> None:
    """Adds the dissipator of one jump, and guards that its rate is not negative."""
    operator = scope.value(given.operator)
    if not isinstance(operator, Operator):
        if build.is_zero(operator):
            return
        raise InputError(
            "a jump must be an operator, and this is a number",
            given.operator.at,
            "Write sqrt(rate) * operator.",
        )
    rate = build.ONE
    if given.rate is not None:
        rate = scope.real(given.rate, "a rate")
        remedy = "A rate must be zero or more: change it, or narrow the sweep or the distribution."
        generator.guards.append(
            Guard(rate, "not negative", "a rate is negative", given.rate.at, remedy)
        )
    generator.guard_domain([rate, *operator.terms], given.at)
    jump = Jump(given.name, rate, operator)
    generator.jumps.append(jump)
    for coefficient, pairs in jump.pieces():
        generator.add(
            coefficient, sum(right @ left for left, right in pairs) * -0.5, pairs, given.at
        )


def read_initial_state(scope: OperatorScope) -> Array | None:
    """The unknowns of the initial state with trace one, shape (d^2,); None if there is none."""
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
    populations = np.linalg.eigvalsh(matrix)
    if (
        remainder
        or populations[0] < -_NEGATIVE_POPULATION * populations[-1]
        or populations[-1] <= 0
    ):
        cause = "the initial state must be Hermitian, positive and not zero"
        raise InputError(cause, given.at, "Write a projector such as |g><g|, or a sum of them.")
    return to_unknowns(matrix / populations.sum())
