"""Scalar expressions: built in a canonical form, differentiated, and evaluated with errors.

Every coefficient of a Lindbladian and every observable is a tree of the classes in `nodes`.

- `build`, `parts` and `linear` make them: arithmetic, real parts, means and integrals.
- `slope` and `derivative` differentiate them, exactly.
- `evaluate` gives their values, with errors by the rules of `propagation`.
- `intervals` bounds them, from which `periodic/` finds their features in time.
"""
