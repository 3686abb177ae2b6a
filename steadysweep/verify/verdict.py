"""Blanks the values that may not be published, and words the warnings and refusals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from steadysweep.algebra.build import terms_of
from steadysweep.algebra.nodes import Ensemble, Function, Integral, Node, StateLeaf, find
from steadysweep.arrays import Array, unravel
from steadysweep.errors import NoAnswerError
from steadysweep.model.model import OpenSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.base import Quantity
from steadysweep.results import Status
from steadysweep.verify.cold import why_too_cold
from steadysweep.verify.criteria import Grade, grades_of, scale_of

_NAMED_POINTS = 5  # in a message
_NOWHERE = "at any point"
_NOT_UNIQUE_REMEDY = (
    "Add the decay or dephasing that joins the separate states, or give `initial` to get the state "
    "that a chosen start relaxes to. A mode that is too slow for double precision looks the same."
)
_INITIAL_REMEDY = (
    "`initial` does not settle it: a mode that is nearly conserved cannot be told from one that "
    "is, and some observables need a unique state. Add the decay that joins the states."
)
_UNPROPAGATED_REMEDY = (
    "The propagator over a period gives up on a pulse too short for its formula to place, on tens "
    "of thousands of oscillations or decay times while the drive varies, and on as many "
    "oscillations in a waveform that is read. Use a rotating frame, or a shorter period."
)
_UNSOLVED_REMEDY = (
    "Look for rates or frequencies that differ by more than about twelve decades. In a model too "
    "large for LU, a steady state that is not unique shows this way too."
)


@dataclass(frozen=True)
class Findings:
    """What a run found. Each array is contiguous, and has an axis for each of `axes`."""

    axes: Mapping[str, Array]
    nodes: Mapping[str, Node]  # what each observable is
    observables: Mapping[str, Estimate]
    status: Array
    vanishing: frozenset[str] = frozenset()  # the observables that are zero at every point
    states: Array | None = None  # (axes..., [harmonic,] row, col)

    def flat(self, name: str) -> Estimate:
        """An observable over one axis of points. Its arrays are views."""
        return Estimate(*(part.reshape(-1) for part in self.observables[name]))

    @property
    def solved(self) -> Array:
        """Which points have values, over one axis."""
        return self.status.reshape(-1) <= Status.DIRECT

    def at(self, points: Array) -> dict[str, Array]:
        """Each axis at the points with these flat indices."""
        places = unravel(points, self.status.shape) if self.axes else ()
        return {name: self.axes[name][i] for name, i in zip(self.axes, places, strict=True)}

    def where(self, mask: Array, everywhere: str = "at every point") -> str:
        """In words, the points at which a flat mask holds."""
        points = np.flatnonzero(mask)
        if not self.axes:
            return "at these parameters"
        if len(points) == mask.size > 1:
            return everywhere
        first = self.at(points[:_NAMED_POINTS])
        named = [
            ", ".join(f"{name} = {value:.10g}" for name, value in zip(first, place, strict=True))
            for place in zip(*first.values(), strict=True)
        ]
        more = f"; and {len(points) - len(named):,} more" if len(points) > len(named) else ""
        if mask.size == 1:
            return f"at {named[0]}"
        return f"at {len(points):,} of {mask.size:,} points ({'; '.join(named)}{more})"


def judge(model: OpenSystem, findings: Findings) -> tuple[list[str], str]:
    """Blank what cannot be trusted, in place. Gives the warnings, and a message on failed points.

    Raises NoAnswerError if no point is left.
    """
    status, warnings, failures = findings.status.reshape(-1), [], []
    if np.any(ambiguous := status == Status.NOT_UNIQUE):
        cause = f"the steady state is not unique {findings.where(ambiguous, _NOWHERE)}"
        has_start = model.equations.start is not None
        failures.append((cause, _INITIAL_REMEDY if has_start else _NOT_UNIQUE_REMEDY))
    if np.any(unsolved := status == Status.FAILED):
        cause = "the equations could not be solved in double precision"
        remedy = _UNPROPAGATED_REMEDY if model.equations.propagated else _UNSOLVED_REMEDY
        failures.append((f"{cause} {findings.where(unsolved, _NOWHERE)}", remedy))
    with np.errstate(all="ignore"):
        for name, node in findings.nodes.items():
            found = findings.flat(name)
            grades = _grades(model, findings, name)
            if np.any(lost := grades == Grade.LOST):
                points = findings.at(np.flatnonzero(lost))
                cause, remedy = _why_lost(model, node, found.value[lost], points)
                failures.append((f"'{name}' {cause} {findings.where(lost, _NOWHERE)}", remedy))
            warnings += _warnings(findings, name, grades) if grades.any() else []
            status[lost] = Status.FAILED
    if not failures:
        return warnings, ""
    causes, remedy = "; ".join(cause for cause, _ in failures), failures[0][1]
    if np.all(failed := findings.status > Status.DIRECT):
        raise NoAnswerError(causes, remedy=remedy)
    for found in findings.observables.values():
        found.value[failed] = np.nan * (1 + 1j) if np.iscomplexobj(found.value) else np.nan
        found.error[failed] = np.nan
    if findings.states is not None:
        findings.states[failed] = np.nan
    return warnings, f"{causes}. These points are NaN.\n{remedy}"


def _grades(model: OpenSystem, findings: Findings, name: str) -> Array:
    node, found = findings.nodes[name], findings.flat(name)
    grades = grades_of(found, findings.solved, model.tolerance, name in findings.vanishing)
    # A NaN that comes out of a derivative or a quadrature, and not of a function applied after.
    if np.any(undefined := grades == Grade.UNDEFINED):
        if _has_calculus(node) or _given_up(model, node):
            grades[undefined & ~np.isfinite(found.value * found.roundoff)] = Grade.LOST
        elif _is_linear(node) and model.spreads:
            grades[undefined & ~np.isfinite(found.value + found.error)] = Grade.LOST
    return grades


def _warnings(findings: Findings, name: str, grades: Array) -> list[str]:
    """What is to be said of one observable. Its undefined values are blanked."""
    found, said = findings.flat(name), []
    relative = found.error / scale_of(found, findings.solved)
    if np.any(undefined := grades == Grade.UNDEFINED):
        found.value[undefined] = found.error[undefined] = np.nan
        said.append(
            f"'{name}' is NaN {findings.where(undefined)}: it is undefined there, "
            "as for 0/0 or the log of a negative number, or rounding leaves it no correct digit."
        )
    unconverged = grades == Grade.UNCONVERGED
    if np.any(rough := unconverged | (grades == Grade.ROUGH)):
        cause = "rounding in the model allows no more"
        if unconverged.any():
            cause = "a quadrature or an iteration did not converge further"
        said.append(
            f"'{name}' may be off by up to {relative[rough].max():.1e} of its size "
            f"{findings.where(rough)}: {cause}. The result holds an error estimate for each point."
        )
    return said


def _has_calculus(node: Node) -> bool:
    means = find([node], Ensemble)
    return (
        any(leaf.order for leaf in find([node], StateLeaf))
        or any(call.name == "impulse" for call in find(means, Function))
        or any(leaf.moved for leaf in find(means, StateLeaf))
        or bool(find([node], Integral))
    )


def _is_linear(node: Node) -> bool:
    return all(isinstance(term, Ensemble) or not term.reads_state for term, _ in terms_of(node))


def _given_up(model: OpenSystem, node: Node) -> tuple[str, str] | None:
    reasons = (leaf.why_no_value(model.equations) for leaf in find([node], Quantity))
    return next(filter(None, reasons), None)


def _why_lost(
    model: OpenSystem, node: Node, values: Array, points: Mapping[str, Array]
) -> tuple[str, str]:
    diverges = not np.isfinite(values).all()
    if diverges and (reason := _given_up(model, node)):
        return reason
    if _has_calculus(node) and diverges:
        variables = {name for leaf in find([node], StateLeaf) for name in leaf.order}
        if variables and (cold := why_too_cold(model, variables, points)):
            return "has no derivative", cold
        remedy = (
            "Keep the sweep off kinks, poles, ties between peaks, and the zero of a square root."
        )
        if find([node], Ensemble | Integral):
            remedy += (
                " No slope is averaged or integrated across a step: round it, with tanh in place "
                "of sign, or a small temperature in fermi."
            )
        if model.environment and any(bath.secular for bath in model.environment.baths):
            remedy += " Under a secular bath, values jump where two Bohr frequencies meet."
        if model.equations.start is not None:
            remedy += (
                " None is computed for a state that `initial` picks where its conserved quantities "
                "vary with the parameter."
            )
        return "has no derivative or integral", remedy
    if model.spreads:
        return (
            "has no average" + " that converges" * (not diverges),
            "There is none if a pole lies within the law, or if the observable grows faster than "
            "the law's tails fall. Otherwise loosen `tolerance`, or narrow the law.",
        )
    return "did not converge", "Look for a pole or a jump in the range that is integrated."
