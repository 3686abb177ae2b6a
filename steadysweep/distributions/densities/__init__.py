"""Densities with no closed-form means: fitted by polynomials on panels, and summed by a tree."""
