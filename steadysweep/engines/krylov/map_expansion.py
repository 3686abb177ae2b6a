"""The expansion of all the lines of a map in one basis, which grows where the error is worst.

A few lines are read each round, until they pass. Then all are, and those that fail are read again
for as long as that is cheaper than solving their open points one by one.
"""

from __future__ import annotations

import itertools

import numpy as np

from steadysweep.arrays import Array, scattered
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines import direct
from steadysweep.engines.base import Budget, Expansion, Functionals, Work
from steadysweep.engines.krylov.map_basis import ARNOLDI_STEPS, MapBasis, Snapshot
from steadysweep.engines.krylov.stopping import allowed_errors, most_vectors
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.linalg.costs import lu_cost, solve_seconds
from steadysweep.linalg.solvers import factorize
from steadysweep.linalg.system import Pencil, System
from steadysweep.numerics.estimate import Estimate

FEWEST_LINES = 8  # with fewer, no sharing repays the first snapshots
_FIRST_SNAPSHOTS = (0.0, 0.5, 1.0), (0.0, 0.3, 0.7, 1.0)  # across the lines, and along each
_TRIAL_LINES = 5  # in each round, beside the first and the last
_STRETCHES = 4  # of a line, each of which offers its worst point
_SNAPSHOTS_A_ROUND = 4, 24  # at least and at most; between these, as dear as the round's reading
# On the weighted residual, whose terms may add up in step. At snapshots the error is typically a
# tenth of it, and was never seen above three times it; more than that raises the factor.
_SAFETY = 4.0
# Of the error allowed, that a direction left out of the basis may cause: at first, and at least.
_STATE_SHARE, _LEAST_STATE_SHARE = 0.1, 2e-3
_FINER = 4.0  # each such step adds about a twentieth to the basis
_NEARLY_RIGHT = 1e-3  # a relative error below which the estimate is expected to hold
_NOISE = 10.0  # times a functional's roundoff: less than this is no error that a basis could remove
_STAKE = 0.3  # of the time that the lines would take one by one, to be spent before it must pay


def line_seconds(vectors: int, points: float) -> float:
    """The time to read one line in a basis of that size."""
    return 1e-3 + 1.2e-5 * vectors + 2e-10 * vectors**3 + points * (1e-6 + 8e-11 * vectors**2)


def snapshot_seconds(system: System) -> float:
    """The time of a factorization, its Arnoldi steps, and the images of the vectors it adds."""
    return 2e-3 + lu_cost(system).seconds + (ARNOLDI_STEPS + 12) * solve_seconds(system)


