"""Exact sweeps, averages and derivatives of the steady state of open quantum systems."""
