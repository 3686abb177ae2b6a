"""An expression's text as tokens, and the usual slips in it."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from steadysweep.config.limits import MAX_NAME_LENGTH, MAX_NESTING
from steadysweep.config.text import plain_signs, quoted
from steadysweep.config.yaml.compose import DECIMAL_POINT
from steadysweep.config.yaml.nodes import Scalar
from steadysweep.errors import InputError, Position

_DIGITS = "[0-9]+(?:_[0-9]+)*"
NUMBER = rf"(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_RAISED = "\u2070\xb9\xb2\xb3\u2074\u2075\u2076\u2077\u2078\u2079"  # the superscripts 0 to 9
_LOWER_RAISED = str.maketrans(_RAISED + "\u207b", "0123456789-")
_LOWERED_DIGITS = {0x2080 + digit: str(digit) for digit in range(10)}
_LABEL = f"[^|<>]{{1,{MAX_NAME_LENGTH}}}"
_NOT_IN_NAME = rf"\x00-/:-@\[-^`{{-\x7f{_RAISED}\u207b"
_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<ADJOINT>\+\s*[hH]\.\ ?[cC](?!\w)\.?)
    | (?P<SIGN>[-+]) | (?P<POWER>\^|\*\*) | (?P<TIMES>[*/])
    | (?P<OPEN>\() | (?P<CLOSE>\)) | (?P<COMMA>,) | (?P<LEFT>\[) | (?P<RIGHT>\])
    | (?P<NUMBER>{NUMBER}(?:[jJ](?!\w))?)
    | (?P<KETBRA>\|{_LABEL}>\s*<{_LABEL}\|)
    | (?P<DOT>\.(?=\s*\|))
    | (?P<ELEMENT>rho\s*\()
    | (?P<FOR>for(?=\s+\w+\s+in\b)) | (?P<RANGE>in\s+range(?=\s*\())
    | (?P<RAISED>\u207b?[{_RAISED}]+)
    | (?P<CIRCULAR>(?:sigma|\u03c3)[-+](?=\s*\)))
    | (?P<NAME>[^{_NOT_IN_NAME}]+)
    | (?P<OTHER>\S)
    )""",
    re.VERBOSE,
)
NOT_FINITE = frozenset({"nan", "NaN", "NAN", "inf", "Inf", "INF", "infinity", "Infinity", "\u221e"})
# Units that people write after a number, which get a message of their own.
_UNIT = re.compile(
    r"[kMGTm]?[Hh]z|[kMG]HZ|[mnpu\xb5\u03bc](?:s|m|K|W|T|G|V|eV|rad)|cm|eV|rad|deg|dBm?|kg"
)
_PI = ("pi", "\u03c0")
_KET_BRA = "Write a ket-bra as |g><e|, a matrix element as rho(g, e), and a modulus as abs(x)."
# By a character that has no meaning in an expression, what was likely meant.
_REMEDIES = {
    **dict.fromkeys("|<>", _KET_BRA),
    **dict.fromkeys("\u2020'", "Write an adjoint as dag(a)."),
    **dict.fromkeys("@\u2297", "Write every product with '*', of operators on any spaces too."),
    **dict.fromkeys("{}", "Group with parentheses."),
    **dict.fromkeys("\\$", "Write plain text, not LaTeX: Omega/2 * sqrt(x)."),
    ":": "Write an axis as {from: -5, to: 5, points: 11}, and a space after a key's colon.",
    ";": "Separate the items of a list with commas, and write decimals with a point.",
    ".": "Write functions with no prefix, as in sqrt(x) and dag(a). Only '+ h.c.' has dots.",
    "=": "Give each name its value as 'name: value'.",
    "%": "Write a percentage as a fraction, such as 0.05.",
    "#": "Put a space before the '#' of a comment.",
    "\xb0": "Write angles in radians, as in 30*pi/180.",
    "\u221a": "Write a root as sqrt(x).",
}
_VALUE_ENDS = {"NUMBER", "NAME", "CLOSE", "RIGHT", "KETBRA", "ELEMENT"}
_VALUE_STARTS = {"NUMBER", "NAME", "OPEN", "KETBRA", "ELEMENT"}


