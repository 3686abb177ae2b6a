"""Gives operator expressions their meaning: spaces, ket-bras, matrices and the time."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from operator import matmul
from typing import Any

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Node, Var
from steadysweep.config import records
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_OPERATOR_POWER
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.operators import Operator, identity
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.language.matrices import matrix_operator
from steadysweep.model.language.scope import FUNCTIONS, Scope, arguments
from steadysweep.model.language.sites import find_site, read_hilbert, read_ket_bra
from steadysweep.spaces.base import Site
from steadysweep.spaces.registry import site_operators


class OperatorScope(Scope):
    """A scope in which an expression's value is a Node or an Operator."""

    def __init__(
        self,
        config: records.Config,
        swept: Iterable[str],
        shifted: Iterable[str] = (),
        averaged: Iterable[str] = (),
        earlier: OperatorScope | None = None,
    ) -> None:
        super().__init__(config, swept, shifted, averaged, earlier)
        self._site_operators = site_operators()
        self.functions = (*FUNCTIONS, *self._site_operators, "dag")
        # While these two are being read, an expression can use neither operators nor the time.
        self.hilbert: Hilbert = Hilbert(())
        self.frequency: Node | None = None  # the angular one of a periodic drive
        self.hilbert = earlier.hilbert if earlier else read_hilbert(self)
        self.frequency = earlier.frequency if earlier else self._read_frequency()

    def _read_frequency(self) -> Node | None:
        if not self.config.floquet:
            return None
        given = self.config.floquet.frequency
        frequency = self.real(given, "the frequency")
        if build.is_zero(frequency):
            cause = "the frequency of a periodic drive cannot be zero"
            raise InputError(cause, given.at, "For a constant drive, remove `floquet` and t.")
        return frequency

    def operator(self, expression: syntax.Expression) -> Operator:
        """The expression as an Operator. A number stands for that multiple of the identity."""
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
        """As in `Scope`, with the named operators and the time t = phase / frequency."""
        if self.is_counter(name) or not self.hilbert.sites:
            return super().named(name, at)
        if name == "t" and self.frequency is not None:
            return build.divide(Var(PHASE), self.frequency)
        if name not in self.config.operators:
            return super().named(name, at)
        if name not in self.defined:
            given = self.config.operators[name]
            with self.defining(name, at):
                if isinstance(given, records.Matrix | records.MatrixFile):
                    self.defined[name] = matrix_operator(self, self.hilbert, given)
                else:
                    self.defined[name] = self.value(given)
        return self.defined[name]

    def site(self, given: syntax.Expression) -> Site:
        """The site that is written as `atom` or `q[i + 1]`."""
        return find_site(self, self.hilbert, given)

    def ket_bra(
        self, space: syntax.Expression | None, ket: syntax.Label, bra: syntax.Label, at: Position
    ) -> Operator:
        return Operator.fixed(read_ket_bra(self, self.hilbert, space, ket, bra, at))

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
        if node.function not in self._site_operators:
            return super().call(node)
        key = (node.function, self.site(*arguments(node, "space")))
        if key not in self.defined:
            self.defined[key] = Operator.fixed(self.hilbert.site_operator(*key))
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
