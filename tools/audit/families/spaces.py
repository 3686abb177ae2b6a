"""Fermions, identical emitters, few excitations, automatic Fock sizes and functions of operators.

The parameter x is positive, so that it may be a rate.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial, reduce
from itertools import combinations, pairwise
from operator import add
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import linalg

from tools.audit.families.pieces import decades, one_of, short
from tools.audit.reference.product import Product, Solved, Written, on_sites, states_within
from tools.audit.trial import Right, Trial, remembered

_SIGN = np.diag([1.0, -1.0])
_MARGIN = 5  # on the change between the reference's two runs


def fermions(random: Generator) -> Trial:
    """Modes in two spaces, with a spin between them."""
    count, paired = one_of(random, (2, 3, 4)), random.random() < 0.4
    sizes, places = [2] * (count + 1), [*range(count - 1), count]
    names = [f"c[{k}]" for k in range(count - 1)] + ["d"]
    c = [
        on_sites(f"destroy({name})", sizes, dict.fromkeys(places[:k], _SIGN) | {at: _ladder(2)})
        for k, (name, at) in enumerate(zip(names, places, strict=True))
    ]
    s = on_sites("sigmam(s)", sizes, {count - 1: _ladder(2).T})
    terms = [_coupling(random) * (b * a.dag) for a, b in combinations(c, 2)]
    terms += [_coupling(random) * (s * c[0].dag * c[-1]), _coupling(random) * s]
    terms += [_coupling(random) * (c[0] * c[-1])] * paired
    terms += [_size(random, -1, 1) * (c[0].dag * c[0] * c[-1].dag * c[-1])]
    jumps = {"fill": c[0].dag, "drain": c[-1] + _coupling(random) * c[0], "flip": s}
    how, hamiltonian, jumps = _with_parameter(random, terms, c[0].dag * c[0], jumps)
    model = Product(hamiltonian, {k: [jump] for k, jump in jumps.items()}, None, ("fill", "drain"))
    spaces = {"c": {"fermion": count - 1}, "s": {"spin": 0.5}, "d": {"fermion": 1}}
    shape = f"{count} modes{', paired' * paired}, {how}"
    return _trial(random, "fermions", shape, model, {"spaces": spaces}, c[-1], c[0].dag * c[-1])


def emitters(random: Generator) -> Trial:
    count, photons = one_of(random, ((2, 1), (3, 1), (4, 1), (5, 1), (2, 3), (3, 2)))
    sizes, driven = [2] * count + [photons], random.random() < 0.6
    own = [on_sites("sigmam(s)", sizes, {k: _ladder(2)}) for k in range(count)]
    together = Written("Jm(s)", _total(own).at)
    z = Written("Jz(s)", (0.5 * (together.dag * together + -1 * (together * together.dag))).at)
    a = on_sites("destroy(a)", sizes, {count: _ladder(photons)})
    terms = [_size(random, -2, 0) * (z * z)] + [_coupling(random) * together] * driven
    terms += [_coupling(random) * (together * a.dag)] * (photons > 1)
    mixed = _coupling(random) * driven
    jumps = {"pump": own[0].dag, "leak": a if photons > 1 else together}
    jumps |= {"decay": own[0] + mixed * (own[0].dag * own[0])}
    how, hamiltonian, jumps = _with_parameter(random, terms, z, jumps)

    def moved_to(jump: Written, k: int) -> Written:
        order = np.arange(np.prod(sizes)).reshape(sizes).swapaxes(0, k).ravel()
        return Written(jump.text, lambda x: jump.at(x)[np.ix_(order, order)])

    each = {name: [moved_to(jumps[name], k) for k in range(count)] for name in ("pump", "decay")}
    config = {
        "spaces": {"s": {"dicke": count}, "a": {"boson": photons}},
        "lindblad": {k: {"operator": jump.text, "each": k in each} for k, jump in jumps.items()},
    }
    shape = f"{count} emitters{', driven' * driven}{', a cavity' * (photons > 1)}, {how}"
    model = Product(hamiltonian, each | {"leak": [jumps["leak"]]})
    return _trial(random, "emitters", shape, model, config, together, z)


def excitations(random: Generator) -> Trial:
    """A chain of mixed spaces. Its products pass through states above the limit."""
    kinds = [
        ({"boson": 3}, "destroy", _ladder(3)),
        ({"levels": 2}, "destroy", _ladder(2)),
        ({"spin": 0.5}, "sigmam", _ladder(2)),
        ({"spin": 1}, "Jm", 2**0.5 * np.eye(3, k=1)),
    ]
    chosen = [one_of(random, kinds) for _ in range(random.integers(2, 5))]
    sizes, quanta = [len(matrix) for *_, matrix in chosen], int(random.integers(1, 4))
    b = [on_sites(f"{name}(q{k})", sizes, {k: m}) for k, (_, name, m) in enumerate(chosen)]
    terms = [_coupling(random) * (left * right.dag) for left, right in pairwise(b)]
    terms += [_coupling(random) * one_of(random, (b[0], b[0] * b[1], b[0] * b[1] * b[1].dag))]
    terms += [_size(random, -1, 1) * (each * each.dag) for each in b]
    jumps = {"pump": b[0].dag, "sink": b[-1], "hop": b[0] * b[1].dag, "loss": _total(b)}
    how, hamiltonian, jumps = _with_parameter(random, terms, b[0].dag * b[0], jumps)
    model = Product(hamiltonian, {k: [c] for k, c in jumps.items()}, states_within(sizes, quanta))
    config = {"spaces": {f"q{k}": s for k, (s, *_) in enumerate(chosen)}, "excitations": quanta}
    shape = f"{quanta} on {len(b)} sites, {how}"
    return _trial(random, "excitations", shape, model, config, b[-1], b[0] * b[-1].dag)


def automatic(random: Generator) -> Trial:
    """A Kerr cavity of a few photons, which may be bistable. The reference has 56 states."""
    a, shape = on_sites("destroy(a)", [56], {0: _ladder(56)}), one_of(random, ("one", "two"))
    kerr, n = _size(random, -0.8, 0), a.dag * a
    drive = (
        _size(random, -2, 0.2) * a
        if shape == "one"
        else short(kerr * _size(random, -1, 0.5)) * (a * a)
    )
    hamiltonian = kerr * (a.dag * n * a) + drive + drive.dag + n.times("(-x)", lambda x: -x)
    model = Product(hamiltonian, {"leak": [a], "heat": [_size(random, -3, -0.5) * a.dag]})
    config = {"spaces": {"a": {"boson": "auto"}}}
    return _trial(random, "automatic", f"a drive of {shape}", model, config, a, n * n, 0.5)


def functions(random: Generator) -> Trial:
    sizes = [2, one_of(random, (3, 3, 6))]
    s = on_sites("destroy(q)", sizes, {0: _ladder(2)})
    a = on_sites("destroy(a)", sizes, {1: _ladder(sizes[1])})
    place, x = _size(random, -1.5, 0) * (a + a.dag), on_sites("1", sizes, {}).times("x", float)

    def of(name: str, argument: Written) -> Written:
        function = getattr(linalg, name)
        return Written(f"{name}({argument.text})", lambda at: function(argument.at(at)))

    def displaced(text: str, alpha: Callable[[float], complex]) -> Written:
        half = a.dag.times("", alpha)
        return Written(f"displace(a, {text})", of("expm", half + -1 * half.dag).at)

    shapes = {
        "a flux": of("cosm", place + x),
        "a sine": of("sinm", x * place),
        "a recoil": of("expm", 1j * (x * place)),
        "a displacement": displaced("(0.3+0.4j) * x", lambda at: (0.3 + 0.4j) * at),
        "a turning displacement": displaced("0.3 + 1j * x", lambda at: 0.3 + 1j * at),
    }
    shape = one_of(random, list(shapes))
    drive = _coupling(random) * (shapes[shape] * s.dag)
    hamiltonian = drive + drive.dag + a.dag * a + _size(random, -1, 0.5) * (s.dag * s)
    kick = shapes[shape if sizes[1] == 3 else "a flux"]  # a jump's terms are the square of its own
    decay = _size(random, -1, 0) * (kick * s + 0.5 * s)
    model = Product(hamiltonian, {"decay": [decay], "cool": [_size(random, -2, 0) * a]})
    config = {"spaces": {"q": {"levels": 2}, "a": {"boson": sizes[1]}}}
    return _trial(random, "functions", shape, model, config, s, of("cosm", place), 0.3)


def _ladder(size: int) -> np.ndarray:
    return np.diag(np.sqrt(np.arange(1, size)), 1)


def _total(terms: Iterable[Written]) -> Written:
    return reduce(add, terms)


def _size(random: Generator, low: float, high: float) -> float:
    return short(decades(random, low, high))


def _coupling(random: Generator) -> complex:
    size = decades(random, -1.5, 0.5)
    return complex(short(size * random.normal()), short(size * random.normal()))


def _with_parameter(
    random: Generator, terms: list[Written], energy: Written, jumps: Mapping[str, Written]
) -> tuple[str, Written, dict[str, Written]]:
    """How x enters; the terms with their adjoints; and the jumps with their rates."""
    how, half = one_of(random, ("an energy", "a rate", "a phase")), _total(terms)
    rated = {name: _size(random, -1.5, 0.3) * jump for name, jump in jumps.items()}
    if how == "a rate":
        name = one_of(random, list(rated))
        rated[name] = rated[name].times("sqrt(x)", np.sqrt)
    elif how == "a phase":
        half += (_total(terms[-2:]) + energy).times("exp(1j*x)", lambda x: np.exp(1j * x))
    else:
        half += energy.times("x", float)
    return how, half + half.dag, rated


def _trial(
    random: Generator,
    family: str,
    shape: str,
    model: Product,
    config: dict[str, Any],
    emitted: Written,
    read: Written,
    reach: float = 1.0,
) -> Trial:
    """The model, swept in x up to 10^reach at most, or averaged over a few samples of x."""
    averaged, counted = random.random() < 0.25, one_of(random, list(model.jumps))
    number, w = emitted.dag * emitted, short(random.normal())
    top, points = decades(random, reach - 1, reach), 3 if averaged else one_of(random, (3, 30, 120))
    x = np.geomspace(top / one_of(random, (3, 100)), top, points)
    line = f"spectrum({emitted.dag.text}, {emitted.text}, {w})"
    optional: dict[str, Callable[[Solved], complex]] = {
        f"noise({counted})": lambda one: one.noise(counted),
        line: lambda one: one.spectrum(emitted.dag, emitted, w, bool(model.odd_jumps)),
    }
    if not averaged:
        optional[f"diff({number.text}, x)"] = lambda one: one.slope(number)
        optional["purity()"] = lambda one: complex(np.vdot(one.state, one.state))
    readings: dict[str, Callable[[Solved], complex]] = {
        number.text: lambda one: one.mean(number),
        read.text: lambda one: one.mean(read),
        f"current({counted})": lambda one: one.current(counted),
    } | {text: reading for text, reading in optional.items() if random.random() < 0.5}
    config = {
        "hamiltonian": model.hamiltonian.text,
        "lindblad": {name: group[0].text for name, group in model.jumps.items()},
        "observables": {f"y{k}": text for k, text in enumerate(readings)},
        "tolerance": 1e-8,
    } | config
    files = {"x.csv": "x\n" + "".join(f"{each!r}\n" for each in x.tolist())} if averaged else {}
    law = {"parameters": {"x": 1}, "distribution": {"x": {"type": "samples", "file": "x.csv"}}}

    def right(chosen: np.ndarray) -> Right:
        solved, found = cache(partial(Solved, model)), {}
        groups = [x.tolist() if averaged else [float(x[point])] for point in chosen]
        for k, reading in enumerate(readings.values()):
            plain, shaken = (
                np.mean([[reading(solved(at, shake)) for at in group] for group in groups], axis=1)
                for shake in (False, True)
            )
            found[f"y{k}"] = plain, _MARGIN * abs(shaken - plain) + 1e-14 * abs(plain)
        return found

    config |= law if averaged else {"sweep": {"x": x}}
    return Trial(family, shape, config, remembered(right), 3, files)
