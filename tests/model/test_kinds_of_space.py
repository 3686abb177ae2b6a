"""The matrices and refusals of the kinds of space, and a toy kind that is only a class."""

import numpy as np
import pytest
import qutip

import steadysweep as ss
from steadysweep.config import json_schema
from steadysweep.spaces.base import SpaceKind, numbered
from steadysweep.spaces.registry import KINDS


class Phase(SpaceKind):
    """An oscillator with the lowering operator of Susskind and Glogower, E |n> = |n-1>."""

    key = "phase"
    example = "20"
    description = "The number of states"
    operators = ("lower",)
    truncated = True

    def labels(self, declared):
        return numbered(declared.count())

    def matrix(self, operator, site):
        return {(n - 1, n): 1 for n in range(1, site.size)}


@pytest.fixture
def toys():
    KINDS.append(Phase())
    yield
    KINDS.pop()


def queue(size, **changes):
    return {
        "spaces": {"q": {"phase": size}},
        "lindblad": ["lower(q)", "sqrt(r) * dag(lower(q))"],
        "sweep": {"r": [0.05, 0.1, 0.2]},
        **changes,
    }


def test_toy_kind_has_the_geometric_populations_of_a_queue(toys):
    r = np.array([0.05, 0.1, 0.2])
    assert ss.solve(queue(20))["n_q"] == pytest.approx(r / (1 - r), rel=1e-9)


def test_toy_kind_warns_of_its_cut(toys):
    with pytest.warns(UserWarning, match="'q' may be cut too low.*`phase` above 3"):
        ss.solve(queue(3))


def test_toy_kind_is_in_the_schema_and_in_the_messages(toys):
    assert set(json_schema()["$defs"]["Phase"]["properties"]) == {"phase", "copies"}
    spin = {"q": {"spin": 1}}
    for changes, message in [
        ({"spaces": {"q": {"phaze": 3}}}, "Did you mean 'phase'"),
        ({"spaces": {"q": {}}}, "{phase: 20}"),
        ({"hamiltonian": "lowr(q)"}, "Did you mean the function 'lower'"),
        ({"hamiltonian": "number(q)"}, "(?s)not defined on 'q'.*Use lower"),
        ({"hamiltonian": "Jz(q)"}, "needs a spin, but 'q' is a space of phase"),
        ({"spaces": spin}, r"(?s)lower\(\) is not defined on 'q'.*Use Jx"),
    ]:
        with pytest.raises(ss.InputError, match=message) as caught:
            ss.solve(queue(3, **changes))
        assert caught.value.at is not None


@pytest.mark.parametrize(
    ("space", "operators"),
    [
        *[
            (
                {"spin": j},
                {f"J{a}": qutip.jmat(j, b) for a, b in zip("xyzpm", "xyz+-", strict=True)},
            )
            for j in (0.5, 1, 2.5)
        ],
        ({"spin": 0.5}, {f"sigma{a}": getattr(qutip, f"sigma{a}")() for a in "xyzpm"}),
        *[
            (
                space,
                {"destroy": qutip.destroy(3), "create": qutip.create(3), "number": qutip.num(3)},
            )
            for space in ({"boson": 3}, {"levels": 3}, {"levels": ["a", "b", "c"]})
        ],
    ],
)
@pytest.mark.filterwarnings("ignore:.*cut too low")
def test_operators_are_those_of_qutip(space, operators):
    size = next(iter(operators.values())).shape[0]
    state = qutip.rand_dm(size, seed=1)
    config = {
        "spaces": {"s": space},
        "operators": {"start": {"matrix": state.full()}},
        "initial": "start",
        "observables": {f"mean_{name}": f"{name}(s)" for name in operators},
    }
    result = ss.solve(config)
    for name, operator in operators.items():
        assert result[f"mean_{name}"] == pytest.approx((operator * state).tr(), abs=1e-12)
