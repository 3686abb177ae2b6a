"""Baths on a space that `excitations` restricts."""

import pytest

import steadysweep as ss


def test_a_dot_that_holds_one_electron_of_either_spin():
    """At a large bias it fills at twice the left rate, and empties at the right one."""
    leads = {"left": (2, 50), "right": (3, -50)}
    dot = {
        "spaces": {"c": {"fermion": 2}},
        "excitations": 1,
        "hamiltonian": "number(c[0]) + 2 * number(c[1])",
        "baths": {
            f"{side}{k}": {
                "operator": f"destroy(c[{k}])",
                "density": rate,
                "chemical_potential": mu,
            }
            for side, (rate, mu) in leads.items()
            for k in range(2)
        },
        "observables": {"I": "current(right0) + current(right1)"},
    }
    assert ss.solve(dot)["I"] == pytest.approx(4 * 3 / (4 + 3), rel=1e-8)


def test_a_mode_that_is_cut_to_one_quantum_reaches_the_gibbs_state():
    mode = {
        "spaces": {"a": {"boson": 5}},
        "excitations": 1,
        "hamiltonian": "number(a)",
        "baths": {
            "b": {"operator": "destroy(a) + h.c.", "density": 0.1, "temperature": "1/log(3)"}
        },
    }
    (occupation,) = ss.solve(mode).observables.values()
    assert occupation == pytest.approx(1 / 4, rel=1e-8)
