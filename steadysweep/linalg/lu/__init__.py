"""Sparse LU by dense fronts: the plan that a pattern allows, and the factors at given weights."""
