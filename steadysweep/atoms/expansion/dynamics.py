"""Writes an atom's velocities, Hamiltonian and jumps.

The plain language has no weak beam, no mixture and no state that is simply set. Each has an exact
form in it, which the config's comments explain.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.atoms.expansion.sheet import Sheet, braced
from steadysweep.atoms.structure.vapour import Vapour, total
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.config.expr.printing import number, summed, times
from steadysweep.model.hilbert.operators import dense
from steadysweep.model.language.scope import shown

# Of the slowest decay. Any share below one is exact; this one leaves the rates close to the true.
_MIXING = 0.01
_SAME_SHARE = 12  # decimals to which the sublevels of one F have equal shares of a decay


def has_dark_share(vapour: Vapour) -> bool:
    """Whether the abundances may add up to less than one. A last level then holds the rest."""
    return not build.is_zero(build.subtract(build.ONE, build.add(*vapour.lab.abundances.values())))


class Dynamics:
    """`rests` is whether the atom is set to the unpolarized ground, for want of any relaxation."""

    def __init__(self, sheet: Sheet, vapour: Vapour, rests: bool) -> None:
        self._sheet, self.vapour, self._rests = sheet, vapour, rests
        self._lab, self._sublevels = vapour.lab, vapour.sublevels
        self._defined: dict[tuple[object, ...], str] = {}
        self.jumps: dict[str, list[str]] = defaultdict(list)  # by the name that they share

    def of(self, name: str, isotope: str) -> str:
        """A name for one isotope's quantity."""
        return f"{name}_{isotope}" if len(self._lab.abundances) > 1 else name

    def projector(self, isotope: str, level: str) -> str:
        if (key := ("projector", isotope, level)) not in self._defined:
            matrix = np.diag(1.0 * self._sublevels.where(isotope, level))
            name, note = self.of(f"on_{level}", isotope), f"the projector on {level}"
            self._defined[key] = self._sheet.matrix(name, matrix, note)
        return self._defined[key]

    def dipole(self, isotope: str, beam: str, polarization: Vector) -> str:
        light = self._lab.lights[beam]
        shape = tuple((c, part.tobytes()) for c, part in polarization.terms.items())
        if (key := ("dipole", isotope, beam, shape)) not in self._defined:
            earlier = sum(each[:3] == key[:3] for each in self._defined)
            along = ", ".join(
                _brief(self._sheet, Vector.fixed(a).overlap(polarization)) for a in np.eye(3)
            )
            self._defined[key] = self._sheet.operator(
                self.of(f"D_{beam}{earlier + 1 if earlier else ''}", isotope),
                self.vapour.dipole(isotope, light, polarization),
                f"e . d from {' to '.join(light.given.couples)} over the reduced element, "
                f"for e = [{along}]",
            )
        return self._defined[key]

    def coupling(self, isotope: str, beam: str) -> str:
        if (key := ("coupling", isotope, beam)) not in self._defined:
            self._defined[key] = self._sheet.parameter(
                self.of(f"Omega_{beam}", isotope),
                self.vapour.decays[isotope].coupling(self._lab.lights[beam]),
                "E0 times the reduced dipole, over hbar",
            )
        return self._defined[key]

    def write_velocities(self) -> None:
        sheet, spreads = self._sheet, self.vapour.motion.spreads
        for k, spread in enumerate(spreads, 1):
            name = sheet.fresh(f"v{k}" if len(spreads) > 1 else "v")
            sheet.variables[spread.variable] = name
            unit = "thermal speeds" if spread.scale is build.ONE else "m/s"
            whose = f"{shown(spread.variable)} of {next(iter(self._lab.abundances))}"
            sheet.entry("parameters", name, "0", f"the {whose}, in {unit}")
            law = {"type": "gaussian", "sigma": sheet.scalar(spread.scale)}
            sheet.line("distribution", f"{name}: {braced(law)}", "Maxwell's")

    def write_hamiltonian(self) -> None:
        sheet, vapour, size = self._sheet, self.vapour, self._sublevels.size
        for isotope in self._lab.abundances:
            energies = list(vapour.energies(isotope))
            note = "the hyperfine energies, each in the frame of its level"
            name = sheet.operator(self.of("H_hyperfine", isotope), total(energies[::2], size), note)
            sheet.entry("hamiltonian", None, name)
            for level, shift in zip(self._lab.atom.levels, energies[1::2], strict=True):
                first = np.argmax(self._sublevels.where(isotope, level))
                terms = shift.terms.items()
                if terms:
                    value = build.combine(*((c, dense(m)[first, first].real) for c, m in terms))
                    self.shift(isotope, [level], value, f"the detuning of the frame of {level}")
        field = self._lab.magnetic_field.turned(vapour.symmetry.axes)
        for axis, along, moment in zip(
            "xyz", np.eye(3), self._sublevels.magnetic_moment, strict=True
        ):
            if not build.is_zero(tesla := Vector.fixed(along).overlap(field)):
                note = f"mu_B (gJ J + gI I) along the atom's {axis}, for each tesla"
                zeeman = times(sheet.scalar(tesla), sheet.matrix(f"moment_{axis}", moment, note))
                sheet.entry("hamiltonian", None, zeeman, "the Zeeman term")
        for beam, light in self._lab.strong.items():
            for isotope in self._lab.abundances:
                dipole = self.dipole(isotope, beam, light.polarization)
                self.drive(self.coupling(isotope, beam), dipole, f"the beam {beam}")

    def shift(self, isotope: str, levels: Sequence[str], energy: Node, note: str) -> None:
        projector = summed(self.projector(isotope, level) for level in levels)
        self._sheet.entry("hamiltonian", None, times(self._sheet.scalar(energy), projector), note)

    def drive(self, coupling: str, dipole: str, note: str) -> None:
        self._sheet.entry("hamiltonian", None, f"{times('-0.5', coupling, dipole)} + h.c.", note)

    def write_jumps(self, renewed: bool) -> None:
        """`renewed` is whether fresh atoms come in, which then set the share of each isotope."""
        sheet, listed = self._sheet, self._sublevels.listed
        for jump in self.vapour.jumps():
            matrix = dense(jump.operator.terms[build.ONE])
            if jump.name is None:
                ground = sheet.matrix("on_ground", matrix, "the projector on the ground state")
                self.jump("broadening", {"rate": sheet.scalar(jump.rate), "operator": ground})
                continue
            lower, upper = (listed[place] for place in np.argwhere(matrix)[0])
            step = {-1: "plus", 0: "pi", 1: "minus"}[int(lower.m - upper.m)]
            name = self.of(f"{jump.name}_{step}", upper.isotope)
            note = (
                f"decay from {upper.level} to {lower.level} that changes mF by {lower.m - upper.m}"
            )
            rate = self._slowed(jump.rate, upper.isotope, upper.level)
            fields = {"rate": rate, "operator": sheet.matrix(f"c_{name}", matrix, note)}
            self.jumps[jump.name].append(self.jump(name, fields))
        self._write_losses()
        if not build.is_zero(self._lab.transit):
            sheet.comment("lindblad", "Transit: fresh, unpolarized atoms take the place of any.")
            self._renew("transit", sheet.scalar(self._lab.transit), np.ones(len(listed), bool))
        if self._rests:
            mixed = self._sublevels.where(None, *self._sublevels.ground_levels)
            self._renew("mixing", self._mixing, mixed)
        if not renewed and len(self._shares) > 1:
            self._write_initial()

    def jump(self, name: str, fields: dict[str, str]) -> str:
        self._sheet.line("lindblad", f"{(name := self._sheet.fresh(name))}: {braced(fields)}")
        return name

    def _write_losses(self) -> None:
        """The decay to states and to values of F that are not listed, which ends in the ground."""
        returns = (each for each in self.vapour.returns() if each.rate is not self._lab.transit)
        for isotope, rate, shares in returns:
            for level in self._lab.atom.levels if not build.is_zero(rate) else ():
                own = shares * self._sublevels.where(isotope, level)
                for sources in _runs(own.round(_SAME_SHARE)):
                    slowed = self._slowed(build.scale(own[sources[0]], rate), isotope, level)
                    into = self._sublevels.unpolarized(isotope)
                    self._refill(self.of(f"loss_of_{level}", isotope), slowed, sources, into)

    def _renew(self, name: str, rate: str, emptied: Array) -> None:
        """Each of these sublevels, and the dark one, empties into every isotope's ground state."""
        emptied = np.r_[emptied, np.ones(len(self._sheet.labels) - len(emptied))]
        for isotope, (share, into) in self._shares.items():
            for sources in _runs(emptied):
                self._refill(self.of(name, isotope), times(rate, share), sources, into)

    def _refill(self, name: str, rate: str, sources: range, into: Array) -> None:
        step = self._step
        for targets in _runs(into):
            first = self._sheet.ket_bra(targets[0], sources[0])
            fields = {
                "rate": f"{times(rate)} / {np.count_nonzero(into)}",
                "operator": f"{step}^i * {first} * dag({step})^j",
                "for": f"i in range({len(targets)}) for j in range({len(sources)})",
            }
            self.jump(name, fields)

    @cached_property
    def _step(self) -> str:
        note = "to the next sublevel, so that a loop can run over sublevels"
        return self._sheet.matrix("step", np.eye(len(self._sheet.labels), k=-1), note)

    @cached_property
    def _shares(self) -> dict[str, tuple[str, Array]]:
        """Each isotope's abundance, and the populations of its unpolarized ground."""
        sheet, abundances = self._sheet, self._lab.abundances
        found = {
            i: (sheet.scalar(a), self._sublevels.unpolarized(i)) for i, a in abundances.items()
        }
        if has_dark_share(self.vapour):
            rest = build.subtract(build.ONE, build.add(*abundances.values()))
            found["dark"] = sheet.scalar(rest), np.eye(len(sheet.labels))[-1]
        return found

    def _write_initial(self) -> None:
        sheet = self._sheet
        states = (
            times(share, sheet.matrix(f"unpolarized_{name}", np.diag(into), "its ground state"))
            for name, (share, into) in self._shares.items()
        )
        sheet.comment("initial", "Nothing turns one isotope into another, so this sets the shares.")
        sheet.line("initial", summed(states))

    @cached_property
    def _mixing(self) -> str:
        excited = [n for n in self._lab.atom.levels if n not in self._sublevels.ground_levels]
        decays = (decay.total(n) for decay in self.vapour.decays.values() for n in excited)
        lifetimes = build.add(*(build.divide(build.ONE, rate) for rate in decays))
        return self._sheet.parameter(
            "mixing_rate",
            build.divide(build.const(_MIXING), lifetimes if excited else build.ONE),
            "Not a property of the atom. It makes the unpolarized ground the steady state, and the "
            "decay of every other level is lowered by as much, so each line keeps its exact width. "
            "Set it to 0 before you drive the ground state with a beam that is not weak.",
        )

    def _slowed(self, rate: Node, isotope: str, level: str) -> str:
        text = self._sheet.scalar(rate)
        if not self._rests:
            return text
        whole = self._sheet.scalar(
            build.divide(build.ONE, self.vapour.decays[isotope].total(level))
        )
        return times(text, summed(["1", times("-1", self._mixing, whole)]))


def _runs(values: Array) -> Iterator[range]:
    """The stretches of places that have one value, other than zero."""
    for value, group in groupby(range(len(values)), key=values.__getitem__):
        if value:
            places = list(group)
            yield range(places[0], places[-1] + 1)


def _brief(sheet: Sheet, node: Node) -> str:
    """For a comment."""
    if node.free:
        return sheet.scalar(node)
    value = complex(np.round(sum(x for _, x in build.terms_of(node)), 4))
    return number(value if value.imag else value.real)
