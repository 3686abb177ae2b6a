"""Evaluates the expressions of a drawn config, with Python's parser in place of the product's."""

from __future__ import annotations

import ast
import decimal
import operator
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cache
from typing import Any

import mpmath as mp
import numpy as np

_OPERATIONS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


@cache
def parse(text: str) -> ast.expr:
    return ast.parse(text.replace("^", "**"), mode="eval").body


def names(node: ast.expr) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def calls(function: str, texts: Iterable[str]) -> Iterator[list[ast.expr]]:
    """The arguments of each call of this function."""
    for text in texts:
        for node in ast.walk(parse(text)):
            if isinstance(node, ast.Call) and node.func.id == function:
                yield node.args


class Doubles:
    """Expressions of named arrays. A subclass gives f(...) a meaning with a method `call_f`."""

    def __init__(self, values: Mapping[str, Any], formulas: Mapping[str, str]) -> None:
        self.values, self.formulas = values, formulas

    def __call__(self, node: str | ast.expr) -> Any:
        match node:
            case str():
                return self(parse(node))
            case ast.Constant(value):
                return self.number(value)
            case ast.Name(name):
                return self.named(name)
            case ast.UnaryOp(ast.USub(), operand):
                return -self(operand)
            case ast.BinOp(left, operation, right):
                return _OPERATIONS[type(operation)](self(left), self(right))
            case ast.Call(ast.Name(name), arguments) if hasattr(self, f"call_{name}"):
                return getattr(self, f"call_{name}")(*arguments)
            case ast.Call(ast.Name(name), [argument]):
                return self.function(name, self(argument))
        raise NotImplementedError(ast.unparse(node))

    def number(self, value: float) -> Any:
        return value

    def named(self, name: str) -> Any:
        return self.values[name] if name in self.values else self(self.formulas[name])

    def function(self, name: str, argument: Any) -> Any:
        return getattr(np, name)(argument)


class Decimals(Doubles):
    """The same for arrays of Decimal, at the precision of its context."""

    def number(self, value: float) -> Decimal:
        return Decimal(value)

    def function(self, name: str, argument: Any) -> Any:
        if name in ("abs", "sqrt"):
            return super().function(name, argument)
        with mp.workdps(decimal.getcontext().prec):
            each = np.frompyfunc(lambda x: Decimal(str(getattr(mp, name)(mp.mpf(str(x))))), 1, 1)
            return each(argument)
