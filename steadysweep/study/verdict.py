"""Decides which values may be published, and words the warnings and refusals."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from steadysweep.algebra.build import terms_of
from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Ensemble, Integral, Node, StateLeaf, find
from steadysweep.arrays import Array, unravel
from steadysweep.config import syntax
from steadysweep.errors import NoAnswerError
from steadysweep.model.build import Model
from steadysweep.study.checking import SMALL_VALUES, WARN_FROM, largest_of, scale_of
from steadysweep.study.plan import Plan
from steadysweep.study.result import Status
from steadysweep.study.sweep import Swept

_TOP_LEVEL_FROM = 1e-6
_NAMED_POINTS = 5
_NOWHERE = "at any point"
_BLOCK_POINTS = 2**16
_LOST_FROM = 1e-4  # a value that did not converge is kept, with a warning, up to this error
_NOT_UNIQUE_REMEDY = (
    "Add the decay or dephasing that joins the separate states, or give `initial` to get the state "
    "that a chosen start relaxes to. A mode that is too slow for double precision looks the same."
)
_INITIAL_REMEDY = (
    "`initial` does not settle it: spectrum() and noise() need a unique state, and a mode that is "
    "nearly conserved cannot be told from one that is. Add the decay that joins the states."
)


def name_points(plan: Plan, mask: Array, everywhere: str = "at every point") -> str:
    """Where on the sweep a mask over (row, column) holds."""
    axes, points = plan.model.axes, np.flatnonzero(plan.on_grid(mask))
    if not axes:
        return "at these parameters"
    if len(points) == mask.size > 1:
        return everywhere
    places = zip(*unravel(points[:_NAMED_POINTS], plan.grid), strict=True)
    named = [
        ", ".join(f"{name} = {axes[name][i]:.10g}" for name, i in zip(axes, place, strict=True))
        for place in places
    ]
    more = f"; and {len(points) - len(named):,} more" if len(points) > len(named) else ""
    if mask.size == 1:
        return f"at {named[0]}"
    return f"at {len(points):,} of {mask.size:,} points ({'; '.join(named)}{more})"


def judge(swept: Swept) -> tuple[list[str], str]:
    """Blank what cannot be trusted, in place. Gives warnings, and a message on failed points."""
    plan, status = swept.plan, swept.status
    warnings, failures, remedy = [], [], ""
    if np.any(ambiguous := status == Status.NOT_UNIQUE):
        failures.append(f"the steady state is not unique {name_points(plan, ambiguous, _NOWHERE)}")
        remedy = _NOT_UNIQUE_REMEDY if plan.model.equations.start is None else _INITIAL_REMEDY
    if np.any(unsolved := status == Status.FAILED):
        failures.append(
            "the equations could not be solved in double precision "
            + name_points(plan, unsolved, _NOWHERE)
        )
        remedy = remedy or (
            "Look for rates or frequencies that differ by more than about twelve decades. In a "
            "model too large for LU, a steady state that is not unique shows this way too."
        )
    with np.errstate(all="ignore"):
        for name, found in swept.observables.items():
            lost, said = _judge_observable(swept, name, found)
            warnings += said
            if lost.any():
                status[lost] = Status.FAILED
                cause, advice = _why_lost(
                    plan.model, plan.model.observables[name], found.value[lost]
                )
                failures.append(f"'{name}' {cause} {name_points(plan, lost, _NOWHERE)}")
                remedy = remedy or advice
    failed = status > Status.DIRECT
    if failed.all():
        raise NoAnswerError("; ".join(failures), remedy=remedy)
    if not failures:
        return warnings, ""
    for found in swept.observables.values():
        found.value[failed] = np.nan * (1 + 1j) if np.iscomplexobj(found.value) else np.nan
        found.error[failed] = np.nan
    if swept.states is not None:
        swept.states[failed] = np.nan
    return warnings, f"{'; '.join(failures)}. These points are NaN.\n{remedy}"


def _judge_observable(swept: Swept, name: str, found: Estimate) -> tuple[Array, list[str]]:
    plan, trusted = swept.plan, swept.status <= Status.DIRECT
    tolerance = plan.model.config.tolerance
    if _plainly_within(found, trusted, tolerance):
        return np.zeros(trusted.shape, bool), []
    scale = scale_of(found.map(np.ravel), trusted.ravel()).reshape(trusted.shape)
    doubtful = trusted & ~((found.error <= tolerance * scale) & np.isfinite(found.value))
    if name in swept.vanishing:
        doubtful &= ~(abs(found.value) <= found.error) | ~np.isfinite(found.error)
    if not doubtful.any():
        return doubtful, []
    relative = found.error / scale
    unconverged = doubtful & ~(found.error <= 100 * found.floor) & np.isfinite(found.value)
    undefined = doubtful & ~(np.isfinite(found.error) & np.isfinite(found.value))
    lost = unconverged & ~(relative <= _LOST_FROM) & ~np.isinf(found.floor)
    # A NaN that comes out of a derivative or a quadrature, and not of a function applied after.
    if _has_calculus(plan.model.observables[name]):
        lost |= undefined & ~np.isfinite(found.value * found.floor)
    elif _is_linear(plan.model.observables[name]) and plan.model.spreads:
        lost |= undefined
    warnings = []
    largest = np.max(abs(found.value) - found.error, where=trusted & ~undefined, initial=0.0)
    undefined |= doubtful & (relative > 1) & (found.error > largest) & (largest > 0)
    if np.any(undefined := undefined & ~lost):
        found.value[undefined] = found.error[undefined] = np.nan
        warnings.append(
            f"'{name}' is NaN {name_points(plan, undefined)}: it is undefined there, "
            "as for 0/0 or the log of a negative number, or rounding leaves it no correct digit."
        )
    if np.any(rough := doubtful & ~lost & ~undefined & (unconverged | (relative > WARN_FROM))):
        cause = (
            "a quadrature or an iteration did not converge further"
            if unconverged[rough].any()
            else "rounding in the model allows no more"
        )
        warnings.append(
            f"'{name}' may be off by up to {relative[rough].max():.1e} of its size "
            f"{name_points(plan, rough)}: "
            f"{cause}. The result holds an error estimate for each point."
        )
    return lost, warnings


def _plainly_within(found: Estimate, trusted: Array, tolerance: float) -> bool:
    """Whether every value passes, found block by block so that a long sweep needs no copies."""
    starts = range(0, trusted.size, _BLOCK_POINTS)
    flat = (found.value.ravel(), found.error.ravel(), trusted.ravel())
    blocks = [[part[start : start + _BLOCK_POINTS] for part in flat] for start in starts]
    least = SMALL_VALUES * max(largest_of(Estimate(v, e), good) for v, e, good in blocks)
    return all(
        np.all(~good | (error <= tolerance * np.maximum(abs(value), least)) & np.isfinite(value))
        for value, error, good in blocks
    )


def _has_calculus(node: Node) -> bool:
    return any(leaf.order for leaf in find([node], StateLeaf)) or bool(find([node], Integral))


def _is_linear(node: Node) -> bool:
    return all(isinstance(term, Ensemble) or not term.reads_state for term, _ in terms_of(node))


def _why_lost(model: Model, node: Node, values: Array) -> tuple[str, str]:
    diverges = not np.isfinite(values).all()
    if _has_calculus(node) and diverges:
        remedy = (
            "Keep the sweep off kinks, poles, ties between peaks, and the zero of a square root."
        )
        if model.equations.start is not None:
            remedy += (
                " A state that `initial` picks has none here if its conserved quantities vary."
            )
        return "has no derivative or integral", remedy
    if model.spreads:
        return (
            "has no average" + " that converges" * (not diverges),
            "There is none if a pole lies within the law, or if the observable grows faster than "
            "the law's tails fall. Otherwise loosen `tolerance`, or narrow the law.",
        )
    return "did not converge", "Look for a pole or a jump in the range that is integrated."


def cut_warnings(swept: Swept) -> Iterator[str]:
    """Fock spaces whose highest level is not empty."""
    model = swept.plan.model
    fullest: dict[str, tuple[float, int]] = {}
    for site, share in zip(model.top_levels, swept.top_levels, strict=True):
        fullest[site.space] = max(fullest.get(site.space, (0.0, 0)), (share, site.size))
    for name, (population, size) in fullest.items():
        if population > max(_TOP_LEVEL_FROM, model.config.tolerance):
            space = model.config.spaces[name]
            given = (
                [n.name for n in syntax.walk(space.size) if isinstance(n, syntax.Name)]
                if space.size
                else []
            )
            setting = "`boson`" + "".join(f" (set by {each})" for each in given[:1])
            yield (
                f"{space.at}: the Fock space '{name}' may be cut too low: its highest level holds "
                f"up to {population:.1e} of the excited population. Raise {setting} above {size} "
                "until the values settle."
            )


def unused_warnings(model: Model) -> Iterator[str]:
    config = model.config
    for name, axis in config.sweep.items():
        if name not in model.used and name in model.axes:
            laws = (
                n
                for law in config.distribution.values()
                for f in law.fields.values()
                for n in syntax.walk(f)
            )
            in_law = any(isinstance(node, syntax.Name) and node.name == name for node in laws)
            hint = (
                "Only `average` applies the distribution that names it."
                if in_law
                else "Check its spelling."
            )
            yield f"{axis.at}: '{name}' is swept, but nothing uses it. {hint}"
