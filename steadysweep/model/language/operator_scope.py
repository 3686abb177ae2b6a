"""Gives operator expressions their meaning: spaces, ket-bras, matrices and the time."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from functools import partial, reduce
from operator import matmul
from typing import Any

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Node, Var
from steadysweep.algebra.parts import apply, parts
from steadysweep.config import records
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_OPERATOR_POWER
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.emitters import with_one_emitter
from steadysweep.model.hilbert.functions import SCALAR_FUNCTIONS, NotCommuting, operator_function
from steadysweep.model.hilbert.operators import Matrix, Operator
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
        self.functions = (*FUNCTIONS, *self._site_operators, "dag", "displace", *SCALAR_FUNCTIONS)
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
        """The expression as an Operator. A number stands for that multiple of the identity.

        Its matrices are plain ones, where those of `value` may still await `Hilbert.projected`.
        """
        return self.hilbert.projected(self._as_operator(self.value(expression)))

    def _as_operator(self, value: Any) -> Operator:
        if isinstance(value, Operator):
            return value
        return self._fixed(self.hilbert.identity()).scaled(value)

    def _fixed(self, matrix: Matrix) -> Operator:
        return Operator({build.ONE: matrix}, self.hilbert.size)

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
        return self._fixed(read_ket_bra(self, self.hilbert, space, ket, bra, at))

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
            power = self.whole(exponent, "the power of an operator", 0, MAX_OPERATOR_POWER)
            return base.power(power) if power else self._as_operator(build.ONE)
        return super().raised(base, exponent)

    def adjoint(self, value: Any) -> Any:
        return value.adjoint() if isinstance(value, Operator) else super().adjoint(value)

    def call(self, node: syntax.Call) -> Any:
        if node.function == "dag":
            return self.adjoint(self.value(*arguments(node, "operator")))
        if node.function in SCALAR_FUNCTIONS:
            return self._function_of(node.function, self.value(*arguments(node, "operator")))
        if node.function == "displace":
            space, amplitude = arguments(node, "space", "alpha")
            return self._displacement(self.site(space), self.scalar(amplitude))
        if node.function not in self._site_operators:
            return super().call(node)
        return self._site_operator(node.function, self.site(*arguments(node, "space")))

    def _site_operator(self, name: str, site: Site) -> Operator:
        if (name, site) not in self.defined:
            self.defined[name, site] = self._fixed(self.hilbert.site_operator(name, site))
        return self.defined[name, site]

    def _function_of(self, name: str, argument: Any) -> Any:
        """expm, cosm or sinm of an operator or a number."""
        if not isinstance(argument, Operator):
            return apply(SCALAR_FUNCTIONS[name], argument)
        if any(coefficient.reads_state for coefficient in argument.terms):
            raise InputError(f"the operator in {name}() cannot depend on the state")
        return self.hilbert.function_of(argument, partial(operator_function, name))

    def _displacement(self, site: Site, amplitude: Node) -> Operator:
        """exp(alpha a^dagger - conj(alpha) a), with the truncated a."""
        if site.kind.anticommutes or "destroy" not in site.kind.operators:
            cause = f"displace() needs a boson, and '{site.name}' is a space of {site.kind.key}"
            raise InputError(cause, remedy="Write the exponential out with expm(..).")
        a, number = (self._site_operator(name, site) for name in ("destroy", "number"))

        def along(alpha: Node) -> Operator:
            x, y = parts(alpha)
            up, down = build.combine((x, 1), (y, 1j)), build.combine((x, -1), (y, 1j))
            exponent = self.total([(a.adjoint().scaled(up), 1), (a.scaled(down), 1)])
            return self._function_of("expm", exponent)

        try:
            return along(amplitude)
        except NotCommuting:  # its phase varies: turn to the real axis, displace, and turn back
            angle = build.scale(1j, apply("arg", amplitude))
            turn = self._function_of("expm", number.scaled(angle))
            return turn @ along(apply("abs", amplitude)) @ turn.adjoint()

    def for_one_emitter(self, dicke: Site) -> OperatorScope:
        """This scope, with its running loops, where one emitter stands for the Dicke space."""
        if ("emitter", dicke) not in self.defined:
            self.defined["emitter", dicke] = with_one_emitter(self.hilbert, dicke), {}
        scope = copy(self)
        scope.hilbert, scope.defined = self.defined["emitter", dicke]
        return scope

    def function(self, name: str, argument: Any, at: Position) -> Any:
        if isinstance(argument, Operator):
            remedy = f"In an observable, write {name}(expect(..)). For the adjoint use dag(..)."
            if f"{name}m" in SCALAR_FUNCTIONS:
                remedy = f"For the function of a matrix write {name}m(..). {remedy}"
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
