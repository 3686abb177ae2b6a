"""Compare seeded random models with high-precision solves: `python -m tools.audit --help`."""
