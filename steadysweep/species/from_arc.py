"""The states beyond the D lines, from the Alkali Rydberg Calculator.

Sibalic, Pritchard, Adams and Weatherill, Comput. Phys. Commun. 220, 319 (2017). ARC's D lines are
off by up to 130 MHz in Rb and 5 GHz in K, and it has no gI for Na and K, so those always come from
the table. Detunings are counted from the lines, so such an error in another level moves only k.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

from steadysweep.species.records import BLACKBODY_KELVINS, Isotope, State, Term
from steadysweep.species.table import ISOTOPES, element_of

RYDBERG = 20  # from this n up a state has no hyperfine splitting, which falls as 1 / n^3
_BLACKBODY_REACH = 25  # in n, above the state: those higher still add under 1% to the rate
_G_SPIN = 2.00231930436
_CLASSES = {
    "Na23": "Sodium",
    "K39": "Potassium39",
    "K40": "Potassium40",
    "K41": "Potassium41",
    "Rb85": "Rubidium85",
    "Rb87": "Rubidium87",
    "Cs133": "Caesium",
}


def extended(
    name: str, states: Sequence[State], lifetimes: Collection[State], warm: bool
) -> Isotope:
    """The table's isotope with the states added, and the dipoles between all of them.

    Decay takes seconds to work out, so only the states in `lifetimes` get theirs, and that by
    blackbody radiation only if `warm`. Raises ImportError where ARC is not installed.
    """
    import arc

    atom, tabled = getattr(arc, _CLASSES[name])(), ISOTOPES[name]
    ground, terms = element_of(name).ground, dict(tabled.terms)
    for state in states:
        if str(state) not in terms:
            frequency = atom.getTransitionFrequency(*_numbers(ground), *_numbers(state))
            term = Term(float(frequency), _lande(state), *_hyperfine(atom, state))
            if state.n >= RYDBERG and state.L:
                other = replace(state, J=2 * state.L - state.J)
                apart = atom.getTransitionFrequency(*_numbers(state), *_numbers(other))
                term = replace(term, fine_splitting=abs(float(apart)))
            terms[str(state)] = _decaying(term, atom, state, warm) if state in lifetimes else term
    dipoles = {
        f"{lower} {upper}": abs(
            float(atom.getReducedMatrixElementJ(*_numbers(lower), *_numbers(upper)))
        )
        for lower, upper in permutations(states, 2)
        if lower.has_dipole_with(upper)
        and terms[str(lower)].frequency < terms[str(upper)].frequency
        and not {str(lower), str(upper)} <= tabled.terms.keys()
    }
    source = f"{tabled.source}; ARC {arc.__version__}"
    return replace(tabled, terms=terms, dipoles=dipoles, source=source)


def _numbers(state: State) -> tuple[int, int, float]:
    return state.n, state.L, float(state.J)


def _lande(state: State) -> float:
    j, orbital = float(state.J * (state.J + 1)), state.L * (state.L + 1)
    return 1 + (_G_SPIN - 1) * (j - orbital + 3 / 4) / (2 * j)


def _hyperfine(atom: Any, state: State) -> tuple[float | None, float]:
    """A and B in Hz."""
    if state.n >= RYDBERG:
        return 0.0, 0.0
    try:
        dipole, quadrupole = atom.getHFSCoefficients(*_numbers(state))
    except ValueError:  # it has not been measured
        return None, 0.0
    return float(dipole), float(quadrupole)


def _decaying(term: Term, atom: Any, state: State, warm: bool) -> Term:
    def rate(kelvins: float) -> float:
        highest = state.n + _BLACKBODY_REACH
        return 1 / float(atom.getStateLifetime(*_numbers(state), kelvins, highest))

    cold = rate(0.0)
    blackbody = tuple(rate(kelvins) - cold for kelvins in BLACKBODY_KELVINS) if warm else ()
    return replace(term, decay=cold, blackbody=blackbody)
