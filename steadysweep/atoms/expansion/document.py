"""The whole text: a heading on the atom, and then the sections."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from steadysweep.algebra import build
from steadysweep.atoms.expansion.beams import Beams
from steadysweep.atoms.expansion.dynamics import Dynamics, has_dark_share
from steadysweep.atoms.expansion.own_terms import OwnTerms
from steadysweep.atoms.expansion.sheet import Sheet, commented, quoted
from steadysweep.atoms.recipe import AtomRecipe
from steadysweep.atoms.structure.motion import Motion
from steadysweep.atoms.structure.vapour import Vapour
from steadysweep.atoms.summary import axis_in_words, levels_in_words
from steadysweep.config.expr import syntax
from steadysweep.config.overrides import model_expressions
from steadysweep.config.records import Config
from steadysweep.errors import InputError
from steadysweep.model.language.master_equation import build_generator


@dataclass(frozen=True)
class Expansion:
    text: str
    command: str  # solve or average: the one that gives the atom's numbers
    warnings: tuple[str, ...]  # on what the text leaves out


def expansion(config: Config, averaged: bool, needed: frozenset[str]) -> Expansion:
    """The plain config. `needed` are the parameters that vary, and `averaged` keeps their laws.

    Each other parameter stays one too, unless it is complex or the model's form rests on its value,
    as that of a loop of beams does.
    """
    laws = config.distribution if averaged else {}
    as_given = AtomRecipe(config, needed, (), laws)
    as_given.assembled(build_generator(as_given.scope), ())  # which tells whether the atom rests
    real = [
        n for n in config.parameters if as_given.scope.unaveraged(n, config.parameters[n].at).real
    ]
    with suppress(InputError):
        return _written(as_given, needed.union(real), averaged)
    found, kept = _written(as_given, needed, averaged), needed
    for name in real:
        with suppress(InputError):
            found, kept = _written(as_given, kept | {name}, averaged), kept | {name}
    return found


def _written(as_given: AtomRecipe, variables: frozenset[str], averaged: bool) -> Expansion:
    config = as_given.config
    recipe = AtomRecipe(config, variables, (), config.distribution if averaged else ())
    lab, scope = recipe.lab, recipe.scope
    directions = (lab.lights[name].direction for name in [*lab.strong, *recipe.weak])
    vapour = replace(recipe.vapour, motion=Motion(lab, directions))
    labels = [*vapour.sublevels.labels, *["dark"] * has_dark_share(vapour)]
    sheet = Sheet(_names_in(config, vapour), labels, scope.frequency)
    _write_space(sheet, vapour)

    # Transit that may be swept to zero cannot be relied on to unpolarize the atoms.
    transit = as_given.lab.transit
    rests = as_given.rests and (build.is_zero(transit) or bool(transit.free))
    dynamics = Dynamics(sheet, vapour, rests)
    own = OwnTerms(sheet, scope, dynamics)
    own.write_parameters()
    dynamics.write_velocities()
    dynamics.write_hamiltonian()
    beams = Beams(sheet, dynamics, recipe.modes, turn=not (config.hamiltonian or config.lindblad))
    dynamics.write_jumps(renewed=rests or not build.is_zero(transit))
    own.write_terms()
    left_out = own.write_observables(beams)
    own.write_sweep(averaged)

    warnings = [f"the observable '{name}' is left out: {why}." for name, why in left_out.items()]
    if config.distribution and not averaged:
        warnings.append("the distribution is left out, as `solve` leaves it. Add --average for it.")
    if fixed := [name for name in config.parameters if name not in variables]:
        warnings.append(f"these parameters are written as their values: {', '.join(fixed)}.")
    command = "average" if averaged or vapour.motion.spreads else "solve"
    paragraphs = [
        f"An atom written out by `steadysweep expand`. Run it with `steadysweep {command}`. "
        "Energies are in rad/us and rates in 1/us.",
        *_on_the_atom(vapour),
        *(warning[0].upper() + warning[1:] for warning in warnings),
    ]
    heading = "\n#\n".join("\n".join(commented(each)) for each in paragraphs)
    titles = {
        "name": f"{config.name}_expanded",
        "description": " ".join(config.description.split()),
    }
    named = "".join(f"{key}: {quoted(text)}\n" for key, text in titles.items() if text)
    return Expansion(f"{heading}\n\n{named}\n{sheet.text()}", command, tuple(warnings))


def _names_in(config: Config, vapour: Vapour) -> set[str]:
    """Those that a new definition must not take."""
    nodes = (node for tree in model_expressions(config) if tree for node in syntax.walk(tree))
    names = {node.name for node in nodes if isinstance(node, syntax.Name)}
    populations = (f"P_{level}" for level in vapour.lab.atom.levels)  # the default observables
    return names.union(
        config.parameters, config.sweep, config.operators, config.observables, populations
    )


def _write_space(sheet: Sheet, vapour: Vapour) -> None:
    first = "isotope, " * (len(vapour.lab.abundances) > 1)
    dark = " `dark` holds what the abundances leave." * has_dark_share(vapour)
    sheet.comment("spaces", f"Each sublevel is named by its {first}level, F and mF.{dark}")
    listed = ", ".join(quoted(label).replace(" ", "\0") for label in sheet.labels)
    sheet.line("spaces", "atom:")
    sheet.line("spaces", "  levels: [")
    for line in textwrap.wrap(listed, 92, break_on_hyphens=False):
        sheet.line("spaces", "    " + line.replace("\0", " "))
    sheet.line("spaces", "  ]")


def _on_the_atom(vapour: Vapour) -> Iterator[str]:
    lab, frames = vapour.lab, vapour.frames
    x, y, z = map(axis_in_words, vapour.symmetry.axes)
    yield (
        f"Levels: {levels_in_words(vapour.sublevels)}. mF is about {z}: the atom's x, y and z are "
        f"the laboratory's {x}, {y} and {z}."
    )
    for level, path in frames.paths.items():
        if path:
            steps = " ".join(f"{'+' if n > 0 else '-'} {beam}" for beam, n in path.items())
            yield f"The frame of {level} turns at the frequency of {frames.roots[level]} {steps}."
    for isotope in lab.abundances:
        constants = lab.atom.constants[isotope]
        terms = {
            s: constants.terms[s]
            for s in dict.fromkeys(str(each.state) for each in lab.atom.levels.values())
        }
        each = (
            f"{state}: {term.frequency / 1e6:.13g} MHz, A = {(term.A or 0) / 1e6:.13g} MHz, "
            f"B = {term.B / 1e6:.10g} MHz, gJ = {term.gJ:.10g}."
            for state, term in terms.items()
        )
        yield (
            f"{isotope}: mass {constants.mass:.12g} u, I = {constants.spin:g}, "
            f"gI = {constants.gI:.10g}. {' '.join(each)} Source: {constants.source}"
        )
