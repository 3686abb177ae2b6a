"""Chooses the size of each space that is declared as {boson: auto}."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np

from steadysweep import memory
from steadysweep.arrays import Array, unravel
from steadysweep.config.records import Config
from steadysweep.errors import InputError, NoAnswerError
from steadysweep.numerics.estimate import Estimate
from steadysweep.results import Result
from steadysweep.verify.criteria import unexplained_change

# A study with the config's sizes, on the grid of these values of the axes; None is the whole sweep.
Study: TypeAlias = Callable[[Config, Mapping[str, Array] | None], Result]

_T = TypeVar("_T")

_PILOTS = 5  # about so many points of the sweep find the sizes, before the whole of it is run
# Two neighbouring sizes can agree while both end below the bright branch of a bistable cavity. So a
# far larger one is tried too: up to this many times as large, within this many unknowns.
_FAR_FACTOR, _FAR_UNKNOWNS = 10, 20_000
_FAR_MEMORY = 500e6  # bytes: a full jump, such as a displacement, gives a full Lindbladian
_LEAST_FAR_FACTOR = 1.5  # below it the ordinary step has looked about as far
# Past this many unknowns, or states of one space, the next steps take minutes. Values that still
# move by more than this share are taken to grow without bound, as those of an amplifier do.
_LARGE, _MANY_STATES, _STILL_MOVING = 100_000, 3_000, 0.1


@dataclass(frozen=True)
class Trial:
    """What one choice of sizes gave: flat values that are NaN where they failed, or none at all."""

    values: Mapping[Hashable, Estimate]
    unknowns: int


def raised(config: Config, names: Iterable[str], factor: float = 4 / 3) -> Config:
    """With these spaces larger. A step is two at least, as parity may leave one level empty."""
    sizes = config.automatic_sizes
    larger = {name: max(sizes[name] + 2, int(factor * sizes[name])) for name in names}
    return replace(config, fock_sizes=sizes | larger)


def size_details(config: Config) -> dict[str, int]:
    """The sizes as a result records them."""
    return {f"fock_size_{name}": size for name, size in config.automatic_sizes.items()}


def changes(low: Trial, high: Trial) -> Array:
    """At each point, the largest relative change. A value that comes or goes counts as one."""
    if low.values.keys() != high.values.keys() or not low.values:
        return np.array([float(bool(low.values or high.values))])
    found = []
    for key, after in high.values.items():
        had, has = np.isfinite(low.values[key].value), np.isfinite(after.value)
        found.append(np.where(had != has, 1, unexplained_change(low.values[key], after, has)))
    return np.max(found, axis=0)


def settled(config: Config, attempt: Callable[[Config], Trial], look_far: bool = True) -> Config:
    """The config with sizes at which no larger space changes a value by the tolerance."""
    known = {tuple(config.automatic_sizes.values()): attempt(config)}

    def trial(sized: Config) -> Trial:
        if (key := tuple(sized.automatic_sizes.values())) not in known:
            known[key] = _within_limits(config, lambda: attempt(sized))
        return known[key]

    def change(other: Config) -> float:
        return float(changes(trial(config), trial(other)).max())

    def least_like(far: Config, name: str) -> Config:
        """The first step towards the far size that gives its values."""
        step = raised(config, [name])
        while step.automatic_sizes[name] < far.automatic_sizes[name]:
            if changes(trial(step), trial(far)).max() <= config.tolerance:
                return step
            step = raised(step, [name])
        return far

    def far_off(name: str) -> Config | None:
        """A larger size, if the largest that the limits allow gives other values."""
        factor = min(_FAR_FACTOR, math.sqrt(_FAR_UNKNOWNS / trial(config).unknowns))
        room = min(_FAR_MEMORY, memory.budget())
        while look_far and factor > _LEAST_FAR_FACTOR:
            with suppress(InputError), memory.limited_to(f"{room / 1e6:f}MB", memory.SETTING):
                far = raised(config, [name], factor)
                return least_like(far, name) if change(far) > config.tolerance else None
            factor /= _LEAST_FAR_FACTOR
        return None

    while True:
        moves = {name: change(raised(config, [name])) for name in config.automatic_sizes}
        if short := [name for name, moved in moves.items() if moved > config.tolerance]:
            most = max(config.automatic_sizes.values())
            is_large = trial(config).unknowns > _LARGE or most > _MANY_STATES
            if is_large and max(moves.values()) > _STILL_MOVING:
                raise _unconverged(config, f"a value still changes by {max(moves.values()):.0%}")
            config = raised(config, short)
            continue
        if (better := next(filter(None, map(far_off, moves)), None)) is None:
            return config
        config = better


def _within_limits(config: Config, step: Callable[[], _T]) -> _T:
    """Takes the step to larger sizes than the config's, and words a limit that it meets."""
    try:
        return step()
    except InputError as error:
        raise _unconverged(config, f"at the next size {error.cause}") from None


