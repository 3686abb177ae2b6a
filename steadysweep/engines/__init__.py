"""Solvers for (A0 + v A1) x = b. They know nothing of physics, YAML or files."""