class Token(NamedTuple):
    """One token: its `type` is a terminal of the grammar, and it is scalar.value[start:stop]."""

    type: str
    text: str
    start: int
    stop: int
    scalar: Scalar

    @property
    def at(self) -> Position:
        return self.scalar.span(self.start, self.stop)


def is_name(text: str) -> bool:
    return text.isidentifier() or text.translate(_LOWERED_DIGITS).isidentifier()


def number_value(text: str, at: Position) -> float | complex:
    """The value of a number's text. Raises InputError if a double cannot hold it."""
    digits = text.rstrip("jJ")
    value = float(digits)
    if math.isinf(value) or (value == 0 and digits.lower().partition("e")[0].strip("+-0._")):
        cause = f"{quoted(text)} is past the limits of a floating-point number"
        raise InputError(cause, at, "Choose units in which sizes lie between 1e-300 and 1e300.")
    return value if digits == text else complex(0, value)


def tokenize(scalar: Scalar, start: int, stop: int) -> Iterator[Token]:
    """The tokens of scalar.value[start:stop]. A whole rho(...) is one: its labels are free text."""
    text = plain_signs(scalar.value[start:stop]).rstrip()
    done, depths = 0, [0]  # the depth inside each open bracket, where a loop adds one
    while found := _TOKEN.match(text, done):
        kind = found.lastgroup or ""
        begin, done = found.span(kind)
        if kind == "ELEMENT":
            done = _closing(text, done) or done
        token = Token(kind, text[begin:done], start + begin, start + done, scalar)
        if kind == "NAME":
            _check_name(token)
        elif kind == "CIRCULAR":  # a polarization, as the last argument of a call
            token = token._replace(type="NAME", text=f"sigma{token.text[-1]}")
        elif kind in ("OPEN", "LEFT", "FOR"):
            depths.append(1 + (depths.pop() if kind == "FOR" else depths[-1]))
            if depths[-1] > MAX_NESTING:
                raise too_deep(token.at)
        elif kind in ("CLOSE", "RIGHT") and len(depths) > 1:
            depths.pop()
        elif kind == "RAISED":
            yield token._replace(type="POWER")
            token = token._replace(type="NUMBER", text=token.text.translate(_LOWER_RAISED))
        elif kind == "OTHER":
            raise _stray(token, text[done:])
        yield token


def _closing(text: str, start: int) -> int | None:
    """The index just past the parenthesis that closes one opened before `start`, or None."""
    depth = 1
    for index in range(start, min(len(text), start + 4 * MAX_NAME_LENGTH)):
        depth += (text[index] == "(") - (text[index] == ")")
        if depth == 0:
            return index + 1
    return None


def too_deep(at: Position) -> InputError:
    cause = f"the expression is nested deeper than the limit of {MAX_NESTING}"
    return InputError(cause, at, "Give its inner parts names under 'parameters' or 'operators'.")


def _not_finite(at: Position) -> InputError:
    return InputError("NaN and infinity are not allowed", at, "Give a finite number.")


def _check_name(token: Token) -> None:
    if token.text in NOT_FINITE:
        raise _not_finite(token.at)
    if len(token.text) > MAX_NAME_LENGTH:
        cause = f"a name is longer than the limit of {MAX_NAME_LENGTH} characters"
        raise InputError(cause, token.at, "Shorten it.")
    if not is_name(token.text):
        index = next(i for i in range(len(token.text)) if not is_name(token.text[: i + 1]))
        start = token.start + index
        raise _stray(token._replace(text=token.text[index], start=start, stop=start + 1), "")


def _stray(token: Token, rest: str) -> InputError:
    """The error for a character that has no meaning. `rest` is the text after it."""
    if token.text == "." and rest[:3] in NOT_FINITE:  # YAML's .inf and .nan
        return _not_finite(token.at)
    if token.text == "." and re.match(r" ?[cC]\b", rest):
        remedy = "Only '+ h.c.' is understood. Write anything else with dag(), as in A - dag(A)."
        return InputError("this is not a closing '+ h.c.'", token.at, remedy)
    name = "" if token.text.isascii() else unicodedata.name(token.text, "")
    cause = f"{quoted(token.text)}{f' ({name.lower()})' if name else ''} has no meaning here"
    remedy = _REMEDIES.get(token.text, "Use names, numbers, parentheses and + - * / ^.")
    return InputError(cause, token.at, remedy)


