"""Solves a parametric system at some points, by each of the strategies in turn."""
