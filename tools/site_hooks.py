"""MkDocs hooks, so that one Markdown source reads alike on the site and in a repository browser."""

from __future__ import annotations

import re
from typing import Any


def on_config(config: Any) -> None:
    config.mdx_configs["toc"]["slugify"] = anchor_of


def anchor_of(heading: str, separator: str) -> str:
    """A heading's anchor by the rule of repository browsers, which keep repeated hyphens."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", separator)


def on_page_markdown(markdown: str, **context: Any) -> str:
    """In a table, those browsers need a backslash before a bar in code. MkDocs would show it."""

    def unescaped(row: re.Match[str]) -> str:
        return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"^\|.*", unescaped, markdown, flags=re.MULTILINE)
