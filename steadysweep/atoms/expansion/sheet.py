"""The sections of a config while they are written, and the text of scalars and operators."""

from __future__ import annotations

import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Const, Function, Node, Power, Product, Sum, Var
from steadysweep.arrays import EPS, Array
from steadysweep.config.expr.printing import number, raised, summed, times
from steadysweep.config.reader import KEYS
from steadysweep.model.hilbert.operators import Operator, dense
from steadysweep.model.language.scope import shown

_WIDTH = 100
_LARGEST_DENOMINATOR = 10_000  # of a squared Clebsch-Gordan coefficient that is written as such
_ROUNDED = 8 * EPS  # the relative error of a matrix element, after a few operations
_PLAIN = re.compile(r"-?[\w(][\w ()*/^+.|<>-]*")  # needs no quotes, even within braces
_YAML_WORDS = ("yes", "no", "on", "off", "true", "false", "null")


def quoted(text: str) -> str:
    """The text as a YAML scalar of one line."""
    is_plain = _PLAIN.fullmatch(text) and text == text.strip() and text.lower() not in _YAML_WORDS
    return text if is_plain else json.dumps(text, ensure_ascii=not text.isprintable())


def braced(fields: dict[str, str]) -> str:
    return "{" + ", ".join(f"{quoted(key)}: {quoted(text)}" for key, text in fields.items()) + "}"


def bracketed(items: Iterable[str]) -> str:
    return f"[{', '.join(map(quoted, items))}]"


def commented(text: str, indent: str = "") -> list[str]:
    start = f"{indent}# "
    return textwrap.wrap(text, _WIDTH, initial_indent=start, subsequent_indent=start)


class Sheet:
    """Lines by section. What it defines gets a name that the config does not use."""

    def __init__(self, taken: Iterable[str], labels: Sequence[str], frequency: Node | None) -> None:
        self._taken, self.labels, self._frequency = set(taken), labels, frequency
        self._lines: dict[str, list[str]] = defaultdict(list)
        self.variables: dict[str, str] = {}  # the names of those that are no parameter yet

    @property
    def is_periodic(self) -> bool:
        return self._frequency is not None

    def fresh(self, name: str) -> str:
        """A name that the config does not use yet."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def comment(self, section: str, text: str) -> None:
        self._lines[section] += commented(text, "  ")

    def line(self, section: str, yaml: str, note: str = "") -> None:
        if note and len(yaml) + len(note) + 6 > _WIDTH:
            self.comment(section, note)
        elif note:
            yaml += f"  # {note}"
        self._lines[section].append(f"  {yaml}")

    def entry(self, section: str, key: str | None, text: str, note: str = "") -> None:
        """An expression under a key, or with none as an item. A text of many lines keeps them."""
        start = "-" if key is None else f"{quoted(key)}:"
        if "\n" not in text:
            return self.line(section, f"{start} {quoted(text)}", note)
        self.line(section, f"{start} >-", note)
        self._lines[section] += [f"    {line}" for line in text.splitlines()]

    def text(self) -> str:
        return "\n".join(
            "\n".join([f"{key}:", *self._lines[key], ""]) for key in KEYS if self._lines[key]
        )

    def parameter(self, name: str, node: Node, note: str) -> str:
        """Defines a parameter, unless its value depends on the time."""
        if PHASE in node.free:
            return self.scalar(node)
        name = self.fresh(name)
        self.entry("parameters", name, self.scalar(node), note)
        return name

    def scalar(self, node: Node) -> str:
        match node:
            case Const():
                return number(node.value)
            case Var() if node.name == PHASE:
                assert self._frequency is not None
                return times(self.scalar(self._frequency), "t")
            case Var():
                return self.variables.get(node.name) or shown(node.name)
            case Sum():
                return summed(times(number(w), self.scalar(t)) for t, w in build.terms_of(node))
            case Product():
                powers = ((self.scalar(base), n) for base, n in node.factors)
                return times(*(base if n == 1 else raised(base, str(n)) for base, n in powers))
            case Power():
                return raised(self.scalar(node.base), self.scalar(node.exponent))
        assert isinstance(node, Function)
        return f"{node.name}({self.scalar(node.argument)})"

    def matrix(self, name: str, matrix: Array, note: str) -> str:
        """Defines a fixed operator as a sum of ket-bras, a term to a line."""
        name = self.fresh(name)
        terms = [
            times(_element(matrix[row, column]), self.ket_bra(row, column))
            for row, column in np.argwhere(matrix)
        ]
        self.entry("operators", name, summed(terms or [f"0 * {self.ket_bra(0, 0)}"], "\n"), note)
        return name

    def operator(self, name: str, operator: Operator, note: str) -> str:
        """Defines an operator whose coefficients may vary."""
        terms = {c: dense(matrix) for c, matrix in operator.terms.items()}
        if not terms.keys() - {build.ONE}:
            return self.matrix(name, terms.get(build.ONE, np.zeros((1, 1))), note)
        parts = [
            times(self.scalar(c), self.matrix(f"{name}_{k}", matrix, f"a part of {name}"))
            for k, (c, matrix) in enumerate(terms.items(), 1)
        ]
        self.entry("operators", name := self.fresh(name), summed(parts), note)
        return name

    def ket_bra(self, row: int, column: int) -> str:
        return f"|{self.labels[row]}><{self.labels[column]}|"


def _element(value: complex) -> str:
    """A matrix element, as the root of a fraction where it is one."""
    parts = [(value.real, "1"), (value.imag, "1j")]
    return summed(times(_root(float(x)), unit) for x, unit in parts if x)


def _root(value: float) -> str:
    square = Fraction(value**2).limit_denominator(_LARGEST_DENOMINATOR)
    if abs(square - value**2) > _ROUNDED * value**2 or abs(value) > 10:
        return number(value)
    root = Fraction(round(square.numerator**0.5), round(square.denominator**0.5))
    return "-" * (value < 0) + (str(root) if root**2 == square else f"sqrt({square})")
