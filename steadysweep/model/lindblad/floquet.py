"""Turns a periodic Lindbladian into a larger constant one.

The steady state has the period of the drive. Its Fourier series is cut at a harmonic, the order,
and each Hermitian matrix x in it is one "block" of the unknowns:

    rho(t) = x_0 + sum over m = 1 .. order of x_(2m-1) cos(m w t) + x_(2m) sin(m w t)

Then (L(t) - d/dt) rho = 0 is a constant linear system. This is Floquet's method, as Shirley used it
for Hamiltonians (Phys. Rev. 138, B979, 1965). Matrices on the blocks have shape (2 order + 1, 2
order + 1).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from math import inf

import numpy as np

from steadysweep.algebra import build, linear
from steadysweep.algebra.nodes import PHASE, Fixed, Node, Var
from steadysweep.algebra.periodic.recurrence import periods_of, telltales
from steadysweep.algebra.periodic.waves import waves_in
from steadysweep.arrays import Array
from steadysweep.errors import Position
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.lindblad.superoperators import Entries

PROPAGATED = -1  # in place of an order: the state is to come from the propagator over a period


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
    """The matrix on the blocks of the derivative in the phase w t."""
    turn = np.zeros((2 * order + 1, 2 * order + 1))
    m = np.arange(1, order + 1)
    turn[2 * m - 1, 2 * m], turn[2 * m, 2 * m - 1] = m, -m
    return turn


def _multiplication(fourier: Array, order: int) -> Array:
    """The matrix on the blocks that multiplies rho(t) by a real function of time.

    `fourier` has the function's weight on each `block_function`, up to twice the order.
    """
    # On the harmonics e^(imwt) a product is a convolution, whose matrix is Toeplitz.
    rising = np.r_[fourier[0], (fourier[1::2] - 1j * fourier[2::2]) / 2]
    steps = np.subtract.outer(*2 * [np.arange(2 * order + 1)])
    shift = np.where(steps < 0, rising[abs(steps)].conj(), rising[abs(steps)])
    change = to_harmonics(order)
    back = change.conj().T / (abs(change) ** 2).sum(axis=0)[:, None]  # orthogonal columns
    return (back @ shift @ change).real


def multiplications(coefficient: Node, order: int) -> Iterator[tuple[Node, Array]]:
    """Multiplying by a real function of time, as constant weights and matrices on the blocks."""
    fourier: dict[Node, Array] = defaultdict(lambda: np.zeros(4 * order + 1))
    waves = waves_in(coefficient)
    for block in range(2 * int(min(waves.degree if waves.polynomial else inf, 2 * order)) + 1):
        # A Fourier coefficient is twice the mean against its wave.
        mean = linear.weighted_period_mean(coefficient, block_function(block))
        for node, number in build.terms_of(build.scale(2.0 if block else 1.0, mean)):
            if number != 0:
                fourier[node][block] = number.real
    for node, numbers in fourier.items():
        yield node, _multiplication(numbers, order)


def product(scalar: Array, state: Array, bound: bool = False) -> Array:
    """The blocks of a function of time (..., block, 1) times a state (..., block, unknown).

    With `bound`, both are sizes, and no term may cancel another.
    """
    if not (order := state.shape[-2] // 2):
        return scalar * state
    change = to_harmonics(order)
    back = change.conj().T / (abs(change) ** 2).sum(axis=0)[:, None]
    change, back = (abs(change), abs(back)) if bound else (change, back)
    scalar, state = change @ scalar, change @ state
    whole = np.zeros((*state.shape[:-2], 4 * order + 1, state.shape[-1]), state.dtype)
    for k in range(2 * order + 1):
        whole[..., k : k + 2 * order + 1, :] += scalar[..., k, None, :] * state
    return back @ whole[..., order : 3 * order + 1, :]


def extend(
    terms: Mapping[Node, Entries], size: int, frequency: Node, order: int
) -> dict[Node, Entries]:
    """The terms of L(t) - d/dt on all the blocks, from those of L(t) with `size` rows."""
    extended: dict[Node, list[Entries]] = defaultdict(list, {build.ONE: []})
    for coefficient, matrix in terms.items():
        for node, pattern in multiplications(coefficient, order):
            extended[node].append(matrix.tiled(pattern, size))
    one = Entries.exact(np.arange(size), np.arange(size), np.ones(size))
    for node, number in build.terms_of(frequency):
        extended[node].append(one.tiled(-number.real * turning(order), size))
    return {node: Entries.joined(pieces) for node, pieces in extended.items()}


def shapes_in(coefficients: Iterable[Node]) -> dict[Node, bool]:
    """The functions of time in the coefficients, without their amplitudes.

    Each maps to True if all its amplitudes depend on parameters, which could then switch it off.
    """
    shapes: dict[Node, bool] = {}
    for coefficient in coefficients:
        for shape, amplitude in linear.separate(coefficient, PHASE).items():
            if PHASE in shape.free:
                shapes[shape] = shapes.get(shape, True) and bool(amplitude.free)
    return shapes


def repeats(node: Node, what: str, at: Position) -> list[Guard]:
    """The guards that the node is always the same one period later. `what` names it in errors."""
    later = build.add(Var(PHASE), build.const(2 * np.pi))
    return [
        Guard(
            build.subtract(Fixed(part, PHASE, later), part),
            "zero",
            f"{what} is not periodic with the frequency under `floquet`",
            at,
            "Every frequency in it must be a whole multiple of that one, which is angular. "
            "Write pulses with t inside a cos or a sin.",
            periods_of(part),
        )
        for part in (node, *telltales(node))
    ]


def periodic_guards(generator: Generator) -> list[Guard]:
    """The guards that every coefficient has the period of the drive."""
    timed = [node for node in generator.terms if PHASE in node.free]
    return [g for node in timed for g in repeats(node, "this coefficient", generator.places[node])]
