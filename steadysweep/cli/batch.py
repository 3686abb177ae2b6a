"""Running a study on each source in turn: load, check the paths, work, save, report."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadysweep.cli import console
from steadysweep.cli.command import attempt, gravest
from steadysweep.cli.destinations import is_folder, plot_path, result_path, stem_for
from steadysweep.cli.options import Files, Method, Printing, Workers
from steadysweep.cli.printer import Printer
from steadysweep.cli.progress import progress
from steadysweep.cli.sources import STDIN, Loaded, load_source
from steadysweep.errors import InputError
from steadysweep.output.files import hidden_beside
from steadysweep.output.text import counted

if TYPE_CHECKING:
    from steadysweep.config.records import Config
    from steadysweep.results import Result
    from steadysweep.sweep.options import Options

SOME_POINTS_FAILED = 4  # the exit code where a result was written, and some points have no value


@dataclass(frozen=True)
class Batch:
    """One call of a command that turns each of its sources into a result."""

    command: str
    study: Callable[[Loaded, Options], Result]
    sources: Sequence[str]
    changes: Mapping[str, Any]  # keywords of `load`
    method: Method
    workers: Workers
    files: Files
    printing: Printing
    _written: dict[Path, str] = field(default_factory=dict)  # by which source

    def run(self) -> int:
        """Do them all, whichever fail, and give the exit code."""
        self._check_call()
        with Printer(self.printing) as printer:
            codes = [
                attempt(partial(self._run_one, source, printer), source if self._many else "")
                for source in self.sources
            ]
        failed = [source for source, code in zip(self.sources, codes, strict=True) if code]
        if failed and self._many:
            console.say(f"{len(failed)} of {len(codes)} did not end well: {', '.join(failed)}")
        return gravest(codes)

    @property
    def _many(self) -> bool:
        return len(self.sources) > 1

    def _check_call(self) -> None:
        """Raise InputError for options that clash, before any source is read."""
        if self.sources.count(STDIN) > 1:
            raise InputError("standard input can be read only once", remedy="Give '-' once.")
        for flag, typed in (("-o", self.files.output), ("--plot", self.files.plot)):
            if self._many and typed and typed != os.devnull and not is_folder(typed):
                raise InputError(
                    f"{flag} names one file, and there are {len(self.sources)} results to write",
                    remedy=f"Give a folder, with a closing slash: {flag} results/",
                )
        if self.workers.resume and self.files.output == os.devnull:
            raise InputError(
                "--resume needs a result file, beside which the finished chunks are kept",
                remedy="Give -o the path that the killed run had.",
            )

    def _run_one(self, source: str, printer: Printer) -> int:
        """Solve, save, print and draw one source, and give its exit code."""
        from steadysweep.output.tables import result_table
        from steadysweep.output.writer import write_result

        started = time.perf_counter()
        loaded = load_source(source, self.changes, eigenbasis=self.command == "average")
        path, picture = self._destinations(loaded)
        method = _savable(self.method, loaded.config) if path else self.method
        chunks = hidden_beside(path, "chunks") if path else None
        notice = None if printer.quiet else lambda said: console.say(f"{source}: {said}")
        with progress(loaded.config.name, printer.quiet) as report:
            options = method.options(
                jobs=self.workers.jobs,
                scheduler=self.workers.scheduler,
                resume=self.workers.resume,
                checkpoint=chunks,
                progress=report,
                notice=notice,
            )
            result = self.study(loaded, options)
        if path and chunks:
            write_result(result, path)
            self._written[path] = source
            shutil.rmtree(chunks, ignore_errors=True)
        seconds = time.perf_counter() - started

        table = result_table(result)
        printer.print(table.labelled("config", result.name) if self._many else table)
        if sentence := result.diagnostics.details.get("eigenbasis"):
            printer.note(str(sentence))
        if path:
            printer.note(f"Wrote {path}: {counted(len(table), 'point')} in {seconds:.2f} s")
        code = report_trouble(result, f"{source}: " if self._many else "")
        if picture:
            from steadysweep.output.plots import draw, save_figure

            save_figure(draw(result), picture)
            self._written[picture] = source
            printer.note(f"Drew {picture}")
        return code

    def _destinations(self, loaded: Loaded) -> tuple[Path | None, Path | None]:
        """The paths of the result and of the picture; None for one that is not wanted."""
        stem = stem_for(loaded.config.name, self.command)
        inputs = [*loaded.inputs, *map(Path, self.sources)]
        path = result_path(self.files.output, stem, inputs)
        picture = None if self.files.plot is None else plot_path(self.files.plot, stem, inputs)
        for taken in self._written.keys() & {path, picture}:
            raise InputError(
                f"{taken} was just written for {self._written[taken]}, which has the same name",
                remedy="Give each config a 'name' of its own, or run them apart with -o.",
            )
        return path, picture


def _savable(method: Method, config: Config) -> Method:
    """Refuse more axes than a file holds, and drop an unasked eigenbasis that would not fit."""
    from steadysweep.output.layout import most_axes, too_many_axes

    axes, periodic = list(config.sweep.values()), config.floquet is not None
    if len(axes) > (most := most_axes(method.states, periodic)):
        raise too_many_axes(len(axes), method.states, periodic, axes[most].at)
    if method.eigenbasis is None and len(axes) > most_axes(True, periodic):
        return replace(method, eigenbasis=False)
    return method


def report_trouble(result: Result, prefix: str = "") -> int:
    """Print a result's warnings and failed points, and give the exit code that they call for."""
    for warning in result.diagnostics.warnings:
        console.warn(prefix + warning)
    if not result.diagnostics.failed_points:
        return 0
    console.say(prefix + result.diagnostics.failure)
    return SOME_POINTS_FAILED
