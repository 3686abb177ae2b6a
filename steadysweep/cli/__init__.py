"""The command line. Importing it loads no numerical library: each command does that itself."""

from steadysweep.cli.app import main

__all__ = ["main"]
