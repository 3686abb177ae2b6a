"""Nodes as the kinds of value that a config's keys take, or an error that says what was meant.

Two arguments go into the messages: `what` names the value, as in "the axis 'Delta'", and `form`
shows how to write it, as in "{from: -5, to: 5, points: 11}".
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence

from steadysweep.config.expr.grammar import parse
from steadysweep.config.expr.syntax import Expression
from steadysweep.config.expr.tokens import NOT_FINITE, is_name
from steadysweep.config.limits import MAX_NAME_LENGTH
from steadysweep.config.text import plain_signs, quoted, suggest
from steadysweep.config.yaml.compose import DECIMAL_POINT
from steadysweep.config.yaml.nodes import Entries, Items, Node, Scalar
from steadysweep.errors import InputError

# Words from other programs, too far from our keys for a spelling check to find.
_SYNONYMS = {
    "from": ("start", "min"),
    "to": ("stop", "end", "max"),
    "points": ("num", "n", "steps", "count"),
    "lindblad": ("jumps", "c_ops", "collapse", "dissipators"),
    "hamiltonian": ("h",),
    "observables": ("e_ops",),
    "parameters": ("params",),
    "sigma": ("std", "width"),
    "center": ("mean", "mu"),
    "type": ("kind", "dist"),
    "boson": ("fock",),
    "baths": ("a_ops", "leads", "reservoirs"),
    "density": ("spectrum", "spectral_density", "j", "rate"),
    "temperature": ("t", "kt"),
    "chemical_potential": ("mu",),
}


def is_absent(node: Node | None) -> bool:
    """Whether a key was left out, or given no value."""
    return node is None or (isinstance(node, Scalar) and node.is_null)


def wrong_shape(node: Node, what: str, form: str) -> InputError:
    """The error for a list, a mapping or a single value where another of these belongs."""
    found = {Items: "a list", Entries: "a mapping", Scalar: "a single value"}[type(node)]
    cause = f"{what} has no value" if is_absent(node) else f"{what} cannot be {found}"
    return InputError(cause, node.at, f"Write {form}.")


def entries(node: Node | None, what: str, form: str) -> list[tuple[Scalar, Node]]:
    """The entries of a mapping whose keys the user chooses. It may be left out or empty."""
    if isinstance(node, Entries):
        return list(node.entries.values())
    if node is None or is_absent(node) or (isinstance(node, Items) and not node.items):
        return []
    raise wrong_shape(node, what, form)


def record(
    node: Node, what: str, form: str, keys: Collection[str], required: Iterable[str] = ()
) -> dict[str, Node]:
    """The values of a mapping whose keys are fixed."""
    if not isinstance(node, Entries):
        raise wrong_shape(node, what, form)
    for key, _ in node.entries.values():
        if key.value not in keys:
            cause = f"unknown key {quoted(key.value)} in {what}"
            raise InputError(cause, key.at, _key_remedy(key.value, keys))
    for needed in required:
        if needed not in node.entries:
            raise InputError(f"{what} needs the key '{needed}'", node.at, f"Write {form}.")
    return {key: value for key, (_, value) in node.entries.items()}


def _key_remedy(word: str, keys: Collection[str]) -> str:
    if re.match(r"\w+ ?[:=]", word):
        return "Write it as 'key: value', with a space after the colon."
    if word.lower() == "fwhm" and "hwhm" in keys:
        return "Give the half width, as 'hwhm'."
    meant = next((key for key in keys if word.lower() in _SYNONYMS.get(key, ())), word)
    return f"{suggest(meant, keys)} The keys here are: {', '.join(keys)}.".strip()


def scalar(node: Node, what: str, form: str) -> Scalar:
    if not isinstance(node, Scalar) or node.is_null:
        raise wrong_shape(node, what, form)
    return node


def text(node: Node | None, what: str) -> str:
    """Free text without its outer blanks, or "" if it is absent."""
    if node is None or is_absent(node):
        return ""
    return scalar(node, what, "text, in quotes if it holds brackets or a colon").value.strip()


def label(node: Node) -> str:
    """A plot's label, with TeX between dollars. Matplotlib judges the TeX when it is drawn."""
    written = text(node, "a label")
    if len(written) > MAX_NAME_LENGTH:
        cause = f"a label is longer than the limit of {MAX_NAME_LENGTH} characters"
        raise InputError(cause, node.at, "Shorten it.")
    # Between double quotes, YAML reads the start of \nu, \rho or \theta as a control character.
    if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", written):
        remedy = "Write it on one line and in single quotes, which keep TeX's backslashes."
        raise InputError("a label holds a control character", node.at, remedy)
    if len(re.findall(r"(?<!\\)\$", written)) % 2:
        remedy = r"Close it, or write a plain dollar as \$."
        raise InputError("a '$' in this label is never closed", node.at, remedy)
    return written


