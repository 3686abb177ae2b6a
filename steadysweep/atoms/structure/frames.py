"""The rotating frame, in which the strong beams stand still.

Each level turns with the strong beams that lead to it from the first level of its group. A level
that no strong beam touches is a group of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.atoms.structure.laboratory import Laboratory, Light
from steadysweep.atoms.structure.sublevels import PER_HERTZ, Sublevels, hyperfine_shift
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.errors import InputError

_CLOSED_WITHIN = 1e-6  # rad/us: a loop that is open by less would take seconds to show it

Path = Mapping[str, int]  # how often each beam is absorbed on the way, less how often emitted


@dataclass(frozen=True)
class Frames:
    roots: Mapping[str, str]  # for each level, the first of its group
    paths: Mapping[str, Path]  # for each level, from that first one
    loops: Mapping[str, Path]  # for each beam that closes a loop, the way round

    def beat(self, name: str, light: Light) -> Path:
        """The beam less the frames of its levels: the frequency at which it turns between them."""
        lower, upper = light.given.couples
        return _joined((1, {name: 1}), (1, self.paths[lower]), (-1, self.paths[upper]))

    def in_loop(self, name: str) -> bool:
        return any(name in loop for loop in self.loops.values())


def _joined(*signed: tuple[int, Path]) -> Path:
    total: dict[str, int] = {}
    for sign, path in signed:
        for name, count in path.items():
            total[name] = total.get(name, 0) + sign * count
    return {name: count for name, count in total.items() if count}


def rotating_frames(lab: Laboratory) -> Frames:
    """Raises InputError where strong beams form a loop that has no rotating frame."""
    roots: dict[str, str] = {}
    paths: dict[str, Path] = {}
    for root in lab.atom.levels:
        if root not in roots:
            for level, path in _reached(root, {}, lab.strong, set()):
                roots[level], paths[level] = root, path
    beats = {name: Frames(roots, paths, {}).beat(name, each) for name, each in lab.strong.items()}
    loops = {name: beat for name, beat in beats.items() if beat}
    for name, loop in loops.items():
        _require_closed(lab, name, loop)
    return Frames(roots, paths, loops)


def _reached(
    level: str, path: Path, beams: Mapping[str, Light], seen: set[str]
) -> Iterator[tuple[str, Path]]:
    seen.add(level)
    yield level, path
    for name, light in beams.items():
        lower, upper = light.given.couples
        for start, end, sign in ((lower, upper, 1), (upper, lower, -1)):
            if start == level and end not in seen:
                yield from _reached(end, _joined((1, path), (sign, {name: 1})), beams, seen)


def detuning_along(lab: Laboratory, isotope: str, path: Path) -> tuple[Fraction, Node]:
    """The summed detunings from an isotope's centroids: the lines' part in Hz, and the rest."""
    lights = [(lab.lights[name], count) for name, count in path.items()]
    lines = (count * (each.line - lab.centroid(isotope, each.given)) for each, count in lights)
    rest = build.combine(*((each.detuning, float(count)) for each, count in lights))
    return sum(lines, Fraction()), rest


def wavevector_along(lab: Laboratory, path: Path) -> Vector:
    """The summed k, in rad/us for each m/s."""
    lights = ((lab.lights[name], count) for name, count in path.items())
    parts = (each.direction.scaled(build.const(1e-6 * n * each.wavenumber)) for each, n in lights)
    return sum(parts, Vector({}))


def zero_of_energy(sublevels: Sublevels, isotope: str, root: str) -> Fraction:
    """In Hz from its centroid: the highest F of a group's first level, which keeps H small."""
    atom, top = sublevels.atom, sublevels.hyperfine_levels(isotope, root)[-1]
    return hyperfine_shift(atom.constants[isotope], atom.levels[root].state, top)


def makes_fringes(lab: Laboratory, loop: Path) -> bool:
    """Whether the k vectors fail to add up around a loop, so that its phase varies in space."""
    isotope = next(iter(lab.abundances))
    # Where the frequencies add up, so do the lengths of k. At the centroids they do so exactly.
    lights = [(lab.lights[each], count) for each, count in loop.items()]
    ks = (
        e.direction.scaled(build.const(n * float(lab.centroid(isotope, e.given))))
        for e, n in lights
    )
    return bool(Vector.sum_of(term for k in ks for term in k.terms.items()).terms)


def _require_closed(lab: Laboratory, name: str, loop: Path) -> None:
    isotope = next(iter(lab.abundances))
    lines, rest = detuning_along(lab, isotope, loop)
    left = build.add(build.const(PER_HERTZ * float(lines)), rest)
    is_open = bool(left.free) or any(abs(x) > _CLOSED_WITHIN for _, x in build.terms_of(left))
    if is_open or (lab.moves and makes_fringes(lab, loop)):
        names = " and ".join(f"'{each}'" for each in lab.lights if each in loop)
        why = "their frequencies do not add up" if is_open else "a moving atom sees them beat"
        raise InputError(
            f"the strong beams {names} form a loop with no rotating frame: {why}",
            lab.lights[name].given.at,
            "Make one of them 'weak: true', or give beams from different F a level each, as in "
            "g1: {state: 5S1/2, F: 1} and g2: {state: 5S1/2, F: 2}.",
        )
