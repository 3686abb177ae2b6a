"""The section `baths`."""

from __future__ import annotations

from collections.abc import Collection

from steadysweep.config.records import Bath
from steadysweep.config.sections import fields
from steadysweep.config.text import quoted
from steadysweep.config.yaml.nodes import Node, Scalar
from steadysweep.errors import InputError

BATH_KEYS = ("operator", "density", "temperature", "chemical_potential", "secular")
EXAMPLE = "{operator: a + dag(a), density: gamma * w, temperature: T}"


def read_bath(key: Scalar, node: Node, jumps: Collection[str | None]) -> Bath:
    """`jumps` has the names of the jumps, which `current` could not tell from a bath's."""
    if (name := fields.name(key, "a bath")) in jumps:
        raise InputError(f"{quoted(name)} names both a bath and a jump", key.at, "Rename one.")
    given = fields.record(node, "a bath", EXAMPLE, BATH_KEYS, ["operator", "density"])
    secular = "secular" in given and fields.choice(given["secular"], "'secular'", ["true", "false"])
    return Bath(
        fields.expression(given["operator"], "'operator'"),
        fields.expression(given["density"], "'density'"),
        fields.optional_expression(given.get("temperature"), "'temperature'"),
        fields.optional_expression(given.get("chemical_potential"), "'chemical_potential'"),
        secular == "true",
        node.at,
    )
