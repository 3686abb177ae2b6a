"""The grammar of expressions, and the trees that it builds.

Lark's LALR parser is fed by our own tokens, so that each slip can be explained at its place.
"""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from steadysweep.config.expr import syntax
from steadysweep.config.expr.syntax import Expression, Indexed, Label, Loop, Name, Number
from steadysweep.config.expr.tokens import (
    LOOP_FORMS,
    NOT_FINITE,
    NUMBER,
    Token,
    number_value,
    tokenize,
    too_deep,
    unexpected,
)
from steadysweep.config.limits import MAX_NESTING
from steadysweep.config.text import plain_signs
from steadysweep.config.yaml.nodes import Scalar
from steadysweep.errors import InputError

if TYPE_CHECKING:
    from lark import Lark

# `tokenize` supplies the terminals. Each rule calls the method of _Builder with its name.
_GRAMMAR = """
?whole: terms | terms ADJOINT -> adjoint
?terms: factors (SIGN factors)*
?factors: signed (TIMES signed)*
?signed: atom | atom POWER signed -> power | SIGN signed
?atom: NUMBER -> number | ELEMENT -> element | KETBRA -> ket_bra | space DOT KETBRA -> ket_bra
     | space
     | OPEN whole CLOSE -> group
     | NAME OPEN CLOSE -> call
     | NAME OPEN whole (COMMA (whole | vector))* CLOSE -> call
     | NAME OPEN whole (FOR loop)+ CLOSE -> sum_over
space: NAME | NAME LEFT terms RIGHT
loops: loop (FOR loop)*
vector: LEFT terms (COMMA terms)* RIGHT
loop: NAME RANGE OPEN terms (COMMA terms)* CLOSE
%declare ADJOINT SIGN TIMES POWER NUMBER ELEMENT KETBRA DOT NAME
%declare OPEN CLOSE LEFT RIGHT COMMA FOR RANGE
"""
_SIGNED_NUMBER = re.compile(f"[-+]?{NUMBER}[jJ]?")
_ASCII_NAME = re.compile("[A-Za-z_][A-Za-z0-9_]{0,50}")
# Refuses a^a^a^... before its end. A level of nesting takes far fewer than 20 places.
_DEEPEST_STACK = 20 * MAX_NESTING
_EXPONENTS = {"+": 1, "-": -1, "*": 1, "/": -1}  # of a factor, or the sign of a term


def parse_expression(text: str, label: str) -> Expression:
    """The tree of an expression typed outside a config. Messages call its place `label`."""
    return parse(Scalar.typed(text, label))


def parse(scalar: Scalar, start: int = 0, stop: int | None = None) -> Expression:
    """The tree of scalar.value[start:stop]."""
    stop = len(scalar.value) if stop is None else stop
    text = plain_signs(scalar.value[start:stop])
    # Most values are one number or one name, which need no parser.
    if _SIGNED_NUMBER.fullmatch(text):
        at = scalar.span(start, stop)
        return Number(number_value(text, at), at)
    if _ASCII_NAME.fullmatch(text) and text not in NOT_FINITE:
        return Name(text, scalar.span(start, stop))
    return _run("whole", scalar, start, stop)


def parse_loops(scalar: Scalar) -> tuple[Loop, ...]:
    """The loops of a text such as `i in range(n) for j in range(i)`, the outermost first."""
    if not re.match(r"\s*\S+\s+in\s+range\s*\(", scalar.value):
        raise InputError("this loop is not understood", scalar.at, LOOP_FORMS)
    return _run("loops", scalar, 0, len(scalar.value))


def _run(rule: str, scalar: Scalar, start: int, stop: int) -> Any:
    """What a rule of the grammar builds from the text. Raises InputError at the first slip."""
    parser, rejection = _parser()
    state = parser.parse_interactive(start=rule)
    seen: list[Any] = []
    try:
        for token in tokenize(scalar, start, stop):
            seen.append(token)
            state.feed_token(seen[-1])
            if len(state.parser_state.value_stack) > _DEEPEST_STACK:
                raise too_deep(token.at)
        seen.append(Token("$END", "", stop, stop, scalar))
        return state.feed_token(seen[-1]).node
    except rejection:
        raise unexpected(seen) from None


@cache
def _parser() -> tuple[Lark, type[Exception]]:
    """The parser, and the exception by which it rejects a token. Made once, when first needed."""
    from lark import Lark, UnexpectedToken

    builder: Any = _Builder()
    parser = Lark(_GRAMMAR, parser="lalr", start=["whole", "loops"], transformer=builder)
    return parser, UnexpectedToken


class _Part(NamedTuple):
    """A node with the stretch of text that it covers, parentheses included."""

    node: Any
    start: int
    stop: int
    scalar: Scalar
    depth: int


