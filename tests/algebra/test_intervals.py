"""Bounds hold every value that an expression takes, and close in on it."""

import numpy as np
import pytest

from steadysweep.algebra import build
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.intervals import Bounds
from steadysweep.algebra.nodes import Function, Var
from steadysweep.algebra.propagation import VALUES

X, A = Var("x"), Var("a")
REAL = build.add(build.multiply(A, X), build.function("sin", build.scale(3.0, X)))
COMPLEX = build.combine((REAL, 1.0), (build.function("cos", X), 0.7j))
FUNCTIONS = [name for name in VALUES if name not in ("impulse", "kink")]
NODES = {
    f"{name} of {kind}": make(inner)
    for kind, inner in (("real", REAL), ("complex", COMPLEX))
    for name, make in {
        **{name: lambda x, name=name: Function(name, x) for name in FUNCTIONS},
        **{
            f"power {n}": lambda x, n=n: build.power(x, build.const(n)) for n in (-3, -2, 2, 3, 0.3)
        },
        "own power": lambda x: build.power(x, X),
    }.items()
}


@pytest.mark.parametrize("name", NODES)
def test_bounds_hold_and_are_close(name):
    random, node = np.random.default_rng(0), build.multiply(NODES[name], X)
    a, low = np.array([0.4, -2.0]), random.uniform(-3, 3, (400, 1))
    length = np.geomspace(1e-6, 3, 400)[:, None]
    found = Bounds("x", low, low + length, lambda part: Evaluator({"a": a})(part).value)(node)
    values = Evaluator({"a": a, "x": low + length * np.linspace(0, 1, 101)[:, None, None]})(node)
    slack = 10 * values.error
    if node.real:
        assert not np.any((values.value < found.low - slack) | (values.value > found.high + slack))
    else:
        assert not np.any(abs(values.value - found.center) > found.radius + slack)
    defined = np.isfinite(values.value[0, :50])
    with np.errstate(invalid="ignore"):  # outside the domain of a log
        assert np.median(found.width[:50][defined]) < 1e-3
