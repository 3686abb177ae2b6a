"""Quadrature, interpolation, Taylor series and numbers that carry their error."""
