"""Gives operator expressions their meaning: spaces, ket-bras, matrices and the time."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from operator import matmul
from typing import Any

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Node, Var
from steadysweep.config import records
from steadysweep.config.expr import syntax
from steadysweep.config.factors import same_order
from steadysweep.config.limits import MAX_DIMENSION, MAX_OPERATOR_POWER
from steadysweep.config.objects import factors_in
from steadysweep.errors import InputError, Position, did_you_mean
from steadysweep.model.hilbert.matrix_files import read_matrix
from steadysweep.model.hilbert.operators import Operator, as_matrix, identity
from steadysweep.model.hilbert.spaces import SITE_OPERATORS, Hilbert, Site, spin_labels
from steadysweep.model.language.scope import FUNCTIONS, Scope, arguments


class OperatorScope(Scope):
    functions: tuple[str, ...] = (*FUNCTIONS, *SITE_OPERATORS, "dag")

    def __init__(self, config: records.Config, *variables: Iterable[str]) -> None:
        super().__init__(config, *variables)
        self.frequency: Node | None = None
        self.hilbert = Hilbert(())
        self.hilbert = Hilbert(tuple(self._sites()))
        if config.floquet:
            self.frequency = self.real(config.floquet.frequency, "the frequency")
            if build.is_zero(self.frequency):
                cause = "the frequency of a periodic drive cannot be zero"
                raise InputError(
                    cause,
                    config.floquet.frequency.at,
                    "For a constant drive, remove `floquet` and t.",
                )

    def _sites(self) -> Iterable[Site]:
        dimension = 1
        for name, space in self.config.spaces.items():
            labels = self._labels(name, space)
            names = [name]
            if space.copies is not None:
                copies = self.whole(
                    space.copies, f"the size (copies) of '{name}'", 1, MAX_DIMENSION
                )
                names = [f"{name}[{index}]" for index in range(copies)]
            for each in names:
                dimension *= len(labels)
                if dimension > MAX_DIMENSION:
                    cause = f"with '{each}' the dimension passes the limit of {MAX_DIMENSION:,}"
                    raise InputError(cause, space.at, "Use fewer or smaller spaces.")
                yield Site(each, name, space.kind, labels)

    def _labels(self, name: str, space: records.Space) -> tuple[str, ...]:
        if space.size is None:
            return space.labels
        if space.kind != "spin":
            return tuple(
                map(str, range(self.whole(space.size, f"the size of '{name}'", 1, MAX_DIMENSION)))
            )
        spin = self.number(space.size, f"the size (spin) of '{name}'")
        if not 0 <= 2 * spin < MAX_DIMENSION or not (2 * spin).is_integer():
            cause = "a spin must be 0, 1/2, 1, 3/2, ... "
            cause += f"within the limit of {MAX_DIMENSION:,} states, not {spin:g}"
            raise InputError(cause, space.size.at)
        return spin_labels(int(2 * spin) + 1)

    def operator(self, expression: syntax.Expression) -> Operator:
        return self._as_operator(self.value(expression))

    def _as_operator(self, value: Any) -> Operator:
        if isinstance(value, Operator):
            return value
        return Operator.fixed(identity(self.hilbert.size)).scaled(value)

    def require_finite(self, value: Any, at: Position) -> None:
        if not isinstance(value, Operator):
            super().require_finite(value, at)
        elif not value.is_finite():
            raise InputError(
                "this operator has entries that are not finite",
                at,
                "Look for a division by zero or an overflow.",
            )

    def named(self, name: str, at: Position) -> Any:
        if self.is_counter(name) or not self.hilbert.sites:
            return super().named(name, at)
        if name == "t" and self.frequency is not None:
            return build.divide(Var(PHASE), self.frequency)
        if name not in self.config.operators:
            return super().named(name, at)
        if name not in self.defined:
            with self.defining(name, at):
                self.defined[name] = self._define(self.config.operators[name])
        return self.defined[name]

    def _define(self, given: syntax.Expression | records.Matrix | records.MatrixFile) -> Any:
        if not isinstance(given, records.Matrix | records.MatrixFile):
            return self.value(given)
        site = None if given.space is None else self.site(given.space)
        size = site.size if site else self.hilbert.size
        if isinstance(given, records.MatrixFile):
            local = Operator.fixed(
                read_matrix(given.file, self.config.files[given.file], size, given.at)
            )
            if site is None:
                self._require_order_of_spaces(given)
        else:
            local = self._typed_matrix(given, size)
        self.require_finite(local, given.at)
        if site is None:
            return local
        return Operator(
            {c: self.hilbert.embed_matrix(site, m) for c, m in local.terms.items()},
            self.hilbert.size,
        )

    def _require_order_of_spaces(self, given: records.MatrixFile) -> None:
        dims, sites = factors_in(given.file), self.hilbert.sites
        if not same_order(dims, sizes := [site.size for site in sites]):
            names = ", ".join(site.name for site in sites)
            raise InputError(
                f"this QuTiP operator has dims {list(dims)}, but the spaces ({names}) have sizes "
                f"{sizes}",
                given.at,
                "Give qutip.tensor its factors in the order of `spaces`, or reorder them with "
                "Qobj.permute. If the entries are in that order already, give Qobj.full().",
            )

    def _typed_matrix(self, given: records.Matrix, size: int) -> Operator:
        if {len(given.rows), *map(len, given.rows)} != {size}:
            widths = " or ".join(map(str, sorted(set(map(len, given.rows)))))
            cause = f"the size of this matrix is {len(given.rows)} x {widths}, "
            cause += f"but its space needs {size} x {size}"
            raise InputError(
                cause, given.at, "Check `space`; without it a matrix acts on the whole space."
            )
        matrices: dict[Node, Any] = {}
        for i, row in enumerate(given.rows):
            for j, entry in enumerate(row):
                for node, number in build.terms_of(self.scalar(entry)):
                    if node not in matrices:
                        matrices[node] = np.zeros((size, size), complex)
                    matrices[node][i, j] = number
        return Operator({node: as_matrix(matrix) for node, matrix in matrices.items()}, size)

    def site(self, given: syntax.Expression) -> Site:
        spaces = self.config.spaces
        if not isinstance(given, syntax.Name | syntax.Indexed):
            raise InputError(
                "the name of a space is needed here",
                given.at,
                f"The spaces are: {', '.join(spaces)}.",
            )
        if given.name not in spaces:
            remedy = (
                did_you_mean(given.name, spaces, "space") or f"The spaces are: {', '.join(spaces)}."
            )
            raise InputError(f"unknown space '{given.name}'", given.at, remedy)
        sites = [site for site in self.hilbert.sites if site.space == given.name]
        if not sites:
            raise InputError("only numbers and parameters can be used here", given.at)
        if isinstance(given, syntax.Indexed) != (spaces[given.name].copies is not None):
            cause = (
                f"the space '{given.name}' has {'no ' * isinstance(given, syntax.Indexed)}copies"
            )
            raise InputError(cause, given.at, f"Write {sites[0].name}.")
        if isinstance(given, syntax.Name):
            return sites[0]
        index = self.whole(given.index, "the index of a copy", 0, np.inf)
        if index >= len(sites):
            raise InputError(
                f"there is no {given.name}[{index}]",
                given.at,
                f"The copies run from 0 to {len(sites) - 1}.",
            )
        return sites[index]

    def ket_bra(
        self, space: syntax.Expression | None, ket: syntax.Label, bra: syntax.Label, at: Position
    ) -> Operator:
        sites = self.hilbert.sites if space is None else [self.site(space)]
        if not sites:
            raise InputError("only numbers and parameters can be used here", at)
        names = [self._level_name(label, sites) for label in (ket, bra)]
        holders = [site for site in sites if all(name in site.places for name in names)]
        if not holders:
            raise InputError(f"'{names[0]}' and '{names[1]}' are levels of different spaces", at)
        if len(holders) > 1:
            name, other = holders[0].name, holders[1].name
            cause = f"these levels are ambiguous: both '{name}' and '{other}' have them"
            raise InputError(
                cause, at, f"Name the space: {name}.|{ket.text}><{bra.text}|, or rho({name}, ..)."
            )
        return Operator.fixed(
            self.hilbert.ket_bra(holders[0], *(holders[0].places[name] for name in names))
        )

    def _level_name(self, label: syntax.Label, sites: Iterable[Site]) -> str:
        known = ChainMap(*(site.places for site in sites))
        if label.text in known and not self.is_counter(label.text):
            return label.text
        name, given = label.text, label.expression
        named = (
            [node.name for node in syntax.walk(given) if isinstance(node, syntax.Name)]
            if given
            else []
        )
        if given is not None and all(self.is_counter(n) or self.is_parameter(n) for n in named):
            # A lone parameter stands for a level only where levels are numbers: `g` may be a slip.
            computed = str(Fraction(self.number(given, "a level")))
            name = computed if computed in known or not named or "0" in known else name
        if name not in known:
            every = list(known)
            listed = ", ".join(every if len(every) <= 12 else [*every[:3], "...", every[-1]])
            raise InputError(
                f"unknown level '{name}'",
                label.at,
                did_you_mean(name, known, "level") or f"The levels are: {listed}.",
            )
        return name

    def total(self, terms: list[tuple[Any, float]]) -> Any:
        if not any(isinstance(term, Operator) for term, _ in terms):
            return super().total(terms)
        signed = ((self._as_operator(term), sign) for term, sign in terms)
        weighted = (
            (c, m if sign > 0 else -m) for term, sign in signed for c, m in term.terms.items()
        )
        return Operator.sum_of(weighted, self.hilbert.size)

    def product(self, factors: list[tuple[Any, int]]) -> Any:
        operators = [(factor, power) for factor, power in factors if isinstance(factor, Operator)]
        scalar = super().product([item for item in factors if not isinstance(item[0], Operator)])
        if any(power < 0 for _, power in operators):
            raise InputError(
                "cannot divide by an operator", remedy="In an observable, divide by expect(..)."
            )
        return (
            reduce(matmul, (factor for factor, _ in operators)).scaled(scalar)
            if operators
            else scalar
        )

    def raised(self, base: Any, exponent: syntax.Expression) -> Any:
        if isinstance(base, Operator):
            return base.power(
                self.whole(exponent, "the power of an operator", 0, MAX_OPERATOR_POWER)
            )
        return super().raised(base, exponent)

    def adjoint(self, value: Any) -> Any:
        return value.adjoint() if isinstance(value, Operator) else super().adjoint(value)

    def call(self, node: syntax.Call) -> Any:
        if node.function == "dag":
            return self.adjoint(self.value(*arguments(node, "operator")))
        if node.function not in SITE_OPERATORS:
            return super().call(node)
        key = (node.function, self.site(*arguments(node, "space")))
        if key not in self.defined:
            self.defined[key] = Operator.fixed(self.hilbert.standard(*key, node.at))
        return self.defined[key]

    def function(self, name: str, argument: Any, at: Position) -> Any:
        if isinstance(argument, Operator):
            remedy = f"In an observable, write {name}(expect(..)). For the adjoint use dag(..)."
            raise InputError(f"{name}() takes a number, not an operator", at, remedy)
        return super().function(name, argument, at)

    def quantum(self, node: syntax.Expression) -> Any:
        if isinstance(node, syntax.KetBra):
            return self.ket_bra(node.space, node.ket, node.bra, node.at)
        if isinstance(node, syntax.Indexed):
            name = self.site(node).name
            raise InputError(
                f"'{name}' is a space", node.at, f"Use an operator of it, such as Jz({name})."
            )
        raise InputError("the state can be read only in an observable", node.at)
