"""What all the solves of one evaluation share: the model, the settings, and what was found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE
from steadysweep.arrays import Array, noise
from steadysweep.engines.base import Budget, Engine, Expansion, Work
from steadysweep.engines.direct import LastFactors
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.engines.registry import AUTO, DIRECT, allowed_by, choose
from steadysweep.linalg.conserved import pin_invariants
from steadysweep.linalg.system import Pencil, Weights
from steadysweep.model.lindblad.equations import Equations, ParametricSystem
from steadysweep.model.model import OpenSystem
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.propagator.waveform import Waveform
from steadysweep.solver.store import FIRST_SHELF, ExpansionStore, Shelf
from steadysweep.solver.witness import Witness

# An engine aims below the tolerance, as an observable adds up the errors of several functionals.
_AIM = 0.3
_AIM_FOR_A_SAVED_BASIS = 1e-3  # others will read functionals from it that were never checked

_CLEAR = 10  # times its error, for a rate to be surely above zero

SAVED_ROW = "<saved row>"  # the variable that tells which of `saved_bases` serves a point


@dataclass
class Record:
    """What the solves have done so far."""

    engines: set[str] = field(default_factory=set)
    saved_bases: set[str] = field(default_factory=set)  # "reused" or "extended"
    seconds: float = 0.0  # of the work that growing expansions have counted
    losers: set[str] = field(default_factory=set)  # engines that gave up, and are not asked again
    least_population: float = (
        0.0  # the least eigenvalue of a state under baths that are not secular
    )

    @property
    def finishers(self) -> set[str]:
        """The engines that ran, less any whose work another expansion took over."""
        others = self.engines - self.losers
        return others if others - {DIRECT} else self.engines


@dataclass(frozen=True)
class SolveContext:
    model: OpenSystem
    engine: str  # the name that the user asked for
    budget: Budget
    store: ExpansionStore = field(default_factory=ExpansionStore)
    waveforms: dict[bytes, Waveform] = field(default_factory=dict)  # by their parameters' values
    last_factors: LastFactors = field(default_factory=LastFactors)
    record: Record = field(default_factory=Record)
    loose: frozenset[int] = frozenset()  # functionals that only warnings rest on
    witness: Witness | None = None
    deadline: float = np.inf  # on the clock of `perf_counter`
    # The rest is set by a strategy.
    expands: bool = True
    shares_members: bool = True  # laws that differ in centre or width read one fit of their members
    merges: bool = True  # points that differ by a shift of the coordinate share a pencil
    planned: str | None = None  # the engine for the reported points, in place of a choice by cost
    shelf: Shelf = FIRST_SHELF
    saved_bases: Mapping[int, Array] = field(default_factory=dict)  # (vector, unknown), by row
    # If a list, it gets those of the reported points; None for one with more than `most_poles`.
    pole_sums: list[PoleSum | None] | None = None
    most_poles: float = np.inf

    @classmethod
    def of(
        cls, model: OpenSystem, engine: str, memory: int, saves_basis: bool = False
    ) -> SolveContext:
        accuracy = model.tolerance * (_AIM_FOR_A_SAVED_BASIS if saves_basis else _AIM)
        budget = Budget(accuracy, memory, races=engine == AUTO and not saves_basis)
        expands = bool(allowed_by(engine)) and not (model.equations.propagated or model.environment)
        return cls(model, engine, budget, expands=expands, shares_members=expands)

    @property
    def main(self) -> ParametricSystem:
        """The equations of the steady state."""
        return _steady_system(self.model.equations)

    def aiming_at(self, share: float) -> SolveContext:
        """With that share of the present error allowed."""
        return replace(self, budget=replace(self.budget, accuracy=share * self.budget.accuracy))

    def proven_unique(self, points: ParameterPoints) -> bool:
        """Whether the jumps alone make the steady state unique at all the points."""
        rates = self.model.proving_rates
        if rates is None or any(rate.free - points.values.keys() - {PHASE} for rate in rates):
            return False
        evaluate = Evaluator({**points.values, PHASE: np.ones((1, 1))})
        return all(np.all(rate.value > _CLEAR * rate.error) for rate in map(evaluate, rates))

    def engine_for(
        self, system: ParametricSystem, work: Work, points: ParameterPoints
    ) -> Engine | None:
        """The engine that should expand; None where one solve at each point is better."""
        is_planned = points.reported and system is self.main
        asked = self.planned if self.planned and is_planned else self.engine
        return (
            choose(asked, work, self.budget.memory, self.record.losers).engine
            if self.expands
            else None
        )

    def expansions(
        self,
        engine: Engine,
        pencil: Pencil,
        bases: list[Array],
        regular: bool = False,
        starts: Sequence[Array] = (),
    ) -> Iterator[tuple[slice, Expansion]]:
        """Successive stretches of a stack of pencils, each with its expansion, new or remembered.

        With `regular` the matrices are known not to be singular. `starts` has a saved basis for
        each pencil.
        """
        pencil = replace(pencil, system=replace(pencil.system, regular=regular))
        step = engine.pencils_at_once(pencil.system, self.budget)
        for first in range(0, len(pencil), step):
            some = slice(first, first + step)
            about, start = [base[some] for base in bases], starts[first] if starts else None
            make = partial(engine.expand, pencil[some], about, self.budget, start)
            expansion = self.store.get(engine, pencil[some], self.shelf, make)
            expansion.follows_loser = engine.name in self.record.losers
            yield some, expansion
            self.record.seconds += expansion.seconds
            if expansion.gave_up:
                self.record.losers.add(engine.name)


@lru_cache(maxsize=2)
def _steady_system(equations: Equations) -> ParametricSystem:
    """The steady state's system; with `initial`, held to the invariants that all points share."""
    parametric, system = equations.main, equations.main.system
    if equations.kept_start is None or equations.propagated:
        return parametric
    rates = np.ones(system.size)
    rates[list(system.constraints)] = 0.0
    sizes = np.array([(abs(matrix).sum(axis=1) * rates).max() for matrix in system.terms.matrices])
    # Each term as large as the constant one, whatever the unit of its coefficient.
    generic = (1 + abs(noise(len(sizes)))) * (sizes[0] or 1.0) / np.where(sizes > 0, sizes, 1.0)
    generic[0] = 1.0
    weights = Weights.plain(generic[None])
    return replace(parametric, system=pin_invariants(system, weights, equations.kept_start, True))
