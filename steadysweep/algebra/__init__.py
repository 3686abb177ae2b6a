"""Scalar expressions: built in a canonical form, differentiated, and evaluated with errors."""
