"""The sections that describe the system: spaces, operators, Hamiltonian, jumps and drive."""

from __future__ import annotations

import re

from steadysweep.config.expr.grammar import parse_loops
from steadysweep.config.expr.syntax import Expression, Indexed, Loop, Name
from steadysweep.config.records import Floquet, Jump, Matrix, MatrixFile, RateMatrix, Space
from steadysweep.config.sections import fields
from steadysweep.config.sections.files import Files
from steadysweep.config.text import plain_signs, quoted
from steadysweep.config.yaml.nodes import Entries, Items, Node, Scalar
from steadysweep.errors import InputError
from steadysweep.spaces.registry import KINDS

MATRIX_KEYS = ("space", "matrix", "file")
JUMP_KEYS = ("operator", "rate", "partner", "for", "each")
RATE_MATRIX_KEYS = ("rates", "operators")
FLOQUET_KEYS = ("frequency", "order")


def space_keys() -> tuple[str, ...]:
    return (*(kind.key for kind in KINDS), "copies")


def read_space(node: Node) -> Space:
    *others, last = (f"{{{kind.key}: {kind.example}}}" for kind in KINDS)
    form = f"{', '.join(others)} or {last}"
    given = fields.record(node, "a space", form, space_keys())
    kinds = [kind for kind in KINDS if kind.key in given]
    if len(kinds) != 1:
        raise InputError("a space needs exactly one kind", node.at, f"Write {form}.")
    key, value = kinds[0].key, given[kinds[0].key]
    copies = fields.optional_expression(given.get("copies"), "'copies'")
    if kinds[0].takes_labels and isinstance(value, Items):
        return Space(key, None, _labels(value), copies, node.at)
    return Space(key, fields.expression(value, f"'{key}'"), (), copies, node.at)


def _labels(node: Items) -> tuple[str, ...]:
    labels: dict[str, None] = {}
    for item in node.items:
        if not isinstance(item, Scalar):
            raise fields.wrong_shape(item, "a level", "its name, in quotes if it holds signs")
        label = " ".join(plain_signs(fields.title(item, "a level")).split())
        if re.search("[|<>]", label):
            remedy = "Write the bare name: g, not |g>."
            raise InputError("a level's name cannot hold '|', '<' or '>'", item.at, remedy)
        if label in labels:
            raise InputError(f"the level {quoted(label)} is given twice", item.at, "Rename one.")
        labels[label] = None
    if not labels:
        raise InputError("the list of levels is empty", node.at, "Name them, as in [g, e].")
    return tuple(labels)


def read_operator(node: Node, files: Files) -> Expression | Matrix | MatrixFile:
    if isinstance(node, Scalar):
        return fields.expression(node, "an operator")
    form = "an expression, {space: S, matrix: [[0, 1], [1, 0]]} or {space: S, file: F}"
    given = fields.record(node, "an operator", form, MATRIX_KEYS)
    space = fields.optional_expression(given.get("space"), "'space'")
    if space is not None and not isinstance(space, Name | Indexed):
        raise InputError("'space' must name one space", space.at, "Write it as atom, or q[0].")
    if ("matrix" in given) == ("file" in given):
        raise InputError("an operator needs either 'matrix' or 'file'", node.at, f"Write {form}.")
    if "file" in given:
        return MatrixFile(space, files.fetch(given["file"]), given["file"].at)
    return Matrix(space, _rows(given["matrix"], "'matrix'", "level"), given["matrix"].at)


def _rows(node: Node, what: str, column: str) -> tuple[tuple[Expression, ...], ...]:
    form = "a list of rows, as in [[0, 1], [1, 0]]"
    if not isinstance(node, Items):
        raise fields.wrong_shape(node, what, form)
    if not node.items:
        raise InputError("the matrix has no rows", node.at, f"Write {form}.")
    rows = tuple(fields.numbers(row, "a row of a matrix", form) for row in node.items)
    for row, written in zip(rows, node.items, strict=True):
        if len(row) != len(rows):
            cause = f"the matrix is not square: it is {len(rows)} high and this row {len(row)} wide"
            raise InputError(cause, written.at, f"Give every row one entry for each {column}.")
    return rows


def _listed(node: Node | None) -> list[Node]:
    if node is None or fields.is_absent(node):
        return []
    if isinstance(node, Scalar) and not node.style and node.value.startswith("-"):
        _refuse_dashes_without_spaces(node)
    if not isinstance(node, Items):
        return [node]
    for item in {id(item): item for item in node.items}.values():  # an alias only once
        if isinstance(item, Scalar) and not item.style and not node.flow:
            _refuse_stray_dash(item)
    return node.items


def _refuse_dashes_without_spaces(value: Scalar) -> None:
    """YAML joins a list whose first dash has no space after it into one difference."""
    first, column = value.start
    for line in value.page.lines[first + 1 : value.end[0] + 1]:
        if line.startswith(" " * column + "-"):
            raise InputError(
                "these dashes could start the items of a list or be minus signs",
                value.page.position(first, column),
                "For a list, put a space after each dash. For one expression, put it in quotes.",
            )


