"""Turns a periodic Lindbladian into a larger constant one.

The unknowns come in blocks: rho(t) = x_0 + sum over m of x_(2m-1) cos(m w t) + x_(2m) sin(m w t).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from steadysweep.algebra import build, linear
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Fixed, Node, Var
from steadysweep.arrays import Array
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.errors import Position
from steadysweep.model.generator import Generator
from steadysweep.model.guards import Guard
from steadysweep.model.superoperators import Entries

_PHASES = 2 * np.pi * (np.arange(4096) + 0.381966) / 4096


def block_function(block: int) -> Node:
    """The function of time that multiplies a block."""
    return linear.wave("cos" if block % 2 else "sin", (block + 1) // 2) if block else build.ONE


def to_harmonics(order: int) -> Array:
    """The matrix from blocks to rho_m, for m = -order .. order and rho(t) = sum rho_m e^(+imwt)."""
    change = np.zeros((2 * order + 1, 2 * order + 1), complex)
    change[order, 0] = 1
    for m in range(1, order + 1):
        change[[order + m, order - m], 2 * m - 1] = 0.5
        change[[order + m, order - m], 2 * m] = -0.5j, 0.5j
    return change


def turning(order: int) -> Array:
    """The derivative in the phase w t, acting on the blocks."""
    turn = np.zeros((2 * order + 1, 2 * order + 1))
    m = np.arange(1, order + 1)
    turn[2 * m - 1, 2 * m], turn[2 * m, 2 * m - 1] = m, -m
    return turn


def _multiplication(block: int, order: int) -> Array:
    """Multiplying by a block's function, cut to the order."""
    m, size = (block + 1) // 2, 2 * order + 1
    up, down = np.eye(size, k=-m), np.eye(size, k=m)
    shift = (up + down) / 2 if block % 2 or not block else (up - down) / 2j
    change = to_harmonics(order)
    back = change.conj().T / (abs(change) ** 2).sum(axis=0)[:, None]
    return (back @ shift @ change).real


def extend(
    terms: Mapping[Node, Entries], size: int, frequency: Node, order: int
) -> dict[Node, Entries]:
    """The terms of L(t) - d/dt on the blocks, for terms with `size` rows."""
    extended: dict[Node, list[Entries]] = defaultdict(list, {build.ONE: []})
    for coefficient, matrix in terms.items():
        patterns: dict[Node, Array] = {}
        for block in range(4 * order + 1 if PHASE in coefficient.free else 1):
            share = linear.weighted_period_mean(coefficient, block_function(block))
            for node, number in build.terms_of(build.scale(2.0 if block else 1.0, share)):
                if number != 0:
                    patterns[node] = patterns.get(node, 0.0) + number * _multiplication(
                        block, order
                    )
        for node, pattern in patterns.items():
            extended[node].append(matrix.tiled(pattern, size))
    one = Entries.exact(np.arange(size), np.arange(size), np.ones(size))
    for node, number in build.terms_of(frequency):
        extended[node].append(one.tiled(-number.real * turning(order), size))
    return {node: Entries.joined(pieces) for node, pieces in extended.items()}


def harmonics_in(nodes: Iterable[Node], values: Mapping[str, float]) -> Array:
    """The harmonics that shape the nodes: zero, and each that no higher one dwarfs.

    Variables that `values` lacks are taken as one.
    """
    found = {0}
    for node in (node for node in nodes if PHASE in node.free):
        at = {**dict.fromkeys(node.free, 1.0), **values, PHASE: _PHASES}
        sizes = abs(np.fft.fft(np.nan_to_num(Evaluator(at)(node).value, posinf=0, neginf=0)))
        sizes = np.maximum(sizes, np.roll(sizes[::-1], 1))[: 2 * MAX_FLOQUET_ORDER]
        later = np.maximum.accumulate(sizes[::-1])[::-1]
        found.update(np.flatnonzero((sizes > 1e-11 * later[0]) & (sizes >= 0.1 * later)).tolist())
    return np.array(sorted(found))


def repeats(node: Node, what: str, at: Position) -> Guard:
    later = Fixed(node, PHASE, build.add(Var(PHASE), build.const(2 * np.pi)))
    return Guard(
        build.subtract(later, node),
        "zero",
        f"{what} is not periodic with the frequency under `floquet`",
        at,
        "Every frequency in it must be a whole multiple of that one, which is angular.",
    )


def periodic_guards(generator: Generator) -> list[Guard]:
    timed = [node for node in generator.terms if PHASE in node.free]
    return [repeats(node, "this coefficient", generator.places[node]) for node in timed]