def _unconverged(config: Config, why: str) -> InputError:
    sizes = config.automatic_sizes
    reached = " and ".join(f"{size:,} states of '{name}'" for name, size in sizes.items())
    return InputError(
        f"the size `auto` did not converge by {reached}: {why}",
        config.spaces[max(sizes, key=sizes.__getitem__)].at,
        "A mode that gains more than it loses has no steady state. Otherwise displace the mode by "
        "its mean field, loosen `tolerance`, or give the size as a number.",
    )


def settled_on_pilots(config: Config, axes: Mapping[str, Array], study: Study) -> Config:
    """With the sizes that a few points of the axes need: the ends, and some between."""
    each = max(2, round(_PILOTS ** (1 / max(1, sum(len(v) > 1 for v in axes.values())))))
    pilots, count = {}, 1
    for name, values in axes.items():
        wanted = each if count < _PILOTS else 1
        pilots[name] = values[np.unique(np.linspace(len(values) - 1, 0, wanted).astype(int))]
        count *= len(pilots[name])
    return _settled_at(config, pilots, study)


def converged_study(config: Config, axes: Mapping[str, Array], study: Study) -> Result:
    """The whole study at sizes that smaller ones agree with. The change joins the errors."""
    config = settled_on_pilots(config, axes, study)
    low = _trial(study(config, None))
    while True:
        larger = raised(config, config.automatic_sizes)
        result = _within_limits(config, partial(study, larger, None))
        moved = changes(low, high := _trial(result))
        if moved.max() <= config.tolerance:
            return _with_change(result, low)
        place = unravel(moved.argmax(), result.diagnostics.status.shape)
        worst = {name: axes[name][[k]] for name, k in zip(axes, place, strict=True)}
        config = _settled_at(larger, worst, study)
        low = high if config is larger else _trial(study(config, None))


def _settled_at(config: Config, points: Mapping[str, Array], study: Study) -> Config:
    def attempt(sized: Config) -> Trial:
        try:
            return _trial(study(sized, points))
        except (
            NoAnswerError
        ):  # a larger space may have an answer, and else the whole study says why
            return Trial({}, math.prod(sized.automatic_sizes.values()) ** 2)

    return settled(config, attempt)


def _trial(result: Result) -> Trial:
    errors = result.diagnostics.errors
    values: dict[Hashable, Estimate] = {
        name: Estimate(value.ravel(), errors[name].ravel(), errors[name].ravel())
        for name, value in result.observables.items()
    }
    return Trial(values, int(result.diagnostics.details["unknowns"]))


def _with_change(result: Result, smaller: Trial) -> Result:
    """What a step changed bounds what the next ones would, as the tail of a state falls fast."""
    errors = {}
    for name, error in result.diagnostics.errors.items():
        before = smaller.values[name]
        change = abs(result.observables[name].ravel() - before.value) - before.error
        errors[name] = np.maximum(error, change.reshape(error.shape))
    return replace(result, diagnostics=replace(result.diagnostics, errors=errors))