def _refuse_stray_dash(item: Scalar) -> None:
    """YAML joins an item that is indented too far to the one above, and so flips its sign."""
    depth = 0
    for number in range(item.start[0] + 1, item.end[0] + 1):
        above, line = item.page.lines[number - 1 : number + 1]
        depth += above.count("(") - above.count(")")
        if depth <= 0 and line.lstrip().startswith("- "):
            raise InputError(
                "this dash could start a new item or subtract from the item above",
                item.page.position(number, line.index("-")),
                "For a new item, align it with the dash above. "
                "To subtract, remove the space after it.",
            )


def read_hamiltonian(node: Node | None) -> tuple[Expression, ...]:
    terms = _listed(node)
    for term in terms:
        if isinstance(term, Items) and not term.flow:
            remedy = "For a minus sign, remove the space after it: '- -Delta * n'."
            raise InputError("a second dash with a space starts a list in a list", term.at, remedy)
    return tuple(fields.expression(term, "a term of the Hamiltonian") for term in terms)


def read_jumps(node: Node | None, files: Files) -> tuple[Jump | RateMatrix, ...]:
    if isinstance(node, Entries) and _is_bare_rate_matrix(node):
        return (_jump(None, node, files),)
    if isinstance(node, Entries) and not {"operator", "rate"} & node.entries.keys():
        named = node.entries.values()
        return tuple(_jump(fields.name(key, "a jump"), value, files) for key, value in named)
    return tuple(_jump(None, item, files) for item in _listed(node))


def _is_bare_rate_matrix(node: Entries) -> bool:
    """Whether `operators` holds a list, which it could not as the name of a jump."""
    return "operators" in node.entries and isinstance(node.entries["operators"][1], Items)


def _jump(name: str | None, node: Node, files: Files) -> Jump | RateMatrix:
    if isinstance(node, Scalar):
        return Jump(name, fields.expression(node, "a jump"), None, (), node.at)
    keys = set(node.entries) if isinstance(node, Entries) else set()
    if "operator" not in keys and keys.intersection(RATE_MATRIX_KEYS):
        return _rate_matrix(name, node, files)
    form = "an operator, or {rate: kappa, operator: a}"
    given = fields.record(node, "a jump", form, JUMP_KEYS, ["operator"])
    loops: tuple[Loop, ...] = ()
    if "for" in given:
        loops = parse_loops(fields.scalar(given["for"], "'for'", "for: i in range(n)"))
    operator = fields.expression(given["operator"], "'operator'")
    rate = fields.optional_expression(given.get("rate"), "'rate'")
    partner = fields.optional_expression(given.get("partner"), "'partner'")
    each = "each" in given and _is_true(given["each"], "'each'")
    if each and partner is not None:
        remedy = (
            "Write the emitter's jumps in diagonal form, such as u * sigmam(s) + v * sigmap(s)."
        )
        raise InputError("a jump with `each` takes no `partner`", partner.at, remedy)
    return Jump(name, operator, rate, loops, node.at, partner, each)


def _is_true(node: Node, what: str) -> bool:
    if (word := fields.scalar(node, what, "true or false").value.lower()) not in ("true", "false"):
        raise InputError(f"{what} must be true or false", node.at, "Write one of the two.")
    return word == "true"


def _rate_matrix(name: str | None, node: Node, files: Files) -> RateMatrix:
    form = "{rates: [[1, 0.5], [0.5, 1]], operators: [A, B]}"
    given = fields.record(node, "a matrix of rates", form, RATE_MATRIX_KEYS, RATE_MATRIX_KEYS)
    operators, rates = fields.numbers(given["operators"], "'operators'", "[A, B]"), given["rates"]
    if isinstance(rates, Entries):
        file = fields.record(rates, "'rates'", "{file: F}", ["file"], ["file"])["file"]
        return RateMatrix(name, MatrixFile(None, files.fetch(file), file.at), operators, node.at)
    rows = _rows(rates, "'rates'", "operator")
    if len(rows) != len(operators):
        cause = f"the rates are {len(rows)} x {len(rows)}, for {len(operators)} operator(s)"
        raise InputError(cause, rates.at, "Give a row and a column for each operator.")
    return RateMatrix(name, Matrix(None, rows, rates.at), operators, node.at)


def read_floquet(node: Node | None) -> Floquet | None:
    if node is None or fields.is_absent(node):
        return None
    given = fields.record(node, "'floquet'", "{frequency: w}", FLOQUET_KEYS, ["frequency"])
    order = fields.optional_expression(given.get("order"), "'order'")
    if isinstance(order, Name) and order.name == "auto":
        order = None
    return Floquet(fields.expression(given["frequency"], "'frequency'"), order, node.at)
