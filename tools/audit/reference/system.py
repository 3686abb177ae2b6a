"""A model with any coefficients, as the references read it and as a config writes it."""

from __future__ import annotations

import decimal
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tools.audit.reference.maps import Part, dense
from tools.audit.reference.quadrature import SHAPES, Shape

Term = tuple[str, np.ndarray]  # a coefficient or a rate, and its operator


@dataclass(frozen=True)
class Spread:
    """The law of a parameter. The centre and the width are names of parameters."""

    name: str
    kind: str
    centre: str = "middle"
    width: str = "width"

    @property
    def shape(self) -> Shape:
        return SHAPES[self.kind]

    def entry(self) -> dict[str, str]:
        fields = {k: text.format(self.centre, self.width) for k, text in self.shape.fields.items()}
        if self.centre == self.name:
            del fields["center"]
        return {"type": self.kind, **fields}


@dataclass(frozen=True)
class System:
    hamiltonian: dict[str, Term]
    jumps: dict[str, Term]
    operators: dict[str, np.ndarray]
    observables: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    derived: dict[str, str] = field(default_factory=dict)  # parameters defined by others
    sweep: dict[str, np.ndarray] = field(default_factory=dict)
    spread: Spread | None = None
    initial: np.ndarray | None = None
    units: dict[str, float] = field(default_factory=dict)  # a parameter's typical size, if not 1
    # The values of a parameter at which a coefficient has a kink, or changes quickly.
    edges: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def levels(self) -> int:
        return len(next(iter(self.jumps.values()))[1])

    def moved_by(self, name: str) -> str:
        """The parameter that a derivative moves. In an averaged one, all members move alike."""
        return self.spread.centre if self.spread and name == self.spread.name else name

    @cached_property
    def terms(self) -> list[tuple[str, np.ndarray]]:
        """The Lindbladian: each coefficient, with its real matrix of Decimal."""
        parts = [(text, Part(matrix)) for text, matrix in self.hamiltonian.values()]
        parts += [(text, Part(0 * c, [(1.0, c)])) for text, c in self.jumps.values()]
        with decimal.localcontext(prec=150):
            return [(text, dense(part.entries(), self.levels**2)) for text, part in parts]

    @cached_property
    def rounded_terms(self) -> list[tuple[str, np.ndarray]]:
        return [(text, matrix.astype(float)) for text, matrix in self.terms]

    def config(self) -> dict[str, Any]:
        matrices = {f"H_{name}": matrix for name, (_, matrix) in self.hamiltonian.items()}
        matrices |= {f"C_{name}": matrix for name, (_, matrix) in self.jumps.items()}
        matrices |= self.operators | ({} if self.initial is None else {"start": self.initial})
        config = {
            "spaces": {"q": {"levels": self.levels}},
            "operators": {name: {"matrix": matrix} for name, matrix in matrices.items()},
            "parameters": self.parameters | self.derived,
            "hamiltonian": [f"({text}) * H_{name}" for name, (text, _) in self.hamiltonian.items()],
            "lindblad": {
                name: {"rate": text, "operator": f"C_{name}"}
                for name, (text, _) in self.jumps.items()
            },
            "observables": self.observables,
            "sweep": self.sweep,
            "distribution": self.spread and {self.spread.name: self.spread.entry()},
            "initial": self.initial is not None and "start",
        }
        return {key: value for key, value in config.items() if value}
