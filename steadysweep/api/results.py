"""The Result that Python users hold, and reading one from its file."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from steadysweep import results as plain
from steadysweep.api import inputs
from steadysweep.errors import InputError
from steadysweep.study.fitting.record import Fitted

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

    from steadysweep.output.plots.view import Limits


class Result(plain.Result):
    """Observables over the grid of a sweep.

    `result["n"]` is an observable and `result.axes["Delta"]` an axis, both NumPy arrays.
    `result.diagnostics.errors["n"]` is the estimate of the absolute error at each point.
    """

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the HDF5 file. An earlier file there is replaced only by a whole new one."""
        from steadysweep.output.writer import write_result

        write_result(self, Path(path))

    def to_xarray(self) -> xarray.Dataset:
        """The observables over named axes, with their units, and `rho` if states were kept."""
        from steadysweep.output.dataset import to_dataset

        return to_dataset(self)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        only: str | Sequence[str] = (),
        at: Mapping[str, float] | None = None,
        x: str | None = None,
        kind: Literal["auto", "curves", "map"] = "auto",
        log: bool | str | Sequence[str] = False,
        poles: bool = False,
        limits: Limits | Mapping[str, Limits] | None = None,
        center: float | Mapping[str, float] | None = None,
        cmap: str | None = None,
        labels: Mapping[str, str] | None = None,
        title: str | None = None,
        compare: Result | Sequence[Result] = (),
        legend: Sequence[str] = (),
        width: str | None = None,
        height: str | None = None,
    ) -> Figure:
        """Draw the result, and save the picture if there is a `path` (.png, .pdf or .svg).

        `only` chooses observables, `at` holds axes at their nearest points, and `x` is the
        horizontal axis. `poles` draws the eigenbasis's poles.

        `log` is True for all observables, or names observables and axes. `limits` is (low, high),
        with None for an open end, and `center` is the middle of a map's colours; each holds for
        all observables, or is a dict by name. `cmap` names a colour map of Matplotlib's.

        `labels`, `title` and `legend` take TeX between dollars. `compare` adds the curves of other
        results. A `width` such as "single", "double" or "86mm" sets the figure for print.
        """
        from steadysweep.output.plots import View, draw, save_figure
        from steadysweep.output.plots.view import EVERY, inches

        names = [only] if isinstance(only, str) else only
        view = View(
            only=names,
            at=at or {},
            x=x,
            kind=kind,
            log=[log]
            if isinstance(log, str)
            else log
            if isinstance(log, Collection)
            else [EVERY] * bool(log),
            poles=poles,
            limits={name: _ends(ends) for name, ends in _by_name(limits).items()},
            center={name: inputs.real(v, "center") for name, v in _by_name(center).items()},
            cmap=cmap,
            labels=labels or {},
            title=title,
            legend=[legend] if isinstance(legend, str) else legend,
            width=inches(width, "width"),
            height=inches(height, "height"),
        )
        figure = draw(self, view, [compare] if isinstance(compare, plain.Result) else compare)
        if path is not None:
            save_figure(figure, Path(path))
        return figure

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(values)}" for name, values in self.axes.items())
        failed = self.diagnostics.failed_points
        return (
            f"<Result of {self.command} {self.name!r}: {', '.join(self.observables)}"
            + (f" over ({axes})" if axes else "")
            + (f", {failed} failed>" if failed else ">")
        )


class FitResult(Result, Fitted):
    """The best values of a fit's free parameters.

    `result.values["T"]` and `result.stderr["T"]` are numbers, and `result.correlation` is a matrix
    in their order. `result["x"]` is the model at the rows of the data, `result.measured["x"]`.
    """

    def __repr__(self) -> str:
        found = (f"{n} = {v:.8g} +- {self.stderr[n]:.2g}" for n, v in self.values.items())
        return f"<Result of fit {self.name!r}: {', '.join(found)}>"


def _by_name(setting: Any) -> Mapping[str, Any]:
    """A setting for each name, where a bare one holds for every observable."""
    from steadysweep.output.plots.view import EVERY

    return {} if setting is None else setting if isinstance(setting, Mapping) else {EVERY: setting}


def _ends(limits: Any) -> Limits:
    if isinstance(limits, str) or not isinstance(limits, Collection) or len(limits) != 2:
        raise InputError("limits need two ends", remedy="Give (low, high); either may be None.")
    low, high = (None if end is None else inputs.real(end, "a limit") for end in limits)
    return low, high


def public(result: plain.Result) -> Result:
    """The same data, with the methods that save and draw it."""
    kind = FitResult if isinstance(result, Fitted) else Result
    return kind(**{field.name: getattr(result, field.name) for field in fields(result)})


def read(path: str | os.PathLike[str]) -> Result:
    """The result that a command or `Result.save` wrote."""
    from steadysweep.output.reader import read_result

    return public(read_result(Path(path)))
