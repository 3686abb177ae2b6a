"""The master equation in the eigenbasis of the Hamiltonian, for a stack of points.

    L rho = -i [H, rho] + sum over channels of (K rho A^dagger - A^dagger K rho + h.c.)

For a bath, K[f, i] is A[f, i] times half the rate at the energy E_i - E_f (Redfield, IBM J. Res.
Dev. 1, 19, 1957). K is a function of H, so it does not depend on which eigenvectors are chosen
where levels meet, and no level needs to be followed from one point to the next.

Each point is in the stack DRAWS times: as it is, and with all its numbers moved at random by their
rounding. How far the results differ is their error (Vignes, Math. Comput. Simul. 35, 233, 1993).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.arrays import EPS, Array, distinct_rows, noise
from steadysweep.errors import InputError
from steadysweep.model.baths.environment import Bath, Environment
from steadysweep.model.baths.rates import Rates, rates_at
from steadysweep.model.hilbert.operators import Operator, dense

DRAWS = 3
JITTER = 2 * EPS  # the relative size of the random changes
# Of the Hamiltonian's norm. Energies or Bohr frequencies that are this close are equal: rounding
# moves each eigenvalue by up to some tens of EPS.
SAME_ENERGY = 1e-13
_NO_ELEMENT = 1e-10  # of an operator's largest: the rounding of eigenvectors can make this much


@dataclass(frozen=True)
class Channel:
    """One term K rho A^dagger - A^dagger K rho + h.c., with matrices of shape (stack, d, d)."""

    a: Array
    k: Array
    secular: bool = False  # only the terms of equal Bohr frequency are kept
    bath: int | None = None  # None for a jump
    particles: int = 0  # that go into the bath with each transition


@dataclass(frozen=True)
class Dressed:
    """The model at a stack of points. The draws of one point follow each other."""

    energies: Array  # (stack, d); exactly equal where levels meet
    unmerged: Array  # (stack, d): the energies as they were found
    basis: Array  # (stack, d, d), with the eigenvectors as columns
    same: Array  # (stack,): the distance within which two Bohr frequencies are equal
    draws: Array  # (stack,): 0 for the point as it is
    channels: tuple[Channel, ...]

    def __len__(self) -> int:
        return len(self.energies)

    def __getitem__(self, some: Any) -> Dressed:
        channels = tuple(replace(c, a=c.a[some], k=c.k[some]) for c in self.channels)
        arrays = (self.energies, self.unmerged, self.basis, self.same, self.draws)
        energies, unmerged, basis, same, draws = (each[some] for each in arrays)
        return Dressed(energies, unmerged, basis, same, draws, channels)

    @cached_property
    def bohr(self) -> Array:
        """E_a - E_b, as (stack, a, b)."""
        return self.energies[:, :, None] - self.energies[:, None, :]

    @property
    def turning(self) -> Array:
        """As `bohr`, but with splittings too small to count there. Beside a slow rate they tell."""
        return self.unmerged[:, :, None] - self.unmerged[:, None, :]

    def kept_by(self, channel: Channel, operator: Array) -> Array:
        """What the channel keeps of a product of two of its matrices, such as A^dagger K."""
        return operator * (self.bohr == 0) if channel.secular else operator

    @cached_property
    def loss(self) -> Array:
        """The sum of A^dagger K, as (stack, d, d)."""
        shares = (self.kept_by(c, dagger(c.a) @ c.k) for c in self.channels)
        return sum(shares, np.zeros(self.bohr.shape))


def dagger(matrices: Array) -> Array:
    return matrices.mT.conj() if np.iscomplexobj(matrices) else matrices.mT


def jitters(*shape: int, seed: int = 0) -> Array:
    """Standard random numbers as (draw, *shape), which are zero in the first draw."""
    return np.concatenate([np.zeros((1, *shape)), noise(DRAWS - 1, *shape, seed=seed)])


def dress(
    environment: Environment, values: Mapping[str, Array], count: int, strict: bool
) -> Dressed:
    """The model at `count` points, for variables that broadcast to (count, 1).

    With `strict`, a density that is negative or not finite where it is needed is an InputError.
    """
    operators = [bath.operator for bath in environment.baths]
    operators += [each for pair in environment.jumps for each in pair]
    weights = [_weights(each, values, count) for each in (environment.hamiltonian, *operators)]
    # Points that differ only in a temperature or a strength share all the linear algebra.
    first, kinds = distinct_rows(np.hstack([w[0] for w in weights]).astype(complex))
    own = (DRAWS * kinds[:, None] + np.arange(DRAWS)).ravel()
    back = own if len(first) < count else slice(None)
    first = first if len(first) < count else np.arange(count)
    hamiltonian, *matrices = (
        _matrices(each, w[:, first], seed)
        for seed, (each, w) in enumerate(
            zip((environment.hamiltonian, *operators), weights, strict=True)
        )
    )
    energies, basis = eigenstates(hamiltonian, environment.blocks)
    same = SAME_ENERGY * abs(hamiltonian).sum(axis=2).max(axis=1)
    rotated = [(dagger(basis) @ matrix @ basis)[back] for matrix in matrices]
    draws = np.tile(np.arange(DRAWS), count)
    bare = Dressed(
        _merged(energies, same)[back], energies[back], basis[back], same[back], draws, ()
    )
    stacked = {name: v if v.size == 1 else np.repeat(v, DRAWS, 0) for name, v in values.items()}
    channels = [
        channel
        for number, a in enumerate(rotated[: len(environment.baths)])
        for channel in _channels(environment, number, a, bare, stacked, strict)
    ]
    of_jumps = rotated[len(environment.baths) :]
    channels += [Channel(a, k) for k, a in zip(of_jumps[::2], of_jumps[1::2], strict=True)]
    return replace(bare, channels=tuple(channels))


def _weights(operator: Operator, values: Mapping[str, Array], count: int) -> Array:
    """The coefficients and their rounding errors, as (2, point, term)."""
    found = list(map(Evaluator(values), operator.terms))
    real = all(node.real for node in operator.terms)
    weights = np.zeros((2, count, len(found)), float if real else complex)
    for j, each in enumerate(found):
        weights[0, :, j : j + 1], weights[1, :, j : j + 1] = each.value, each.error
    return weights


def _terms(operator: Operator) -> Array:
    """(term, d, d); real if possible, which makes all that follows a few times faster."""
    terms = np.array([dense(m) for m in operator.terms.values()]).reshape(-1, *2 * [operator.size])
    return terms if terms.imag.any() else np.ascontiguousarray(terms.real)


def _matrices(operator: Operator, weights: Array, seed: int) -> Array:
    """The draws of the operator, as (stack, d, d). Zeros stay zero, and it stays Hermitian."""
    d, terms = operator.size, _terms(operator)
    rounding = np.tensordot(JITTER * abs(weights[0]) + abs(weights[1]) / 2, abs(terms), 1)
    random = np.triu(jitters(d, d, seed=seed))
    random += np.triu(random, 1).mT
    moved = np.tensordot(weights[0], terms, 1)[:, None] + rounding[:, None] * random
    return moved.reshape(-1, d, d)


def eigenstates(hamiltonians: Array, blocks: Array) -> tuple[Array, Array]:
    """Energies (stack, d) and eigenvectors (stack, d, d), each in the places of its own block.

    What a symmetry forbids then stays exactly zero. A matrix that is not finite gets NaN.
    """
    finite = np.isfinite(hamiltonians).all(axis=(1, 2))
    energies, basis = np.empty(hamiltonians.shape[:2]), np.zeros_like(hamiltonians)
    lengths, order = np.bincount(blocks), np.argsort(blocks, kind="stable")
    for length in np.unique(lengths):
        states = order[lengths[blocks[order]] == length].reshape(-1, length)
        where = slice(None), states[:, :, None], states[:, None, :]
        squares = hamiltonians[where]
        squares[~finite] = 0
        energies[:, states], basis[where] = np.linalg.eigh(squares)
    energies[~finite] = np.nan
    return energies, basis


def _merged(energies: Array, same: Array) -> Array:
    """With each run of levels that are `same` (stack,) or less apart put at its lowest."""
    order = np.argsort(energies, axis=1)
    rising = np.take_along_axis(energies, order, axis=1)
    starts = ~(np.diff(rising, axis=1, prepend=-np.inf) <= same[:, None])
    merged = np.empty_like(energies)
    lowest = np.maximum.accumulate(np.where(starts, rising, -np.inf), axis=1)
    np.put_along_axis(merged, order, lowest, axis=1)
    return merged


def _channels(
    environment: Environment,
    number: int,
    a: Array,
    bare: Dressed,
    values: Mapping[str, Array],
    strict: bool,
) -> Iterator[Channel]:
    """One channel for a bath of bosons. A lead has one out of the system and one into it."""
    bath, is_lead = environment.baths[number], environment.baths[number].chemical_potential
    used = a.any(axis=0)
    f, i = np.nonzero(used if is_lead is not None else np.triu(used | used.T))
    if not len(f):
        return
    w, elements = bare.bohr[:, i, f], a[:, f, i]
    asked = w if is_lead is not None else abs(w)
    rates = rates_at(bath, values, asked, bare.same[:, None], jitters(len(f))[bare.draws])
    if (faulty := ~(np.isfinite(rates.losing) & (rates.density >= 0))).any():
        needed = abs(elements) > _NO_ELEMENT * abs(elements).max(axis=1, keepdims=True)
        if strict:
            _refuse(bath, rates, asked, faulty & needed & (bare.draws == 0)[:, None], values)
        rates = Rates(*(np.where(faulty & ~needed, 0.0, each) for each in rates))
    k = np.zeros_like(a)
    signs = environment.parity[:, None] if bath.odd and environment.parity is not None else None

    def channel(a: Array, k: Array, particles: int) -> Channel:
        a, k = (a, k) if signs is None else (signs * a, signs * k)
        return Channel(a, k, bath.secular, number, particles)

    if is_lead is None:
        down = w > 0
        k[:, i, f] = a[:, i, f] * (np.where(down, rates.gaining, rates.losing) / 2)
        k[:, f, i] = elements * (np.where(down, rates.losing, rates.gaining) / 2)
        yield channel(a, k, 0)
        return
    entering = np.zeros_like(a)
    k[:, f, i], entering[:, i, f] = elements * rates.losing / 2, elements.conj() * rates.gaining / 2
    yield channel(a, k, 1)
    yield channel(dagger(a), entering, -1)


def _refuse(bath: Bath, rates: Rates, w: Array, faulty: Array, values: Mapping[str, Array]) -> None:
    """Raise InputError for the first of the `faulty` rates (stack, energy), if there is one."""
    if not (places := np.argwhere(faulty & np.isfinite(w))).size:
        return
    place = tuple(places[0])
    varied = {name: v for name, v in values.items() if v.size > 1 and name.isidentifier()}
    where = "".join(f", {name} = {v[place[0], 0]:.10g}" for name, v in varied.items())
    if w[place] == 0 and bath.chemical_potential is None and not rates.losing[place] < 0:
        raise InputError(
            f"the rate of the bath '{bath.name}' has no finite limit at w = 0{where}",
            bath.at,
            "Its operator has an element between states of equal energy, where the density must "
            "vanish at least as fast as w. Use an ohmic one such as gamma * w / w0, and put any "
            "further dephasing under `lindblad`.",
        )
    fault = "negative" if rates.density[place] < 0 or rates.losing[place] < 0 else "not finite"
    raise InputError(
        f"the density of the bath '{bath.name}' is {fault} at w = {w[place]:.6g}{where}",
        bath.at,
        "It must be zero or more at the energy of every transition that the operator makes. "
        "A lead's energies have either sign. For a band edge, multiply by (1 + sign(..)) / 2.",
    )
