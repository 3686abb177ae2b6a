"""What makes a function a command: groups of shared options, and exit codes for failures."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any

import typer

from steadysweep import memory
from steadysweep.cli import console
from steadysweep.errors import SteadysweepError, SystemFailure


def as_command(function: Callable[..., int | None]) -> Callable[..., None]:
    """The function as typer needs it. What it returns, if anything, is the exit code.

    A parameter whose type is a dataclass stands for that class's fields, each of them an option.
    """
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name], eval_str=True).parameters.values()
        else:
            flat.append(parameter)

    @wraps(function)
    def command(**given: Any) -> None:
        def call() -> int | None:
            with memory.limited_to(given.get("memory"), "--memory"):
                made = {
                    name: group(**{field.name: given.pop(field.name) for field in fields(group)})
                    for name, group in groups.items()
                }
                return function(**given, **made)

        raise typer.Exit(attempt(call))

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    command.__dict__["__signature__"] = signature
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return command


def gravest(codes: Iterable[int]) -> int:
    """One exit code for several runs: the lowest but zero, so that 4 means all were written."""
    return min(filter(None, codes), default=0)


def attempt(work: Callable[[], int | None], about: str = "") -> int:
    """The exit code of some work. A failure is reported, under `about` if it names no place."""
    try:
        return work() or 0
    except SteadysweepError as error:
        failure = error
    except MemoryError:
        failure = SystemFailure(
            "the machine ran out of memory",
            remedy="Use fewer points or smaller spaces, or leave out --states and --eigenbasis.",
        )
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        failure = SystemFailure(f"the system failed: {place}{error.strerror or error}")
    named = failure.at or not about or about in failure.cause
    console.say(str(failure) if named else f"{about}: {failure}")
    return failure.exit_code
