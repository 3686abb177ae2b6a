"""Functionals of exp(M t) y at many times t, for a real matrix M whose modes do not grow."""
