"""The fit: from a Config and a table to the best values and their errors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from time import perf_counter

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config import Config, Table, override
from steadysweep.engines.registry import DIRECT
from steadysweep.errors import InputError, NoAnswerError
from steadysweep.results import Diagnostics
from steadysweep.study.fitting import review, statistics
from steadysweep.study.fitting.choices import chosen_columns
from steadysweep.study.fitting.data import headed, parameter_columns, read_data
from steadysweep.study.fitting.problem import Linearised, Problem
from steadysweep.study.fitting.record import POINT, Fitted
from steadysweep.study.fitting.search import Search
from steadysweep.study.fitting.start import Bound, first_values, released
from steadysweep.study.fock_sizes import size_details
from steadysweep.study.growing import pointwise_for
from steadysweep.sweep.options import Options

_REWEIGHTINGS = 8  # the most rounds of fitting and weighing in turn
_SAME_WEIGHTS = 1.02  # the rounds end once no ratio of two weights changes by more than this


def fit(
    config: Config,
    table: Table,
    free: Sequence[str],
    bounds: Mapping[str, tuple[Bound, Bound]],
    options: Options,
    averaged: bool,
    columns: Mapping[str, str | int],
) -> Fitted:
    """The least-squares values of the `free` parameters, with their errors and the model there."""
    started, free = perf_counter(), list(dict.fromkeys(free))
    if averaged and not config.distribution:
        cause = f"{config.source.label}: --average needs a distribution, and there is none"
        raise InputError(cause, remedy="Add a `distribution` key, or leave out --average.")
    config = released(config, free)
    start, lower, upper = first_values(config, free, bounds)
    chosen = chosen_columns(table, columns)
    table = headed(config, table, chosen)
    varied = [*free, *parameter_columns(config, table, chosen)]
    pointwise = pointwise_for(config, options, averaged, varied)
    problem = Problem(pointwise, read_data(pointwise.model, table, free, chosen), free)
    data, count = problem.data, len(problem.measured)
    if count < len(free):
        raise InputError(
            f"{table.label} has fewer measured values ({count}) than free parameters ({len(free)})",
            remedy="Add data, or free fewer.",
        )
    search = Search(problem, _first(problem, start, averaged), lower, upper, options.progress)
    sigma, known = _minimise(search)

    problem.spot_check(search.best, perf_counter() - started)
    at, found = search.best, statistics.uncertainty(search.best, sigma)
    freedom = count - found.rank
    chi_square = float(np.sum((at.residual / statistics.given_sigma(data)) ** 2))
    reduced = chi_square / freedom if freedom else np.nan
    values = dict(zip(free, at.x.tolist(), strict=True))
    best = override(config, set=values)
    warnings = [
        *data.warnings,
        *statistics.flat_warnings(free, at, found),
        *_edge_warnings(search),
        *statistics.misfit_warnings(data, reduced, freedom),
        *review.sweep_warnings(best, options, averaged, data),
    ]
    if not known:
        warnings.append(
            "no data is left over to show its scatter, so the standard errors are NaN. Add rows, "
            "or a column NAME.err."
        )
    if config.distribution and not averaged:
        warnings.append("the config's distribution was not applied. Add --average to apply it.")

    def by_column(stacked: Array) -> dict[str, Array]:
        return dict(
            zip((c.name for c in data.columns), stacked.reshape(-1, data.rows), strict=True)
        )

    return Fitted(
        name=config.name,
        command="fit",
        axes={POINT: np.arange(1, data.rows + 1)},
        observables=by_column(problem.measured + at.residual),
        diagnostics=Diagnostics(
            by_column(at.noise),
            at.status.astype(np.int8),
            " and ".join(sorted(pointwise.context.record.engines)) or DIRECT,
            config.tolerance,
            {"fit": perf_counter() - started},
            {
                "data": table.label,
                "read": data.origin,
                "averaged": int(averaged),
                "start": problem.describe(start),
                "steps": search.evaluations,
                **size_details(pointwise.model.config),
            },
            tuple(warnings),
        ),
        source=best.source,
        description=config.description,
        units={
            c.name: config.units[c.observable] for c in data.columns if c.observable in config.units
        }
        | dict(config.units),
        labels=dict(config.labels),
        log_axes=review.log_axes(config),
        values=values,
        stderr=dict(zip(free, (found.stderr * (1 if known else np.nan)).tolist(), strict=True)),
        correlation=found.correlation,
        reduced_chi_square=reduced,
        degrees_of_freedom=freedom,
        coordinates=data.axes,
        measured=by_column(problem.measured),
        sigma={c.name: c.sigma for c in data.columns if c.sigma is not None},
        curve=review.curve(problem, at.x),
    )


def _first(problem: Problem, start: Array, averaged: bool) -> Linearised:
    """The residuals and their Jacobian at the start. Raises if no fit can begin there."""
    at = problem.linearised(start)
    problem.require_finite(at)
    if not at.jacobian.any():
        remedy = "Start from other values with --set, or free other parameters."
        if problem.pointwise.model.config.distribution and not averaged:
            remedy += " The distribution applies only with --average."
        raise NoAnswerError(
            f"at {problem.describe(start)}, no free parameter has an effect on what was measured",
            remedy=remedy,
        )
    return at


def _minimise(search: Search) -> tuple[Array, bool]:
    """Fit, and weigh each observable by its scatter, in turn.

    Gives the error of each measured value, and whether it is known in more than proportion.
    """
    data, mattered = search.problem.data, search.best.jacobian.any(axis=0)
    sigma = statistics.first_sigma(data, search.best)
    for _ in range(_REWEIGHTINGS):
        search.settle(sigma)
        change = statistics.measured_sigma(data, search.best, sigma) / sigma
        if not (known := bool(np.isfinite(change).all())):
            break
        sigma = sigma * change
        if change.max() < _SAME_WEIGHTS * change.min():
            break
    lost = mattered & ~search.best.jacobian.any(axis=0)
    if lost.any() and not search.at_bound and not search.turning:
        name = search.problem.free[int(lost.argmax())]
        raise search.failure(f"'{name}' ran off to where it has no effect")
    return sigma, known


def _edge_warnings(search: Search) -> Iterator[str]:
    """A warning for each parameter that stopped on a bound or at a turning point."""
    reasons = dict.fromkeys(search.turning, "where the model turns back in it")
    reasons |= dict.fromkeys(search.at_bound, "a limit that the data pulls it past")
    for k, reason in sorted(reasons.items()):
        yield (
            f"'{search.problem.free[k]}' stopped at {search.best.x[k]:.8g}, {reason}. "
            "Standard errors are only a rough guide there."
        )
