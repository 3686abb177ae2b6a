"""YAML events to nodes.

PyYAML's own composer recurses, in C until the stack ends, and knows no limits. This one keeps a
list of open collections, and counts what each alias would expand to without expanding it.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import yaml

from steadysweep.config.limits import MAX_CONFIG_BYTES, MAX_ITEMS, MAX_NESTING
from steadysweep.config.text import plain_signs, quoted, tidy
from steadysweep.config.yaml.markup import explain, nested_too_deep, prepare, shield, unshield
from steadysweep.config.yaml.nodes import Entries, Items, Node, Page, Scalar
from steadysweep.errors import InputError, Position

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # the one in C, where PyYAML has it
_HARMLESS_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "seq", "map", "merge")
}
# Each makes a node of an expression, and so counts against MAX_ITEMS.
_SIGN = re.compile(r"(?<![0-9][eE])[-+]|[*/^(,|\[\xb2\xb3\xb9\u2070-\u207b]")
_PROPERTIES = re.compile(r"(?:[&!]\S* +)*")  # an anchor or a tag before a value
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
DECIMAL_POINT = "Write decimals with a point, as in 0.5, and no separator between thousands."


@dataclass(slots=True)
class _Open:
    """A collection that has not ended yet, with the totals at its start."""

    node: Items | Entries
    anchor: str | None
    items: int
    characters: int
    children: list[Node]


def compose(text: str, label: str) -> Node:
    """The root node of the one YAML document in a text, which messages call `label`."""
    if len(text) > MAX_CONFIG_BYTES:
        raise too_long(label)
    if text.count("\n") > MAX_ITEMS:
        raise InputError(
            f"the config has more lines than the limit of {MAX_ITEMS:,}",
            Position(label),
            "Move long lists of values and large matrices to files.",
        )
    page = prepare(text, label)
    parser = _Parser(shield(page))
    try:
        documents = _Composer(page).documents(parser)
    except yaml.YAMLError as error:
        raise explain(error, page) from None
    documents = [node for node in documents if not (isinstance(node, Scalar) and node.is_null)]
    if not documents:
        remedy = "'steadysweep init' lists examples to start from."
        raise InputError("the config is empty", Position(label), remedy)
    if len(documents) > 1:
        remedy = "Remove the '---' before it, or give each config a file of its own."
        raise InputError("a second YAML document starts here", documents[1].at, remedy)
    return documents[0]


def too_long(label: str) -> InputError:
    return InputError(
        f"the config is larger than the limit of {MAX_CONFIG_BYTES:,} bytes",
        Position(label),
        "Move long lists of values and large matrices to files.",
    )


class _Composer:
    """Builds nodes from the parser's events, and counts them against the limits."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        self.items = self.characters = 0

    def documents(self, parser: Any) -> list[Node]:
        documents: list[Node] = []
        stack: list[_Open] = []
        node: Node
        while (event := parser.get_event()) is not None:
            if isinstance(event, yaml.ScalarEvent):
                node = self._scalar(event)
            elif isinstance(event, yaml.CollectionStartEvent):
                stack.append(self._open(event, len(stack)))
                continue
            elif isinstance(event, yaml.CollectionEndEvent):
                node = self._close(stack.pop())
            elif isinstance(event, yaml.AliasEvent):
                node = self._alias(event)
            else:
                continue
            (stack[-1].children if stack else documents).append(node)
        return documents

    def _at(self, event: Any) -> Position:
        return self.page.position(event.start_mark.line, event.start_mark.column)

    def _count(self, event: Any, items: int, characters: int) -> None:
        self.items += items
        self.characters += characters
        if self.items > MAX_ITEMS or self.characters > MAX_CONFIG_BYTES:
            raise InputError(
                f"with its aliases expanded, the config passes the limit of {MAX_ITEMS:,} values "
                f"and signs, or of {MAX_CONFIG_BYTES:,} characters",
                self._at(event),
                "Move long lists and large matrices to files, and write repeated terms with sum().",
            )
        if getattr(event, "tag", None) not in _HARMLESS_TAGS:
            cause = f"the YAML tag {quoted(event.tag)} is not allowed: a config holds only data"
            raise InputError(cause, self._at(event), "Remove it, or put the value in quotes.")

    def _scalar(self, event: Any) -> Scalar:
        value, start, end = unshield(event.value), event.start_mark, event.end_mark
        items = 1 + _SIGN.subn("", plain_signs(value), count=MAX_ITEMS)[1]
        self._count(event, items, len(value))
        if event.style == '"':  # escapes can spell what the text was cleared of
            if _UNSTORABLE.search(value):
                cause = "this text holds an escape that is not a character"
                raise InputError(cause, self._at(event), "Remove the escape.")
            value = tidy(value)
        column = start.column
        if event.anchor or event.tag:
            properties = _PROPERTIES.match(self.page.lines[start.line], column)
            column = properties.end() if properties else column
        node = Scalar(
            value, self.page, (start.line, column), (end.line, end.column), event.style or ""
        )
        if event.anchor:
            self.anchors[event.anchor] = (node, items, len(value))
        return node

    def _open(self, event: Any, depth: int) -> _Open:
        at = self._at(event)
        if depth >= MAX_NESTING:
            raise nested_too_deep(at)
        is_list = isinstance(event, yaml.SequenceStartEvent)
        node = Items(at, bool(event.flow_style)) if is_list else Entries(at)
        opened = _Open(node, event.anchor, self.items, self.characters, [])
        self._count(event, 1, 0)
        return opened

    def _close(self, opened: _Open) -> Node:
        node = opened.node
        if isinstance(node, Items):
            node.items = opened.children
        else:
            node.entries = _pair_up(opened.children)
        if opened.anchor:
            size = (self.items - opened.items, self.characters - opened.characters)
            self.anchors[opened.anchor] = (node, *size)
        return node

    def _alias(self, event: Any) -> Node:
        if event.anchor not in self.anchors:
            raise InputError(
                f"the alias {quoted('*' + event.anchor)} names no anchor that ends before it",
                self._at(event),
                "Mark a value above with '&name', or remove the '*'.",
            )
        node, items, characters = self.anchors[event.anchor]
        self._count(event, items, characters)
        return node


def _pair_up(children: list[Node]) -> dict[str, tuple[Scalar, Node]]:
    """The entries in the order written. A key of the mapping itself wins over a merged one."""
    entries: dict[str, tuple[Scalar, Node]] = {}
    own: dict[str, Scalar] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key, Scalar):
            remedy = "Write 'key: value', and look for doubled brackets."
            raise InputError("a key must be a word, not a list or a mapping", key.at, remedy)
        _refuse_decimal_comma(key)
        if key.value in own:
            cause = f"{quoted(key.value)} is given twice, first on line {own[key.value].at.line}"
            raise InputError(cause, key.at, "Remove or rename one of the two.")
        own[key.value] = key
        if key.value != "<<":
            entries[key.value] = (key, value)
            continue
        for merged in value.items if isinstance(value, Items) else [value]:
            if not isinstance(merged, Entries):
                raise InputError("'<<' merges only mappings", key.at, "Write '<<: *anchor'.")
            for name, entry in merged.entries.items():
                entries.setdefault(name, entry)
    return entries


def _refuse_decimal_comma(key: Scalar) -> None:
    """In {from: 0,5} YAML sees a second key, 5."""
    if key.value[:1].isdigit() and key.start[1] >= 2:
        line, column = key.start
        if re.fullmatch(r"\d,", key.page.lines[line][column - 2 : column]):
            at = key.page.position(line, column - 2, 3)
            raise InputError("a comma stands inside a number", at, DECIMAL_POINT)
