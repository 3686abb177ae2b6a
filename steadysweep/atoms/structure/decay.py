"""The dipoles between an atom's levels, and the rates at which those decay, in 1/us."""

from __future__ import annotations

import math
from collections.abc import Iterator

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Const, Node
from steadysweep.atoms.structure.laboratory import C_LIGHT, EPSILON_0, HBAR, Laboratory, Light
from steadysweep.errors import InputError
from steadysweep.model.lindblad.guards import Guard
from steadysweep.species.records import BLACKBODY_KELVINS, State, Term
from steadysweep.species.table import ISOTOPES

_ATOMIC_DIPOLE = 8.4783536198e-30  # e a0 in C m (CODATA 2022)
_NO_BLACKBODY = 1e-6  # of the spontaneous rate: less is within the rounding of ARC's sums


class Decay:
    """Those of one isotope. Its guards go to the laboratory's."""

    def __init__(self, lab: Laboratory, isotope: str) -> None:
        self._lab, self._levels = lab, lab.atom.levels
        self._constants, self._tabled = lab.atom.constants[isotope], ISOTOPES[isotope].terms

    def below(self, level: str) -> Iterator[str]:
        """The levels that it decays to by a dipole."""
        state = self._levels[level].state
        for name, other in self._levels.items():
            lower = self._term(other.state).frequency < self._term(state).frequency
            if lower and other.state.has_dipole_with(state):
                yield name

    def radiative(self, upper: str, lower: State) -> Node:
        """Einstein's A, to all the sublevels of a lower state."""
        state = self._levels[upper].state
        if self._is_d_line(lower, state):
            # A shorter lifetime is quenching. A longer one can only mean a weaker line.
            natural = build.const(1e-6 * self._term(state).decay)
            return _least(natural, self._given(upper)) if upper in self._lab.lifetimes else natural
        if (dipole := self._constants.dipoles.get(f"{lower} {state}")) is None:
            cause = f"the saved constants have no dipole between {lower} and {state}"
            raise InputError(cause, self._levels[upper].at, "Run it again from the config itself.")
        return build.const(self._rate_per_square(lower, state) * (dipole * _ATOMIC_DIPOLE) ** 2)

    def unlisted(self, level: str) -> Node:
        """The rate that the lifetime holds beyond the decay to the states of the listed levels."""
        given, listed = self._levels[level], self._listed(level)
        if level in self._lab.lifetimes:
            rest = build.subtract(self._given(level), listed)
            assert given.lifetime
            cause = "this lifetime is longer than the decay to the listed levels allows"
            remedy = "Shorten it, or leave it out for the calculated one."
            Guard(rest, "not negative", cause, given.lifetime.at, remedy).keep_in(self._lab.guards)
            return rest
        assert isinstance(listed, Const)
        # ARC's total rests on its own D lines, and may fall short of the sum by their small error.
        rest = build.const(max(0.0, 1e-6 * self._term(given.state).decay - listed.value.real))
        return build.add(rest, self._blackbody(self._term(given.state)))

    def total(self, level: str) -> Node:
        return build.add(self._listed(level), self.unlisted(level))

    def reduced_dipole(self, light: Light) -> Node:
        """|<J'||d||J>| of a beam's two levels, in C m."""
        lower, upper = (self._levels[name].state for name in light.given.couples)
        rate = self.radiative(light.given.couples[1], lower)
        return build.function("sqrt", build.scale(1 / self._rate_per_square(lower, upper), rate))

    def coupling(self, light: Light) -> Node:
        """A strong beam's E0 times the reduced dipole over hbar, in rad/us."""
        assert light.amplitude is not None
        if "rabi" in light.given.strength:
            highest = max(self._levels[name].state.J for name in light.given.couples)
            return build.scale(math.sqrt(2 * highest + 1), light.amplitude)
        return build.scale(1e-6 / HBAR, build.multiply(light.amplitude, self.reduced_dipole(light)))

    def _term(self, state: State) -> Term:
        return self._constants.terms[str(state)]

    def _is_d_line(self, lower: State, upper: State) -> bool:
        return str(lower) in self._tabled and str(upper) in self._tabled

    def _given(self, level: str) -> Node:
        return build.divide(build.ONE, self._lab.lifetimes[level])

    def _listed(self, level: str) -> Node:
        states = dict.fromkeys(self._levels[name].state for name in self.below(level))
        return build.add(*(self.radiative(level, state) for state in states))

    def _rate_per_square(self, lower: State, upper: State) -> float:
        """A over the squared reduced dipole: w^3 / (3 pi epsilon_0 hbar c^3 (2 J' + 1))."""
        w = 2 * math.pi * (self._term(upper).frequency - self._term(lower).frequency)
        return 1e-6 * w**3 / (3 * math.pi * EPSILON_0 * HBAR * C_LIGHT**3 * float(2 * upper.J + 1))

    def _blackbody(self, term: Term) -> Node:
        """The power of T through ARC's two rates. For a Rydberg state it is close to the first."""
        kelvins = self._lab.temperature
        if kelvins is None or not min(term.blackbody, default=0) > _NO_BLACKBODY * term.decay:
            return build.ZERO
        (cool, hot), (slow, fast) = BLACKBODY_KELVINS, term.blackbody
        exponent = build.const(math.log(fast / slow) / math.log(hot / cool))
        return build.scale(1e-6 * slow, build.power(build.scale(1 / cool, kelvins), exponent))


def _least(a: Node, b: Node) -> Node:
    if isinstance(a, Const) and isinstance(b, Const):
        return min(a, b, key=lambda node: node.value.real)
    return build.combine((a, 0.5), (b, 0.5), (build.function("abs", build.subtract(a, b)), -0.5))
