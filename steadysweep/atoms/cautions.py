"""Warnings on an apparatus whose model may not be what its author has in mind."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Const, Node
from steadysweep.arrays import Array
from steadysweep.atoms.language import beams_read
from steadysweep.atoms.structure.decay import Decay
from steadysweep.atoms.structure.frames import Frames, makes_fringes
from steadysweep.atoms.structure.laboratory import Laboratory
from steadysweep.atoms.structure.sublevels import MAGNETON, PER_HERTZ, hyperfine_shift
from steadysweep.config.apparatus import Level
from steadysweep.config.expr import syntax
from steadysweep.config.records import Config
from steadysweep.model.language.scope import Scope, shown
from steadysweep.species.records import Isotope
from steadysweep.species.table import ISOTOPES

# A Zeeman shift over the splitting to a level that is left out. Line strengths change by as much.
_MIXING = 0.02
_WHOLE = 0.99  # abundances that add up to less were hardly meant as all there is
_SAMPLES = 4096  # of the sweep, at which the field or the temperature is looked at
_NEAR_MELTING = 0.5  # K, over which the vapour pressure rises by as much as it steps
_SHIFTED = 0.1  # of the transit rate, which is the least half width of a ground-state resonance
_SLOW = 0.01  # of a line's half width: sidebands so near meet what the carrier does, to about this


def cautions(
    config: Config, lab: Laboratory, frames: Frames, axes: Mapping[str, Array]
) -> Iterator[str]:
    for measure in lab.apparatus.measures():
        if measure.unit.endswith("Hz") and _has_factor_pi(measure.expression):
            yield (
                f"{measure.at}: a value in {measure.unit} is multiplied by 2 pi already. "
                "Leave out the pi, unless it is meant twice."
            )
    shares = [each.value.real for each in lab.abundances.values() if isinstance(each, Const)]
    if len(shares) == len(lab.abundances) and sum(shares) < _WHOLE:
        yield (
            f"{lab.atom.at}: the abundances add up to {sum(shares):.3g}. They are used as given, "
            "so the rest of the density is taken to be dark."
        )
    yield from _on_cell(config, lab, axes)
    squares = _sampled(lab.magnetic_field.squared_length, config, lab, axes)
    tesla = float(np.sqrt(np.fmax.reduce(squares, initial=0)))
    for name, level in lab.atom.levels.items():
        constants = {isotope: lab.atom.constants[isotope] for isotope in lab.abundances}
        for text in dict.fromkeys(_on_level(level, constants, tesla)):
            yield f"{level.at}: the level '{name}' {text}"
    yield from _on_ground(config, lab, axes, tesla)
    yield from _on_sidebands(config, lab, axes)
    yield from _on_fringes(lab, frames)


def _on_fringes(lab: Laboratory, frames: Frames) -> Iterator[str]:
    for name, loop in frames.loops.items():
        lights = {each: light for each, light in lab.lights.items() if each in loop}
        has_phase = any(light.polarization.free for light in lights.values())
        if makes_fringes(lab, loop) and not has_phase:
            names = " and ".join(f"'{each}'" for each in lights)
            yield (
                f"{lights[name].given.at}: the beams {names} interfere, and the atom sits at the "
                "origin of their fringes. For a cloud, multiply one polarization by exp(1j*phase), "
                "and average over a uniform 'phase'."
            )


def _on_ground(
    config: Config, lab: Laboratory, axes: Mapping[str, Array], tesla: float
) -> Iterator[str]:
    """Resonances within the ground state are so narrow that a slight mixing of its F shows."""
    first = next(iter(lab.atom.levels.values()))
    lowers = (lab.atom.levels[light.given.couples[0]].state for light in lab.strong.values())
    if first.state not in lowers or not first.kept or len(first.kept) > 1:
        return
    shift = 0.0  # Hz, of the splitting at mF = 0: Breit and Rabi's formula to second order
    for isotope in lab.abundances:
        constants, state = lab.atom.constants[isotope], first.state
        low, high = (
            hyperfine_shift(constants, state, F) for F in constants.hyperfine_levels(state)
        )
        zeeman = constants.terms[str(state)].gJ * MAGNETON * tesla / PER_HERTZ
        shift = max(shift, zeeman**2 / (2 * float(abs(high - low))))
    if 0 < _SHIFTED * _sampled(lab.transit, config, lab, axes).min() < PER_HERTZ * shift:
        yield (
            f"{first.at}: a ground level of one F has no quadratic Zeeman shift. At "
            f"{1e4 * tesla:.3g} G that moves the hyperfine resonance by {shift:.3g} Hz. If it "
            "matters, remove the 'F', or add the shift as a term of 'hamiltonian'."
        )


def _on_sidebands(config: Config, lab: Laboratory, axes: Mapping[str, Array]) -> Iterator[str]:
    """Under `floquet`, a weak beam's sidebands cross the cell as the beam itself does."""
    if config.floquet is None:
        return
    frequency = Scope(config, config.sweep).real(config.floquet.frequency, "a frequency")
    fastest = abs(_sampled(frequency, config, lab, axes)).max()
    driven = {level for light in lab.strong.values() for level in light.given.couples}
    for name, mention in beams_read(config, "transmission").items():
        couples = lab.lights[name].given.couples
        decay = Decay(lab, next(iter(lab.abundances))).total(couples[1])
        width = _sampled(build.add(decay, lab.broadening), config, lab, axes).min() / 2
        if not driven.isdisjoint(couples):  # a strong beam may then make far narrower lines
            width = _sampled(lab.transit, config, lab, axes).min()
        if fastest > _SLOW * width:
            yield (
                f"{mention.at}: under `floquet`, '{name}' crosses the cell with the susceptibility "
                "of each instant. That needs a thin cell, or a drive far slower than the narrowest "
                "line that the beam sees. For a small modulation, transfer() holds at any depth."
            )


