"""The pole sum of the whole state, as it is saved, and as an average takes it up again."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from steadysweep import memory
from steadysweep.arrays import Array, unravel
from steadysweep.config.limits import MAX_AXES
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.engines.registry import allowed_by, named
from steadysweep.linalg.costs import STACKED_UP_TO
from steadysweep.model.language.scope import member
from steadysweep.observables.base import response_orders
from steadysweep.results import Eigenbasis, Result
from steadysweep.solver.pencils import affine_in
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan
from steadysweep.sweep.shifting import shift_over

DEFAULT_LIMIT = 64_000_000
_FIELDS = ("base", "eigenvalues", "rho0", "modes")
_FEW_ROWS = 16  # past this many small pencils, a stacked solve is faster than checking saved ones


def _limit(options: Options) -> int:
    return memory.budget() // 4 if options.eigenbasis else DEFAULT_LIMIT


def most_poles(plan: Plan, options: Options) -> int:
    """How many poles each row may have if the eigenbasis is to stay within its limit."""
    others = math.prod(len(v) for name, v in plan.model.axes.items() if name != plan.axis)
    return _limit(options) // (16 * plan.model.equations.state_entries * others) - 1


def _too_large(options: Options) -> str:
    return f"it would take more than {memory.in_words(_limit(options))}"


def obstacle(plan: Plan, options: Options) -> str | None:
    """Why no eigenbasis can be kept, as far as is known before solving."""
    parametric = plan.model.equations.main
    affine = affine_in(parametric.coefficients, plan.axis)
    if options.eigenbasis is False:
        return "it was not asked for"
    if plan.model.environment:
        return "a model with baths has no poles"
    if plan.model.no_states:
        return f"{plan.model.no_states[0]} has none"
    if plan.model.spreads and not plan.model.applies_laws:
        return "the mean over the velocities has none; `doppler: false` gives that of one atom"
    if plan.model.spreads:
        return "an average has none"
    if not plan.model.axes and plan.axis is None:
        return "nothing is swept; name a parameter under `perturbation`"
    if affine is None or not affine.linear:
        return "no pole expansion was made in a parameter that enters linearly"
    if response_orders(plan.model.observables.values(), plan.axis):
        return "a run with noise, or with a derivative in another parameter, keeps none"
    if (engine := named(plan.engine)) is None:
        return "the direct engine makes none"
    if len({*plan.model.axes, plan.axis}) + 2 + bool(plan.model.config.floquet) > MAX_AXES:
        return f"its arrays would have more than {MAX_AXES} dimensions"
    fewest = engine.fewest_poles(len(affine.rows(parametric)))
    return _too_large(options) if plan.cost.shared or fewest > most_poles(plan, options) else None


def is_shifted(plan: Plan) -> bool:
    """Whether the rows hold axes that shift the expanded parameter, and with it the base."""
    return bool(plan.model.equations.main.variables.intersection(plan.inner) - {plan.axis})


def expected_bytes(plan: Plan, options: Options) -> int:
    """The size of the modes that a run keeps, if its engine finds the usual number of poles."""
    if obstacle(plan, options) or plan.cost.poles > most_poles(plan, options):
        return 0
    return 16 * plan.model.equations.state_entries * plan.cost.poles * plan.shape[0]


def of_rows(plan: Plan, responses: Sequence[PoleSum | None], rows: int) -> dict[str, Array]:
    """The arrays for some rows of a plan, or nothing if a row has no response that was kept."""
    kept = [response for response in responses if response is not None]
    count = sum(len(response.base) for response in kept)
    if len(kept) < len(responses) or count not in (1, rows):
        return {}
    matrices = plan.model.equations.matrices
    parts = [(r.base, r.eigenvalues, matrices(r.constant), matrices(r.modes)) for r in kept]
    joined = map(_padded, zip(*parts, strict=True))
    return {
        f"eigenbasis/{name}": np.repeat(array, rows // count, axis=0)
        for name, array in zip(_FIELDS, joined, strict=True)
    }


def _padded(arrays: Sequence[Array]) -> Array:
    if len(arrays) == 1:
        return arrays[0]
    shape = np.max([array.shape for array in arrays], axis=0)
    widths = (
        [(0, 0), *((0, n - m) for n, m in zip(shape[1:], a.shape[1:], strict=True))] for a in arrays
    )
    return np.concatenate(
        [np.pad(array, width) for array, width in zip(arrays, widths, strict=True)]
    )


def assemble(
    plan: Plan, options: Options, outcomes: Sequence[Mapping[str, Array]]
) -> Eigenbasis | str:
    """The eigenbasis over the other axes, or why there is none."""
    if reason := obstacle(plan, options):
        return reason
    if repaired := sum(int(outcome["repaired"]) for outcome in outcomes):
        return f"the pole sum missed its check at {repaired:,} point(s), which were solved again"
    if not all("eigenbasis/base" in outcome for outcome in outcomes):
        return f"{_too_large(options)}, or some row of the sweep has no pole sum of its own"
    assert plan.axis is not None
    axes = plan.model.axes
    others = [name for name in axes if name != plan.axis]
    rows = [len(axes[name]) if name in plan.outer else 1 for name in others]
    shape = [len(axes[name]) for name in others]
    joined = (_padded([outcome[f"eigenbasis/{name}"] for outcome in outcomes]) for name in _FIELDS)
    base, eigenvalues, rho0, modes = (
        np.broadcast_to(a.reshape((*rows, *a.shape[1:])), (*shape, *a.shape[1:])) for a in joined
    )
    if not all(np.isfinite(array).all() for array in (eigenvalues, rho0, modes)):
        return "the decomposition failed"
    if is_shifted(plan):
        base = base - shift_over(plan.model, plan.axis, plan.held)
    values = axes.get(plan.axis, np.array(plan.held.get(plan.axis)))
    return Eigenbasis(
        plan.axis,
        base,
        eigenvalues,
        rho0,
        modes,
        np.full(shape, values.min()),
        np.full(shape, values.max()),
    )


def seeds_from(saved: Result, plan: Plan, options: Options) -> dict[int, Array] | str:
    """For each row of an average's plan, real vectors that span the saved modes; or why not."""
    basis, model = saved.eigenbasis, plan.model
    if basis is None:
        return "the result holds no eigenbasis"
    affine = affine_in(model.equations.main.coefficients, member(basis.parameter))
    if [spread.variable for spread in model.spreads] != [member(basis.parameter)] or not (
        affine and affine.linear
    ):
        return f"the saved eigenbasis serves only a closed-form average over '{basis.parameter}'"
    others = {name: values for name, values in saved.axes.items() if name != basis.parameter}
    same_axes = all(np.array_equal(others.get(name, ()), model.axes[name]) for name in plan.outer)
    same_size = basis.rho0.size == basis.base.size * model.equations.state_entries
    if not (
        same_axes and same_size and saved.source.overrides.set == model.config.source.overrides.set
    ):
        return "the model or its sweep differs from the saved one"
    if not any(engine.grows for engine in allowed_by(options.engine)):
        return f"the {options.engine} engine was asked for"
    if plan.shape[0] > _FEW_ROWS and len(model.equations.kept) <= STACKED_UP_TO:
        return "for a model this small that is faster than checking the saved eigenbasis"
    seeds = {}
    for row in range(plan.shape[0]):
        places = dict(
            zip(
                plan.outer,
                unravel(row, [len(model.axes[n]) for n in plan.outer]),
                strict=True,
            )
        )
        index = tuple(places.get(name, 0) for name in others)
        modes = model.equations.unknowns(basis.modes[index][basis.eigenvalues[index].imag >= 0])
        seeds[row] = np.concatenate([modes.real, modes.imag])
    return seeds
