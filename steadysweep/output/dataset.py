"""A Result as an xarray Dataset, with the names that it has in the result file."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from steadysweep.output.fit import fit_arrays
from steadysweep.output.layout import stored_names
from steadysweep.output.text import unused
from steadysweep.results import Result
from steadysweep.study.fitting.record import Fitted

if TYPE_CHECKING:
    import xarray


def to_dataset(result: Result) -> xarray.Dataset:
    try:
        import xarray
    except ImportError as error:
        raise ImportError("to_xarray needs xarray: pip install xarray") from error

    def described(name: str) -> dict[str, str]:
        return {"long_name": name} | ({"units": result.units[name]} if name in result.units else {})

    axis_names, names = stored_names(result)
    grid = list(axis_names.values())
    scales: dict[str, Any] = {
        at: (at, result.axes[name], described(name)) for name, at in axis_names.items()
    }
    arrays = {at: (grid, result.observables[name], described(name)) for name, at in names.items()}
    if result.states is not None:
        inner = {} if result.harmonics is None else {"harmonic": result.harmonics}
        inner |= dict.fromkeys(("row", "col"), np.arange(result.states.shape[-1]))
        scales |= inner
        arrays[unused("rho", set(arrays))] = ([*grid, *inner], result.states, {})
    about = {"name": result.name, "description": result.description, "command": result.command}
    if isinstance(result, Fitted):
        labels, fitted = fit_arrays(result)
        numbers = {"reduced_chi_square": result.reduced_chi_square}
        return xarray.Dataset(fitted, scales | labels, about | numbers)
    return xarray.Dataset(arrays, scales, about)