def _on_cell(config: Config, lab: Laboratory, axes: Mapping[str, Array]) -> Iterator[str]:
    if not (lab.cell and lab.cell.temperature and lab.temperature):
        return
    at, ground = lab.cell.temperature.at, lab.element.ground
    lowers = (lab.atom.levels[light.given.couples[0]].state for light in lab.strong.values())
    if lab.moves and lab.cell.transit is None and not config.lindblad and ground in lowers:
        yield (
            f"{at}: the cell has no 'transit', so atoms stay in the beam for ever and any light "
            "pumps them fully. Give the rate, such as 100 kHz, or 0 Hz if that is meant."
        )
    if lab.cell.density is None and lab.temperature.free:
        above = _sampled(lab.temperature, config, lab, axes) - lab.element.melting
        if abs(above).min() < _NEAR_MELTING:
            yield (
                f"{at}: the vapour pressure's formula changes where the metal melts, at "
                f"{lab.element.melting:.2f} K, and steps there by a few per cent. Give a 'density' "
                "if that matters."
            )


def _has_factor_pi(given: syntax.Expression) -> bool:
    match given:
        case syntax.Terms(terms=pairs):
            return any(_has_factor_pi(term) for _, term in pairs)
        case syntax.Factors(factors=pairs):
            return any(power > 0 and _has_factor_pi(factor) for power, factor in pairs)
    return isinstance(given, syntax.Name) and given.name in ("pi", "\u03c0")


def _on_level(level: Level, isotopes: Mapping[str, Isotope], tesla: float) -> Iterator[str]:
    field = f"a field of {1e4 * tesla:.3g} G"
    for name, constants in isotopes.items():
        term, existing = constants.terms[str(level.state)], constants.hyperfine_levels(level.state)
        if term.A is None:
            yield f"has no hyperfine splitting here, as ARC has none for {level.state} of {name}."
        if len(isotopes) > 1 and str(level.state) not in ISOTOPES[name].terms:
            yield "is from ARC, whose isotope shifts may be 200 MHz off. Model one isotope."
        zeeman = MAGNETON * tesla / PER_HERTZ  # Hz
        shifts = {F: hyperfine_shift(constants, level.state, F) for F in existing}
        kept = set(level.kept or existing) & set(existing)
        gaps = [abs(shifts[a] - shifts[b]) for a in kept for b in shifts.keys() - kept]
        if gaps and abs(term.gJ) * float(level.state.J) * zeeman / 2 > _MIXING * min(gaps):
            yield (
                f"keeps only some F, which {field} mixes with the others. That is left out. "
                "If no beam needs the F apart, remove its 'F'."
            )
        if term.fine_splitting and zeeman > _MIXING * term.fine_splitting:
            yield (
                f"is {term.fine_splitting / 1e6:.3g} MHz from the other J of its state, "
                f"with which {field} mixes it. That is left out."
            )


def _sampled(node: Node, config: Config, lab: Laboratory, axes: Mapping[str, Array]) -> Array:
    """Its values over the sweep. A parameter that is fitted or averaged has its written value."""
    plain = Scope(config, config.sweep)
    along = max(2, int(_SAMPLES ** (1 / max(1, len(node.free)))))
    ranges = {**axes, PHASE: np.linspace(0, 2 * np.pi, along + 2)[1:-1]}
    values: dict[str, Array] = {}
    for variable in node.free:
        if (name := shown(variable)) in ranges:
            every = np.sort(ranges[name])
            values[variable] = every[np.linspace(0, len(every) - 1, along).astype(int)]
        else:
            is_shift = variable in lab.shifts or name not in config.parameters
            given = Const(0.0) if is_shift else plain.scalar(config.parameters[name])
            values[variable] = np.array([given.value.real if isinstance(given, Const) else 0.0])
    mesh = dict(zip(values, np.ix_(*values.values()), strict=True))
    return np.ravel(Evaluator(mesh)(node).value)
