"""Entanglement, Wigner functions, correlations in time, counting statistics and transfer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator

from tools.audit.families.pieces import decades, full, one_of, short, unit, with_adjoint
from tools.audit.reference import readings
from tools.audit.reference.readings import Member
from tools.audit.trial import Right, Trial, coordinates, remembered

# A reference, given the members of an average (or the one system) and the value of each axis.
Reading = Callable[[list[Member], dict[str, float]], Any]
Model = tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]  # as the fields of a `Member`


def entanglement(random: Generator) -> Trial:
    shape = one_of(random, ("generic", "weak", "dark", "pumped"))
    a, b = np.kron(unit(2, 0, 1), np.eye(2)), np.kron(np.eye(2), unit(2, 0, 1))
    hopping, leak = with_adjoint(a.T @ b) * decades(random, -1, 1), decades(random, -5, 0)
    models: dict[str, Model] = {
        "generic": (with_adjoint(full(random, 4)), a.T @ a, {"c": full(random, 4), "d": 3 * a}),
        "weak": (hopping + with_adjoint(a) * decades(random, -4, 0), a.T @ a, {"c": a, "d": b}),
        "dark": (with_adjoint(a + b), a.T @ a - b.T @ b, {"c": a + b, "d": leak * a}),
        "pumped": (hopping, a.T @ a, {"c": leak * a.T, "d": b, "e": leak * a * random.random()}),
    }

    def of_state(read: Callable[[np.ndarray], Any]) -> Reading:
        return lambda members, _: read(_mean_state(members))

    observables = {
        "entropy()": of_state(readings.entropy),
        "entropy(a)": of_state(lambda rho: readings.entropy(readings.first_qubit(rho))),
        "purity(a)": of_state(lambda rho: (abs(readings.first_qubit(rho)) ** 2).sum()),
        "negativity(a)": of_state(readings.negativity),
        "concurrence(a, b)": of_state(readings.concurrence),
    }
    spaces = {"a": {"levels": 2}, "b": {"levels": 2}}
    return _trial(random, "entanglement", shape, models[shape], observables, {}, spaces=spaces)


def phase_space(random: Generator) -> Trial:
    size, photons = one_of(random, (3, 4, 5)), one_of(random, (1, 2))
    a = np.diag(np.sqrt(np.arange(1, size)), 1)
    drive = np.linalg.matrix_power(a, photons) * decades(random, -3, 1) * full(random, 1)
    model = with_adjoint(drive) + a.T @ a.T @ a @ a, a.T @ a, {"c": a * decades(random, -2, 0)}
    observables: dict[str, Reading] = {
        "wigner(q, u, 0.7 - u/2)": lambda members, at: readings.wigner(
            _mean_state(members), at["u"], 0.7 - at["u"] / 2
        ),
        "population(q, n)": lambda members, at: _mean_state(members).diagonal()[int(at["n"])].real,
    }
    axes = {"u": np.linspace(-1, 1, 5) * short(decades(random, -1, 1)), "n": np.arange(size) * 1.0}
    spaces, shape = {"q": {"boson": size}}, f"a drive of {photons} photons"
    return _trial(random, "phase_space", shape, model, observables, axes, spaces=spaces)


def delays(random: Generator) -> Trial:
    shape, model = _emitter(random)
    size = len(model[0])
    down, other = unit(size, 0, 1), full(random, size)
    observables = {
        "correlation(dag(down), down, tau)": _mean(
            lambda one, at: one.correlation(np.eye(size), down.T, down, at["tau"])
        ),
        "correlation(dag(down), dag(down) * down, down, tau)": _mean(
            lambda one, at: one.correlation(down.T, down.T @ down, down, at["tau"])
        ),
        "correlation(other, down, dag(down), tau)": _mean(
            lambda one, at: one.correlation(other, down, down.T, at["tau"])
        ),
    }
    axes = {"tau": np.r_[0, np.geomspace(1e-3, short(decades(random, 0, 9)), 9)]}
    return _trial(random, "delays", shape, model, observables, axes, down=down, other=other)


def counting(random: Generator) -> Trial:
    shape, model = _emitter(random)
    counts, order = (
        {"c": one_of(random, (1, 2)), "d": one_of(random, (-1, 0, 3))},
        random.integers(3, 6),
    )
    count = f"{counts['c']} * c + {counts['d']} * d"
    observables = {
        f"noise({count}, w)": _mean(lambda one, at: one.noise(counts, at["w"])),
        f"cumulant({count}, {order})": _mean(lambda one, _: one.cumulant(counts, int(order))),
    }
    return _trial(random, "counting", shape, model, observables, _frequencies(random))


def transfer(random: Generator) -> Trial:
    shape, model = _emitter(random)
    read = with_adjoint(unit(len(model[0]), 1, one_of(random, (0, 1))))
    observables = {"transfer(read, x, w)": _mean(lambda one, at: one.transfer(read, at["w"]))}
    return _trial(random, "transfer", shape, model, observables, _frequencies(random), read=read)


def _emitter(random: Generator) -> tuple[str, Model]:
    shape = one_of(random, ("generic", "weak", "shelved", "exceptional"))
    size = {"shelved": 3, "exceptional": 2}.get(shape) or one_of(random, (2, 3))
    drive = {"weak": decades(random, -5, -1), "exceptional": 0.125}.get(
        shape, decades(random, -1, 2)
    )
    fixed, slow = drive * with_adjoint(unit(size, 0, 1)), decades(random, -4, 0)
    jumps = {"c": unit(size, 0, 1), "d": (shape != "exceptional") * drive * slow * unit(size, 1, 0)}
    if size == 3:
        jumps |= {"e": slow * unit(3, 2, 1), "f": slow * unit(3, 0, 2)}
    if shape == "generic":
        fixed, jumps["e"] = fixed + with_adjoint(full(random, size)), full(random, size)
    return shape, (fixed, unit(size, 1, 1), jumps)


def _frequencies(random: Generator) -> dict[str, np.ndarray]:
    return {"w": short(decades(random, -6, 2)) * np.linspace(-1, 1, one_of(random, (3, 41)))}


def _mean(read: Callable[[Member, dict[str, float]], Any]) -> Reading:
    return lambda members, at: sum(read(one, at) for one in members) / len(members)


def _mean_state(members: list[Member]) -> np.ndarray:
    return sum(one.state for one in members) / len(members)


def _trial(
    random: Generator,
    family: str,
    shape: str,
    model: Model,
    observables: Mapping[str, Reading],
    axes: dict[str, np.ndarray],
    spaces: dict[str, Any] | None = None,
    **operators: np.ndarray,
) -> Trial:
    """The model, swept in x or averaged over a few samples of it, beside those axes."""
    fixed, moved, jumps = model
    averaged = random.random() < 0.3
    x = short(decades(random, -3, 2)) * np.linspace(
        -1, 2, 4 if averaged else one_of(random, (4, 31))
    )
    axes = axes if averaged else {"x": x} | axes
    matrices = {"H": fixed, "V": moved} | {f"C_{name}": c for name, c in jumps.items()} | operators
    config = {
        "spaces": spaces or {"q": {"levels": len(fixed)}},
        "operators": {name: {"matrix": matrix} for name, matrix in matrices.items()},
        "hamiltonian": "H + x * V",
        "lindblad": {name: f"C_{name}" for name in jumps},
        "observables": {f"y{k}": text for k, text in enumerate(observables)},
        "tolerance": 1e-8,
    } | ({"sweep": axes} if axes else {})
    files = {"x.csv": "x\n" + "".join(f"{each!r}\n" for each in x.tolist())} if averaged else {}
    if averaged:
        config |= {
            "parameters": {"x": 0},
            "distribution": {"x": {"type": "samples", "file": "x.csv"}},
        }

    def right(points: np.ndarray) -> Right:
        places = coordinates(axes, points)
        listed = [{name: float(v[k]) for name, v in places.items()} for k in range(len(points))]

        def work() -> dict[str, list[Any]]:
            member = cache(lambda value: Member(fixed, moved, jumps, value))
            groups = [list(map(member, x.tolist() if averaged else [at["x"]])) for at in listed]
            return {
                f"y{k}": list(map(read, groups, listed))
                for k, read in enumerate(observables.values())
            }

        return readings.twice(work)

    return Trial(family, shape, config, remembered(right), 4, files)
