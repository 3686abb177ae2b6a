"""The settings and the memory that all the solves of one evaluation share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE
from steadysweep.arrays import Array
from steadysweep.engines.conserved import pin_invariants
from steadysweep.engines.krylov import Goal
from steadysweep.engines.response import Response
from steadysweep.engines.system import Weights, noise
from steadysweep.model.build import Model
from steadysweep.model.equations import Equations, Family
from steadysweep.study import choice
from steadysweep.study.expansions import Expansions
from steadysweep.study.frames import Frame
from steadysweep.study.options import EngineName
from steadysweep.study.pencils import Form
from steadysweep.study.readout import Readout


@dataclass
class Sampler:
    model: Model
    engine: EngineName  # as the user asked
    accuracy: float  # what an engine aims at, relative to each functional
    expansions: Expansions
    attempt: int = 0
    planned: EngineName | None = None  # for the reported points, in place of a choice by cost
    loose: frozenset[int] = frozenset()  # functionals that only warnings rest on
    # If a list, it gets those of the reported points; None for one with more than `most_poles`.
    responses: list[Response | None] | None = None
    most_poles: float = np.inf
    seeds: Mapping[int, Array] = field(default_factory=dict)  # saved bases, by SAVED_ROW
    used: set[str] = field(default_factory=set)  # the engines that ran, and notes on seeds

    def goal(self, readout: Readout) -> Goal:
        return Goal(self.accuracy, readout.groups, self.expansions.memory)

    @property
    def main(self) -> Family:
        return _main_family(self.model.equations)

    def proven_unique(self, frame: Frame) -> bool:
        rates = self.model.proving_rates
        if rates is None or any(rate.free - frame.values.keys() - {PHASE} for rate in rates):
            return False
        evaluate = Evaluator({**frame.values, PHASE: np.ones((1, 1))})
        return all(np.all(found.value > 10 * found.error) for found in map(evaluate, rates))

    def pick(
        self, family: Family, form: Form | None, frame: Frame, points: int, mean: bool = False
    ) -> EngineName:
        room, asked = self.expansions.memory, self.engine
        if self.planned and frame.reported and family is self.main:
            asked = self.planned
        return choice.choose(
            asked, choice.estimates(family, form, points, room, mean), room, family.system.size
        )


@lru_cache(maxsize=2)
def _main_family(equations: Equations) -> Family:
    """The steady state's family; with `initial`, held to the invariants that all points share."""
    family, system = equations.main, equations.main.system
    if equations.kept_start is None:
        return family
    rates = np.ones(system.size)
    rates[list(system.constraints)] = 0.0
    sizes = np.array([(abs(matrix).sum(axis=1) * rates).max() for matrix in system.terms.matrices])
    # Each term as large as the constant one, whatever the unit of its coefficient.
    generic = (1 + abs(noise(len(sizes)))) * (sizes[0] or 1.0) / np.where(sizes > 0, sizes, 1.0)
    generic[0] = 1.0
    weights = Weights.plain(generic[None])
    return replace(family, system=pin_invariants(system, weights, equations.kept_start, True))
