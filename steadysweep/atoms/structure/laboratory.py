"""The apparatus as expressions of the parameters, with the guards on its values.

Units are SI, but for times in us and frequencies in rad/us. Vectors are in the laboratory's axes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Node
from steadysweep.atoms.structure.sublevels import hyperfine_shift
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.config.apparatus import Apparatus, Beam, Measure
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError, Position
from steadysweep.model.language.scope import CONSTANTS, Scope
from steadysweep.model.lindblad.guards import Guard
from steadysweep.species.records import Element
from steadysweep.species.table import element_of

HBAR, EPSILON_0, C_LIGHT, KB = (CONSTANTS[name] for name in ("hbar", "epsilon_0", "c_light", "kB"))
_ATMOSPHERE = 101325.0  # Pa
_COLDEST_VAPOUR = 200.0  # K; the formula is from 298 K up, and a cold cloud is no saturated vapour
_ABUNDANCES_ROUNDED = 1e-3  # by which abundances of three digits may add up to more than one


@dataclass(frozen=True)
class Light:
    """One beam."""

    given: Beam
    direction: Vector  # of length one, as the polarization is
    polarization: Vector
    line: Fraction  # Hz: the frequency at which the detuning is zero
    detuning: Node
    amplitude: Node | None  # E0, or the Rabi frequency where that is given; None if it is weak

    @property
    def wavenumber(self) -> float:
        """In rad/m, at the line: a detuning of 1 GHz would change it by 3 parts in a million."""
        return 2 * math.pi * float(self.line) / C_LIGHT

    @property
    def other_polarization(self) -> Vector:
        """The transverse one that is orthogonal to the beam's own."""
        return self.direction.cross(self.polarization).conjugate()


