"""How variables enter the Lindbladian, as numbers; and the Lindbladian with other coefficients."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.linear import separate
from steadysweep.algebra.nodes import PHASE, Node, Var
from steadysweep.arrays import EPS, Array
from steadysweep.linalg.proportion import ROUNDINGS
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.lindblad.superoperators import Entries

_CLEAR = 1e6  # times its error, for a number that is divided by


@dataclass(frozen=True)
class Sweep:
    """The values that the parameters take."""

    axes: Mapping[str, Array]
    typical: Mapping[str, float]  # of every variable that is not random
    differentiated: frozenset[str]

    def typical_of(self, node: Node) -> float:
        with np.errstate(all="ignore"):
            values = dict.fromkeys(node.free, 1.0) | {PHASE: 0.0, **self.typical}
            return float(np.real(np.ravel(Evaluator(values)(node).value)[0]))

    def never_zero(self, node: Node) -> bool:
        names = [name for name in self.axes if name in node.free]
        mesh = zip(names, np.ix_(*(self.axes[name] for name in names)), strict=True)
        with np.errstate(all="ignore"):
            found = Evaluator({**self.typical, **dict(mesh)})(node)
        return bool(np.all(abs(found.value) > _CLEAR * found.error))

    def smooth(self, size: Node) -> bool:
        """Whether a length or an absolute value has its derivatives. It has a kink at zero."""
        return size.free.isdisjoint(self.differentiated) or self.never_zero(size)


class Slopes:
    """The terms that hold some variables, as vectors over the entries that any of them has."""

    def __init__(self, generator: Generator, variables: Collection[str]) -> None:
        self.terms = [node for node in generator.terms if not node.free.isdisjoint(variables)]
        listed = [Entries.joined(generator.terms[node]) for node in self.terms]
        unknowns = generator.layout.size
        places = [each.rows * unknowns + each.columns for each in listed]
        every = np.unique(np.concatenate([np.zeros(0, int), *places]))
        self.rows = every // unknowns  # the equation that each entry is in
        self.values, self.sizes = np.zeros((2, len(listed), len(every)))  # (term, entry)
        for j, (each, own) in enumerate(zip(listed, places, strict=True)):
            where = np.searchsorted(every, own)
            self.values[j] = np.bincount(where, each.values, len(every))
            self.sizes[j] = np.bincount(where, each.sizes, len(every))

    def of(self, variable: str) -> dict[Node, Array]:
        """dL/d(variable) as a sum of factor * (weights @ terms), for one that enters linearly."""
        found: dict[Node, Array] = defaultdict(lambda: np.zeros(len(self.terms)))
        for j, node in enumerate(self.terms):
            slope = separate(node, variable).get(Var(variable), build.ZERO)
            for factor, number in build.terms_of(slope):
                found[factor][j] += number.real
        return {
            factor: weights for factor, weights in found.items() if (weights @ self.values).any()
        }

    def matrices(self, weights: Array) -> tuple[Array, Array]:
        """The entries of sums of the terms, and the sizes of their rounding."""
        return weights @ self.values, abs(weights) @ self.sizes


def with_values(node: Node, values: Mapping[str, Node]) -> Node:
    """A coefficient that is linear in some variables, with these put in their place."""
    split = separate(node, *values).items()
    return build.add(
        *(
            build.multiply(w, values[part.name] if isinstance(part, Var) else part)
            for part, w in split
        )
    )


def recombined(
    generator: Generator, coefficients: Mapping[Node, Node], gone: Collection[str]
) -> Generator:
    """With new coefficients for some terms, which held the variables in `gone` linearly."""
    new = Generator(generator.layout, jumps=generator.jumps)
    for old, pieces in generator.terms.items():
        for node, number in build.terms_of(coefficients.get(old, old)):
            if number != 0:
                new.terms[node] += [piece.scaled(number.real) for piece in pieces]
                if old in generator.places:
                    new.places.setdefault(node, generator.places[old])
    for node in new.terms.keys() - (generator.terms.keys() - coefficients.keys()):
        new.terms[node] = [_summed(Entries.joined(new.terms[node]), generator.layout.size)]
    for coefficient, drift in generator.drifts:
        parts = ((coefficients.get(node, node), w) for node, w in build.terms_of(coefficient))
        new.drifts.append((build.combine(*parts), drift))
    for guard in generator.guards:  # a linear function is finite if its offset and slopes are
        new.guards += [
            replace(guard, node=part)
            for part in separate(guard.node, *gone).values()
            if part.free or guard.node.free.isdisjoint(gone)
        ]
    return new


def _summed(entries: Entries, unknowns: int) -> Entries:
    """With repeats added up, and without the entries of which only rounding is left."""
    places, slots = np.unique(entries.rows * unknowns + entries.columns, return_inverse=True)
    values, sizes = (
        np.bincount(slots, each, len(places)) for each in (entries.values, entries.sizes)
    )
    rows, columns = np.divmod(places, unknowns)
    return Entries(rows, columns, values, sizes).where(abs(values) > ROUNDINGS * EPS * sizes)
