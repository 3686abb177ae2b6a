"""Faults that no error estimate can see are planted, and the second solve must refuse them."""

from dataclasses import replace

import numpy as np
import pytest
from reference import ENGINES, assert_promised, atom, excited

import steadysweep as ss
from steadysweep.solver.pencils import PencilBatch
from steadysweep.sweep.plan import Plan
from steadysweep.verify import spot_check

MAP = {"Delta": np.linspace(-2, 3, 11), "Omega": np.linspace(0.2, 2, 11)}
LAW = {"Delta": {"type": "gaussian", "sigma": 0.7}}
refused = pytest.raises(ss.NoAnswerError, match=r"(?s)solved.*no value of this run can be trusted")
CAVITY = {
    "spaces": {"mode": {"boson": 14}},
    "operators": {"a": "destroy(mode)"},
    "parameters": {"Delta": 0, "F": 0.3},
    "hamiltonian": ["-Delta * dag(a)*a", "F * a + h.c."],
    "lindblad": ["a"],
    "observables": {"n": "dag(a)*a"},
    "sweep": {"F": [0.1, 0.3], "Delta": np.linspace(-2, 3, 40)},
}


@pytest.fixture
def unhurried(monkeypatch):
    """However busy the machine is, there is time for the second solves."""
    monkeypatch.setattr(spot_check, "_SHARE_OF_RUN", 1e6)


@pytest.fixture
def no_time(monkeypatch):
    """Every solve is too dear, so the witness must serve. Gives the solves made all the same."""
    routes, compare, made = spot_check._Check.routes, spot_check._Check.compare, []
    monkeypatch.setattr(
        spot_check._Check,
        "routes",
        lambda *given: [each._replace(seconds=each.seconds + 1e9) for each in routes(*given)],
    )
    monkeypatch.setattr(spot_check._Check, "compare", lambda *a: made.append(a) or compare(*a))
    return made


def repeat_a_row(monkeypatch):
    points = Plan.points

    def wrong(self, rows, columns=slice(None)):
        last = self.shape[0] - 2
        return points(self, [min(row, last) for row in rows], columns)

    monkeypatch.setattr(Plan, "points", wrong)


def reverse_the_grid(monkeypatch):
    on_grid = Plan.on_grid
    monkeypatch.setattr(Plan, "on_grid", lambda self, values: on_grid(self, values[::-1]))


def shift_the_pencils(monkeypatch):
    make = PencilBatch.__init__

    def wrong(self, *given):
        make(self, *given)
        self.pencil = replace(self.pencil, slope=self.pencil.slope.map(lambda w: 1.001 * w))

    monkeypatch.setattr(PencilBatch, "__init__", wrong)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("fault", [repeat_a_row, reverse_the_grid])
@pytest.mark.parametrize("run", [ss.solve, ss.average])
def test_fault_in_the_indexing(run, fault, engine, unhurried, monkeypatch):
    fault(monkeypatch)
    with refused:
        run(atom(sweep=MAP, distribution=LAW), engine=engine)


@pytest.mark.parametrize("engine", ["dense", "krylov"])
@pytest.mark.parametrize("run", [ss.solve, ss.average])
def test_expansion_of_the_wrong_pencil(run, engine, unhurried, monkeypatch):
    shift_the_pencils(monkeypatch)
    with refused:
        run(atom(sweep=MAP, distribution=LAW), engine=engine)


def test_states_are_compared_too(unhurried, monkeypatch):
    on_grid = Plan.on_grid
    monkeypatch.setattr(Plan, "on_grid", lambda self, v: on_grid(self, v.mT if v.ndim > 2 else v))
    with refused:
        ss.solve(atom(sweep=MAP), states=True)


def test_fit_with_its_rows_out_of_order(unhurried, monkeypatch):
    from steadysweep.study.fitting.problem import Problem

    x, points = np.linspace(-2, 3, 9), Problem.points
    monkeypatch.setattr(Problem, "points", lambda *a: {**points(*a), "Delta": x[::-1]})
    data = {"Delta": x, "excited": excited(x[::-1], 0.9)}
    with refused:
        ss.fit(atom(sweep={"Delta": x}), data, "Omega")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("run", [ss.solve, ss.average])
def test_witness_confirms_a_right_run_without_a_solve(run, engine, no_time):
    sweep = {"F": [0.1, 0.3], "Delta": np.linspace(-2, 3, 3 if engine == "direct" else 40)}
    law = {"Delta": {"type": "lorentzian", "hwhm": 0.25}}
    config = CAVITY | {"distribution": law, "sweep": sweep}
    if engine == "direct":  # quadrature on the whole cavity is slow
        config |= {"spaces": {"mode": {"boson": 11}}}
    result = run(config, engine=engine)
    width = 0.5 + 0.25 * (run is ss.average)
    exact = 2 * width * result["F"][:, None] ** 2 / (result["Delta"] ** 2 + width**2)
    assert_promised(result["n"], exact)
    assert not no_time


@pytest.mark.parametrize("fault", [repeat_a_row, reverse_the_grid, shift_the_pencils])
def test_witness_sees_a_fault(fault, no_time, monkeypatch):
    fault(monkeypatch)
    with refused:
        ss.solve(CAVITY | {"perturbation": "Delta"}, engine="krylov")


@pytest.mark.parametrize("fault", [repeat_a_row, reverse_the_grid])
def test_witness_sees_a_fault_in_an_average(fault, no_time, monkeypatch):
    fault(monkeypatch)
    with refused:
        ss.average(CAVITY | {"distribution": LAW})
