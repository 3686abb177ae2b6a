"""`solve` and `average` for Python: thin entry points over the study."""

from __future__ import annotations

import os
import traceback
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from steadysweep import config as configs
from steadysweep import results as plain
from steadysweep.api.results import Result, public
from steadysweep.config.records import Config
from steadysweep.engines.registry import checked_name
from steadysweep.errors import InputError
from steadysweep.study import run
from steadysweep.sweep.options import Options

Model: TypeAlias = Config | Result | Mapping[str, Any] | str | os.PathLike[str]


def solve(
    config: Model,
    *,
    engine: str = "auto",
    states: bool = False,
    eigenbasis: bool | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """The steady state's observables at each point of the sweep, with no distribution applied.

    `config` comes from `load`, or is a path or a dict for it. `states` keeps rho at each point.
    `eigenbasis` keeps the poles and modes; by default they are kept up to 64 MB. `jobs` processes,
    or the Dask cluster at `scheduler`, share the work. A point with no answer is NaN, and warns.
    """
    options = checked_options(engine, states, eigenbasis, jobs, scheduler)
    return delivered(run.solve(resolve(config)[0], options))


def average(
    source: Model,
    *,
    dist: str | None = None,
    over: str | None = None,
    sigma: float | str | None = None,
    hwhm: float | str | None = None,
    center: float | str | None = None,
    engine: str = "auto",
    states: bool = False,
    eigenbasis: bool | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """The observables of the state averaged over the distribution, at each point of the sweep.

    `source` is a config or a result of `solve`, or the path of either; a result's eigenbasis is
    reused where it serves. `dist`, `over`, `sigma`, `hwhm` and `center` each replace their own
    field of the distribution. The other keywords are those of `solve`.
    """
    options = checked_options(engine, states, eigenbasis, jobs, scheduler)
    config, saved = resolve(source)
    law = {"dist": dist, "over": over, "sigma": sigma, "hwhm": hwhm, "center": center}
    if changes := {key: str(value) for key, value in law.items() if value is not None}:
        config = configs.override(config, distribution=changes)
    if len(config.distribution) > 1:
        options = replace(options, notice=_warn_our_caller)
    return delivered(run.average(config, options, saved))


def _warn_our_caller(message: str) -> None:
    """From any depth within a study."""
    files = [frame.filename for frame in reversed(traceback.extract_stack())]
    warnings.warn(message, stacklevel=files.index(__file__, 1) + 2)


def resolve(source: Model) -> tuple[Config, plain.Result | None]:
    """The config that a source stands for, and the result of solve that held it, if one did."""
    held: object = source
    if isinstance(source, str | os.PathLike):
        from steadysweep.output.reader import is_hdf5, read_result

        if is_hdf5(Path(source)):
            held = read_result(Path(source), states=False)
    if isinstance(held, plain.Result):
        return configs.restore(held.source), held if held.command == "solve" else None
    if isinstance(held, Config):
        return held, None
    if isinstance(held, str | os.PathLike | Mapping):
        return configs.load(held), None
    raise TypeError(f"expected a config, a result, a path or a dict, not {type(source).__name__}")


def checked_options(
    engine: str, states: bool, eigenbasis: bool | None, jobs: int, scheduler: str | None
) -> Options:
    """The options of a run. Raises InputError for an unknown engine or a bad number of jobs."""
    checked_name(engine)
    if jobs < 1 or jobs != int(jobs):
        raise InputError(f"cannot run {jobs} jobs", remedy="Give a whole number, from 1 up.")
    return Options(engine, states, eigenbasis, int(jobs), scheduler)


def delivered(result: plain.Result) -> Result:
    """The public result, with its warnings raised at the line that called our caller."""
    found = result.diagnostics
    for message in [*found.warnings, *([found.failure] if found.failed_points else [])]:
        warnings.warn(message, stacklevel=3)
    return public(result)
