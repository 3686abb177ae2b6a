"""What a kind of space has to say about itself, and the sites that are made of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias

from steadysweep.errors import InputError

# A matrix on one site, as {(row, column): value}. The elements that are left out are zero.
Elements: TypeAlias = Mapping[tuple[int, int], complex]


class Declaration(Protocol):
    """One entry under `spaces`, such as `cavity: {boson: N}`, with its value ready to work out."""

    name: str  # of the space
    listed: tuple[str, ...]  # the labels, if the value is a list of them; else empty
    max_states: int  # the limit on the dimension

    def count(self) -> int:
        """The value as a whole number from 1 to `max_states`, or an InputError."""

    def number(self) -> float:
        """The value as a real number, or an InputError."""

    def copies(self) -> int | None:
        """The value of the key `copies`; None if there is no such key."""


@dataclass(frozen=True, eq=False)
class Site:
    """One factor of the tensor product: a space, or one of its copies."""

    space: str
    copy: int | None  # its index, if the space has copies
    kind: SpaceKind
    labels: tuple[str, ...]  # of its basis states, in the order of a matrix's rows

    @property
    def name(self) -> str:
        """As a user writes it: `atom`, or `q[2]`."""
        return self.space if self.copy is None else f"{self.space}[{self.copy}]"

    @property
    def size(self) -> int:
        return len(self.labels)

    @cached_property
    def quanta(self) -> Sequence[int]:
        """The number of excitations in each basis state."""
        return self.kind.quanta(self)

    @cached_property
    def places(self) -> dict[str, int]:
        """The row of each label."""
        return {label: place for place, label in enumerate(self.labels)}


class SpaceKind(ABC):
    """A kind of space. A subclass sets the first four attributes, and gives labels and matrices.

    An InputError that a method raises needs no position: the caller adds it.
    """

    key: str  # declares it, as `boson` does in {boson: 10}
    example: str  # of a value, for messages
    description: str  # of the value, for the JSON Schema
    operators: tuple[str, ...]  # the functions that take a site of this kind, as in destroy(cavity)
    takes_labels = False  # whether the value may be a list of labels
    # Whether it is the lowest states of an infinite ladder, in rising order. A result then warns
    # if the last of them is not empty.
    truncated = False
    # Whether its sites are fermion modes, empty or full, whose odd operators anticommute.
    anticommutes = False

    @abstractmethod
    def labels(self, declared: Declaration) -> tuple[str, ...]:
        """The names of one site's basis states, as they are written in |..><..|."""

    def copies(self, declared: Declaration) -> int | None:
        """How many sites `name[0]`, `name[1]`, .. there are; None for one site without an index."""
        return declared.copies()

    @abstractmethod
    def matrix(self, operator: str, site: Site) -> Elements:
        """The matrix of one of `operators` on the site alone."""

    def quanta(self, site: Site) -> Sequence[int]:
        """The number of excitations in each basis state, which `excitations` counts."""
        return range(site.size)

    def multiplets(self, site: Site) -> Sequence[tuple[int, int]]:
        """The runs of basis states between which there is no coherence: (length, degeneracy).

        Each stands for that many equal copies of itself.
        """
        return [(site.size, 1)]

    def refusal(self, operator: str, site: Site) -> InputError | None:
        """A message of its own for an operator that the site lacks; None leaves the general one.

        It is asked if the site is of this kind, or else if the operator is.
        """
        return None

    def default_observables(self, site: Site, alone: bool) -> dict[str, Elements]:
        """The operators whose means are reported if a config names no observables, by name.

        `alone` says that the model has no other site.
        """
        return {f"n_{site.name}": {(k, k): n for k, n in enumerate(site.quanta)}}


def numbered(count: int) -> tuple[str, ...]:
    """The labels 0, 1, .., count - 1."""
    return tuple(map(str, range(count)))
