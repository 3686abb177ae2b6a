"""Which baselines a problem gets, and why the others are left out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from steadysweep import memory
from steadysweep.arrays import Array
from steadysweep.bench.baselines.problem import Problem, obstacle
from steadysweep.bench.baselines.solvers import (
    ARNOLDI,
    DENSE_LU,
    PLAIN_ARNOLDI,
    QUTIP,
    SPARSE_LU,
    Method,
)
from steadysweep.bench.baselines.timing import Tuned, Unable, tune
from steadysweep.engines import direct
from steadysweep.engines.base import Work
from steadysweep.linalg.system import System

# Roughly, each one's time and memory at a point, in units of a real and well-ordered LU.
_EFFORTS = ((ARNOLDI, 1), (PLAIN_ARNOLDI, 4), (SPARSE_LU, 1), (DENSE_LU, 1), (QUTIP, 4))
_DENSE_UP_TO = 400  # unknowns; past this nobody would choose a dense solve
_LONGEST_POINT = 20.0  # seconds; a baseline that would take longer for one point is left out
_TUNING_SECONDS = 1.5  # for trying the settings of one baseline


@contextmanager
def noting(notes: list[str], name: str) -> Iterator[None]:
    """Go on without a baseline that is unable to do the work."""
    try:
        yield
    except Unable as reason:
        if (note := f"{name} is left out: {reason}.") not in notes:
            notes.append(note)


def comparable(problem: Problem, notes: list[str]) -> bool:
    """Whether baselines can do any of the work. What they cannot do goes into the notes."""
    if problem.model.config.initial is not None:
        notes.append("No baseline is timed: they cannot follow `initial` to one of many states.")
        return False
    for name, node in problem.model.observables.items():
        if needed := obstacle(node):
            notes.append(
                f"The baselines find the state alone, and '{name}' takes {needed}: "
                "it counts in our time and not in theirs."
            )
    if not problem.observables:
        notes.append("No baseline is timed: none could give any of the observables.")
    return bool(problem.observables)


def tuned_methods(problem: Problem, weights: Array, notes: list[str]) -> dict[str, Tuned]:
    """By name, each baseline that can solve a point, at its fastest on these weights."""
    tuned = {}
    for method, effort in _EFFORTS:
        if method is not DENSE_LU or problem.size <= _DENSE_UP_TO:
            with noting(notes, method.name):
                _require_able(method, effort, problem)
                tuned[method.name] = tune(method, problem, weights, _TUNING_SECONDS)
    return tuned


def _require_able(method: Method, effort: int, problem: Problem) -> None:
    """Raise Unable if the method is missing, or would take too much time or memory."""
    if method is QUTIP and find_spec("qutip") is None:
        raise Unable("it is not installed")
    if method is QUTIP and problem.model.equations.order is not None:
        raise Unable("its `steadystate` takes no periodic drive")
    if method is QUTIP and (special := problem.model.no_states):
        raise Unable(f"its `steadystate` finds one density matrix, and {special[0]} takes more")
    if method is QUTIP and not problem.model.equations.layout.is_whole:
        raise Unable("its `steadystate` needs the coherences between sectors, which are not built")
    # With no preconditioner, the cost is that of a factorization. One cannot be interrupted.
    system = System(problem.bordered, problem.bordered, problem.unit)
    cost = direct.cost(Work(system, None, 1), memory.budget())
    if effort * cost.memory > memory.budget():
        raise Unable(f"its factors would take some {memory.in_words(effort * cost.memory)}")
    if effort * cost.seconds > _LONGEST_POINT:
        raise Unable(f"one point would take some {effort * cost.seconds:,.0f} s")
