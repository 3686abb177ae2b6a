"""What comes before and after the YAML parser: text made fit for it, and its errors explained."""

from __future__ import annotations

import json
import re

import yaml

from steadysweep.config.limits import MAX_NESTING
from steadysweep.config.text import CONTROL, DASHES, plain_line_ends, printable, tidy
from steadysweep.config.yaml.nodes import Page
from steadysweep.errors import InputError, Position

# A word processor's dash or bullet at the start of a list item.
_BULLET = re.compile(f"^( *)[{DASHES}\u2022](?= )")
_CURLY_QUOTES = re.compile(
    "(^ *|[:,-] +|[\\[{,:])"
    '(?:[\u201c\u201d\u201e]([^\u201c\u201d\u201e"\\\\]*)[\u201c\u201d]'
    "|[\u2018\u2019]([^\u2018\u2019']*)\u2019)"
    "(?= *(?:$|[:,\\]}#]))"
)
# JSON's escape for a character past U+FFFF, which YAML does not join.
_SURROGATE_PAIR = re.compile(r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)

# Between [ ] or { }, YAML would end a value at the comma of range(1, n) or the bracket of q[i].
# It is given private-use characters in their place, one for one.
_STAND_INS = "\U0010fffa\U0010fffb\U0010fffc"
_HIDE, _REVEAL = str.maketrans(",[]", _STAND_INS), str.maketrans(_STAND_INS, ",[]")
_INDEX = re.compile(r"(?<=\w)\[[^\[\]{}:,\"'#]*\]")
_STRUCTURE = re.compile(r"[(){}:\"#]")
_BAR_FIRST = re.compile(r"(?:^ *|[:-] +|[\[{,] *)(\|[^|>]{0,200}[>\u27e9])")
_OPENING_QUOTE = re.compile(r"^[^#\"']*[:,\[{-] ?([\"'])")
_KEY_WITHOUT_SPACE = re.compile(r"^[ -]*\w+(:\S| *=)")


def prepare(text: str, label: str) -> Page:
    """The lines that messages show and that positions count in."""
    text = tidy(plain_line_ends(text))
    is_json = text.lstrip().startswith("{")
    if is_json:
        text = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    page = Page(label, [_plain_line(line.rstrip(), is_json) for line in text.split("\n")])
    if found := CONTROL.search(text):
        before = text[: found.start()]
        line, column = before.count("\n"), len(before.rpartition("\n")[2])
        raise InputError(
            f"the control character U+{ord(found[0]):04X} cannot stand in a config",
            Position(label, line + 1, column + 1, 1, printable(page.lines[line])),
            "Delete it, and save the file as plain text in UTF-8.",
        )
    return page


def _plain_line(line: str, is_json: bool) -> str:
    """The line with plain quotes and dashes, and with a space for each harmless tab."""
    if line.startswith("```"):  # the fence of a code block that was copied whole
        return ""
    if "\t" in line:
        body = line.lstrip()
        indent = line[: len(line) - len(body)]
        matters = not (is_json or body.startswith("#"))
        line = (indent if matters else " " * len(indent)) + body.replace("\t", " ")
    if line.isascii():
        return line
    return _CURLY_QUOTES.sub(_straight_quotes, _BULLET.sub(r"\1-", line))


def _straight_quotes(found: re.Match[str]) -> str:
    before, double, single = found.groups()
    return f'{before}"{double}"' if double is not None else f"{before}'{single}'"


def shield(page: Page) -> str:
    """The text for the YAML parser, with the commas and brackets of expressions hidden."""
    return "\n".join(_shield_line(line) for line in page.lines) + "\n"


def _shield_line(line: str) -> str:
    if "[" in line:
        line = _INDEX.sub(lambda index: index[0].translate(_HIDE), line)
    if "," not in line or "(" not in line:
        return line
    pieces, done, opened, depth = [], 0, 0, 0
    for found in _STRUCTURE.finditer(line):
        if found[0] == "(":
            opened, depth = opened if depth else found.start(), depth + 1
        elif found[0] == ")" and depth == 1:
            pieces += [line[done:opened], line[opened : found.start()].translate(_HIDE)]
            done, depth = found.start(), 0
        else:
            depth = max(0, depth - 1) if found[0] == ")" else 0
    return "".join([*pieces, line[done:]])


def unshield(value: str) -> str:
    """A value with the commas and brackets that `shield` hid put back."""
    return value if value.isascii() else value.translate(_REVEAL)


def nested_too_deep(at: Position) -> InputError:
    cause = f"lists and mappings are nested deeper than the limit of {MAX_NESTING}"
    return InputError(cause, at, "Look for brackets that are opened and not closed.")


def explain(error: yaml.YAMLError, page: Page) -> InputError:
    """The slip behind a YAML error, in the words of someone who writes configs."""
    mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    problem, context = getattr(error, "problem", "") or "", getattr(error, "context", "") or ""
    if mark is None:
        return InputError("this is not valid YAML", page.position(0, 0), "Save it as plain text.")
    number, column = mark.line, mark.column
    if opened and (number >= len(page.lines) or "simple key" in context):
        number, column = opened.line, opened.column
    at = page.position(number, column)
    if "nesting" in problem:  # libyaml reads ahead, and can meet its own limit before ours
        return nested_too_deep(at)
    indent = at.text[: len(at.text) - len(at.text.lstrip())]
    if "\t" in indent:
        at = page.position(number, indent.index("\t"))
        return InputError("a tab is used as indentation", at, "Indent with spaces.")
    for bar in _BAR_FIRST.finditer(at.text):
        if bar.start(1) <= column <= bar.end(1):
            return InputError(
                "YAML takes a bar at the start of a value for the start of a block of text",
                page.position(number, bar.start(1), len(bar[1])),
                'Put the whole value in quotes, as in "|g><e|".',
            )
    if "escape" in problem or "hexdecimal" in problem:
        remedy = "Use single quotes around text with a backslash."
        return InputError("a backslash in double quotes starts an escape", at, remedy)
    for above, line in enumerate(page.lines[: number + 1]):
        if (quote := _OPENING_QUOTE.search(line)) and line.count(quote[1]) == 1:
            at = page.position(above, quote.start(1))
            return InputError("this quote is not closed on its line", at, "Add the closing quote.")
    if opened and "flow" in context and "node" not in context:
        return InputError(
            f"the bracket opened on line {opened.line + 1} is not closed, or a comma is missing",
            at if opened.line == number else page.position(opened.line, opened.column),
            "Separate the entries with commas and close the bracket. "
            "Put an expression in quotes if it holds YAML's own signs.",
        )
    for near in (number, number - 1):
        if 0 <= near < len(page.lines) and (slip := _KEY_WITHOUT_SPACE.match(page.lines[near])):
            at = page.position(near, slip.end() - 1)
            return InputError("a key needs a colon and a space", at, "Write it as 'key: value'.")
    return InputError(
        f"this is not valid YAML: {printable(problem)}",
        at,
        "Give the entries of one block the same indentation, write each as 'key: value' or "
        "'- item', and put quotes around a value that holds ': '.",
    )
