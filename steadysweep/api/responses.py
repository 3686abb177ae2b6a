"""The steady state of L0 + v L1 as a function of v, from matrices and with no config."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from steadysweep import memory
from steadysweep.api import inputs
from steadysweep.api.distributions import spread_of
from steadysweep.api.observables import Readings, delivered, mean_in
from steadysweep.api.readings import Answer, Maker, Reader
from steadysweep.api.studies import checked_options
from steadysweep.arrays import Array, Sparse
from steadysweep.config.limits import MAX_DERIVATIVE_ORDER
from steadysweep.config.overrides import checked_tolerance
from steadysweep.config.records import DEFAULT_TOLERANCE
from steadysweep.engines.registry import allowed_by, choose_expansion
from steadysweep.errors import InputError
from steadysweep.model.from_matrices import VARIABLE, model_from
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.lindblad.piqs import layout_of, spaces_of, trace_leak
from steadysweep.model.model import OpenSystem
from steadysweep.solver.pencils import affine_in, work_on

_SPAN_POINTS = 201  # at which the first expansion is checked, over a given span
# The work that the engine is chosen for, since the calls are not yet known.
_EXPECTED_POINTS = 1_000
_BYTES_AN_ENTRY = 64  # of a density matrix: a complex number and three copies on the way
_UNROUND = 0.7391  # keeps a point off the round values and the symmetries of a model


class Response(Readings):
    """The steady state at any v, from one decomposition. `response` makes it.

    Each value is checked to the tolerance, and solved again if the sum of poles misses it. A point
    with no answer is NaN, and warns; if no point of a call has one, NoAnswerError is raised.
    With `error=True` a method gives a pair: the values, and their absolute error estimates.
    """

    def __init__(
        self, model: OpenSystem, engine: str, points: Array, spaces: inputs.Spaces, hilbert: Hilbert
    ) -> None:
        self._engine = _engine_for(model, engine)
        super().__init__(Reader(model, self._engine), spaces, hilbert)
        self._poles = self._reader.expand(points)

    def state(self, v: ArrayLike, *, error: bool = False) -> Any:
        """The d x d density matrix. The axes of an array of v come first."""
        return delivered(*self._matrices(v, 0), error)

    def derivative(self, v: ArrayLike, order: int = 1, *, error: bool = False) -> Any:
        """The exact derivative of `state` with respect to v."""
        if not isinstance(order, Integral) or not 0 <= order <= MAX_DERIVATIVE_ORDER:
            raise InputError(f"order must be a whole number from 0 to {MAX_DERIVATIVE_ORDER}")
        return delivered(*self._matrices(v, int(order)), error)

    def expect(self, A: Any, vs: ArrayLike, *, error: bool = False) -> Any:
        """Tr(A rho(v)), in the shape of `vs`. It is real if A is Hermitian."""
        return delivered(*self._read("expect", self._mean(A), inputs.reals(vs, "v")), error)

    def average(self, law: Any, A: Any = None, *, error: bool = False) -> Any:
        """The density matrix averaged over a law of v; with A, the expectation of A in it."""
        spread = spread_of(law)
        if A is None:
            return delivered(self._reader.states(spread, 0), (), error)
        return delivered(*self._read("expect", self._mean(A), law), error)

    @property
    def base(self) -> float:
        """The v about which the state is expanded: zero, if that serves and is inside the span."""
        return float(self._pole_sum[0])

    @property
    def eigenvalues(self) -> Array:
        """Eigenvalues of drazin(L0 + base L1) @ L1. The poles lie at v = base - 1 / eigenvalue.

        Those that cannot affect the state may be left out.
        """
        return self._pole_sum[1].copy()

    @property
    def _pole_sum(self) -> tuple[float, Array]:
        """The base and the eigenvalues (pole,). Raises InputError if there is no expansion."""
        if self._poles is not None:
            return self._poles.base[0], self._poles.eigenvalues[0]
        if not _moves(self._reader.model):
            return 0.0, np.zeros(0, complex)
        if not allowed_by(self._engine):
            raise InputError("the direct engine makes no pole sum", remedy="Use another engine.")
        raise InputError("there is no pole sum: what the state conserves changes with v")

    def _mean(self, A: Any) -> Maker:
        operator = self._operator(A, "A")
        return lambda model: mean_in(model, operator)

    def _matrices(self, v: ArrayLike, order: int) -> tuple[Answer, tuple[int, ...]]:
        points, d = inputs.reals(v, "v"), self._dimension
        if (needed := _BYTES_AN_ENTRY * points.size * d**2) > memory.budget():
            raise InputError(
                f"{points.size:,} states need {memory.in_words(needed)}, past the memory limit",
                remedy="Ask for fewer at a time, or use `expect`.",
            )
        if not points.size:
            return Answer(np.zeros((0, d, d), complex), np.zeros(0), []), points.shape
        return self._reader.states(points.ravel(), order), points.shape

    def __repr__(self) -> str:
        poles = "" if self._poles is None else f", {len(self.eigenvalues)} poles"
        return f"<Response of dimension {self._dimension}: {self._engine} engine{poles}>"


def response(
    L0: Any,
    L1: Any,
    *,
    span: Sequence[float] | None = None,
    engine: str = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    initial: Any = None,
    dims: Sequence[int] | None = None,
) -> Response:
    """The steady state of L0 + v L1, as a function of v.

    L0 and L1 come from `liouvillian`, or are QuTiP's or PIQS's; plain matrices are taken to act
    on `rho.ravel()`. `span` is the range (low, high) of v that matters, and outside it values are
    as accurate but may be slower. Where the steady state is not unique, `initial` picks the
    long-time mean of that ket or density matrix. `dims` lists the sizes of the tensor factors,
    which `entropy` and its kin count from zero; by default they are those of QuTiP's objects.
    """
    engine = checked_options(engine, False, None, 1, None).engine
    offset, slope = inputs.superoperator(L0, "L0"), inputs.superoperator(L1, "L1")
    if offset.shape != slope.shape:
        raise InputError(f"L0 has shape {offset.shape}, and L1 has shape {slope.shape}")
    points = _typical_points(offset, slope) if span is None else _points_over(span)
    size = round(offset.shape[0] ** 0.5)
    start = None if initial is None else inputs.density_matrix(initial, "initial", size)
    spaces = inputs.common_factors({"L0": L0, "L1": L1, "initial": initial})
    if dims is not None:
        spaces = inputs.with_dims(dims, size, spaces)
    hilbert = spaces_of(offset, slope, inputs.finest(spaces, size))
    layout = layout_of(hilbert, offset, slope)
    model = model_from(offset, slope, layout, checked_tolerance(tolerance, None), start)
    if hilbert.multiplets is not None:
        _report_leak(max(map(trace_leak, (offset, slope))), model.tolerance)
    # The direct engine prepares nothing: a few points tell if there is a state at all.
    few = points[:: 1 + len(points) // 4]
    return Response(model, engine, points if allowed_by(engine) else few, spaces, hilbert)


def _report_leak(leak: float, tolerance: float) -> None:
    if leak > tolerance:
        warnings.warn(
            f"PIQS's rates have single precision, and leak trace at {leak:.1e} of their size. The "
            "leak is closed, but the model itself is uncertain by about that share, and so are its "
            "values. A config with {dicke: N} is exact to rounding.",
            stacklevel=3,
        )


def _points_over(span: Sequence[float]) -> Array:
    ends = inputs.reals(span, "span")
    if ends.shape != (2,) or not 0 < float(ends[1]) - float(ends[0]) < np.inf:
        raise InputError("span must be two numbers, (low, high), with low below high")
    return np.linspace(ends[0], ends[1], _SPAN_POINTS)


def _typical_points(offset: Sparse, slope: Sparse) -> Array:
    """Zero, and either way as far as makes v L1 comparable with L0."""
    sizes = [abs(m.data[m.data != 0]) for m in (offset, slope)]
    first, second = (np.median(each) if each.size else 1.0 for each in sizes)
    return first / second * np.array([-_UNROUND, 0.0, 1.0])


def _moves(model: OpenSystem) -> bool:
    """Whether v enters the Lindbladian at all."""
    return VARIABLE in model.equations.main.variables


def _engine_for(model: OpenSystem, asked: str) -> str:
    """One engine for all calls. Chosen for each, it would solve every single point afresh."""
    system, room = model.equations.main, memory.budget()
    if (affine := affine_in(system.coefficients, VARIABLE)) is None or not allowed_by(asked):
        return asked
    return choose_expansion(asked, work_on(system, affine, _EXPECTED_POINTS), room)[0].name
