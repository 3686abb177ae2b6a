"""From a Config to the linear equations of its steady state, and to its observables.

- `hilbert/`: the tensor product of the sites, and operators as matrices times coefficients.
- `lindblad/`: the master equation, and its steady state as a real linear system.
- `language/`: the meaning of a config's expressions, in terms of those two.

`build.py` puts them together into the records of `model.py`. `from_matrices.py` makes an open
system of given superoperators instead. Throughout, d is the dimension of the Hilbert space, and a
"coefficient" is a `Node` of `algebra/`: a scalar expression in the parameters that vary.
"""
