"""What a study would do, found without solving."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from steadysweep.algebra.build import ONE
from steadysweep.algebra.linear import fixed
from steadysweep.algebra.nodes import PHASE
from steadysweep.atoms import dependence
from steadysweep.atoms.recipe import AtomRecipe
from steadysweep.atoms.structure.vapour import Vapour
from steadysweep.config.records import Config
from steadysweep.errors import InputError
from steadysweep.model.language.baths import read_environment
from steadysweep.model.language.master_equation import build_generator, coefficients_in
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.language.scope import shown
from steadysweep.solver.pencils import affine_in
from steadysweep.study.drives import demands_of
from steadysweep.study.orders import confirming_order, first_plan
from steadysweep.study.preparation import prepare
from steadysweep.sweep.duration import seconds_for
from steadysweep.sweep.footprint import footprint
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan
from steadysweep.verify.cautions import unused_warnings

_MOST_DESCRIBED = 100  # parameters; the Lindbladian's coefficients are built again for each


@dataclass(frozen=True)
class Outline:
    """The sizes, the engine and the forecast cost that `steadysweep check` prints."""

    spaces: Mapping[str, int]
    dimension: int
    unknowns: int
    solved_unknowns: int
    axes: Mapping[str, int]
    entry: Mapping[str, str]  # how each parameter enters, in words
    observables: tuple[str, ...]
    engine: str
    perturbation: str | None  # what the poles are in, if there are any
    memory: float  # bytes at the peak
    seconds: float
    assumed_order: int | None  # the Floquet order that those two rest on, if the run is to find it
    warnings: tuple[str, ...]
    atom: Vapour | None
    closed_forms: tuple[str, ...]  # the weak beams that take no equations


def outline(config: Config, options: Options, averaged: bool) -> Outline:
    plan = first_plan(partial(prepare, config, options, averaged), options)
    model, equations = plan.model, plan.model.equations
    largest, assumed = plan, None
    if config.floquet and config.floquet.order is None and not equations.propagated:
        # It goes at least to the confirming order.
        with suppress(InputError):
            order = confirming_order(plan, demands_of(model))
            largest = prepare(config, options, averaged, order)
        assumed = largest.model.equations.order
    names = list(dict.fromkeys([*config.sweep, *config.parameters]))[:_MOST_DESCRIBED]
    laws = config.distribution if averaged else ()
    atom = AtomRecipe(config, config.sweep, model.shifted, laws) if config.apparatus else None
    return Outline(
        {site.name: site.size for site in model.hilbert.sites},
        model.dimension,
        equations.size,
        len(equations.kept),
        {name: len(values) for name, values in model.axes.items()},
        {name: _entry(config, name, equations.propagated) for name in names},
        tuple(model.observables),
        plan.engine + ", by the propagator over a period" * equations.propagated,
        _poles_in(plan),
        footprint(largest, options),
        seconds_for(plan) + (0 if largest is plan else seconds_for(largest)),
        assumed,
        tuple(unused_warnings(model)),
        atom.vapour if atom else None,
        tuple(name for name in atom.weak if name not in atom.blocks) if atom else (),
    )


def _poles_in(plan: Plan) -> str | None:
    if not plan.cost.poles:
        return None
    return shown(plan.model.spreads[0].variable) if plan.model.spreads else plan.axis


def _entry_under_baths(config: Config, name: str, others: list[str]) -> str | None:
    """None for a parameter that changes nothing."""
    scope = OperatorScope(config, [*config.sweep, name, *others])
    try:
        environment = read_environment(scope, build_generator(scope))
    except InputError:
        return "sets a size or another fixed number"
    assert environment is not None
    if any(name in node.free for node in environment.hamiltonian.terms):
        return "moves the levels that the baths act on: one solve a point"
    of_jumps = (node for pair in environment.jumps for each in pair for node in each.terms)
    if name in environment.variables.union(*(node.free for node in of_jumps)):
        return "changes the dissipation alone: one solve a point, on the same levels"
    return None


def _entry(config: Config, name: str, propagated: bool) -> str:
    """How a parameter enters the Lindbladian, in words."""
    others = [*config.distribution, *(config.perturbation or ())[:1]]
    swept, elsewhere = [*config.sweep, name, *others], None
    try:
        if config.apparatus:
            atom = AtomRecipe(config, swept, (), ())
            coefficients = (*coefficients_in(atom.scope), *dependence.coefficients(atom))
            elsewhere = dependence.other_entry(atom, name)
        else:
            coefficients = coefficients_in(OperatorScope(config, swept))
    except InputError:
        return "sets a size or another fixed number"
    if config.baths and (words := _entry_under_baths(config, name, others)):
        return words
    if not any(name in coefficient.free for coefficient in coefficients):
        return elsewhere or "does not change the Lindbladian at these values"
    if propagated:
        return "one propagator a point"
    affine = affine_in(tuple(fixed(each, PHASE, ONE) for each in coefficients), name)
    if affine is None:
        return "nonlinearly: one solve a point"
    return "linearly" if affine.linear else "through one function, which is expanded in"
