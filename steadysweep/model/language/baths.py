"""Reads a config's `baths`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Var
from steadysweep.config import records
from steadysweep.errors import InputError, Position
from steadysweep.model.baths.environment import ENERGY, Bath, Environment
from steadysweep.model.hilbert.operators import Operator, adjoint
from steadysweep.model.language.master_equation import hermiticity_guards
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.lindblad.parity import changes, graded


class _DensityScope(OperatorScope):
    """Here `w` is the energy. The definitions that a density uses keep their own `w`."""

    def named(self, name: str, at: Position) -> Any:
        if name == "w" and not (self._open or self.is_counter(name)):
            return Var(ENERGY)
        return super().named(name, at)


def read_environment(scope: OperatorScope, generator: Generator) -> Environment | None:
    """None for a config with no baths. The generator, which has all else, gets their guards."""
    config = scope.config
    if not config.baths:
        return None
    at = next(iter(config.baths.values())).at
    if config.floquet:
        raise InputError(
            "baths cannot be used under `floquet`: they need a Hamiltonian that is constant",
            at,
            "Write the dissipation as jumps under `lindblad`, or remove the periodic drive.",
        )
    if not generator.layout.is_whole:
        raise InputError(
            "baths cannot be used with a `dicke` space",
            at,
            "Use {spin: N/2} for collective operators alone, or jumps under `lindblad`.",
        )
    items = (scope.operator(item).hermitian_parts()[0] for item in config.hamiltonian)
    hamiltonian = Operator.sum_of((term for item in items for term in item.items()), generator.size)
    baths = tuple(_bath(scope, generator, name, given) for name, given in config.baths.items())
    return Environment(hamiltonian, baths, tuple(_jump_channels(generator, at)), generator.parity)


def _bath(scope: OperatorScope, generator: Generator, name: str, given: records.Bath) -> Bath:
    operator, at = scope.value(given.operator), given.operator.at
    if not isinstance(operator, Operator):
        if not build.is_zero(operator):
            cause = "a bath couples to an operator, and this is a number"
            raise InputError(cause, at, "Put its strength into the density.")
        operator = Operator({}, generator.size)
    operator = scope.hilbert.projected(operator)
    potential, temperature = None, build.ZERO
    if given.chemical_potential is None:
        cause = f"the operator of the bath '{name}' is not Hermitian"
        remedy = "Add its adjoint, as in a + dag(a). A lead of fermions has a `chemical_potential`."
        hermitian, remainder = operator.hermitian_parts()
        generator.guards += hermiticity_guards(remainder, cause, at, remedy)
        operator = Operator(hermitian, generator.size)
    else:
        potential = scope.real(given.chemical_potential, "a chemical potential")
    if given.temperature is not None:
        temperature = scope.real(given.temperature, "a temperature")
        cause, remedy = "a temperature is negative", "It is an energy, and must be zero or more."
        generator.guards.append(
            Guard(temperature, "not negative", cause, given.temperature.at, remedy)
        )
    generator.guard_domain([*operator.terms, temperature, potential or build.ZERO], given.at)
    with_energy = _DensityScope(scope.config, scope.swept, scope.shifted, scope.averaged, scope)
    density: Node = with_energy.real(given.density, "a density")
    if ENERGY not in density.free:
        cause, remedy = f"the density of the bath '{name}' is negative", "It must be zero or more."
        generator.guards.append(Guard(density, "not negative", cause, given.density.at, remedy))
    odd = _is_odd(generator, operator, at)
    return Bath(
        name, operator, density, temperature, potential, given.secular, odd, given.density.at
    )


def _is_odd(generator: Generator, operator: Operator, at: Position) -> bool:
    if (parity := generator.parity) is None:
        return False
    found = set[int]().union(*(changes(parity, matrix) for matrix in operator.terms.values()))
    if len(found) > 1:
        cause = "this mixes terms of odd and of even fermion parity"
        raise InputError(cause, at, "Give the odd terms and the even terms a bath each.")
    return found == {-1}


def _jump_channels(generator: Generator, at: Position) -> Iterator[tuple[Operator, Operator]]:
    """The jumps in the form of a bath's term, with K half the rate times the operator."""
    for jump in generator.jumps:
        for coefficient, pairs in jump.pieces():
            for pair in pairs:
                left, right = (
                    pair if generator.parity is None else graded(generator.parity, *pair, at)
                )
                yield Operator.fixed(left / 2).scaled(coefficient), Operator.fixed(adjoint(right))
