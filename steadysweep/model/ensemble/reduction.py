"""Finds the random variables that may be replaced, and replaces them by fewer."""

from __future__ import annotations

from collections.abc import Iterator

from steadysweep.algebra import build
from steadysweep.algebra.linear import separate
from steadysweep.algebra.nodes import PHASE, Node, Spread, Var
from steadysweep.config import records
from steadysweep.config.expr import syntax
from steadysweep.model.ensemble.rotation import rotated
from steadysweep.model.ensemble.slopes import Slopes, Sweep, recombined, with_values
from steadysweep.model.ensemble.sums import STABLE_KINDS, law_of_sum, ratio_of
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.language.scope import member, shown
from steadysweep.model.lindblad.generator import Generator


def reduced(
    scope: OperatorScope, generator: Generator, chains: list[list[Spread]], sweep: Sweep
) -> tuple[Generator, list[list[Spread]]]:
    """A Lindbladian and laws with the same averages and fewer integrals; else the given ones.

    The new variables take the names of some of the old.
    """
    if len(chains) < 2:
        return generator, chains
    config, laws = scope.config, {chain[0].variable: chain for chain in chains}
    free = _replaceable(scope, generator, laws)
    slopes = Slopes(generator, free)
    asked = member(config.perturbation[0]) if config.perturbation else None
    free = [variable for variable in free if slopes.of(variable)]
    # A sum goes to a variable with a constant slope, as no ratio to that is ever infinite.
    free.sort(key=lambda v: (slopes.of(v).keys() != {build.ONE}, v != asked))

    gone: dict[str, Node] = {}
    for k, variable in enumerate(free):
        others = (other for other in free[k + 1 :] if gone.keys().isdisjoint([variable, other]))
        ratios = {other: r for other in others if (r := ratio_of(slopes, other, variable))}
        given = config.distribution.get(shown(variable))  # a thermal velocity has none
        if (
            given
            and ratios
            and (chain := law_of_sum({variable: build.ONE, **ratios}, laws, given, sweep))
        ):
            laws[variable] = chain
            gone |= dict.fromkeys(ratios, build.ZERO)
    if gone:
        coefficients = {node: with_values(node, gone) for node in slopes.terms}
        generator = recombined(generator, coefficients, gone)
        laws = {variable: chain for variable, chain in laws.items() if variable not in gone}

    gaussians = [laws[v][0] for v in free if v in laws and laws[v][0].kind == "gaussian"]
    gaussians.sort(key=lambda each: each.variable != asked)
    names = [each.variable for each in gaussians]
    if len(names) > 1 and (rotation := rotated(generator, gaussians, sweep, asked in names)):
        generator = recombined(generator, rotation.coefficients, names)
        laws = {variable: chain for variable, chain in laws.items() if variable not in names}
        laws[names[0]] = rotation.spreads
    return generator, list(laws.values())


def _replaceable(
    scope: OperatorScope, generator: Generator, laws: dict[str, list[Spread]]
) -> list[str]:
    """The variables with a stable law that nothing knows of but linear, constant terms."""
    held = set(map(member, _named_by_observables(scope.config)))
    held |= (scope.frequency or build.ONE).free
    for guard in generator.guards:
        held |= guard.node.free if guard.must_be != "finite" else set()
    for jump in generator.jumps:
        held.update(jump.rate.free, *(node.free for node in jump.operator.terms))
    for node in [*generator.terms, *(guard.node for guard in generator.guards)]:
        for part, weight in separate(node, *laws).items():
            held |= part.free if not isinstance(part, Var) or PHASE in weight.free else set()
    return [v for v, chain in laws.items() if chain[0].kind in STABLE_KINDS and v not in held]


def _named_by_observables(config: records.Config) -> set[str]:
    """Every name in an observable, or in a definition that one uses."""
    found: set[str] = set()
    pending = list(config.observables.values())
    pending += config.apparatus.read_by_beams() if config.apparatus else []
    while pending:
        for node in syntax.walk(pending.pop()):
            if isinstance(node, syntax.Name) and node.name not in found:
                found.add(node.name)
                pending += _definitions(config, node.name)
    return found


def _definitions(config: records.Config, name: str) -> Iterator[syntax.Expression]:
    given = config.operators.get(name, config.parameters.get(name))
    if isinstance(given, records.Matrix):
        yield from (entry for row in given.rows for entry in row)
    elif given is not None and not isinstance(given, records.MatrixFile):
        yield given
