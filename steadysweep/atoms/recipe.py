"""Builds the Model of a config with an atom, by the steps of `model.build`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Node, Spread, Var
from steadysweep.atoms import language
from steadysweep.atoms.cautions import cautions
from steadysweep.atoms.equations.blocks import independent_parts
from steadysweep.atoms.equations.lindbladian import add_atom, keeps_unpolarized, trace_pins
from steadysweep.atoms.equations.mirror import mirror_fold
from steadysweep.atoms.equations.readings import AtomCatalogue
from steadysweep.atoms.equations.weak import Probe, with_responses
from steadysweep.atoms.language import AtomScope, beams_read, calls_in, names_sublevels
from steadysweep.atoms.light import optics
from steadysweep.atoms.light.thick_cell import Passage
from steadysweep.atoms.light.undriven import is_undriven
from steadysweep.atoms.structure import symmetry
from steadysweep.atoms.structure.frames import rotating_frames
from steadysweep.atoms.structure.laboratory import Laboratory
from steadysweep.atoms.structure.motion import Motion
from steadysweep.atoms.structure.sublevels import Sublevels
from steadysweep.atoms.structure.vapour import Vapour, total
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.config.expr import syntax
from steadysweep.config.records import Config
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.model import Model, OpenSystem
from steadysweep.model.recipe import Recipe
from steadysweep.observables import calculus, expectation, periodic
from steadysweep.observables.response import linearization

# The functions that rest on expectation values alone, and so hold where the equations are not just
# one atom's Lindbladian.
_OF_MEANS = {"current"} | {
    each.name
    for kind in (expectation, periodic, calculus, linearization)
    for each in kind.FUNCTIONS
}


class AtomRecipe(Recipe):
    rests = False  # whether the state is set to the unpolarized ground, in place of its equations

    def __init__(
        self, config: Config, swept: Iterable[str], shifted: Iterable[str], averaged: Iterable[str]
    ) -> None:
        assert config.apparatus
        self.config, sublevels = config, Sublevels(config.apparatus.atom)
        self.scope: AtomScope = AtomScope(config, swept, shifted, averaged)
        self.scope.hold(sublevels, symmetry.UNKNOWN.axes)
        self.lab = lab = Laboratory(config.apparatus, self.scope)
        self._has_own_terms = bool(config.hamiltonian or config.lindblad)
        frames, about_z = rotating_frames(lab), self._has_own_terms or names_sublevels(config)
        chosen = symmetry.UNKNOWN if about_z else symmetry.best_symmetry(lab, frames)
        self.scope.hold(sublevels, chosen.axes)

        self.modes = {
            name: [lab.lights[name].polarization] for name in self._read(*optics.FUNCTIONS)
        }
        self._has_transfer = has_transfer = any(calls_in(config, "transfer"))
        transmitted = self._read("transmission")
        for name in transmitted:
            free = lab.lights[name].polarization.free
            modulated = PHASE in free or (has_transfer and bool(free))
            self.modes[name] = chosen.modes(lab.lights[name], modulated)
        self.weak = [name for name in self.modes if name not in lab.strong]
        at_rest = Vapour(lab, sublevels, frames, chosen, Motion(lab, []))
        solved = [name for name in self.weak if not self._has_closed_form(at_rest, name)]
        directions = (lab.lights[name].direction for name in [*lab.strong, *solved])
        self.vapour = replace(at_rest, motion=Motion(lab, directions))
        self.blocks: dict[str, range] = {}
        for name in solved:
            first = 1 + sum(map(len, self.blocks.values()))
            self.blocks[name] = range(first, first + len(self.modes[name]))
        self.passages = {
            name: Passage(name, modes, [m.overlap(light.polarization) for m in modes], phased)
            for name in transmitted
            if (light := lab.strong.get(name))
            for modes, phased in [(self.modes[name], has_transfer or frames.in_loop(name))]
        }
        self.envelopes = {
            name: f"<envelope of {name}>"
            for name in transmitted
            if has_transfer and name in self.blocks
        }
        along = (v for each in self.passages.values() for v in each.variables)
        self.variables = frozenset([*along, *self.envelopes.values()])
        if config.initial is not None and (self.weak or len(lab.abundances) > 1):
            remedy = "Remove it. A 'transit' rate in the cell makes the steady state unique."
            raise InputError(
                "'initial' needs one isotope and no weak beam", config.initial.at, remedy
            )

    def _read(self, *functions: str) -> list[str]:
        """The beams that the observables hand to these functions."""
        named = beams_read(self.config, *functions)
        return [name for name in self.lab.lights if name in named]

    def _has_closed_form(self, vapour: Vapour, name: str) -> bool:
        """A modulation or a further law needs the poles and the delays that only equations have."""
        is_plain = not (self._has_own_terms or self.config.floquet or self.scope.averaged)
        return is_plain and not self._has_transfer and is_undriven(vapour, name)

    @property
    def _no_lindbladian(self) -> tuple[str, str] | None:
        """Why the equations are not just one atom's Lindbladian, and the remedy; else None."""
        if len(self.lab.abundances) > 1:
            return "a mixture of isotopes", f"Name one, such as {next(iter(self.lab.abundances))}."
        if self.weak:
            return "a run that reads a weak beam", "Move it to a config that reads no weak beam."
        if self.rests:
            return "an atom that nothing drives", "Add a strong beam on the ground level."
        return None

    def assembled(self, generator: Generator, functions: Sequence[ObservableFunction]) -> Generator:
        vapour, sublevels = self.vapour, self.vapour.sublevels
        fields = {name: light.polarization for name, light in self.lab.strong.items()}
        add_atom(generator, vapour, fields | {n: each.field for n, each in self.passages.items()})
        # With transit and no weak beam the equations give that state anyway, and its dynamics too.
        may_rest = self.config.initial is None and (self.weak or build.is_zero(self.lab.transit))
        self.rests = bool(may_rest) and keeps_unpolarized(generator, sublevels)
        if self.blocks or self.rests:
            probes = [self._probe(name, mode) for name in self.blocks for mode in self.modes[name]]
            generator = with_responses(generator, sublevels, probes, self.rests)
        generator.terms[build.ONE].append(trace_pins(generator.layout, sublevels))
        return generator

    def _probe(self, name: str, mode: Vector) -> Probe:
        vapour, light = self.vapour, self.lab.lights[name]
        if name in self.envelopes:
            mode = mode.scaled(build.add(build.ONE, Var(self.envelopes[name])))
        drives = [vapour.dipole(isotope, light, mode) for isotope in self.lab.abundances]
        beats = {isotope: vapour.beat(isotope, name) for isotope in self.lab.abundances}
        return Probe(total(drives, vapour.sublevels.size), beats)

    def spreads(self) -> list[Spread]:
        return self.vapour.motion.spreads

    def catalogue(self, equations: Equations, variables: frozenset[str]) -> Catalogue:
        return AtomCatalogue(equations, variables, self.vapour.sublevels, self.lab.abundances)

    def functions(self, common: Sequence[ObservableFunction]) -> list[ObservableFunction]:
        beams = optics.Optics(self.vapour, self.modes, self.blocks, self.passages, self.envelopes)
        operator: Any = self.scope.levels.called
        own = {
            **{name: getattr(beams, name) for name in optics.FUNCTIONS},
            **dict.fromkeys(language.OPERATORS, operator),
            "population": lambda scope, call: scope.expectation(operator(scope, call)),
        }
        refusal = self._no_lindbladian
        kept = [
            replace(each, to_node=partial(_refuse, *refusal))
            if refusal and each.name not in _OF_MEANS
            else each
            for each in common
        ]
        return [*kept, *(ObservableFunction(name, to_node) for name, to_node in own.items())]

    def finished(self, model: Model) -> Model:
        transit, refusal, rates = self.lab.transit, self._no_lindbladian, model.proving_rates
        # Transit damps everything. So does decay, where the state is set and only X is solved for.
        if self.rests and not self._has_own_terms:
            rates = ()
        elif not build.is_zero(transit) and not self.config.lindblad:
            rates = (transit,) if transit.free else ()
        elif refusal:
            rates = None
        model = replace(model, proving_rates=rates)
        if not (refusal or np.array_equal(axes := self.vapour.symmetry.axes, np.eye(3))):
            turn = self.vapour.sublevels.rotation(axes)  # saved states are about the z axis
            model = replace(model, equations=replace(model.equations, turn=turn))
        return replace(
            model,
            guards=tuple(dict.fromkeys([*self.lab.guards, *model.guards])),
            parts=self._parts(model),
            cautions=tuple(cautions(self.config, self.lab, self.vapour.frames, model.axes)),
            no_states=refusal,
        )

    def _parts(self, model: Model) -> tuple[OpenSystem, ...]:
        equations = model.equations
        is_trivial = self.rests and not self.blocks
        # An atom at rest stays whole, so that its eigenbasis can be saved.
        if is_trivial or equations.start is not None or not (model.spreads or self._no_lindbladian):
            return ()
        probes = [(self.lab.lights[n], mode) for n in self.blocks for mode in self.modes[n]]
        mirror = mirror_fold(self.vapour, probes, equations.layout, equations.terms.values())
        return independent_parts(model, self.vapour.sublevels, mirror)


def _refuse(what: str, remedy: str, scope: ObservableScope, call: syntax.Call) -> Node:
    raise InputError(f"{call.function}() is not defined for {what}", call.at, remedy)
