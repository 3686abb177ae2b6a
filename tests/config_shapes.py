"""Configs and expressions without their positions, for comparing what they mean."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass

from steadysweep.config import load_bytes
from steadysweep.errors import Position

CLEAN = """\
description: Résonance
spaces:
  atom: {levels: [g, e]}
parameters:
  Gamma: 2*3
  détuning: -1.5e-3
hamiltonian:
  - -détuning * |e><e|
  - Omega/2 * |g><e| + h.c.
lindblad:
  - {rate: Gamma, operator: "|g><e|"}
observables:
  excited: rho(e, e)
sweep:
  Omega: {from: -1, to: 1, points: 3}
"""


def read(text, folder="."):
    return load_bytes(text if isinstance(text, bytes) else text.encode(), "model.yaml", folder)


def shape(value):
    if is_dataclass(value):
        parts = [getattr(value, field.name) for field in fields(value) if field.name != "source"]
        return (type(value).__name__, *shape(tuple(parts)))
    if isinstance(value, Mapping):
        return [(key, shape(item)) for key, item in value.items()]
    if isinstance(value, tuple):
        return tuple(shape(item) for item in value if not isinstance(item, Position))
    return value


def marked(at):
    """The text that a message would underline."""
    return at.text[at.column - 1 : at.column - 1 + at.length]
