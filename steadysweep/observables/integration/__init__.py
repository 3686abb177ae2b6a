"""Means over a law, and running integrals, of any expression."""