class MapExpansion(Expansion):
    """For real pencils that are regular everywhere and share their right-hand side.

    It gives values alone: no derivatives, means or poles.
    """

    sum_holds = False

    def __init__(self, pencil: Pencil, bases: list[Array], seconds_a_line: float) -> None:
        """`seconds_a_line` is what a line would cost by itself."""
        self._pencil, self._seconds_a_line = pencil, seconds_a_line
        middle = slice(len(pencil) // 2, len(pencil) // 2 + 1)
        self._middle = pencil[middle].at(bases[1][middle, None])[:, 0]
        self._solver, failed = factorize(pencil.system, self._middle)
        self.singular = np.repeat(failed, len(pencil))
        self._basis: MapBasis | None = None
        self._latest: tuple[Array, Array] | None = None  # points, and the unchecked values there

    @property
    def unknowns(self) -> int:
        return self._pencil.system.size

    @property
    def pole_count(self) -> int:
        return 0 if self._basis is None else len(self._basis.vectors)

    def pole_sum(self, rows: Array | None = None) -> PoleSum:
        raise TypeError("the lines of a map are not taken apart into poles")

    def mean(self, functionals: Functionals, laws: LocationScale, budget: Budget) -> Estimate:
        raise TypeError("the lines of a map are not averaged")

    def evaluate(
        self, functionals: Functionals, v: Array, top: int, budget: Budget, watch: bool
    ) -> tuple[list[Estimate], Array]:
        assert not top and not watch
        self._basis = basis = MapBasis(
            self._pencil, v, functionals.checked, self._middle, self._solver
        )
        growth = _Growth(basis, self._pencil.system, v, functionals, budget)
        found = growth.run(self._seconds_a_line)
        self._latest = v, growth.others
        return [found], np.zeros(v.shape, bool)

    def values(self, rows: Array | None, v: Array, order: int = 0) -> Array:
        """Those that `evaluate` read on the way. Other points may be NaN, for not wanted."""
        assert self._basis is not None and self._latest is not None and not order
        if v is self._latest[0]:
            return self._latest[1]
        found = np.full((*v.shape, self.unknowns), np.nan)
        for line in np.flatnonzero(np.isfinite(v).all(axis=1) & bool(self.pole_count)):
            found[line] = self._basis.coordinates(int(line), v[line]) @ self._basis.vectors
        return found if rows is None else found @ rows.T


class _Growth:
    """The values so far, as (line, point, functional), while the basis grows."""

    def __init__(
        self, basis: MapBasis, system: System, v: Array, functionals: Functionals, budget: Budget
    ) -> None:
        self._basis, self._system, self._v = basis, system, v
        self._functionals, self._budget = functionals, budget
        shape = (*v.shape, len(functionals.checked))
        self._values, self._errors = np.zeros(shape), np.full(shape, np.inf)
        self.others = np.zeros((*v.shape, functionals.unchecked_count))
        self._snapshots: dict[tuple[int, int], tuple[Array, Array]] = {}  # values and roundoff
        self._safety, self._share, self._spent = _SAFETY, _STATE_SHARE, 0.0

    def run(self, seconds_a_line: float) -> Estimate:
        """Where no basis of a useful size serves, the errors stay infinite."""
        lines, points = self._v.shape
        across, along = _FIRST_SNAPSHOTS
        first = {(round(a * (lines - 1)), round(b * (points - 1))) for a in across for b in along}
        if not self._add(sorted(first)):
            return self._estimate()
        for round_ in itertools.count(1):
            some = scattered(_TRIAL_LINES * round_, lines)[-_TRIAL_LINES:]
            self._read(trial := np.unique([0, lines - 1, *some]))
            failing = self._worth_mending(trial)
            if not len(failing) or self._is_full:
                break
            reading = line_seconds(len(self._basis.vectors), points)
            if self._spent + lines * reading > (_STAKE + 1) * lines * seconds_a_line:
                return self._estimate()
            if not self._add(self._worst(failing)):
                break
        every = np.arange(lines)
        self._read(np.setdiff1d(every, trial))
        while len(failing := self._worth_mending(every)) and not self._is_full:
            if not self._add(self._worst(failing)):
                break
            self._read(failing)
        return self._estimate()

    @property
    def _is_full(self) -> bool:
        return len(self._basis.vectors) >= most_vectors(self._system.size, self._budget.memory)

    def _worth_mending(self, lines: Array) -> Array:
        """Those whose open points would cost more, one by one, than reading the line twice."""
        one_solve = direct.cost(Work(self._system, None, 1), self._budget.memory).seconds
        reading = line_seconds(len(self._basis.vectors), self._v.shape[1])
        return lines[(self._ratios(lines) > 1).sum(axis=1) * one_solve > 2 * reading]

    def _read(self, lines: Array) -> None:
        """Read these lines with the present basis, and keep the better value at each point."""
        read, whole = (
            self._basis.reader(self._functionals.unchecked),
            self._functionals.unchecked is None,
        )
        for line in lines.tolist():
            values, residuals, others = read(line, self._v[line])
            better = ~(residuals > self._errors[line]).all(axis=1) & np.isfinite(residuals).all(
                axis=1
            )
            self._values[line, better], self._errors[line, better] = (
                values[better],
                residuals[better],
            )
            self.others[line, better] = (
                others[better] @ self._basis.vectors if whole else others[better]
            )
        self._spent += len(lines) * line_seconds(len(self._basis.vectors), self._v.shape[1])

    @property
    def _known(self) -> tuple[Array, Array]:
        """The snapshots' values (snapshot, functional), and the largest roundoff (functional,)."""
        values, roundoff = map(np.array, zip(*self._snapshots.values(), strict=True))
        return values, roundoff.max(axis=0)

    def _allowed(self, values: Array) -> Array:
        """The error that the values (..., functional) may have."""
        known, roundoff = self._known
        flat = np.vstack([known, values.reshape(-1, len(roundoff))])
        allowed = allowed_errors(flat, self._functionals.groups, self._budget.accuracy)[
            len(known) :
        ]
        vanishes = abs(known).max(axis=0) <= _NOISE * roundoff  # no basis could show it to be zero
        return np.where(vanishes, np.inf, np.maximum(allowed, _NOISE * roundoff)).reshape(
            values.shape
        )

    def _ratios(self, lines: Array) -> Array:
        """Each point's worst error over what is allowed, as (line, point)."""
        ratios = self._safety * self._errors[lines] / self._allowed(self._values[lines])
        return np.nan_to_num(ratios, nan=np.inf, posinf=np.inf).max(axis=2)

    def _worst(self, lines: Array) -> list[tuple[int, int]]:
        """The worst points that have no snapshot, at most one from each stretch of a line."""
        ratios = self._ratios(lines)
        offered = [
            (-ratios[k, column], line, column)
            for k, line in enumerate(lines.tolist())
            for stretch in np.array_split(
                np.arange(ratios.shape[1]), min(_STRETCHES, ratios.shape[1])
            )
            for column in [int(stretch[np.argmax(ratios[k, stretch])])]
            if ratios[k, column] > 1 and (line, column) not in self._snapshots
        ]
        reading = len(lines) * line_seconds(len(self._basis.vectors), ratios.shape[1])
        count = int(np.clip(2 * reading / snapshot_seconds(self._system), *_SNAPSHOTS_A_ROUND))
        return [(line, column) for _, line, column in sorted(offered)[:count]]

    def _add(self, places: list[tuple[int, int]]) -> bool:
        """Take snapshots, and extend the basis by them. Says whether it grew."""
        states = []
        for place in places:
            self._spent += snapshot_seconds(self._system)
            if (snapshot := self._basis.snapshot(*place)) is None:
                continue
            self._snapshots[place] = snapshot.values, snapshot.roundoff
            self._learn_from(snapshot)
            felt = self._safety * self._basis.envelope.max(axis=1)
            error = self._share * float(np.min(self._allowed(snapshot.values) / felt))
            states.append(self._basis.states_near(snapshot, min(error, _NEARLY_RIGHT)))
        if not states:
            return False
        rows, mending = np.vstack(states), len(self._basis.vectors) > 0
        added = self._basis.extend(rows)
        # Points that fail although the basis all but holds their states show that the projection
        # magnifies what is left out, as it does beside a spurious pole. So less is left out.
        while mending and added < len(states) and self._share > _LEAST_STATE_SHARE:
            self._share, rows = self._share / _FINER, rows * _FINER
            added += self._basis.extend(rows)
        return added > 0

    def _learn_from(self, snapshot: Snapshot) -> None:
        """Each snapshot tests the estimate at its point. One that falls short raises them all."""
        place = snapshot.line, snapshot.column
        off, estimated = abs(self._values[place] - snapshot.values), self._errors[place]
        telling = (off > _NOISE * snapshot.roundoff) & (off < _NEARLY_RIGHT * abs(snapshot.values))
        self._safety = float(np.max(1.5 * off / estimated, where=telling, initial=self._safety))

    def _estimate(self) -> Estimate:
        if not self._snapshots:
            return Estimate(self._values, self._errors, np.zeros(self._errors.shape))
        # Rounding in the projection leaves no residual, but it shows at the snapshots.
        known, roundoff = self._known
        places = tuple(np.array(list(self._snapshots)).T)
        errors = self._safety * self._errors
        hidden = np.max(abs(self._values[places] - known) - errors[places], axis=0, initial=0.0)
        errors += 2 * hidden + roundoff
        return Estimate(self._values, errors, np.broadcast_to(roundoff, errors.shape).copy())