def unexpected(seen: list[Token]) -> InputError:
    """Why the last of these tokens cannot follow the others."""
    token, before = seen[-1], seen[-2] if len(seen) > 1 else None
    opened: list[Token] = []
    for earlier in seen[:-1]:
        if earlier.type in ("OPEN", "LEFT"):
            opened.append(earlier)
        elif earlier.type in ("CLOSE", "RIGHT"):
            opened.pop()
    if before is None:
        cause = f"an expression cannot start with {quoted(token.text)}"
        cause = cause if token.text else "the expression is empty"
        return InputError(cause, token.at, "Start with a number, a name or a parenthesis.")
    if token.type == "$END" and opened:
        return InputError(f"this '{opened[-1].text}' is never closed", opened[-1].at, "Close it.")
    if token.type in ("CLOSE", "RIGHT") and not opened:
        return InputError(f"this '{token.text}' closes nothing", token.at, "Remove it.")
    if before.type == "ADJOINT":
        remedy = "Move what follows to a list item of its own, or write (A + h.c.) in parentheses."
        return InputError("'+ h.c.' must come last", token.at, remedy)
    if any(word.text in ("for", "in") or word.type == "RANGE" for word in seen[-3:]):
        return InputError("this loop is not understood", token.at, LOOP_FORMS)
    if before.type in _VALUE_ENDS and token.type in _VALUE_STARTS:
        return _side_by_side(seen)
    if token.type == "COMMA" and before.type == "NUMBER":
        return InputError("a comma stands in or after a number", token.at, DECIMAL_POINT)
    if token.type == "COMMA" and not opened:
        remedy = "Remove it, or write a list in square brackets."
        return InputError("a comma stands outside a function's arguments", token.at, remedy)
    if token.type == "$END":
        cause = f"the expression ends after {quoted(before.text)}"
        return InputError(cause, before.at, "Add what is missing, or remove it.")
    remedy = "Group with parentheses: square brackets only pick a copy of a space, as in q[0]."
    return InputError(
        f"{quoted(token.text)} cannot follow {quoted(before.text)}",
        token.at,
        remedy if token.type == "LEFT" else "Look for a missing value, sign or bracket.",
    )


LOOP_FORMS = "Write sum(X for i in range(n)) in an expression, and 'for: i in range(n)' in a jump."


def _side_by_side(seen: list[Token]) -> InputError:
    """The error for the last two of these tokens: values with no sign between them."""
    *earlier, before, token = seen
    if token.type == "NAME" and _UNIT.fullmatch(token.text):
        number = before.text if before.type == "NUMBER" else "x"
        remedy = "Write the bare number, in one system of units for the whole config."
        if any(word.text in _PI for word in (*earlier, before)):
            remedy = f"Drop '{token.text}', and keep the rest as it is."
        elif token.text.lower().endswith("hz"):
            remedy = (
                f"Rates and frequencies are angular, and no 2 pi is added: write 2*pi*{number} "
                f"for an ordinary frequency, or {number} for an angular one."
            )
        cause = f"a value cannot carry the unit '{token.text}'"
        return InputError(cause, token.at, f"{remedy} Name units under 'units'.")
    if before.type == "NUMBER" and token.type == "NUMBER":
        remedy = f"Put a sign or a comma between two numbers. {DECIMAL_POINT}"
        return InputError("two numbers stand side by side", token.at, remedy)
    remedy = f"Write {quoted(f'{before.text} * {token.text}')}."
    if before.type == "NUMBER" and token.text == "i":
        remedy += f" An imaginary number is written {before.text}j."
    elif before.type == "NUMBER" and token.type == "NAME" and before.stop < token.start:
        remedy += " If it is a unit, leave it out."
    cause = f"a '*' is missing between {quoted(before.text)} and {quoted(token.text)}"
    return InputError(cause, token.at, remedy)
