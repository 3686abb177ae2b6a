"""Gets every chunk of a plan: from the disk, this process, local workers or a cluster."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing

from steadysweep.errors import InputError
from steadysweep.sweep.chunks import Outcome, Runner
from steadysweep.sweep.execution.checkpoints import Checkpoints


def outcomes_of(runner: Runner) -> Generator[tuple[int, Outcome]]:
    """Each chunk's number and outcome, in any order. Closing it ends the workers."""
    options, left = runner.options, set(range(len(runner.plan.chunks)))
    if options.scheduler is not None and options.jobs > 1:
        raise InputError(
            "--jobs does not apply with --scheduler",
            remedy="Leave it out: every worker of the cluster is used.",
        )
    checkpoints = Checkpoints(options.checkpoint, runner) if options.checkpoint else None
    if checkpoints and options.resume:
        for number, outcome in checkpoints.saved():
            left.remove(number)
            yield number, outcome
    with closing(_solved(runner, sorted(left))) as solved:
        for number, outcome in solved:
            if checkpoints:
                checkpoints.keep(number, outcome)
            yield number, outcome


def _solved(runner: Runner, numbers: Sequence[int]) -> Generator[tuple[int, Outcome]]:
    if runner.options.scheduler is not None and numbers:
        from steadysweep.sweep.execution.cluster import on_cluster

        yield from on_cluster(runner, numbers)
    elif min(runner.options.jobs, len(numbers)) > 1:
        from steadysweep.sweep.execution.processes import on_processes

        yield from on_processes(runner, numbers)
    else:
        for number in numbers:
            yield number, runner(runner.plan.chunks[number])
