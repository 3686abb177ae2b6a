"""Gives a config's expressions their meaning, as scalars, operators and observables."""
