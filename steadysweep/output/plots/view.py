"""Which part of a result a picture shows."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from steadysweep.arrays import Array
from steadysweep.errors import InputError, did_you_mean
from steadysweep.output.plots.lettering import symbol, unit_of
from steadysweep.output.text import distinct_numbers
from steadysweep.results import Result

Kind: TypeAlias = Literal["auto", "curves", "map"]
Limits: TypeAlias = tuple[float | None, float | None]  # None leaves that end to the data

EVERY = ""  # in place of a name: every observable
# The columns of Physical Review, in inches. Those of most journals are within a few millimetres.
_COLUMNS = {"single": 3.375, "double": 7.0}
_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}  # TeX's point
_SIDES = (1.5, 40.0)  # inches: room for the lettering, and a picture that memory can hold
_TYPED_DIGITS = 1e-5  # a value that was copied from a table of six digits may be off by this share


@dataclass(frozen=True)
class View:
    """What the user chose to see. The fields are the options of `steadysweep plot`."""

    only: Sequence[str] = ()  # observables; none stands for all
    at: Mapping[str, float] = field(default_factory=dict)  # axes held at their nearest point
    x: str | None = None  # the horizontal axis; by default the longest
    kind: Kind = "auto"
    log: Collection[str] = ()  # the observables, or EVERY, and axes with a logarithmic scale
    poles: bool = False
    limits: Mapping[str, Limits] = field(default_factory=dict)  # by axis, observable or EVERY
    center: Mapping[str, float] = field(default_factory=dict)  # of a map's colours, likewise
    cmap: str | None = None  # one of Matplotlib's colour maps
    labels: Mapping[str, str] = field(default_factory=dict)  # over those of the config
    title: str | None = None  # by default the description, and none in print
    legend: Sequence[str] = ()  # an entry for each of several results
    width: float | None = None  # inches; with one, the figure is set for print
    height: float | None = None

    def is_log(self, observable: str) -> bool:
        return observable in self.log or EVERY in self.log

    def limits_of(self, observable: str) -> Limits:
        return self.limits.get(observable, self.limits.get(EVERY, (None, None)))


@dataclass(frozen=True)
class Series:
    """One real quantity over the axes: an observable, or a part of a complex one."""

    name: str
    part: Literal["", "Re", "Im"]
    values: Array


def inches(length: str | None, side: str) -> float | None:
    """A figure's width or height, from a text such as '86mm' or 'single'."""
    if length is None:
        return None
    text = str(length).strip().lower()
    if side == "width" and text in _COLUMNS:
        return _COLUMNS[text]
    if found := re.fullmatch(r"(\d{1,9}(?:\.\d{0,20})?) ?(in|cm|mm|pt)", text):
        size = float(found[1]) * _INCHES[found[2]]
        if _SIDES[0] <= size <= _SIDES[1]:
            return size
    columns = "'single' or 'double' for a journal's columns, or " * (side == "width")
    raise InputError(
        f"the {side} of a figure cannot be {str(length)[:40]!r}",
        remedy=f"Give {columns}a length from 4cm to 100cm, in mm, cm, in or pt.",
    )


def chosen_observables(result: Result, view: View) -> list[str]:
    for name in view.only:
        require(name, result.observables, "observable")
    return list(dict.fromkeys(view.only or result.observables))


def series_of(result: Result, name: str) -> list[Series]:
    """An observable as real series: itself, or its two parts. What is not finite becomes NaN."""
    values = np.where(np.isfinite(result.observables[name]), result.observables[name], np.nan)
    if not np.iscomplexobj(values):
        return [Series(name, "", values)]
    imaginary = np.where(np.isnan(values), np.nan, values.imag)
    return [
        Series(name, "Re", values.real),
        Series(name, "Im", imaginary),
    ]


def held_points(result: Result, view: View) -> dict[str, int]:
    """The index of each axis that does not vary: those of `at`, and those of one point."""
    held = {name: 0 for name, values in result.axes.items() if len(values) == 1}
    for name, value in view.at.items():
        require(name, result.axes, "axis")
        values = result.axes[name]
        low, high = values.min(), values.max()
        slack = max((high - low) / len(values) / 2, _TYPED_DIGITS * abs(high))
        if not (math.isfinite(value) and low - slack <= value <= high + slack):
            raise InputError(
                f"{name} = {value:g} is outside the sweep",
                remedy=f"Choose a value from {low:g} to {high:g}.",
            )
        held[name] = int(np.abs(values - value).argmin())
    return held


def spread_points(values: Array, count: int) -> list[int]:
    """Indices of at most `count` points, evenly spread by rank. One point is the middle one."""
    ranks = np.linspace(0, len(values) - 1, count) if count > 1 else [(len(values) - 1) / 2]
    return np.argsort(values, kind="stable")[np.unique(np.round(ranks).astype(int))].tolist()


def section(result: Result, values: Array, held: Mapping[str, int], free: Sequence[str]) -> Array:
    """The values at the held points, over the free axes in their given order, each ascending."""
    values = np.asarray(values)[tuple(held.get(name, slice(None)) for name in result.axes)]
    remaining = [name for name in result.axes if name not in held]
    values = np.transpose(values, [remaining.index(name) for name in free])
    for position, name in enumerate(free):
        values = values.take(np.argsort(result.axes[name], kind="stable"), axis=position)
    return values


def point_label(result: Result, point: Mapping[str, int]) -> str:
    """Such as 'g = 0.5 MHz, T = 300', ready to be drawn."""
    words = []
    for name, index in point.items():
        values = result.axes[name]
        first = max(0, index - 1)  # enough digits to tell it from its neighbours
        number = distinct_numbers(values[first : index + 2].tolist(), 4)[index - first]
        words.append(f"{symbol(result, name)} = {number} {unit_of(result, name)}".strip())
    return ", ".join(words)


def require(name: str, known: Collection[str], kind: str) -> None:
    """Raise InputError unless the result has an axis or observable (`kind`) of that name."""
    if name not in known:
        others = f"It has {', '.join(known)}." if known else "It has none."
        raise InputError(
            f"this result has no {kind} '{name}'", remedy=did_you_mean(name, known, kind) or others
        )
