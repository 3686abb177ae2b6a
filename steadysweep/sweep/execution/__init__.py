"""Where a plan's chunks are run, and how the finished ones outlast a run that is killed."""
