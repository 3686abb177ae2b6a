"""Gives scalar expressions their meaning: parameters, constants, loops and arithmetic."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Const, Node, Var
from steadysweep.algebra.parts import apply, conjugate
from steadysweep.algebra.thermal import occupation
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_DEFINITION_DEPTH, MAX_LOOP_STEPS
from steadysweep.config.records import Config
from steadysweep.errors import InputError, Position, did_you_mean

_OF_ONE_NUMBER = (
    *("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sinc"),
    *("abs", "sign", "arg", "re", "im", "conj"),
)
FUNCTIONS = (*_OF_ONE_NUMBER, "bose", "fermi", "delta")
# SI values of CODATA 2022, written out because scipy.constants is slow to import.
CONSTANTS = {
    "pi": math.pi,
    "π": math.pi,
    "kB": 1.380649e-23,
    "hbar": 6.62607015e-34 / (2 * math.pi),
    "amu": 1.66053906892e-27,
    "c_light": 299792458.0,
    "mu_B": 9.2740100657e-24,
    "epsilon_0": 8.8541878188e-12,
}
_WHOLE_WITHIN = 1e-9  # a count may be computed, as 0.3 / 0.1 is, and miss by its rounding
_SAME_INDEX = 1e-15  # of their size: two indices that differ by a few roundings are equal
_LARGEST_BOUND = 10**15  # of a range: a double holds every whole number up to here


def member(name: str) -> str:
    """The variable for an averaged parameter's value in one member of the ensemble."""
    return f"<member {name}>"


def shown(variable: str) -> str:
    """The name of the parameter that a variable stands for, as the user wrote it."""
    return variable.removeprefix("<member ").removesuffix(">")


def located(error: InputError, at: Position) -> InputError:
    """The error, placed at `at` unless it has a position of its own."""
    return error if error.at else InputError(error.cause, at, error.remedy)


