"""Linear systems made of fixed matrices times weights, and their solvers."""
