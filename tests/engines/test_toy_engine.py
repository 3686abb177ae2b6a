"""A new engine takes one file and one line of registration."""

import numpy as np
import pytest
import reference
from reference import assert_promised, atom, excited
from scipy import stats

import steadysweep as ss
from steadysweep.engines.base import Engine, Expansion
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.engines.registry import ENGINES
from steadysweep.linalg.costs import Cost
from steadysweep.numerics.estimate import Estimate


class Textbook(Expansion):
    """Diagonalizes the whole of A0^-1 A1, and trusts twelve digits of the result.

    A real engine estimates its errors, tries the later bases where the first is singular, and
    under `watch` names the points that may be singular.
    """

    def __init__(self, pencil, base):
        weights = pencil.at(base[:, None]).value[:, 0]  # (pencil, term), at one point each
        at_base = pencil.system.terms.dense(weights)  # (pencil, n, n)
        step = np.linalg.solve(at_base, pencil.system.terms.dense(pencil.slope.value))
        start = np.linalg.solve(at_base, pencil.rhs.value[..., None])
        eigenvalues, vectors = (each + 0j for each in np.linalg.eig(step))
        modes = vectors.mT * np.linalg.solve(vectors, step @ start)
        self._whole = PoleSum(base, eigenvalues, start[..., 0], modes)
        self.singular = np.zeros(len(base), bool)

    @property
    def unknowns(self):
        return self._whole.constant.shape[1]

    pole_count = unknowns

    def pole_sum(self, rows=None):
        return self._whole if rows is None else self._whole.project(rows)

    def evaluate(self, functionals, v, top, budget, watch):
        values = (self.values(functionals.checked, v, order) for order in range(top + 1))
        return [trusted(each) for each in values], np.zeros(v.shape, bool)

    def mean(self, functionals, laws, budget):
        return trusted(self.mean_values(functionals.checked, laws))


def trusted(values):
    return Estimate(values, 1e-12 * abs(values), 1e-16 * abs(values))


class TextbookEngine(Engine):
    name = "textbook"

    def cost(self, work, memory):
        return Cost(seconds=1.0, memory=100 * work.system.size**2)

    def expand(self, pencil, bases, budget, start=None):
        return Textbook(pencil, bases[0])


@pytest.fixture(autouse=True)
def registered():
    ENGINES.append(TextbookEngine())
    yield
    ENGINES.pop()


def test_sweep_with_a_slope_and_an_eigenbasis():
    x = np.linspace(-3, 4, 29)
    observables = {"excited": "|e><e|", "slope": "diff(excited, Delta)"}
    result = ss.solve(atom(observables=observables, sweep={"Delta": x}), engine="textbook")
    assert result.diagnostics.engine == "textbook" and not result.diagnostics.direct_points
    assert_promised(result["excited"], excited(x))
    assert_promised(result["slope"], -8 * x * excited(x) ** 2 / 0.64)
    assert_promised(reference.from_eigenbasis(result.eigenbasis, x)[:, 1, 1], excited(x))


def test_average():
    law = {"Delta": {"type": "gaussian", "sigma": 2}}
    result = ss.average(atom(distribution=law), engine="textbook")
    assert result.diagnostics.engine == "textbook"
    assert_promised(result["excited"], reference.mean_over(excited, stats.norm(0.3, 2)))
