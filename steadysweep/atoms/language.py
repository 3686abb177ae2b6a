"""What expressions may say of an atom: its sublevels, and the operators on its levels."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from steadysweep.arrays import Array
from steadysweep.atoms.structure.angular import cleaned
from steadysweep.atoms.structure.sublevels import Sublevels
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.config.expr import syntax
from steadysweep.config.overrides import model_expressions
from steadysweep.config.records import Config, Matrix, MatrixFile
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.hilbert.operators import Operator, as_matrix
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.language.scope import Scope, arguments
from steadysweep.spaces.base import Elements, Site
from steadysweep.spaces.levels import Levels

OPERATORS = ("Fx", "Fy", "Fz", "projector")


class AtomicLevels(Levels):
    """The sublevels as a space."""

    def __init__(self, sublevels: Sublevels) -> None:
        self._sublevels = sublevels

    def default_observables(self, site: Site, alone: bool) -> dict[str, Elements]:
        return {
            f"P_{name}": {
                (n, n): 1 for n in np.flatnonzero(self._sublevels.where(None, name)).tolist()
            }
            for name in self._sublevels.atom.levels
        }


class AtomScope(OperatorScope):
    """The scope of a config with an atom. `axes` are those of `Symmetry`, once they are chosen."""

    def hold(self, sublevels: Sublevels, axes: Array) -> None:
        self.hilbert = Hilbert((Site("atom", None, AtomicLevels(sublevels), sublevels.labels),))
        self.functions = (*self.functions, *OPERATORS)
        self.levels = LevelOperators(sublevels, axes)

    def call(self, node: syntax.Call) -> Any:
        if node.function == "population":
            remedy = "Only an observable can read the state. As an operator, write projector(..)."
            raise InputError("population() cannot be used here", node.at, remedy)
        if node.function in OPERATORS and self.hilbert.sites:
            return self.levels.called(self, node)
        return super().call(node)


class LevelOperators:
    """Those that a config names, in the laboratory's axes whatever the axis of quantization."""

    def __init__(self, sublevels: Sublevels, axes: Array) -> None:
        self._sublevels, self._axes = sublevels, axes

    def called(self, scope: Scope, call: syntax.Call) -> Operator:
        if call.function in ("projector", "population"):
            return self._projector(scope, *arguments(call, "level", "F", "mF", optional=2))
        level = name_among(arguments(call, "level")[0], self._sublevels.atom.levels, "level")
        return self._momentum(level, "xyz".index(call.function[1]))

    def _momentum(self, level: str, axis: int) -> Operator:
        along = Vector.fixed(self._axes[:, axis])
        return along.dot(self._sublevels.angular_momentum(level))

    def _projector(self, scope: Scope, name: syntax.Expression, *numbers: Any) -> Operator:
        sublevels = self._sublevels
        level = name_among(name, sublevels.atom.levels, "level")
        F, m = (*(scope.number(each, "F or mF") for each in numbers), None, None)[:2]
        existing = sorted({each.F for each in sublevels.listed if each.level == level})
        if F is not None and F not in existing:
            remedy = f"It has F = {', '.join(map(str, existing))}."
            raise InputError(f"the level '{level}' has no F = {F:g}", numbers[0].at, remedy)
        matrix = np.diag(1.0 * sublevels.where(None, level, F=None if F is None else Fraction(F)))
        if F is not None and m is not None:
            if abs(m) > F or (F - m) % 1:
                remedy = "It runs from -F to F in whole steps."
                raise InputError(f"F = {F:g} has no mF = {m:g}", numbers[1].at, remedy)
            along_z = np.tensordot(self._axes[:, 2], sublevels.angular_momentum(level), 1)
            for other in np.arange(-F, F + 1):  # Lagrange's polynomial, which is one at m alone
                if other != m:
                    matrix = matrix @ (along_z - other * np.eye(sublevels.size)) / (m - other)
        return Operator.fixed(as_matrix(cleaned(matrix)))


def name_among(given: syntax.Expression, known: Collection[str], what: str) -> str:
    """The level or the beam that an argument names."""
    typed = given.name if isinstance(given, syntax.Name) else ""
    if typed not in known:
        listing = (
            f"The {what}s are: {', '.join(known)}." if known else f"The config has no {what}s."
        )
        cause = f"there is no {what} '{typed}'" if typed else f"the name of a {what} is needed here"
        raise InputError(cause, given.at, did_you_mean(typed, known, what) or listing)
    return typed


def calls_in(config: Config, *functions: str) -> Iterator[syntax.Call]:
    """The calls of these functions in the observables."""
    nodes = (node for given in config.observables.values() for node in syntax.walk(given))
    return (node for node in nodes if isinstance(node, syntax.Call) and node.function in functions)


def beams_read(config: Config, *functions: str) -> dict[str, syntax.Name]:
    """The names that the observables hand to these functions, each with its last mention."""
    given = (each for call in calls_in(config, *functions) for each in call.arguments[:1])
    return {each.name: each for each in given if isinstance(each, syntax.Name)}


def names_sublevels(config: Config) -> bool:
    """Whether it holds a ket-bra, an element of rho or a matrix, all of which mean mF about z."""
    trees = filter(None, [*model_expressions(config), config.initial])
    nodes = (node for tree in trees for node in syntax.walk(tree))
    return any(isinstance(node, syntax.KetBra | syntax.Element) for node in nodes) or any(
        isinstance(each, Matrix | MatrixFile) for each in config.operators.values()
    )
