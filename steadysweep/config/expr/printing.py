"""A syntax tree as text that reads back as the same expression."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from steadysweep.config.expr import syntax

_BRACKETED = re.compile(r"\([^()]*\)|\|[^|<>]*><[^|<>]*\|")
_EXPONENT = re.compile(r"(?<![\w.])([\d.]+)e[-+]")
_WHOLE_BELOW = 1e15  # a larger number is shorter with an exponent


def number(value: float | complex) -> str:
    """With every digit. A complex number stays complex, as `sqrt` and `log` tell the two apart."""
    if isinstance(value, complex):
        imaginary = f"{number(value.imag)}j"
        return summed([number(value.real), imaginary]) if value.real else imaginary
    whole = value.is_integer() and abs(value) < _WHOLE_BELOW
    return str(int(value)) if whole else repr(float(value))


def grouped(text: str, signs: str = "+-") -> str:
    """The text, in parentheses if it holds one of these signs outside of any."""
    outside, count = _EXPONENT.sub(r"\1", text), 1
    while count:
        outside, count = _BRACKETED.subn("_", outside)
    return f"({text})" if set(outside) & set(signs) else text


def summed(terms: Iterable[str], space: str = " ") -> str:
    """The sum of terms that may start with a minus. `space` stands before each later sign."""
    first, *rest = [*terms] or ["0"]
    return first + "".join(f"{space}- {t[1:]}" if t[0] == "-" else f"{space}+ {t}" for t in rest)


def times(*factors: str) -> str:
    """Their product, with one sign in front and no factors of one."""
    signs = [f.startswith("-") and grouped(f[1:]) == f[1:] for f in factors]
    kept = [grouped(f[sign:]) for f, sign in zip(factors, signs, strict=True) if f[sign:] != "1"]
    return "-" * (sum(signs) % 2) + (" * ".join(kept) or "1")


def raised(base: str, exponent: str) -> str:
    return f"{grouped(base, '+-*/^')}^{grouped(exponent, '+-*/^')}"


def written(
    node: syntax.Expression, instead: Callable[[syntax.Expression], str | None] = lambda _: None
) -> str:
    """`instead` may give another text for any node."""

    def of(child: syntax.Expression) -> str:
        return written(child, instead)

    if (other := instead(node)) is not None:
        return other
    match node:
        case syntax.Number():
            return number(node.value)
        case syntax.Name():
            return node.name
        case syntax.Indexed():
            return f"{node.name}[{of(node.index)}]"
        case syntax.Terms():
            return summed(of(term) if s > 0 else times("-1", of(term)) for s, term in node.terms)
        case syntax.Factors():
            text = "1"
            for power, factor in node.factors:
                if power > 0:
                    text = times(text, of(factor))
                else:
                    text = f"{text} / {grouped(of(factor), '+-*/')}"
            return text
        case syntax.Power():
            return raised(of(node.base), of(node.exponent))
        case syntax.Call():
            return f"{node.function}({', '.join(map(of, node.arguments))})"
        case syntax.KetBra():
            return f"{of(node.space) + '.' if node.space else ''}|{node.ket.text}><{node.bra.text}|"
        case syntax.Element():
            space = f"{of(node.space)}, " if node.space else ""
            return f"rho({space}{node.row.text}, {node.column.text})"
        case syntax.SumOver():
            bounds = ", ".join(map(of, node.loop.bounds))
            return f"sum({of(node.body)} for {node.loop.variable} in range({bounds}))"
        case syntax.PlusAdjoint():
            return f"{of(node.operand)} + h.c."
    return f"[{', '.join(map(of, node.entries))}]"
