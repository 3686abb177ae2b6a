"""Text to a frozen Config of expression trees, each node with its position."""

from steadysweep.config.expr.grammar import parse_expression
from steadysweep.config.expr.syntax import walk
from steadysweep.config.loading import load, load_bytes, override, restore
from steadysweep.config.records import Config, Overrides, Source
from steadysweep.config.schema import json_schema
from steadysweep.config.sections.laws import require_complete
from steadysweep.config.tables.reader import Table, read_table
from steadysweep.config.text import decode

__all__ = [
    "Config",
    "Overrides",
    "Source",
    "Table",
    "decode",
    "json_schema",
    "load",
    "load_bytes",
    "override",
    "parse_expression",
    "read_table",
    "require_complete",
    "restore",
    "walk",
]
