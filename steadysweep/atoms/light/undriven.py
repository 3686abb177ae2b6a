"""A weak beam between two levels that no strong beam touches, as a `LineSum` for each isotope."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Const, Node
from steadysweep.algebra.parts import conjugate, parts
from steadysweep.atoms.light.line_sum import Lines, LineSum
from steadysweep.atoms.structure.frames import detuning_along
from steadysweep.atoms.structure.sublevels import PER_HERTZ, hyperfine_shift
from steadysweep.atoms.structure.vapour import Vapour
from steadysweep.atoms.structure.vectors import Vector

# In K. A colder line is narrow, and a search needs the poles of the equations to be sure of it.
_COLDEST = 1.0


def is_undriven(vapour: Vapour, name: str) -> bool:
    """Whether a weak beam sees only broad lines of an unpolarized ground state."""
    lab, (lower, upper) = vapour.lab, vapour.lab.lights[name].given.couples
    driven = {level for light in lab.strong.values() for level in light.given.couples}
    if not (vapour.at_rest and lab.moves and lower in vapour.sublevels.ground_levels):
        return False
    assert lab.cell
    is_warm = isinstance(lab.temperature, Const) and lab.temperature.value.real >= _COLDEST
    return upper not in driven and (is_warm or lab.cell.density is None)


def summed_lines(vapour: Vapour, isotope: str, name: str, into: Vector, driving: Vector) -> Node:
    """The mean of Tr(conj(into) . D^dagger X) over the velocities, with X as `weak` defines it."""
    lab, light = vapour.lab, vapour.lab.lights[name]
    field = lab.magnetic_field.turned(vapour.symmetry.axes)
    lines, rest = detuning_along(lab, isotope, {name: 1})
    decay = vapour.decays[isotope].total(light.given.couples[1])
    sigma = build.scale(1e-6 * light.wavenumber, lab.thermal_speed(isotope))
    inputs = (
        *(parts(Vector.fixed(axis).overlap(field))[0] for axis in np.eye(3)),
        build.add(build.const(PER_HERTZ * float(lines)), rest),
        build.combine((decay, 0.5), (lab.transit, 1.0), (lab.broadening, 0.5)),
        build.product((sigma, 2)),
    )
    sums = (
        build.multiply(
            conjugate(a), b, LineSum(inputs, _lines(vapour, isotope, name, (*u,), (*v,)), (0,) * 4)
        )
        for (a, u), (b, v) in product(into.terms.items(), driving.terms.items())
        if not vapour.symmetry.separates(Vector.fixed(u), Vector.fixed(v))
    )
    return build.scale(0.5 * vapour.sublevels.unpolarized(isotope).max(), build.add(*sums))


@lru_cache(maxsize=64)  # so that the observables share their sums
def _lines(
    vapour: Vapour, isotope: str, name: str, into: tuple[complex, ...], driving: tuple[complex, ...]
) -> Lines:
    sublevels, atom = vapour.sublevels, vapour.lab.atom
    couples = vapour.lab.lights[name].given.couples
    lower, upper = (np.flatnonzero(sublevels.where(isotope, level)) for level in couples)

    def energies(places: np.ndarray) -> np.ndarray:
        states = (sublevels.listed[place] for place in places)
        constants = atom.constants[isotope]
        shifts = [hyperfine_shift(constants, atom.levels[s.level].state, s.F) for s in states]
        return PER_HERTZ * np.array(shifts, float)

    moment = sublevels.magnetic_moment
    dipole = sublevels.dipole(isotope, *couples)[:, upper[:, None], lower]
    return Lines(
        (energies(lower), energies(upper)),
        (moment[:, lower[:, None], lower], moment[:, upper[:, None], upper]),
        np.tensordot(vapour.symmetry.axes @ driving, dipole, 1),
        np.tensordot(vapour.symmetry.axes @ into, dipole, 1),
    )