class Scope:
    """Works out scalar expressions as Nodes, in which a parameter is a number unless it varies.

    There are three ways to vary:

    - A `swept` parameter is a variable of its own name.
    - A `shifted` one is its value plus a variable that is zero, so that it can be differentiated.
    - An `averaged` one is the variable `member(name)`: its value in one member of the ensemble.
    """

    functions: tuple[str, ...] = FUNCTIONS

    def __init__(
        self,
        config: Config,
        swept: Iterable[str],
        shifted: Iterable[str] = (),
        averaged: Iterable[str] = (),
        earlier: Scope | None = None,
    ) -> None:
        """`earlier` is a scope with the same variables, whose work this one shares."""
        self.config = config
        self.swept, self.shifted = frozenset(swept), frozenset(shifted)
        self.averaged = frozenset(averaged)
        self.defined: dict[Any, Any] = earlier.defined if earlier else {}  # values, once worked out
        self.used: set[str] = earlier.used if earlier else set()  # the parameters referred to
        self._counters: Mapping[str, int] = {}  # the variables of the loops that are running
        self._open: list[str] = []  # the names whose definitions are being worked out
        self._steps: int = earlier._steps if earlier else 0  # that all loops have taken
        self._nest = 1  # the product of the lengths of the loops that are running
        self._depth = 0  # of the expression that is being worked out, within its outermost one

    def value(self, expression: syntax.Expression) -> Any:
        """The expression's Node, or its Operator in a scope that has those."""
        self._depth += 1
        try:
            with np.errstate(all="ignore"):
                found = self._evaluate(expression)
        except InputError as error:
            raise located(error, expression.at) from None
        finally:
            self._depth -= 1
        # An infinity may stand inside an expression: a Bose factor at low temperature has one.
        if not (self._depth and isinstance(found, Const) and abs(found.value.real) == math.inf):
            self.require_finite(found, expression.at)
        return found

    def require_finite(self, value: Any, at: Position) -> None:
        if not all(cmath.isfinite(number) for _, number in build.terms_of(value)):
            cause = "this is not a finite number"
            raise InputError(
                cause,
                at,
                "Look for a division by zero, an overflow, or a negative value under sqrt or log.",
            )

    def scalar(self, expression: syntax.Expression) -> Node:
        """The Node of an expression that must not be an operator."""
        found = self.value(expression)
        if not isinstance(found, Node):
            raise InputError("a number is needed here, not an operator", expression.at)
        return found

    def real(self, expression: syntax.Expression, what: str) -> Node:
        """The Node of an expression that must be real. `what` names it in the error."""
        found = self.scalar(expression)
        if not build.is_zero(apply("im", found)):
            raise InputError(f"{what} must be real", expression.at, "Use re(..) or abs(..).")
        return apply("re", found)

    def number(self, expression: syntax.Expression, what: str) -> float:
        """The value of an expression that must be real, and the same at every point."""
        found = self.real(expression, what)
        self.require_finite(found, expression.at)
        if isinstance(found, Const):
            return found.value.real
        if not found.free:
            raise InputError(f"{what} must be a plain number", expression.at)
        name = min(found.free)
        verb = "swept" if name in self.swept else "varied"
        if name in self.shifted:
            verb = "differentiated"
        raise InputError(
            f"{what} depends on '{shown(name)}', which therefore cannot be {verb}",
            expression.at,
            f"Give '{shown(name)}' one value for each run, with --set.",
        )

    def whole(self, expression: syntax.Expression, what: str, least: float, most: float) -> int:
        """The value of an expression that must be a whole number from `least` to `most`."""
        value = self.number(expression, what)
        if abs(value - round(value)) > _WHOLE_WITHIN or round(value) < least:
            floor = f" of at least {least:,}" if least > -math.inf else ""
            raise InputError(f"{what} must be a whole number{floor}, not {value:g}", expression.at)
        if value > most:
            raise InputError(
                f"{what} is {value:g}, past the limit of {most:,}", expression.at, "Lower it."
            )
        return round(value)

    def steps(self, loop: syntax.Loop) -> Iterator[None]:
        """Runs the caller's loop body once for each value of the loop's variable."""
        bounds = [
            self.whole(bound, "a bound of range()", -math.inf, _LARGEST_BOUND)
            for bound in loop.bounds
        ]
        if bounds[2:] == [0]:
            raise InputError("the step of range() cannot be zero", loop.at)
        indices = range(*bounds)
        count = len(indices[: MAX_LOOP_STEPS + 1]) or 1
        self._steps += count
        # Refuse at once a nest that, even as a triangle, would pass the limit later.
        if self._steps > MAX_LOOP_STEPS or self._nest * count > 2 * MAX_LOOP_STEPS:
            raise InputError(
                f"the loops pass the limit of {MAX_LOOP_STEPS:,} steps",
                loop.at,
                "Shorten the range.",
            )
        outer, nest = self._counters, self._nest
        self._nest *= count
        for index in indices:
            self._counters = {**outer, loop.variable: index}
            yield
        self._counters, self._nest = outer, nest

    def nested_steps(self, loops: Sequence[syntax.Loop]) -> Iterator[None]:
        """As `steps`, for loops within each other. With none, the body runs once."""
        if not loops:
            yield
            return
        for _ in self.steps(loops[0]):
            yield from self.nested_steps(loops[1:])

    @contextmanager
    def defining(self, name: str, at: Position) -> Iterator[None]:
        """Inside a name's definition no loop is running, and the name may not recur."""
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise InputError(
                f"circular definition: {circle}", at, "Give one of them a value of its own."
            )
        if len(self._open) >= MAX_DEFINITION_DEPTH:
            raise InputError(
                f"definitions rest on each other past the limit of {MAX_DEFINITION_DEPTH} deep", at
            )
        outer, self._counters, self._nest = (self._counters, self._nest), {}, 1
        self._open.append(name)
        try:
            yield
        finally:
            self._open.pop()
            self._counters, self._nest = outer

    def unaveraged(self, name: str, at: Position) -> Node:
        """A parameter's value, whether or not a distribution is laid over it."""
        if name in self.swept:
            return Var(name)
        if name not in self.defined:
            with self.defining(name, at):
                found = self.scalar(self.config.parameters[name])
            self.defined[name] = build.add(found, Var(name)) if name in self.shifted else found
        return self.defined[name]

    def is_parameter(self, name: str) -> bool:
        return name in self.swept or name in self.config.parameters or name in self.averaged

    def is_counter(self, name: str) -> bool:
        """Whether it is the variable of a loop that is running, which hides any other meaning."""
        return name in self._counters

    def named(self, name: str, at: Position) -> Any:
        """The value of a name: a loop variable, else a parameter, else a constant."""
        if name in self._counters:
            return build.const(self._counters[name])
        if self.is_parameter(name):
            self.used.add(name)
            return Var(member(name)) if name in self.averaged else self.unaveraged(name, at)
        config = self.config
        for kind, names in (("operator", config.operators), ("observable", config.observables)):
            if name in names and name not in CONSTANTS:
                raise InputError(
                    f"the {kind} '{name}' cannot be used here",
                    at,
                    "Only numbers and parameters can.",
                )
        if name in CONSTANTS:
            return build.const(CONSTANTS[name])
        raise InputError(f"unknown name '{name}'", at, self._remedy_for(name))

    def _remedy_for(self, name: str) -> str:
        config = self.config
        if name == "t":
            if config.floquet:
                return "The time t may appear in the Hamiltonian, in jumps and in observables."
            return "For a periodic drive in the time t, add `floquet: {frequency: ...}`."
        if name in config.spaces:
            return (
                f"'{name}' is a space. Use an operator of it, such as number({name}) or Jz({name})."
            )
        if name in ("i", "j", "I"):
            return "The imaginary unit is written 1j."
        if name in self.functions:
            return f"'{name}' is a function: write {name}(...)."
        return (
            did_you_mean(name, [*config.parameters, *self.swept], "parameter")
            or did_you_mean(name, config.operators, "operator")
            or did_you_mean(name, config.observables, "observable")
            or did_you_mean(name, CONSTANTS, "constant")
            or "Define it under `parameters` or `operators`."
        )

    def _evaluate(self, node: syntax.Expression) -> Any:
        match node:
            case syntax.Number():
                return build.const(node.value)
            case syntax.Name():
                return self.named(node.name, node.at)
            case syntax.Terms():
                return self.total([(self.value(term), float(sign)) for sign, term in node.terms])
            case syntax.SumOver():
                return self.total([(self.value(node.body), 1.0) for _ in self.steps(node.loop)])
            case syntax.PlusAdjoint():
                operand = self.value(node.operand)
                return self.total([(operand, 1.0), (self.adjoint(operand), 1.0)])
            case syntax.Factors():
                return self.product([(self.value(factor), power) for power, factor in node.factors])
            case syntax.Power():
                return self.raised(self.value(node.base), node.exponent)
            case syntax.Call():
                return self.call(node)
            case syntax.Vector():
                remedy = "Group with parentheses. Only an analyzer in transmission() is a list."
                raise InputError("a list cannot stand here", node.at, remedy)
        return self.quantum(node)

    # The operations, which the scopes with operators extend.

    def total(self, terms: list[tuple[Any, float]]) -> Any:
        """The sum of sign * value, over pairs (value, sign)."""
        return build.combine(*terms)

    def product(self, factors: list[tuple[Any, int]]) -> Any:
        """The product of value ** power, over pairs (value, power) with powers of 1 or -1."""
        return build.product(*factors)

    def raised(self, base: Any, exponent: syntax.Expression) -> Any:
        return build.power(base, self.scalar(exponent))

    def adjoint(self, value: Any) -> Any:
        return conjugate(value)

    def call(self, node: syntax.Call) -> Any:
        """The value of a call, such as sqrt(x)."""
        if node.function in _OF_ONE_NUMBER:
            return self.function(node.function, self.value(*arguments(node, "x")), node.at)
        if node.function in ("bose", "fermi"):
            energy, temperature = arguments(node, "energy", "temperature")
            return occupation(
                node.function,
                self.real(energy, "an energy"),
                self.real(temperature, "a temperature"),
            )
        if node.function == "delta":
            i, j = (self.number(each, "an index of delta()") for each in arguments(node, "i", "j"))
            return build.const(math.isclose(i, j, rel_tol=_SAME_INDEX))
        remedy = did_you_mean(node.function, self.functions, "function")
        if node.function in ("expect", "purity"):
            remedy = "Only an observable can read the state."
        if self.is_parameter(node.function) or node.function in self.config.operators:
            remedy = f"To multiply, write {node.function} * (...)."
        raise InputError(
            f"unknown function '{node.function}' in this part of a config", node.at, remedy
        )

    def function(self, name: str, argument: Any, at: Position) -> Any:
        """A function of one number, applied to a value."""
        if (
            name == "sqrt"
            and isinstance(argument, Const)
            and argument.real
            and argument.value.real < 0
        ):
            cause = f"the value under sqrt is negative: {argument.value:g}"
            raise InputError(
                cause, at, "A rate cannot be negative. For an imaginary root write 1j*sqrt(-x)."
            )
        return apply(name, argument)

    def quantum(self, node: syntax.Expression) -> Any:
        """The value of what only a Hilbert space gives a meaning: |g><e|, rho(g, e) or q[0]."""
        raise InputError(
            "only numbers and parameters can be used here",
            node.at,
            "Define operators under `operators`.",
        )


def arguments(call: syntax.Call, *names: str, optional: int = 0) -> tuple[syntax.Expression, ...]:
    """A call's arguments, one for each of `names`, but for the last `optional` ones."""
    if not len(names) - optional <= len(call.arguments) <= len(names):
        cause = f"{call.function}() was given {len(call.arguments)} argument(s)"
        raise InputError(cause, call.at, f"Write {call.function}({', '.join(names)}).")
    return call.arguments
