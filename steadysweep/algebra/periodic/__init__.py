"""Expressions that depend on the phase of a periodic drive: means, peaks and harmonics.

The phase w t runs from 0 to 2 pi in a period. A "wave" is a cosine or sine of a multiple of it, and
a "stretch" an interval of it. A "feature" is a short pulse, a jump or a kink. A "switch" is the
argument of sign, abs or arg, at whose zeros an expression jumps or has a kink. Arrays have the
shape (phases, rows, columns), where rows and columns number the points of a sweep.
"""
