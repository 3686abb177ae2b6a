"""A fit as a table, as a few lines for people, and as named arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from steadysweep.output.tables import Table, aligned
from steadysweep.output.text import counted, unused
from steadysweep.study.fitting.record import POINT, Fitted


def fit_table(fit: Fitted) -> Table:
    """A row for each free parameter, with its value and its standard error."""
    return Table(
        {
            "parameter": np.array(list(fit.values), object),
            "value": np.array(list(fit.values.values())),
            "stderr": np.array(list(fit.stderr.values())),
        }
    )


def fit_summary(fit: Fitted) -> str:
    """What was read, the reduced chi-square, and the correlations."""
    freedom = f"{counted(fit.degrees_of_freedom, 'degree')} of freedom"
    said = f"Reduced chi-square {fit.reduced_chi_square:.4g}, with {freedom}."
    if read := fit.diagnostics.details.get("read"):
        said = f"Fitted {read}.\n{said}"
    if bare := [name for name in fit.measured if name not in fit.sigma]:
        said += (
            f"\nNo errors were given for {', '.join(bare)}: the chi-square takes them as 1, and "
            "the standard errors come from the scatter."
        )
    if len(fit.values) == 1:
        return said
    columns = {unused("correlation", set(fit.values)): np.array(list(fit.values), object)}
    columns |= dict(zip(fit.values, fit.correlation.round(4), strict=True))
    return f"{said}\n{aligned(Table(columns)).rstrip()}"


def fit_arrays(fit: Fitted) -> tuple[dict[str, Any], dict[str, tuple[tuple[str, ...], Any]]]:
    """The labels of each axis, and each array with its axes. Users' names are only ever labels."""
    nothing = np.full(len(fit.axes[POINT]), np.nan)
    labels: dict[str, Any] = {
        "parameter": list(fit.values),
        "other_parameter": list(fit.values),
        "column": list(fit.measured),
    }
    arrays: dict[str, tuple[tuple[str, ...], Any]] = {
        "value": (("parameter",), list(fit.values.values())),
        "stderr": (("parameter",), list(fit.stderr.values())),
        "correlation": (("parameter", "other_parameter"), fit.correlation),
        "measured": (("column", POINT), list(fit.measured.values())),
        "fitted": (("column", POINT), [fit.observables[name] for name in fit.measured]),
        "sigma": (("column", POINT), [fit.sigma.get(name, nothing) for name in fit.measured]),
    }
    if fit.coordinates:
        labels["axis"] = list(fit.coordinates)
        arrays["coordinates"] = (("axis", POINT), list(fit.coordinates.values()))
    if fit.curve:
        curve = np.array(list(fit.curve.values()))
        labels |= {"quantity": list(fit.curve), "sample": np.arange(curve.shape[1])}
        arrays["curve"] = (("quantity", "sample"), curve)
    return labels, arrays
