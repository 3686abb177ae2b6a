"""Gives a config's expressions their meaning, as scalars, operators and observables.

A scope knows what each name stands for, and works out the syntax tree of an expression. Each of the
four adds to the one before it:

    Scope            numbers, parameters, loops and functions    axes, sizes, laws
    OperatorScope    spaces, ket-bras, matrices and the time t   Hamiltonian, jumps
    StateScope       expectation values and averages             observables
    ObservableScope  the functions of `observables/`             observables
"""
