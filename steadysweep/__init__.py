"""Exact sweeps, averages and derivatives of the steady state of open quantum systems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from steadysweep.version import __version__

# A name is imported on first use, so that the command line starts without NumPy.
# To export one, add it both here and to the table.
if TYPE_CHECKING:
    from steadysweep.api.distributions import Exponential as Exponential
    from steadysweep.api.distributions import Gaussian as Gaussian
    from steadysweep.api.distributions import Lorentzian as Lorentzian
    from steadysweep.api.distributions import Samples as Samples
    from steadysweep.api.distributions import Table as Table
    from steadysweep.api.distributions import Uniform as Uniform
    from steadysweep.api.distributions import Voigt as Voigt
    from steadysweep.api.fit import fit as fit
    from steadysweep.api.optimize import optimize as optimize
    from steadysweep.api.responses import Response as Response
    from steadysweep.api.responses import response as response
    from steadysweep.api.results import FitResult as FitResult
    from steadysweep.api.results import Result as Result
    from steadysweep.api.results import read as read
    from steadysweep.api.studies import average as average
    from steadysweep.api.studies import solve as solve
    from steadysweep.api.superoperators import drazin as drazin
    from steadysweep.api.superoperators import liouvillian as liouvillian
    from steadysweep.config import load as load
    from steadysweep.config.records import Config as Config
    from steadysweep.errors import InputError as InputError
    from steadysweep.errors import NoAnswerError as NoAnswerError
    from steadysweep.errors import SteadysweepError as SteadysweepError
    from steadysweep.errors import SystemFailure as SystemFailure

_EXPORTS = {
    "api.distributions": (
        "Exponential",
        "Gaussian",
        "Lorentzian",
        "Samples",
        "Table",
        "Uniform",
        "Voigt",
    ),
    "api.responses": ("Response", "response"),
    "api.fit": ("fit",),
    "api.optimize": ("optimize",),
    "api.results": ("FitResult", "Result", "read"),
    "api.studies": ("average", "solve"),
    "api.superoperators": ("drazin", "liouvillian"),
    "config": ("load",),
    "config.records": ("Config",),
    "errors": ("InputError", "NoAnswerError", "SteadysweepError", "SystemFailure"),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:  # a type checker would take every misspelt name for an export
    __all__ = ["__version__", *sorted(_HOMES)]

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
