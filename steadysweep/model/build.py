"""Builds the Model that a Config describes.

In order: the axes, the operators, the Lindbladian, its equations, the laws to average over, and the
observables. `language/` reads each part of the config, and `lindblad/` does the physics.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra import build, linear
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Node, Spread, StateLeaf, Var, find
from steadysweep.arrays import Array
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.config.records import Config, Distribution
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.ensemble.reduction import reduced
from steadysweep.model.ensemble.slopes import Sweep
from steadysweep.model.language.axes import sweep_axes
from steadysweep.model.language.baths import read_environment
from steadysweep.model.language.emitters import scope_for
from steadysweep.model.language.implicit_observables import (
    default_observables,
    top_harmonics,
    top_levels,
)
from steadysweep.model.language.master_equation import build_generator, read_initial_state
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.language.scope import Scope, member
from steadysweep.model.language.spreads import read_spreads
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.lindblad.superoperators import Entries
from steadysweep.model.lindblad.uniqueness import proving_rates
from steadysweep.model.model import Drive, Model
from steadysweep.model.recipe import Recipe

FIRST_AUTOMATIC_ORDER = 4  # the Floquet order that a search starts from: enough for a weak drive


def assemble_model(
    config: Config,
    functions: Sequence[ObservableFunction],
    averaged: bool,
    order: int | None,
    varied: Iterable[str],
    kind: type[Recipe],
) -> Model:
    """The model, with observables that may call the `functions`.

    `averaged` applies the config's distribution, and `order` replaces its Floquet order. The
    parameters in `varied` become variables, as the swept ones do.
    """
    try:
        return _build(config, functions, averaged, order, [*config.sweep, *varied], kind)
    except RecursionError:
        cause = "the definitions, once put into each other, are nested past the limit"
        raise InputError(f"{config.source.label}: {cause}", remedy="Flatten them.") from None


def _build(
    config: Config,
    functions: Sequence[ObservableFunction],
    averaged: bool,
    order: int | None,
    swept: list[str],
    kind: type[Recipe],
) -> Model:
    axes = sweep_axes(config)
    laws = config.distribution if averaged else {}
    shifted = _differentiated(config, functions) - set(swept)
    recipe = kind(config, swept, shifted, laws)
    scope, shifted = recipe.scope, shifted | recipe.variables
    # Work out every definition, so that a fault is reported even in one that nothing uses.
    for name, given in config.parameters.items():
        scope.unaveraged(name, given.at)
    for name, definition in config.operators.items():
        scope_for(scope, name).named(name, definition.at)

    generator = build_generator(scope)
    environment = read_environment(scope, generator)
    of_baths = environment.variables if environment else frozenset()
    generator = recipe.assembled(generator, functions)
    coefficients = [*generator.terms, scope.frequency or build.ONE]
    variables = of_baths.union(*(node.free for node in coefficients))

    chains, law_guards = _read_laws(scope, laws, variables)
    chains += [[spread] for spread in recipe.spreads() if spread.variable in variables]
    typical = dict.fromkeys(swept, 1.0) | dict.fromkeys(shifted, 0.0)
    typical |= {name: _typical_value(axis) for name, axis in axes.items()}
    # An averaged parameter keeps its axis only as the centre of a law.
    in_laws = frozenset().union(*(spread.free for chain in chains for spread in chain))
    axes = {name: values for name, values in axes.items() if name not in laws or name in in_laws}
    fitted = set(swept) - config.sweep.keys()
    sweep = Sweep(axes, typical, frozenset(_differentiated(config, functions) | fitted))
    if environment is None:  # baths make no parameter linear
        generator, chains = reduced(scope, generator, chains, sweep)

    equations, drive_guards = _equations(scope, generator, order)
    if environment is not None:
        equations = replace(equations, keeps_all=True)
    catalogue = recipe.catalogue(equations, equations.variables | of_baths)
    spreads = _innermost_first(chains, config, equations, typical)

    functions = recipe.functions(functions)
    reader = ObservableScope(
        scope, functions, generator.jumps, catalogue, spreads, axes, equations.order
    )
    reader.felt_by_baths = of_baths
    observables = {name: reader.reported(name) for name in config.observables}
    guards = [*generator.guards, *drive_guards, *law_guards, *reader.time.guards, *reader.guards]
    model = Model(
        config=config,
        applies_laws=bool(laws),
        hilbert=scope.hilbert,
        axes=axes,
        shifted=frozenset(shifted),
        spreads=spreads,
        equations=equations,
        catalogue=catalogue,
        observables=observables or default_observables(reader),
        top_levels=top_levels(reader),
        guards=tuple(dict.fromkeys(guards)),
        proving_rates=None if environment else proving_rates(generator.jumps),
        environment=environment,
        series=tuple(dict.fromkeys(reader.series)),
        used=frozenset(scope.used),
        tolerance=config.tolerance,
        drive=_drive(reader, generator, equations, observables.values()),
    )
    return recipe.finished(model)


def _equations(
    scope: OperatorScope, generator: Generator, order: int | None
) -> tuple[Equations, list[Guard]]:
    """The steady state's equations, and the conditions that a periodic drive must meet."""
    terms = {node: Entries.joined(pieces) for node, pieces in generator.terms.items()}
    initial = read_initial_state(scope)
    start = None if initial is None else generator.layout.to_unknowns(initial)
    given, guards = scope.config.floquet, []
    if given and scope.frequency is not None:
        if order is None and given.order is not None:
            order = scope.whole(given.order, "the Floquet order", 0, MAX_FLOQUET_ORDER)
        order = FIRST_AUTOMATIC_ORDER if order is None else order
        cause, remedy = "the frequency of a periodic drive is zero", "Leave zero out of the sweep."
        guards.append(Guard(scope.frequency, "not zero", cause, given.frequency.at, remedy))
        guards += floquet.periodic_guards(generator)
        if order == floquet.PROPAGATED:
            timed = Equations(terms, generator.layout, 0, start, generator.drifts, scope.frequency)
            return timed, guards
        terms = floquet.extend(terms, generator.layout.size, scope.frequency, order)
    return Equations(terms, generator.layout, order, start, generator.drifts), guards


