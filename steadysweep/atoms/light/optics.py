"""What the atoms do to a beam: susceptibility, optical depth and transmission.

A field E0 e makes the polarization epsilon_0 chi E0 e / 2 = N <D^dagger>, each with its conjugate.
In a dilute vapour the field then grows along its path at the rate i k chi / 2.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Node
from steadysweep.algebra.parts import parts, squared_modulus
from steadysweep.atoms.equations.readings import AtomCatalogue
from steadysweep.atoms.language import name_among
from steadysweep.atoms.light import jones
from steadysweep.atoms.light.thick_cell import Passage
from steadysweep.atoms.light.undriven import summed_lines
from steadysweep.atoms.structure.laboratory import EPSILON_0, HBAR, Light
from steadysweep.atoms.structure.vapour import Vapour, total
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.config.expr import syntax
from steadysweep.config.sections.measures import POLARIZATIONS, named_vector
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import ObservableScope
from steadysweep.model.language.scope import arguments, shown
from steadysweep.model.lindblad.guards import Guard
from steadysweep.observables.linear_flow import LinearFlow

FUNCTIONS = ("susceptibility", "optical_depth", "transmission")


@dataclass(frozen=True)
class Optics:
    """The functions of a beam that observables may call."""

    vapour: Vapour
    modes: Mapping[str, Sequence[Vector]]  # of each beam that is read: see `Symmetry.modes`
    blocks: Mapping[str, Sequence[int]]  # where the equations hold a weak beam's X for each mode
    passages: Mapping[str, Passage]  # of the strong beams that are followed through the cell
    envelopes: Mapping[str, str]  # of the weak ones that may carry a modulation: see `LinearFlow`

    def susceptibility(self, scope: ObservableScope, call: syntax.Call) -> Node:
        name, _ = self._beam(*arguments(call, "beam"))
        return self._entrance(scope, name, self._density(call))

    def optical_depth(self, scope: ObservableScope, call: syntax.Call) -> Node:
        name, light = self._beam(*arguments(call, "beam"))
        return parts(self._entrance(scope, name, self._column(call, light)))[1]

    def transmission(self, scope: ObservableScope, call: syntax.Call) -> Node:
        given, *analyzer = arguments(call, "beam", "analyzer", optional=1)
        name, light = self._beam(given)
        weight, modes = build.scale(0.5j, self._column(call, light)), self.modes[name]
        if light.given.weak:
            exponent = self._tensor(scope, name, weight)
            entering = [mode.overlap(light.polarization) for mode in modes]
            if spread := frozenset().union(*(each.free for each in entering)) & scope.members:
                varied = shown(min(spread))
                cause = f"a beam whose polarization varies with '{varied}' has no one transmission"
                remedy = f"A law is one among the atoms. Sweep '{varied}', or use optical_depth()."
                raise InputError(cause, call.at, remedy)
            if name in self.envelopes:
                field = LinearFlow.ends(exponent, entering, self.envelopes[name])
            elif not analyzer and all(map(build.is_zero, _off_diagonal(exponent))):
                # No phase then enters, and so no error of one.
                losses = (_power_left(exponent[k][k]) for k in range(len(modes)))
                return build.add(*map(build.multiply, losses, map(squared_modulus, entering)))
            else:
                field = jones.propagated(exponent, entering)
            left = build.ONE
        else:
            self._require_followed(scope, call, light)
            radiated = [self._radiated(scope, light, mode, weight) for mode in modes]
            logarithm, field = self.passages[name].leaving(radiated)
            left = _power_left(logarithm)
            if not analyzer:
                return left
        if analyzer:
            passed = self._analyzer(scope, light, *analyzer)
            field = [build.add(*map(build.multiply, map(passed.overlap, modes), field))]
        return build.multiply(left, build.add(*map(squared_modulus, field)))

    def _beam(self, given: syntax.Expression) -> tuple[str, Light]:
        name = name_among(given, self.vapour.lab.lights, "beam")
        return name, self.vapour.lab.lights[name]

    def _density(self, call: syntax.Call) -> Node:
        if (density := self.vapour.lab.density) is None:
            remedy = "Add 'cell:' with a 'temperature' or a 'density'."
            raise InputError(f"{call.function}() needs the density of the atoms", call.at, remedy)
        return density

    def _column(self, call: syntax.Call, light: Light) -> Node:
        """k L N."""
        density, length = self._density(call), self.vapour.lab.length
        if length is None:
            remedy = "Add its 'length', as in 75 mm."
            raise InputError(f"{call.function}() needs the length of the cell", call.at, remedy)
        return build.scale(light.wavenumber, build.multiply(density, length))

    def _analyzer(self, scope: ObservableScope, light: Light, given: syntax.Expression) -> Vector:
        if isinstance(given, syntax.Name) and given.name in POLARIZATIONS:
            given = named_vector(POLARIZATIONS[given.name], given.at)
        if not isinstance(given, syntax.Vector) or len(given.entries) != 3:
            remedy = f"Write {', '.join(POLARIZATIONS)} or its x, y and z parts, as in [1, 1j, 0]."
            raise InputError("an analyzer must be a polarization", given.at, remedy)
        lab = self.vapour.lab
        passed = lab.unit_vector(given, "the analyzer")
        across = light.direction.cross(passed).squared_length
        cause, remedy = "the analyzer has no part transverse to the beam", "It would pass nothing."
        Guard(across, "not zero", cause, given.at, remedy).keep_in(lab.guards)
        return passed

    def _require_followed(self, scope: ObservableScope, call: syntax.Call, light: Light) -> None:
        assert light.amplitude is not None
        remedy = "Use optical_depth(), which holds for a thin cell, or make the beam weak."
        if scope.frequency is not None:
            cause = "a strong beam cannot be followed through the cell under `floquet`"
            raise InputError(cause, call.at, remedy)
        if spread := (light.amplitude.free | light.polarization.free) & scope.members:
            cause = (
                f"a strong beam whose '{shown(min(spread))}' is averaged has no one transmission"
            )
            raise InputError(cause, call.at, remedy)

    def _entrance(self, scope: ObservableScope, name: str, weight: Node) -> Node:
        """conj(e) . chi . e / N, times a weight that each member of an ensemble has for itself."""
        light = self.vapour.lab.lights[name]
        if not light.given.weak:
            return self._radiated(scope, light, light.polarization, weight)
        shares = [mode.overlap(light.polarization) for mode in self.modes[name]]
        return build.add(
            *(
                self._response(scope, name, light.polarization, k, build.multiply(weight, share))
                for k, share in enumerate(shares)
            )
        )

    def _tensor(self, scope: ObservableScope, name: str, weight: Node) -> list[list[Node]]:
        """chi / N between a weak beam's modes, times a weight."""
        modes = self.modes[name]
        return [
            [self._response(scope, name, a, b, weight) for b in range(len(modes))] for a in modes
        ]

    def _radiated(self, scope: ObservableScope, light: Light, into: Vector, weight: Node) -> Node:
        """conj(into) . chi . field / (N E0) for a strong beam, times a weight."""
        assert light.amplitude is not None
        if PHASE not in light.amplitude.free:
            cause = "a beam of zero strength has no susceptibility to read"
            remedy = "Keep its strength above zero, or use 'weak: true' for the limit."
            at = next(iter(light.given.strength.values())).at
            Guard(light.amplitude, "not zero", cause, at, remedy).keep_in(self.vapour.lab.guards)
        drives = {isotope: decay.coupling(light) for isotope, decay in self.vapour.decays.items()}
        return self._read(
            scope, light, into, {i: build.divide(weight, d) for i, d in drives.items()}, 0
        )

    def _response(
        self, scope: ObservableScope, name: str, into: Vector, mode: int, weight: Node
    ) -> Node:
        """conj(into) . chi . mode / N for a weak beam, times a weight."""
        lab = self.vapour.lab
        light, driving = lab.lights[name], self.modes[name][mode]
        if self.vapour.symmetry.separates(into, driving):
            return build.ZERO
        if name in self.blocks:
            weights = dict.fromkeys(lab.abundances, weight)
            return self._read(scope, light, into, weights, self.blocks[name][mode])
        each = (
            build.multiply(
                abundance,
                self.strength(i, light),
                summed_lines(self.vapour, i, name, into, driving),
            )
            for i, abundance in lab.abundances.items()
        )
        return build.multiply(weight, build.add(*each))

    def strength(self, isotope: str, light: Light) -> Node:
        """2 d^2 / (epsilon_0 hbar), in m^3 rad/us, with d the reduced dipole."""
        dipole = self.vapour.decays[isotope].reduced_dipole(light)
        return build.scale(2e-6 / (EPSILON_0 * HBAR), build.product((dipole, 2)))

    def _read(
        self,
        scope: ObservableScope,
        light: Light,
        into: Vector,
        weights: Mapping[str, Node],
        block: int,
    ) -> Node:
        catalogue, vapour = scope.catalogue, self.vapour
        assert isinstance(catalogue, AtomCatalogue)
        lowering = (
            vapour.dipole(i, light, into)
            .adjoint()
            .scaled(build.multiply(w, self.strength(i, light)))
            for i, w in weights.items()
        )
        pairs = catalogue.expectation(total(lowering, vapour.sublevels.size), block)
        return scope.of_state(build.add(*(build.multiply(*pair) for pair in pairs)))


def _off_diagonal(matrix: Sequence[Sequence[Node]]) -> list[Node]:
    return [entry for a, row in enumerate(matrix) for b, entry in enumerate(row) if a != b]


def _power_left(logarithm: Node) -> Node:
    """Of a field that is multiplied by the exponential of this."""
    return build.function("exp", build.scale(2.0, parts(logarithm)[0]))
