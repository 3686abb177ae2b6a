"""bose, fermi, sinc and delta, against mpmath."""

import mpmath
import numpy as np
import pytest
from reference import assert_promised, atom

import steadysweep as ss
from steadysweep.algebra import build
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.intervals import Bounds
from steadysweep.algebra.nodes import Var

EXACT = {
    "fermi": lambda x: 1 / (mpmath.exp(x) + 1),
    "bose": lambda x: 1 / mpmath.expm1(x),
    "sinc": mpmath.sinc,
}


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("order", [0, 1, 4])
def test_values_and_derivatives_keep_their_digits(name, order):
    x = np.array([-40, -3.3, -0.99, 1e-9, 0.2, 1.01, 7, 60])
    found = Evaluator({"x": x})(derivative(build.function(name, Var("x")), ("x",) * order))
    with mpmath.workdps(60):
        exact = np.array([float(mpmath.diff(EXACT[name], mpmath.mpf(v), order)) for v in x])
    assert np.all(abs(found.value - exact) <= 20 * found.error)
    assert np.all(abs(found.value - exact) <= 1e-13 * abs(exact) + 1e-15 * (abs(x) < 1))


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("factor", [1.0, 1 + 0.5j])
def test_bounds_hold_every_value(name, factor):
    low = np.linspace(-6, 6, 25) + 0.013
    node = build.function(name, build.scale(factor, Var("x")))
    bounds = Bounds("x", low, low + 0.7, None).real(node)
    values = Evaluator({"x": low + np.linspace(0, 0.7, 30)[:, None]})(node).value.real
    assert np.all((bounds.low - 1e-12 <= values) & (values <= bounds.high + 1e-12))


def test_thermal_atom_from_zero_temperature():
    T = np.array([0, 1e-4, 0.1, 1, 1e6])
    jumps = ["sqrt(1 + bose(2, T)) * |g><e|", "sqrt(bose(2, T)) * |e><g|"]
    observables = {"excited": "|e><e|", "law": "fermi(2, T)", "edge": "fermi(0, T)"}
    result = ss.solve(atom(hamiltonian=[], lindblad=jumps, observables=observables, sweep={"T": T}))
    exact = [0, 0, *(1 / (1 + np.exp(2 / T[2:])))]
    assert_promised(result["excited"], exact)
    assert_promised(result["law"], exact)
    assert_promised(result["edge"], 0.5)


def test_plain_values():
    written = {"fermi(-1, 0)": 1, "fermi(0, 0)": 0.5, "bose(1, 0)": 0, "sinc(0)": 1}
    written |= {"sum(delta(i, 2) * i for i in range(4))": 2, "fermi(1e5, 1)": 0}
    result = ss.solve(atom(observables={f"x{k}": text for k, text in enumerate(written)}))
    assert [result[f"x{k}"] for k in range(len(written))] == list(written.values())