def _read_laws(
    scope: Scope, laws: Mapping[str, Distribution], in_lindbladian: frozenset[str]
) -> tuple[list[list[Spread]], list[Guard]]:
    """For each averaged parameter a chain of random variables, innermost first; and the guards."""
    config, chains, guards = scope.config, [], []
    for name, law in laws.items():
        plain = Scope(config, scope.swept, scope.shifted, set(laws) - {name})
        chain, own_guards = read_spreads(plain, name, law)
        if member(name) not in in_lindbladian and not plain.is_parameter(name):
            cause = f"the distribution is for '{name}', which is not a parameter"
            raise InputError(cause, law.at, did_you_mean(name, config.parameters, "parameter"))
        chains.append(chain)
        guards += own_guards
        scope.used |= plain.used
    return chains, guards


def _typical_value(axis: Array) -> float:
    """A value off the ends and the middle of the axis, where a coefficient may happen to vanish."""
    return 0.8713 * axis.max() + 0.1287 * axis.min()


def _drive(
    reader: ObservableScope, generator: Generator, equations: Equations, observables: Iterable[Node]
) -> Drive:
    """What the Lindbladian and the observables ask of the Floquet order."""
    # The parameters of the terms that depend on time, and those of their laws.
    driving = frozenset().union(*(node.free for node in generator.terms if PHASE in node.free))
    driving = driving.union(*(each.free for each in reader.spreads if each.variable in driving))
    leaves = find(observables, StateLeaf) if driving else []
    orders = (sum(name in driving for name in leaf.order) for leaf in leaves)
    return Drive(
        frequency=reader.frequency or build.ONE,
        shapes=floquet.shapes_in(generator.terms),
        weights=tuple(reader.time.weights),
        harmonic=reader.time.highest_harmonic,
        derivatives=max(orders, default=0),
        top_harmonics=top_harmonics(reader, equations),
    )


def _differentiated(config: Config, functions: Sequence[ObservableFunction]) -> set[str]:
    """The parameters that some observable takes a derivative in."""
    places = {f.name: f.differentiates for f in functions if f.differentiates is not None}
    nodes = (node for given in config.observables.values() for node in syntax.walk(given))
    calls = (node for node in nodes if isinstance(node, syntax.Call) and node.function in places)
    named = (by for call in calls for by in call.arguments[places[call.function] :][:1])
    return {by.name for by in named if isinstance(by, syntax.Name) and by.name in config.parameters}


def _innermost_first(
    chains: list[list[Spread]],
    config: Config,
    equations: Equations,
    typical: Mapping[str, float],
) -> tuple[Spread, ...]:
    """The random variables in the order of their integrals, innermost first.

    Only the innermost has a closed form. It goes to a parameter that enters the Lindbladian
    linearly: the config's `perturbation`, or else the one whose width changes the Lindbladian most.
    """
    evaluate = Evaluator({**typical, **{s.variable: 1.0 for chain in chains for s in chain}})

    def merit(chain: list[Spread]) -> tuple[bool, bool, float]:
        variable, reach = chain[0].variable, 0.0
        splits = [(linear.separate(node, variable), term) for node, term in equations.terms.items()]
        is_linear = all(split.keys() <= {build.ONE, Var(variable)} for split, _ in splits)
        for split, term in splits:
            if Var(variable) in split and len(term.values):
                slope = build.multiply(split[Var(variable)], chain[0].scale)
                reach += np.max(abs(evaluate(slope).value)) * abs(term.values).max()
        chosen = config.perturbation is not None and member(config.perturbation[0]) == variable
        return is_linear and reach > 0, chosen, reach

    ordered = sorted(chains, key=merit, reverse=True) if len(chains) > 1 else chains
    return tuple(spread for chain in ordered for spread in chain)
