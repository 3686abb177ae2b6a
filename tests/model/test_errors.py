"""A model that is wrong is refused with its place, its cause and a remedy."""

import pytest
from reference import atom

import steadysweep as ss

TWO = {"atom": {"levels": ["g", "e"]}, "other": {"levels": ["g", "e"]}}
MIXED = {"atom": {"levels": ["g", "e"]}, "c": {"boson": 3}, "q": {"spin": 1, "copies": 2}}


def observing(text, **changes):
    return atom(observables={"x": text}, **changes)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (atom(hamiltonian="Omgea * |e><e|"), "(?s)unknown name 'Omgea'.*Did you mean.*'Omega'"),
        (atom(hamiltonian="|e><f|"), "'f'"),
        (atom(hamiltonian="number(atm)"), "(?s)'atm'.*'atom'"),
        (atom(hamiltonian="sqr(2) * |e><e|"), "(?s)'sqr'.*'sqrt'"),
        (atom(spaces=TWO), r"atom\.\|"),
        (atom(hamiltonian="|g><e|"), "not Hermitian"),
        (atom(hamiltonian="1j * |e><e|"), "not Hermitian"),
        (atom(hamiltonian="1e-20 * |g><e|"), "not Hermitian"),
        (atom(hamiltonian="1e9 * |e><e| + 1e-4 * |g><e|"), "not Hermitian"),
        (atom(hamiltonian="|g><e| + x * |e><g|", sweep={"x": [1, 2]}), "not Hermitian.*x = 2"),
        (atom(parameters={"gamma": -1}), "negative"),
        (atom(sweep={"gamma": [1, -1e-20]}), "negative"),
        (atom(lindblad=[{"rate": -1, "operator": "|g><e|"}]), "negative"),
        (atom(lindblad=[{"rate": "1j", "operator": "|g><e|"}]), "real|complex"),
        (atom(lindblad=[{"rate": "|e><e|", "operator": "|g><e|"}]), "operator"),
        (atom(parameters={"Delta": "1 / 0"}), "zero|finite"),
        (atom(parameters={"Delta": "1 / x"}, sweep={"x": [1, 0]}), "finite at x = 0"),
        (atom(parameters={"Delta": "exp(1000)"}), "finite|large"),
        (atom(parameters={"Delta": "Omega", "Omega": "Delta"}), "(?i)circ"),
        (atom(operators={"A": "dag(A)"}, hamiltonian="A"), "(?i)circ|itself"),
        (atom(observables={"x": "y", "y": "2 * x"}), "(?i)circ"),
        (atom(hamiltonian="1 / |e><e|"), "operator"),
        (atom(hamiltonian="(|e><e|)^0.5"), "whole"),
        (atom(hamiltonian="cos(|e><e|)"), "operator"),
        (atom(hamiltonian="expect(|e><e|) * |e><e|"), "observable"),
        (atom(operators={"M": {"matrix": [[1]]}}, hamiltonian="M"), "1 x 1.*2 x 2"),
        (atom(operators={"M": {"matrix": [[1, 0], [0]]}}, hamiltonian="M"), "row|square"),
        (atom(spaces={"atom": {"spin": 0.7}}), "1/2|half"),
        (atom(spaces={"atom": {"boson": 2.5}}), "whole"),
        (atom(spaces={"atom": {"boson": 0}}), "1|2|positive"),
        (atom(spaces={"atom": {"boson": "N"}}, sweep={"N": [2, 3]}), "swept"),
        (observing("Jz(q[2])", spaces=MIXED), r"q\[2\]|q\[1\]"),
        (observing("Jz(q)", spaces=MIXED), r"q\[0\]"),
        (observing("Jz(c)", spaces=MIXED), "spin"),
        (observing("sigmax(q[0])", spaces=MIXED), "two states"),
        (observing("rho(g)"), "rho"),
        (observing("purity(1)"), "purity"),
        (observing("sum(|e><e| for i in range(1.5))"), "whole"),
        (atom(initial="|g><e|"), "initial"),
        (atom(initial="2 * |g><g| - |e><e|"), "initial"),
        (atom(initial="0 * |g><g|"), "initial"),
        (atom(perturbation="Detla"), "Detla"),
        (atom(sweep={"Delta": {"from": 0, "to": 1, "points": 0}}), "points"),
        (atom(sweep={"Delta": {"from": 0, "to": 1, "points": 3, "scale": "log"}}), "log"),
        (atom(sweep={"Delta": ["1j"]}), "real"),
    ],
)
def test_refusal_gives_place_and_cause(config, message):
    with pytest.raises(ss.InputError, match=message) as caught:
        ss.solve(config)
    assert caught.value.at is not None


def test_caret_is_under_the_unknown_name():
    with pytest.raises(ss.InputError) as caught:
        ss.solve(atom(hamiltonian="2 * Omgea * |e><e|"))
    at = caught.value.at
    assert at.text[at.column - 1 :][: at.length] == "Omgea"


def test_swept_name_that_nothing_uses():
    with pytest.warns(UserWarning, match="'Detla' is swept, but nothing uses it"):
        ss.solve(atom(sweep={"Detla": [0, 1]}))