def _part(kind: Any, children: list[Any], *fields: Any) -> _Part:
    """The node kind(*fields), placed over all the text that its children cover."""
    first, stop = children[0], children[-1].stop
    at = first.scalar.span(first.start, stop)
    depth = 1 + max([child.depth for child in children if type(child) is _Part], default=0)
    if depth > MAX_NESTING:
        raise too_deep(at)
    return _Part(kind(*fields, at), first.start, stop, first.scalar, depth)


def _nodes(children: list[Any]) -> tuple[Any, ...]:
    return tuple(child.node for child in children if type(child) is _Part)


def _chain(children: list[Any]) -> tuple[tuple[int, Expression], ...]:
    """Operands with signs between them, as pairs of +1 or -1 and an operand."""
    signs = [1, *(_EXPONENTS[sign.text] for sign in children[1::2])]
    return tuple(zip(signs, _nodes(children), strict=True))


class _Builder:
    """A method for each rule of the grammar, which takes the rule's tokens and parts in order."""

    def adjoint(self, children: list[Any]) -> _Part:
        return _part(syntax.PlusAdjoint, children, children[0].node)

    def terms(self, children: list[Any]) -> _Part:
        return _part(syntax.Terms, children, _chain(children))

    def factors(self, children: list[Any]) -> _Part:
        return _part(syntax.Factors, children, _chain(children))

    def signed(self, children: list[Any]) -> _Part:
        sign, operand = children
        return _part(syntax.Terms, children, ((_EXPONENTS[sign.text], operand.node),))

    def power(self, children: list[Any]) -> _Part:
        return _part(syntax.Power, children, *_nodes(children))

    def number(self, children: list[Any]) -> _Part:
        (token,) = children
        at = token.at
        return _Part(
            Number(number_value(token.text, at), at), token.start, token.stop, token.scalar, 1
        )

    def group(self, children: list[Any]) -> _Part:
        opening, inner, closing = children
        return _Part(inner.node, opening.start, closing.stop, inner.scalar, inner.depth)

    def space(self, children: list[Any]) -> _Part:
        kind = Name if len(children) == 1 else Indexed
        return _part(kind, children, children[0].text, *_nodes(children))

    def call(self, children: list[Any]) -> _Part:
        return _part(syntax.Call, children, children[0].text, _nodes(children))

    def vector(self, children: list[Any]) -> _Part:
        return _part(syntax.Vector, children, _nodes(children))

    def loop(self, children: list[Any]) -> _Part:
        part = _part(Loop, children, children[0].text, _nodes(children))
        if len(part.node.bounds) > 3:
            remedy = "Write range(stop), range(start, stop) or range(start, stop, step)."
            raise InputError("range() takes one to three bounds", part.node.at, remedy)
        return part

    def loops(self, children: list[Any]) -> _Part:
        return _part(lambda loops, _: loops, children, _nodes(children))

    def sum_over(self, children: list[Any]) -> _Part:
        name, _, body, *clauses, closing = children
        if name.text != "sum":
            raise InputError("only sum() can hold a loop", name.at, LOOP_FORMS)
        for loop in reversed(clauses[1::2]):  # the first loop is the outermost, as in Python
            body = _part(syntax.SumOver, [name, body, loop, closing], body.node, loop.node)
        return body

    def ket_bra(self, children: list[Any]) -> _Part:
        token = children[-1]
        ket = _label(token, 1, token.text.index(">"))
        bra = _label(token, token.text.index("<") + 1, len(token.text) - 1)
        space = children[0].node if len(children) > 1 else None
        return _part(syntax.KetBra, children, space, ket, bra)

    def element(self, children: list[Any]) -> _Part:
        (token,) = children
        cuts, depth = [token.text.index("(")], 0
        for index, character in enumerate(token.text):
            depth += (character in "([") - (character in ")]")
            if (character, depth) in ((",", 1), (")", 0)):
                cuts.append(index)
        labels = [_label(token, start + 1, stop) for start, stop in pairwise(cuts)]
        space = labels[0].expression if len(labels) == 3 else None
        if len(labels) != 2 and not isinstance(space, Name | Indexed):
            remedy = "Write rho(g, e), or rho(atom, g, e) with the name of a space."
            raise InputError("rho() takes two levels, after an optional space", token.at, remedy)
        return _part(syntax.Element, children, space, *labels[-2:])


def _label(token: Token, start: int, stop: int) -> Label:
    """The name of a level in token.text[start:stop]."""
    written = token.text[start:stop]
    text = written.strip()
    start += token.start + len(written) - len(written.lstrip())
    at = token.scalar.span(start, start + len(text))
    if not text:
        raise InputError("a level's name is missing", at, "Write |g><e| or rho(g, e).")
    expression = None
    if "|" not in text and not re.search(r"rho\s*\(", text):  # labels do not nest
        with suppress(InputError):  # 5S and + are names of levels, and no expressions
            expression = parse(token.scalar, start, start + len(text))
    return Label(" ".join(text.split()), expression, at)
