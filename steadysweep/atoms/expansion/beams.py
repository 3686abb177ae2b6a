"""Writes what the atoms do to a beam, as `optics` defines it.

A weak beam enters the Hamiltonian with a strength of zero, and its response is the derivative in
that strength. That needs a frame in which the beam stands still. Where there is none, the response
is Kubo's: the spectrum of a commutator (J. Phys. Soc. Jpn. 12, 570, 1957).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.parts import squared_modulus
from steadysweep.atoms.expansion.dynamics import Dynamics
from steadysweep.atoms.expansion.sheet import Sheet
from steadysweep.atoms.light.optics import Optics
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.config.expr import syntax
from steadysweep.config.expr.printing import grouped, summed, times
from steadysweep.config.sections.measures import POLARIZATIONS, named_vector


class NoPlainForm(Exception):
    """Says why an observable cannot be written."""


class Beams:
    """`modes` are those of each beam that is read. Frames may turn unless the user adds terms."""

    def __init__(
        self, sheet: Sheet, dynamics: Dynamics, modes: Mapping[str, Sequence[Vector]], turn: bool
    ) -> None:
        self._sheet, self._dynamics, self._modes = sheet, dynamics, modes
        self._vapour, self._lab = dynamics.vapour, dynamics.vapour.lab
        self._optics = Optics(self._vapour, {}, {}, {}, {})
        self._defined: dict[tuple[object, ...], str] = {}
        self.helpers: dict[str, tuple[str, str]] = {}  # further observables, each with its note
        weak = [name for name in modes if name not in self._lab.strong]
        self._turned: dict[tuple[str, str], Node] = {}  # how fast, by isotope and level
        self.beating = self._turn_frames(weak) if turn else weak

    def _turn_frames(self, weak: Sequence[str]) -> list[str]:
        """Turns the frames with as many weak beams as can be, and returns the others."""
        roots, isotopes = self._vapour.frames.roots, self._lab.abundances
        groups, beating = dict(roots), []
        self._turned = {(i, level): build.ZERO for i in isotopes for level in roots}
        for name in weak:
            lower, upper = (groups[level] for level in self._lab.lights[name].given.couples)
            if lower == upper:
                beating.append(name)
                continue
            levels = [level for level, group in groups.items() if group == upper]
            groups |= dict.fromkeys(levels, lower)
            for isotope in isotopes:
                beat = self._beat(isotope, name)
                note = f"the detuning of the weak beam {name}"
                self._dynamics.shift(isotope, levels, build.scale(-1.0, beat), note)
                for level in levels:
                    self._turned[isotope, level] = build.add(self._turned[isotope, level], beat)
        return beating

    def _beat(self, isotope: str, name: str) -> Node:
        couples = self._lab.lights[name].given.couples
        lower, upper = (self._turned.get((isotope, level), build.ZERO) for level in couples)
        return build.add(self._vapour.beat(isotope, name), build.subtract(lower, upper))

    def called(self, call: syntax.Call) -> str:
        given, *analyzer = call.arguments
        assert isinstance(given, syntax.Name)
        name, light = given.name, self._lab.lights[given.name]
        if call.function == "transmission":
            if not light.given.weak:
                raise NoPlainForm(
                    f"it follows the strong beam '{name}' through the cell, which takes a new "
                    "steady state at each depth; exp(-optical_depth) holds for a thin cell"
                )
            return self._transmission(name, *analyzer)
        chi = self._chi(name, light.polarization, light.polarization)
        return chi if call.function == "susceptibility" else times(self._kL(name), f"im({chi})")

    def _kL(self, name: str) -> str:
        if (key := ("kL", name)) not in self._defined:
            assert self._lab.length is not None
            value = build.scale(self._lab.lights[name].wavenumber, self._lab.length)
            note = "the wavenumber times the cell's length"
            self._defined[key] = self._sheet.parameter(f"kL_{name}", value, note)
        return self._defined[key]

    def _weight(self, isotope: str, name: str) -> str:
        if ("density",) not in self._defined:
            assert self._lab.density is not None
            note = "of all isotopes, in 1/m^3"
            self._defined["density",] = self._sheet.parameter("density", self._lab.density, note)
        if (key := ("strength", isotope, name)) not in self._defined:
            self._defined[key] = self._sheet.parameter(
                self._dynamics.of(f"strength_{name}", isotope),
                self._optics.strength(isotope, self._lab.lights[name]),
                "2 d^2 / (epsilon_0 hbar) in m^3 rad/us, with the reduced dipole d",
            )
        return times(self._defined["density",], self._defined[key])

    def _chi(self, name: str, into: Vector, driving: Vector) -> str:
        """The name of an observable that is conj(into) . chi . driving."""
        dipoles = {
            isotope: [self._dynamics.dipole(isotope, name, e) for e in (into, driving)]
            for isotope in self._lab.abundances
        }
        read, drive = next(iter(dipoles.values()))
        if (key := ("chi", read, drive)) in self._defined:
            return self._defined[key]
        weights = {isotope: self._weight(isotope, name) for isotope in dipoles}
        note = f"the susceptibility that {drive} drives and {read} radiates"
        if name in self._lab.strong:
            couplings = {i: grouped(self._dynamics.coupling(i, name), "+-*/") for i in dipoles}
            terms = (
                times(f"{weights[i]} / {couplings[i]}", f"dag({d[0]})") for i, d in dipoles.items()
            )
            text = f"expect({summed(terms)})"
        elif name in self.beating:
            text = summed((self._kubo(i, name, weights[i], *d) for i, d in dipoles.items()), "\n")
            note += ", by Kubo's formula, since the weak beam stands still in no frame"
        else:
            radiated = summed(times(weights[i], f"dag({d[0]})") for i, d in dipoles.items())
            strength = self._strength(name, [d[1] for d in dipoles.values()])
            text = f"diff(expect({radiated}), {strength})"
        self._defined[key] = self._sheet.fresh(
            f"chi_{name}{sum(k[0] == 'chi' for k in self._defined) or ''}"
        )
        self.helpers[self._defined[key]] = text, note
        return self._defined[key]

    def _strength(self, name: str, dipoles: Sequence[str]) -> str:
        if (key := ("weak", *dipoles)) not in self._defined:
            note = f"keep it 0: the weak beam {name} is the derivative in this coupling"
            self._defined[key] = self._sheet.parameter(f"weak_{dipoles[0][2:]}", build.ZERO, note)
            self._dynamics.drive(self._defined[key], summed(dipoles), f"the weak beam {name}")
        return self._defined[key]

    def _kubo(self, isotope: str, name: str, weight: str, read: str, drive: str) -> str:
        """i / 2 times the integral over s > 0 of <[read^dagger(s), drive]> exp(i w s)."""
        if self._sheet.is_periodic:
            raise NoPlainForm(
                f"the weak beam '{name}' stands still in no frame of a periodic drive"
            )
        note = "the frequency at which the weak beam turns in the frames of its levels"
        w = self._sheet.parameter(
            self._dynamics.of(f"beat_{name}", isotope), self._beat(isotope, name), note
        )
        forward, backward = times(weight, f"dag({read})"), times(weight, read)
        terms = [
            f"0.25j * spectrum({forward}, {drive}, -{w})",
            f"-0.25j * spectrum({backward}, dag({drive}), {w})",
            f"0.25 * spectrum(1j * {forward}, {drive}, -{w})",
            f"0.25 * spectrum(1j * {backward}, dag({drive}), {w})",
        ]
        return summed(terms, "\n")

    def _transmission(self, name: str, analyzer: syntax.Expression | None = None) -> str:
        """By the Jones matrix exp(i k L chi / 2), over one polarization or two."""
        sheet, light, modes = self._sheet, self._lab.lights[name], self._modes[name]
        kL, entering = self._kL(name), [mode.overlap(light.polarization) for mode in modes]
        own = [self._chi(name, mode, mode) for mode in modes]
        if len(modes) == 2 and not self._vapour.symmetry.separates(*modes):
            leaving = self._mixed(name, own, [sheet.scalar(each) for each in entering])
        elif analyzer is None:
            shares = (sheet.scalar(squared_modulus(each)) for each in entering)
            pairs = zip(shares, own, strict=True)
            return summed(times(share, f"exp(-{kL} * im({chi}))") for share, chi in pairs)
        else:
            pairs = zip(map(sheet.scalar, entering), own, strict=True)
            leaving = [times(share, f"exp(0.5j * {kL} * {chi})") for share, chi in pairs]
        if analyzer is not None:
            if isinstance(analyzer, syntax.Name):
                analyzer = named_vector(POLARIZATIONS[analyzer.name], analyzer.at)
            assert isinstance(analyzer, syntax.Vector)
            passed = self._lab.unit_vector(analyzer, "the analyzer")
            shares = (sheet.scalar(passed.overlap(mode)) for mode in modes)
            leaving = [summed(map(times, shares, leaving))]
        return summed(f"abs({field})^2" for field in leaving)

    def _mixed(self, name: str, own: Sequence[str], entering: Sequence[str]) -> list[str]:
        """The observables for the field at the exit, where the two modes turn into each other.

        With chi = m + N, N traceless and N^2 = n^2:
        exp(i a chi) = exp(i a m) (cos(a n) + i a N sinc(a n)).
        """
        if ("field", name, 0) not in self._defined:
            first, second = self._modes[name]
            across, back = self._chi(name, first, second), self._chi(name, second, first)
            a, half = f"{self._kL(name)} / 2", f"({own[0]} - {own[1]}) / 2"
            angle = f"{a} * sqrt(({half})^2 + {across} * {back})"
            for k, row in enumerate([(half, across), (back, f"-{half}")]):
                turned = summed(map(times, row, entering))
                kept, gained = times(f"cos({angle})", entering[k]), f"1j * {a} * sinc({angle})"
                field = self._defined["field", name, k] = self._sheet.fresh(f"field_{name}{k + 1}")
                common = f"exp(0.5j * {a} * ({own[0]} + {own[1]}))"
                text = f"{common} * (\n{kept}\n+ {times(gained, turned)})"
                self.helpers[field] = text, "of one polarization at the exit, by the Jones matrix"
        return [self._defined["field", name, k] for k in range(2)]