class Laboratory:
    """Reads each value of the apparatus in a scope, and collects the guards on them."""

    def __init__(self, apparatus: Apparatus, scope: Scope) -> None:
        self.apparatus, self.atom, self.cell = apparatus, apparatus.atom, apparatus.cell
        self._scope, self.shifts = scope, scope.shifted
        self.guards: list[Guard] = []
        self.abundances = self._read_abundances()
        parts = [build.ZERO if b is None else self._value(b) for b in self.atom.magnetic_field]
        self.magnetic_field = Vector.of(parts)
        self.lights = {name: self._read_light(beam) for name, beam in apparatus.beams.items()}
        self.lifetimes = {
            name: build.scale(1e6, self._positive(level.lifetime, "a lifetime"))
            for name, level in self.atom.levels.items()
            if level.lifetime
        }
        self.temperature = self._of_cell("temperature", "the absolute temperature")
        self.length = self._of_cell("length", "the cell's length")
        self.transit = self._of_cell("transit", "the transit rate") or build.ZERO
        self.broadening = self._of_cell("broadening", "the broadening") or build.ZERO
        self._density = self._of_cell("density", "the density")

    @property
    def element(self) -> Element:
        return element_of(next(iter(self.abundances)))

    @property
    def moves(self) -> bool:
        return bool(self.cell and self.cell.doppler)

    @property
    def strong(self) -> dict[str, Light]:
        return {name: light for name, light in self.lights.items() if not light.given.weak}

    def centroid(self, isotope: str, beam: Beam) -> Fraction:
        """In Hz: the frequency between the hyperfine centroids of the beam's two levels."""
        terms, levels = self.atom.constants[isotope].terms, self.atom.levels
        lower, upper = (Fraction(terms[str(levels[name].state)].frequency) for name in beam.couples)
        return upper - lower

    def thermal_speed(self, isotope: str) -> Node:
        """The standard deviation of one component of the velocity, in m/s."""
        assert self.temperature is not None
        mass = self.atom.constants[isotope].mass * CONSTANTS["amu"]
        return build.scale(math.sqrt(KB / mass), build.function("sqrt", self.temperature))

    @cached_property
    def density(self) -> Node | None:
        """Of all isotopes together, in 1/m^3: as given, or else that of the saturated vapour."""
        if self._density is not None or self.temperature is None:
            return self._density
        assert self.cell
        assert self.cell.temperature
        kelvins, element = self.temperature, self.element
        self._guard(
            build.subtract(kelvins, build.const(_COLDEST_VAPOUR)),
            "not negative",
            f"the vapour pressure is not known below {_COLDEST_VAPOUR:g} K",
            self.cell.temperature.at,
            "Give the cell's 'density', as in 1e10 cm^-3.",
        )
        molten = build.function("sign", build.subtract(kelvins, build.const(element.melting)))
        a, b = (
            build.combine((build.ONE, (liquid + solid) / 2), (molten, (liquid - solid) / 2))
            for solid, liquid in zip(element.solid, element.liquid, strict=True)
        )
        exponent = build.scale(math.log(10), build.subtract(a, build.divide(b, kelvins)))
        return build.scale(_ATMOSPHERE / KB, build.divide(build.function("exp", exponent), kelvins))

    def unit_vector(self, given: syntax.Vector, what: str, real: bool = False) -> Vector:
        scope = self._scope
        vector = Vector.of(
            [scope.real(x, what) if real else scope.scalar(x) for x in given.entries]
        )
        remedy = "Give it at least one entry that is not."
        self._guard(vector.squared_length, "not zero", f"{what} is zero", given.at, remedy)
        return vector.normalized()

    def _read_abundances(self) -> dict[str, Node]:
        found = {}
        for isotope, given in self.atom.abundances.items():
            found[isotope] = self._steady(self._scope.real(given, "an abundance"), given.at)
            remedy = "Give a share from 0 to 1."
            self._guard(
                found[isotope], "not negative", "an abundance is negative", given.at, remedy
            )
        room = build.subtract(build.const(1 + _ABUNDANCES_ROUNDED), build.add(*found.values()))
        remedy = "Write shares such as 0.72, not percentages."
        self._guard(
            room, "not negative", "the abundances add up to more than one", given.at, remedy
        )
        return found

    def _read_light(self, beam: Beam) -> Light:
        direction = self.unit_vector(beam.direction, "the direction", real=True)
        polarization = self.unit_vector(beam.polarization, "the polarization")
        for node in direction.terms:
            self._steady(node, beam.direction.at)
        self._guard(
            direction.overlap(polarization),
            "zero",
            "the polarization is not transverse to the beam's direction",
            beam.polarization.at,
            "Give one at right angles to it. The defaults are direction z and polarization x. "
            "The names sigma+ and sigma- are about z: circular light along x is [0, 1, 1j].",
        )
        detuning = build.ZERO if beam.detuning is None else self._value(beam.detuning)
        return Light(
            beam, direction, polarization, self._line(beam), detuning, self._amplitude(beam)
        )

    def _line(self, beam: Beam) -> Fraction:
        if beam.line is None:
            shares = {name: Fraction(self.element.abundances[name]) for name in self.abundances}
            weighted = (share * self.centroid(name, beam) for name, share in shares.items())
            return sum(weighted) / sum(shares.values(), Fraction())
        constants, named = self.atom.constants[beam.line.isotope], beam.line.hyperfine
        lower, upper = (
            hyperfine_shift(constants, self.atom.levels[n].state, named[n]) if n in named else 0
            for n in beam.couples
        )
        return self.centroid(beam.line.isotope, beam) + upper - lower

    def _amplitude(self, beam: Beam) -> Node | None:
        given = beam.strength
        if beam.weak:
            return None
        if direct := given.get("rabi") or given.get("field"):
            return self._value(direct)
        if "intensity" in given:
            intensity = self._not_negative(given["intensity"], "the intensity")
        else:
            power = self._not_negative(given["power"], "the power")
            waist = self._positive(given["waist"], "the waist")
            intensity = build.scale(2 / math.pi, build.product((power, 1), (waist, -2)))
        return build.scale(math.sqrt(2 / (EPSILON_0 * C_LIGHT)), build.function("sqrt", intensity))

    def _of_cell(self, key: str, what: str) -> Node | None:
        if (given := getattr(self.cell, key, None)) is None:
            return None
        value = self._not_negative(given, what)
        return value if key in ("transit", "broadening") else self._steady(value, given.at)

    def _value(self, given: Measure) -> Node:
        number = self._scope.real(given.expression, "a value with a unit")
        remedy = "Keep the sweep away from a division by zero or an overflow."
        self._guard(number, "finite", "this value is not finite", given.at, remedy)
        return build.combine((number, given.scale), (build.ONE, given.zero))

    def _not_negative(self, given: Measure, what: str) -> Node:
        value, remedy = self._value(given), "Change it, or narrow the sweep or the distribution."
        self._guard(value, "not negative", f"{what} is negative", given.at, remedy)
        return value

    def _positive(self, given: Measure, what: str) -> Node:
        value = self._not_negative(given, what)
        self._guard(value, "not zero", f"{what} is zero", given.at, "Give it a value above zero.")
        return value

    @staticmethod
    def _steady(node: Node, at: Position) -> Node:
        if PHASE in node.free:
            remedy = "Modulate the magnetic field, or a beam's detuning, strength or polarization."
            raise InputError("this cannot depend on the time t", at, remedy)
        return node

    def _guard(
        self,
        node: Node,
        must_be: Literal["finite", "not negative", "zero", "not zero"],
        cause: str,
        at: Position,
        remedy: str,
    ) -> None:
        """Keeps a guard for the sweep, or tests it now if it is on a number."""
        Guard(node, must_be, cause, at, remedy).keep_in(self.guards)
