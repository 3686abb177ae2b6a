"""A new observable takes one file and one line of registration."""

import numpy as np
import pytest
from reference import assert_promised, atom, coherence, excited

import steadysweep as ss
from steadysweep.algebra import build
from steadysweep.engines.base import Functionals
from steadysweep.model.language.observable_scope import ObservableFunction
from steadysweep.model.language.scope import arguments
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.base import Quantity, failures_of
from steadysweep.observables.registry import FUNCTIONS
from steadysweep.solver.each_point import solve_each_point


class LargestWeight(Quantity):
    """The largest eigenvalue of the state, which moves by no more than the state does."""

    @classmethod
    def read(cls, context, points, leaves):
        equations = context.model.equations
        whole = Functionals.whole_solution(len(equations.kept))
        solution = solve_each_point(context, context.main, points, [()], whole)
        value = np.linalg.eigvalsh(equations.matrices(solution.unchecked[()]))[..., -1]
        error = 2 * solution.blur[()].sum(axis=-1) + 1e-15
        return dict.fromkeys(leaves, Estimate(value, error, error)), failures_of(solution.status)


def largest_weight(scope, call):
    scope.require_constant_drive(call)
    scope.require_single_system(call)  # it is not linear in the state
    return LargestWeight(scope.catalogue.variables, ())


def variance(scope, call):
    """Made of existing nodes, so it needs no solve of its own, and has derivatives."""
    operator = scope.operator(*arguments(call, "A"))
    mean, square = scope.expectation(operator), scope.expectation(operator @ operator)
    return build.subtract(square, build.multiply(mean, mean))


@pytest.fixture(autouse=True)
def registered():
    FUNCTIONS.append(ObservableFunction("variance", variance))
    FUNCTIONS.append(ObservableFunction("largest_weight", largest_weight))
    yield
    del FUNCTIONS[-2:]


def test_one_made_of_existing_nodes_has_derivatives():
    x = np.linspace(-2, 3, 7)
    observables = {"slope": "diff(variance(|e><e|), Delta)"}
    result = ss.solve(atom(observables=observables, sweep={"Delta": x}))
    assert_promised(result["slope"], (1 - 2 * excited(x)) * -8 * x * excited(x) ** 2 / 0.64)


def test_one_that_gives_no_derivatives_is_not_asked_for_any():
    with pytest.raises(ss.InputError, match="no derivative"):
        ss.solve(atom(observables={"slope": "diff(largest_weight(), Delta)"}))


def test_it_joins_in_arithmetic():
    x = np.linspace(-2, 3, 7)
    observables = {"length": "2 * largest_weight() - 1", "excited": "|e><e|"}
    result = ss.solve(atom(observables=observables, sweep={"Delta": x}))
    assert_promised(result["length"], np.hypot(1 - 2 * excited(x), 2 * abs(coherence(x))))


def test_a_slip_in_its_name_is_corrected():
    with pytest.raises(ss.InputError, match="Did you mean the function 'largest_weight'"):
        ss.solve(atom(observables={"p": "largest_wieght()"}))
