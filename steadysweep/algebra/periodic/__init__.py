"""Expressions that depend on the phase of a periodic drive: means, peaks and harmonics."""
