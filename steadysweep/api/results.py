"""The Result that Python users hold, and reading one from its file."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from steadysweep import results as plain
from steadysweep.study.fitting.record import Fitted

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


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
        log: bool = False,
        poles: bool = False,
    ) -> Figure:
        """Draw the result, and save the picture if there is a `path` (.png, .pdf or .svg).

        `only` chooses observables, `at` holds axes at their nearest points, and `x` is the
        horizontal axis. `log` is for the observables. `poles` draws the eigenbasis's poles.
        """
        from steadysweep.output.plots import View, draw, save_figure

        names = [only] if isinstance(only, str) else only
        figure = draw(self, View(names, at or {}, x, kind, log, poles))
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


def public(result: plain.Result) -> Result:
    """The same data, with the methods that save and draw it."""
    kind = FitResult if isinstance(result, Fitted) else Result
    return kind(**{field.name: getattr(result, field.name) for field in fields(result)})


def read(path: str | os.PathLike[str]) -> Result:
    """The result that a command or `Result.save` wrote."""
    from steadysweep.output.reader import read_result

    return public(read_result(Path(path)))
