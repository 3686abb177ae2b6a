"""Builds the Model that a Config describes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from steadysweep.algebra import build, linear
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Expect, Node, Spread, StateLeaf, Var, find
from steadysweep.arrays import Array, noise
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.config.records import Config
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.hilbert.operators import Operator, dense
from steadysweep.model.hilbert.spaces import Site
from steadysweep.model.language.axes import sweep_axes
from steadysweep.model.language.master_equation import build_generator
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.language.scope import Scope, member
from steadysweep.model.language.spreads import read_spreads
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.lindblad.superoperators import Entries, require_room, to_unknowns
from steadysweep.model.lindblad.uniqueness import proving_rates
from steadysweep.model.model import Drive, Model

FIRST_AUTOMATIC_ORDER = 4


def assemble_model(
    config: Config,
    functions: Sequence[ObservableFunction],
    averaged: bool,
    order: int | None,
    varied: Iterable[str],
) -> Model:
    """The model, with observables that may call the `functions`. See `build_model`."""
    try:
        return _build(config, functions, averaged, order, [*config.sweep, *varied])
    except RecursionError:
        cause = "the definitions, once put into each other, are nested past the limit"
        raise InputError(f"{config.source.label}: {cause}", remedy="Flatten them.") from None


def _build(
    config: Config,
    functions: Sequence[ObservableFunction],
    averaged: bool,
    order: int | None,
    swept: list[str],
) -> Model:
    axes = sweep_axes(config)
    laws = config.distribution if averaged else {}
    shifted = _differentiated(config, functions) - set(swept)
    scope = OperatorScope(config, swept, shifted, laws)
    for name, given in config.parameters.items():
        scope.unaveraged(name, given.at)
    for name, definition in config.operators.items():
        scope.named(name, definition.at)
    require_room(4 * scope.hilbert.size**2)
    generator = build_generator(scope)
    guards = list(generator.guards)
    terms = {node: Entries.joined(pieces) for node, pieces in generator.terms.items()}
    if config.floquet and scope.frequency is not None:
        if order is None and config.floquet.order is not None:
            order = scope.whole(config.floquet.order, "the Floquet order", 0, MAX_FLOQUET_ORDER)
        order = FIRST_AUTOMATIC_ORDER if order is None else order
        cause, remedy = "the frequency of a periodic drive is zero", "Leave zero out of the sweep."
        guards.append(
            Guard(scope.frequency, "not zero", cause, config.floquet.frequency.at, remedy)
        )
        guards += floquet.periodic_guards(generator)
        terms = floquet.extend(terms, generator.size**2, scope.frequency, order)
    equations = Equations(terms, generator.size, order, _initial_state(scope), generator.drifts)
    catalogue = Catalogue(equations, frozenset().union(*(node.free for node in terms)))

    chains = []
    for name, law in laws.items():
        plain = Scope(config, swept, shifted, set(laws) - {name})
        chain, own_guards = read_spreads(plain, name, law)
        if (
            member(name) not in catalogue.variables
            and name not in config.parameters
            and name not in swept
        ):
            remedy = did_you_mean(name, config.parameters, "parameter")
            raise InputError(
                f"the distribution is for '{name}', which is not a parameter", law.at, remedy
            )
        chains.append(chain)
        guards += own_guards
        scope.used |= plain.used
    # Off the ends and the middle of each axis, where a coefficient may happen to vanish.
    typical = dict.fromkeys(swept, 1.0) | dict.fromkeys(shifted, 0.0)
    typical |= {name: 0.8713 * axis.max() + 0.1287 * axis.min() for name, axis in axes.items()}
    spreads = _innermost_first(chains, config, equations, typical)
    positioned = frozenset().union(*(spread.free for spread in spreads))
    axes = {name: values for name, values in axes.items() if name not in laws or name in positioned}

    reader = ObservableScope(scope, functions, generator.jumps, catalogue, spreads, axes, order)
    observables = {name: reader.reported(name) for name in config.observables}
    driving = frozenset().union(*(node.free for node in generator.terms if PHASE in node.free))
    driving = driving.union(*(spread.free for spread in spreads if spread.variable in driving))
    leaves = find(observables.values(), StateLeaf) if driving else []
    return Model(
        config=config,
        hilbert=scope.hilbert,
        axes=axes,
        shifted=frozenset(shifted),
        spreads=spreads,
        equations=equations,
        catalogue=catalogue,
        observables=observables or _default_observables(reader),
        top_levels={
            site: _top_levels(reader, site) for site in scope.hilbert.sites if site.kind == "boson"
        },
        guards=tuple(dict.fromkeys([*guards, *reader.time.guards])),
        proving_rates=proving_rates(generator.jumps),
        series=tuple(dict.fromkeys(reader.series)),
        used=frozenset(scope.used),
        tolerance=config.tolerance,
        drive=Drive(
            scope.frequency or build.ONE,
            floquet.shapes_in(generator.terms),
            tuple(reader.time.weights),
            reader.time.highest_harmonic,
            max((sum(name in driving for name in leaf.order) for leaf in leaves), default=0),
            _top_harmonics(reader, catalogue, equations),
        ),
    )


def _differentiated(config: Config, functions: Sequence[ObservableFunction]) -> set[str]:
    """The parameters that some observable takes a derivative in."""
    places = {f.name: f.differentiates for f in functions if f.differentiates is not None}
    nodes = (node for given in config.observables.values() for node in syntax.walk(given))
    calls = (node for node in nodes if isinstance(node, syntax.Call) and node.function in places)
    named = (by for call in calls for by in call.arguments[places[call.function] :][:1])
    return {by.name for by in named if isinstance(by, syntax.Name) and by.name in config.parameters}


def _initial_state(scope: OperatorScope) -> Array | None:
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
    if remainder or populations[0] < -1e-12 * populations[-1] or populations[-1] <= 0:
        cause = "the initial state must be Hermitian, positive and not zero"
        raise InputError(cause, given.at, "Write a projector such as |g><g|, or a sum of them.")
    return to_unknowns(matrix / populations.sum())


def _innermost_first(
    chains: list[list[Spread]],
    config: Config,
    equations: Equations,
    typical: Mapping[str, float],
) -> tuple[Spread, ...]:
    """The closed form goes to the parameter whose spread moves the Lindbladian most."""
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


def _population(reader: ObservableScope, site: Site, levels: Array, weights: Array) -> Node:
    matrix = reader.hilbert.embed(site, levels, levels, weights)
    return linear.period_mean(reader.expectation(Operator.fixed(matrix)))


def _top_levels(reader: ObservableScope, site: Site) -> tuple[Node, ...]:
    top = site.size - 1
    groups = np.arange(1, site.size), np.array([top]), np.arange(max(top - 1, 1), site.size)
    return tuple(_population(reader, site, levels, np.ones(len(levels))) for levels in groups)


def _top_harmonics(reader: ObservableScope, catalogue: Catalogue, equations: Equations) -> Node:
    if equations.order is None:
        return build.ZERO
    real, imaginary = noise(2, equations.dimension, equations.dimension)
    first, _ = catalogue.functional(real + real.T + 1j * (imaginary - imaginary.T))
    blocks = range(max(1, equations.blocks - 4), equations.blocks)
    reads = (reader.of_state(Expect(catalogue.variables, (), first + block)) for block in blocks)
    return build.add(*(build.function("abs", read) for read in reads))


def _default_observables(reader: ObservableScope) -> dict[str, Node]:
    sites = reader.hilbert.sites
    if len(sites) == 1 and sites[0].kind == "levels":
        labels = enumerate(sites[0].labels)
        return {
            f"P_{label}": _population(reader, sites[0], np.array([i]), np.ones(1))
            for i, label in labels
        }
    # A spin lists its highest state first, and counts its excitations from the lowest.
    counts = {site: np.arange(site.size)[:: -1 if site.kind == "spin" else 1] for site in sites}
    return {
        f"n_{s.name}": _population(reader, s, np.arange(s.size), counts[s] * 1.0) for s in sites
    }
