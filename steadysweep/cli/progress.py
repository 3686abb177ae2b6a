"""A progress bar with the time left, for long work on a terminal."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from steadysweep.output.text import inert

DELAY = 1.0  # seconds; shorter work shows nothing, and does not pay for importing rich
_REPAINT_SECONDS = 0.2  # often enough for a clock of whole seconds
_LABEL_WIDTH = 40  # leaves room for the bar in 80 columns


@contextmanager
def progress(label: str, quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """A function to call with the points done and in all, or None where nobody is watching."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    counts = [0, 0]
    finished = threading.Event()

    def report(done: int, total: int) -> None:
        counts[:] = done, total

    # A thread of its own keeps the clock running through one long decomposition.
    painter = threading.Thread(target=_paint, args=(inert(label), counts, finished), daemon=True)
    painter.start()
    try:
        yield report
    finally:
        finished.set()
        painter.join()


def _paint(label: str, counts: list[int], finished: threading.Event) -> None:
    """Redraw the bar from `counts`, which are the points done and in all, until `finished`."""
    if finished.wait(DELAY):
        return
    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        "gone,",
        bars.TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        speed_estimate_period=3600,  # one chunk can take minutes
    )
    with bar:
        bar.console.show_cursor()  # or a run that is ended by force would leave it hidden
        task = bar.add_task(label[:_LABEL_WIDTH], total=None)
        while True:
            done, total = counts
            bar.update(task, completed=done, total=total or None, refresh=True)
            if finished.wait(_REPAINT_SECONDS):
                return
