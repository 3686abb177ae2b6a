"""Averages written the natural way, against the same models with their structure spelled out."""

from collections.abc import Iterator
from typing import Any

from benchmarks.figures import Figure, Peer, cost
from benchmarks.measure import Job, difference_everywhere, ours

_REPEAT_SECONDS = 2.0


def _against(
    work: str, natural: dict[str, Any], by_hand: dict[str, Any], how: str, most: float
) -> Figure:
    seconds, result = ours(Job(natural, command="average"), _REPEAT_SECONDS)
    theirs, other = ours(Job(by_hand, command="average"), _REPEAT_SECONDS)
    return cost(
        work, seconds, Peer(how, theirs, difference_everywhere(result, other.observables)), most
    )


def _hyperfine_atom(detuning: str, **law: str) -> dict[str, Any]:
    """Two ground levels and six excited ones, all driven by one laser."""
    upper = range(2, 8)
    return {
        "spaces": {"atom": {"levels": 8}},
        "operators": {"upper": " + ".join(f"|{n}><{n}|" for n in upper)},
        "parameters": {"v": 0, "Delta": 0, "k": 8},
        "hamiltonian": [
            f"({detuning}) * upper + 900 * |1><1|",
            *(f"{170 * (n - 2)} * |{n}><{n}|" for n in upper),
            *(f"{3 + n} * |{n}><0| + {11 - n} * |{n}><1| + h.c." for n in upper),
        ],
        "lindblad": [
            *({"rate": 19, "operator": f"|{g}><{n}|"} for g in (0, 1) for n in upper),
            *({"rate": 0.5, "operator": f"|{g}><{1 - g}|"} for g in (0, 1)),
        ],
        "distribution": {"v": {"type": "gaussian", "sigma": 170, **law}},
        "observables": {"excited": "upper"},
        "sweep": {"Delta": {"from": -5_000, "to": 5_000, "points": 2_001}},
    }


def one_beam() -> Iterator[Figure]:
    natural, by_hand = _hyperfine_atom("k*v - Delta"), _hyperfine_atom("k*v", center="-Delta/k")
    work = "One beam, 8 levels, 2,001 detunings"
    yield _against(work, natural, by_hand, "written as a convolution", 1.5)


def _ladder(probe: str, coupling: str, components: str) -> dict[str, Any]:
    """`probe` and `coupling` are the velocities along the two beams."""
    return {
        "spaces": {"atom": {"levels": ["g", "e", "r"]}},
        "parameters": dict.fromkeys([*components, "Delta"], 0),
        "hamiltonian": [
            f"8 * ({probe}) * (|e><e| + |r><r|) - (13 * ({coupling}) + Delta) * |r><r|",
            "5 * |e><g| + 15 * |r><e| + h.c.",
        ],
        "lindblad": [{"rate": 38, "operator": "|g><e|"}, {"rate": 6, "operator": "|g><r|"}],
        "distribution": {name: {"type": "gaussian", "sigma": 5} for name in components},
        "observables": {"absorption": "im(rho(g, e))"},
        "sweep": {"Delta": {"from": -100, "to": 100, "points": 21}},
    }


def tilted_beams() -> Iterator[Figure]:
    natural = _ladder("0.6*x + 0.8*z", "0.48*x + 0.6*y + 0.64*z", "xyz")
    by_hand = _ladder("x", "0.8*x + 0.6*y", "xy")
    work = "Two beams at an angle, three velocity components, 21 detunings"
    yield _against(work, natural, by_hand, "written on two axes", 2)