def choice(node: Node, what: str, options: Sequence[str]) -> str:
    """One of the options, which may be written in any case."""
    form = " or ".join(f"'{option}'" for option in options)
    word = scalar(node, what, form).value
    if word.lower() not in options:
        raise InputError(f"{what} cannot be {quoted(word)}", node.at, f"Write {form}.")
    return word.lower()


def expression(node: Node, what: str) -> Expression:
    return parse(scalar(node, what, "a number or an expression"))


def optional_expression(node: Node | None, what: str) -> Expression | None:
    return None if node is None else expression(node, what)


def title(key: Scalar, what: str) -> str:
    """A name that may be any text, as a level's or an observable's may."""
    if not 0 < len(key.value.strip()) <= MAX_NAME_LENGTH:
        cause = f"the name of {what} is empty or past the limit of {MAX_NAME_LENGTH} characters"
        raise InputError(cause, key.at, "Give it a short name.")
    plain = plain_signs(key.value.strip())
    return plain if is_name(plain) else key.value.strip()


def name(key: Scalar, what: str) -> str:
    """A name that expressions can refer to."""
    word = title(key, what)
    if word in NOT_FINITE:
        raise InputError(f"{quoted(word)} cannot name {what}", key.at, "Choose another name.")
    if not is_name(word):
        remedy = (
            "Use letters, digits and underscores, start with a letter, and write 'name: value'."
        )
        raise InputError(f"{quoted(word)} cannot name {what}", key.at, remedy)
    return word


def numbers(node: Node, what: str, form: str) -> tuple[Expression, ...]:
    """A list of values that is not empty."""
    if not isinstance(node, Items):
        raise wrong_shape(node, what, form)
    if not node.items:
        raise InputError(f"{what} is an empty list", node.at, f"Write {form}.")
    scalars = [scalar(item, f"an entry of {what}", form) for item in node.items]
    if node.flow:
        _refuse_decimal_commas(scalars)
    return tuple(parse(item) for item in scalars)


def _refuse_decimal_commas(items: list[Scalar]) -> None:
    """[0,5, 1,5] is four values to YAML and two to its author; [0,5] and [1,2,3] are plain."""
    runs = [[items[0]]]
    for item in items[1:]:
        line, column = runs[-1][-1].end
        if item.start == (line, column + 1):
            runs[-1].append(item)
        else:
            runs.append([item])
    in_pairs = len(runs) > 1 and all(len(run) <= 2 for run in runs)
    for run in runs:
        for whole, part in zip(run, run[1:], strict=False):
            joined = plain_signs(f"{whole.value},{part.value}")
            if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", joined) and (
                in_pairs or re.match(r"0\d", part.value)
            ):
                raise InputError(
                    f"{quoted(joined)} could be one number or two",
                    whole.page.position(*whole.start, len(joined)),
                    f"{DECIMAL_POINT} Between two values, put a space after the comma.",
                )
