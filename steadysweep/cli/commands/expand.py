"""`steadysweep expand`."""

from steadysweep.cli import console
from steadysweep.cli.options import Edits, OneConfig, OneJob, OptionalLaw
from steadysweep.cli.sources import load_source


def expand(config: OneConfig, edits: Edits, law: OptionalLaw, one_job: OneJob) -> None:
    """Print an atom's sublevels, couplings and jumps as a plain config.

    \b
    Example:
      steadysweep expand cell.yaml > plain.yaml
    """
    from steadysweep.study.expand import expand as expanded

    found = expanded(load_source(config, edits.keywords() | law.keywords()).config, law.average)
    for warning in found.warnings:
        console.warn(warning)
    console.write(found.text)
