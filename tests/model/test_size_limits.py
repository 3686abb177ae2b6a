"""A model past a limit is refused before it is built, and one below it costs linear work."""

import cProfile
import json
import pstats
import re
import subprocess
import sys

import pytest
from reference import atom

import steadysweep as ss
from steadysweep.assembly import build_model

# The caps on memory and processor time turn a refusal that comes too late into a failure.
CAPPED = """
import json, resource, sys, threadpoolctl
import steadysweep as ss
ss.solve
threadpoolctl.threadpool_limits(1)
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
for config in json.load(sys.stdin):
    used = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]))
    resource.setrlimit(resource.RLIMIT_CPU, (used + 3, resource.RLIM_INFINITY))
    try:
        ss.solve(config)
        print("accepted", flush=True)
    except ss.InputError as error:
        print(error.cause, flush=True)
"""
AXIS = {"from": 0, "to": 1, "points": 10_000}
PAST_A_LIMIT = {
    "loop": atom(hamiltonian="sum(|e><e| for i in range(10^12))"),
    "nested loops": atom(hamiltonian="sum(i*j*|e><e| for i in range(9999) for j in range(9999))"),
    "nested sums": atom(hamiltonian="sum(sum(j*|e><e| for j in range(9999)) for i in range(9999))"),
    "jumps": atom(lindblad=[{"operator": "|g><e|", "for": "i in range(10^9)"}]),
    "power": atom(hamiltonian="(|e><e|)^(10^9)"),
    "dimension": atom(spaces={"atom": {"boson": "10^9"}}),
    "levels": atom(spaces={"atom": {"levels": "10^9"}}),
    "spin": atom(spaces={"atom": {"spin": "10^9"}}),
    "copies": atom(spaces={"atom": {"spin": 0.5, "copies": "10^9"}}),
    "points": atom(sweep={"Delta": AXIS | {"points": "10^12"}}),
    "grid": atom(sweep={"Delta": AXIS, "Omega": AXIS, "gamma": AXIS}),
    "order": atom(floquet={"frequency": 1, "order": "10^6"}),
    "harmonic": atom(floquet={"frequency": 1}, observables={"x": "harmonic(|e><e|, 10^9)"}),
    "derivative": atom(observables={"x": "diff(|e><e|, Delta, 10^6)"}),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
def test_refusals_come_early():
    configs = json.dumps(list(PAST_A_LIMIT.values()))
    run = subprocess.run(
        [sys.executable, "-c", CAPPED], input=configs, capture_output=True, text=True
    )
    said = dict(zip(PAST_A_LIMIT, run.stdout.splitlines(), strict=False))
    assert list(said) == list(PAST_A_LIMIT), run.stderr
    assert {name: cause for name, cause in said.items() if "limit" not in cause} == {}


GROWING = {
    "terms": lambda n: atom(hamiltonian=[f"{k} * Omega * |g><e| + h.c." for k in range(n)]),
    "loop": lambda n: atom(hamiltonian=f"sum(cos(i*Delta) * |e><e| for i in range({n}))"),
    "jumps": lambda n: atom(lindblad=[f"sqrt(gamma + {k}) * |g><e|" for k in range(n)]),
    "observables": lambda n: atom(observables={f"x{k}": f"{k} + |e><e|" for k in range(n)}),
    "levels": lambda n: {
        "spaces": {"q": {"levels": n}},
        "hamiltonian": f"sum(Delta * |i><i+1| for i in range({n - 1})) + h.c.",
        "lindblad": [{"operator": "|i><i+1|", "for": f"i in range({n - 1})"}],
    },
}


@pytest.mark.parametrize("kind", GROWING)
def test_building_grows_linearly(kind):
    """Calls are counted, because times vary from run to run."""

    def calls(count):
        config = ss.load(GROWING[kind](count) | {"sweep": {"Delta": [0, 1]}})
        with cProfile.Profile() as profile:
            build_model(config, False, None, ())
        return pstats.Stats(profile).total_calls

    calls(100)  # imports and caches; at both sizes the operators are sparse
    assert calls(500) < 6 * calls(100)


def test_a_lindbladian_of_many_terms_is_refused_with_its_whole_size(monkeypatch):
    """The figure is what the build needs, and not the part of it that first passed the limit."""
    recoil = {
        "spaces": {"ion": {"levels": ["g", "e"]}, "motion": {"boson": 8}},
        "hamiltonian": ["number(motion)", "0.1 * |e><g| + h.c."],
        "lindblad": ["|g><e|", "displace(motion, 1j * eta) * |g><e|"],
        "sweep": {"eta": [0.1, 0.2]},
    }

    def build(megabytes):
        monkeypatch.setenv("STEADYSWEEP_MEMORY", f"{megabytes:.1f}MB")
        return build_model(ss.load(recoil), False, None, ())

    with pytest.raises(ss.InputError, match="one value for each run") as refusal:
        build(10)
    assert "displace" in refusal.value.at.text
    needed = float(re.search(r"would take ([\d.]+) MB", refusal.value.cause)[1])
    assert needed > 20
    build(1.2 * needed)
    with pytest.raises(ss.InputError, match="past the memory limit"):
        build(0.8 * needed)
