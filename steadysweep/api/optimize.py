"""`optimize` for Python."""

from __future__ import annotations

from steadysweep.api.results import Result
from steadysweep.api.studies import Model, checked_options, delivered, resolve
from steadysweep.errors import InputError
from steadysweep.study import optimize as study
from steadysweep.study.search.judgement import Aim


def optimize(
    config: Model,
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    average: bool = False,
    engine: str = "auto",
    states: bool = False,
) -> Result:
    """The point of the swept ranges at which an observable or expression is largest, or smallest.

    The result has one point on each axis, and all the observables there. An expression that is not
    an observable's name is added as `objective`. `average` applies the config's distribution.
    An optimum on a bound, or one that is not unique, warns.
    """
    options = checked_options(engine, states, False, 1, None)
    aim = aim_of(maximize, minimize)
    return delivered(study.optimize(resolve(config)[0], options, aim, average))


def aim_of(maximize: str | None, minimize: str | None, prefix: str = "") -> Aim:
    """The one aim that was given. `prefix` goes before the keywords in a message."""
    text = minimize if maximize is None else maximize
    if text is None or (maximize is not None and minimize is not None):
        raise InputError(
            f"give either {prefix}maximize or {prefix}minimize",
            remedy="It takes the name of an observable, or any expression that could be one.",
        )
    if not isinstance(text, str):
        raise TypeError(f"expected an expression as text, not {type(text).__name__}")
    return Aim("minimize" if maximize is None else "maximize", text.strip())
