"""Conditions on the parameters that must hold at every point for the model to mean anything."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.errors import InputError, Position
from steadysweep.numerics.estimate import Estimate

_SURELY_NOT_ZERO = 1000  # times its error, which is only an estimate: no sound model may be refused
_UNDERFLOW = 1e-200  # the far tail of a pulse has lost digits that its error does not show


@dataclass(frozen=True)
class Guard:
    """A condition on an expression, such as that a rate is not negative, and the error to give."""

    node: Node
    must_be: Literal["finite", "not negative", "semidefinite", "zero", "not zero"]
    cause: str
    at: Position | None
    remedy: str
    periods: float = 1  # of a drive, after which the node repeats; infinite if that is not known

    def keep_in(self, guards: list[Guard]) -> None:
        """Adds it to those for the sweep. One on a number is tested now, before that is used."""
        if self.node.free:
            guards.append(self)
        elif self.broken(Evaluator({})(self.node)):
            raise InputError(self.cause, self.at, self.remedy)

    def broken(self, found: Estimate) -> Array:
        """Where the condition fails: booleans in the shape of `found`, the node's values."""
        if self.must_be == "finite":
            return ~np.isfinite(found.value)
        if self.must_be in ("not negative", "semidefinite"):
            return found.value < -found.error
        if self.must_be == "zero":
            return abs(found.value) > _SURELY_NOT_ZERO * found.error + _UNDERFLOW
        return abs(found.value) <= found.error
