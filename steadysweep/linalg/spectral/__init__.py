"""Eigendecompositions, Schur and Hessenberg forms, and how eigenvalues move."""
