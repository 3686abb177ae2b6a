"""Baths of bosons, against QuTiP's Bloch-Redfield tensor, the Gibbs state and closed forms."""

import numpy as np
import pytest
import qutip
from redfield import Rabi, dissipator, power_spectrum, rabi

import steadysweep as ss
from steadysweep.errors import InputError, NoAnswerError

pytestmark = pytest.mark.filterwarnings("ignore:.*cut too low")
KINDS = [(True, True), (False, False), (True, False)]


@pytest.mark.parametrize("secular", KINDS)
@pytest.mark.parametrize("levels", [3, 7])  # by elimination, and by iteration
def test_rabi_model(secular, levels):
    sweep = {"bias": [0, 0.2], "g": [0.05, 0.9]}
    result = ss.solve(rabi(secular, levels, sweep=sweep), states=True)
    for (i, j), n in np.ndenumerate(result["n"]):
        expected = Rabi(secular, levels, bias=sweep["bias"][i], g=sweep["g"][j])
        assert n == pytest.approx(expected.n, rel=1e-9)
        assert result["flow"][i, j] == pytest.approx(expected.flow, rel=1e-9)
        assert result.states[i, j] == pytest.approx(expected.rho.full(), abs=1e-11)


@pytest.mark.parametrize("secular", KINDS)
def test_jumps_beside_baths(secular):
    pumped = rabi(secular, lindblad=["sqrt(pump) * sigmap(q)"], sweep={"pump": [0.003, 0.5]})
    assert ss.solve(pumped)["n"] == pytest.approx(
        [Rabi(secular, pump=p).n for p in (0.003, 0.5)], rel=1e-9
    )


@pytest.mark.parametrize("secular", [True, False])
def test_one_temperature_gives_the_gibbs_state_and_no_heat(secular):
    config = rabi((secular, secular), sweep={"T": [0.05, 0.4, 30]})
    config["baths"]["qubit"]["temperature"] = "T"
    result, h = ss.solve(config, states=True), Rabi(KINDS[0]).h
    for temperature, state in zip(result.axes["T"], result.states, strict=True):
        assert state == pytest.approx((-h / temperature).expm().unit("tr").full(), abs=1e-12)
    assert np.all(abs(result["flow"]) <= result.diagnostics.errors["flow"])
    assert result.diagnostics.errors["flow"].max() < 1e-13
    assert not any("flow" in warning for warning in result.diagnostics.warnings)


def test_a_temperature_sweep_diagonalizes_once(monkeypatch):
    eigh, sizes = np.linalg.eigh, []
    monkeypatch.setattr(np.linalg, "eigh", lambda h: sizes.append(len(h)) or eigh(h))
    result = ss.solve(rabi(KINDS[0], sweep={"kappa": [0.01, 0.02], "T": np.linspace(0, 0.45, 40)}))
    assert set(sizes) == {3}  # the draws of one Hamiltonian
    assert result["n"][1, -1] == pytest.approx(Rabi(KINDS[0]).n, rel=1e-9)


def qubit(bath, hamiltonian="e/2 * sigmaz(q)", **more):
    return {
        "spaces": {"q": {"spin": 0.5}},
        "hamiltonian": hamiltonian,
        "baths": {"b": {"operator": "sigmax(q)", "density": "0.1 * w", "temperature": 0.5, **bath}},
        "observables": {"up": "sigmap(q) * sigmam(q)"},
        "sweep": {"e": [1.0]},
        **more,
    }


@pytest.mark.parametrize(("secular", "spectators"), [(True, 1), (False, 1), (False, 4)])
def test_a_splitting_too_small_for_the_bath_still_turns_the_state(secular, spectators):
    """A pump along x, against the bath's dephasing: Bloch's equations give <y>."""
    config = qubit({"density": "1e-9 * w"}, "e/2 * sigmaz(q) + H")
    config |= {"sweep": {"e": [5e-14]}, "observables": {"y": "sigmay(q)"}}
    config["spaces"]["s"] = {"levels": spectators + 1}
    config["operators"] = {"H": "number(s) / " + str(spectators)}
    config["lindblad"] = ["sqrt(1e-9) * (sigmaz(q) - 1j * sigmay(q)) / 2", "0.01 * destroy(s)"]
    config["baths"]["b"]["secular"] = secular
    along, across = 1e-9, 1e-9 / 2 + 2 * 1e-9 * 0.5
    assert ss.solve(config)["y"] == pytest.approx(5e-14 / (across + 5e-14**2 / along), rel=0.01)


@pytest.mark.parametrize("secular", [True, False])
def test_a_tiny_population_keeps_its_digits(secular):
    result = ss.solve(qubit({"secular": secular}, sweep={"e": [100.0]}))
    assert result["up"] == pytest.approx(np.exp(-200), rel=1e-10, abs=0)


@pytest.mark.parametrize("secular", [True, False])
def test_through_a_level_crossing(secular):
    """A V system whose upper levels cross, where alone a secular bath keeps their coherence."""
    config = {
        "spaces": {"v": {"levels": 3}},
        "hamiltonian": "(1 + x) * |1><1| + (1 - x) * |2><2|",
        "baths": {
            "hot": {
                "operator": "|0><1| + 0.7 * |0><2| + h.c.",
                "density": "0.1 * w",
                "temperature": 2,
            },
            "cold": {
                "operator": "|0><1| - 0.4 * |0><2| + h.c.",
                "density": "0.1 * w",
                "temperature": 0.3,
            },
        },
        "observables": {"coherence": "rho(1, 2)", "upper": "rho(1, 1)"},
        "sweep": {"x": [-0.1, -1e-6, 0, 1e-17, 1e-6]},
    }
    for bath in config["baths"].values():
        bath["secular"] = secular
    result = ss.solve(config)
    for k, x in enumerate(result.axes["x"]):
        h = qutip.Qobj(np.diag([0, 1 + x, 1 - x]))
        generator = qutip.liouvillian(h)
        for weight, temperature in ((0.7, 2), (-0.4, 0.3)):
            a = qutip.Qobj([[0, 1, weight], [1, 0, 0], [weight, 0, 0]])
            generator += dissipator(h, a, power_spectrum(lambda w: 0.1, temperature), secular)
        rho = qutip.steadystate(generator)
        assert result["coherence"][k] == pytest.approx(rho[1, 2], abs=1e-11)
        assert result["upper"][k] == pytest.approx(rho[1, 1].real, rel=1e-9)
    assert abs(result["coherence"][2]) > 0.01


@pytest.mark.parametrize(
    ("density", "slope"),
    [
        ("0.1 * w", 0.1),
        ("1 / (1 + (w - 1)^2) - 1 / (1 + (w + 1)^2)", 1.0),
        ("w^3", 0),
        ("w^1.05", 0),
    ],
)
def test_dephasing_is_the_limit_at_zero_frequency(density, slope):
    config = qubit({"operator": "sigmaz(q)", "density": density}, lindblad="3 * sigmam(q)")
    result = ss.solve({**config, "observables": {"gap": "gap()"}})
    assert result["gap"] == pytest.approx(4.5 + 2 * 0.5 * slope, rel=1e-10)


@pytest.mark.parametrize("density", ["0.1", "sqrt(w)"])
def test_a_density_with_no_limit_serves_only_where_none_is_needed(density):
    assert ss.solve(qubit({"density": density}))["up"] == pytest.approx(1 / (1 + np.exp(2)))
    with pytest.raises(InputError, match="no finite limit at w = 0, e = 0"):
        ss.solve(qubit({"density": density}, sweep={"e": [1, 0]}))


def test_w_is_the_energy_in_a_density_but_not_in_a_parameter():
    config = qubit({"density": "strength * w"}, "w/2 * sigmaz(q)", sweep={"w": [2.0, 3.0]})
    config |= {"parameters": {"strength": "0.1 / w^2"}, "lindblad": "sigmap(q)"}
    w = np.array([2.0, 3.0])
    down, up = 0.1 / w / -np.expm1(-2 * w), 1 + 0.1 / w / np.expm1(2 * w)
    assert ss.solve(config)["up"] == pytest.approx(up / (up + down), rel=1e-10)


def two_qubits(secular, coupling, **more):
    return {
        "spaces": {"q": {"spin": 0.5, "copies": 2}},
        "operators": {"X": "sigmax(q[0]) + sigmax(q[1])"},
        "hamiltonian": f"(sigmaz(q[0]) + sigmaz(q[1])) / 2 + {coupling}",
        "baths": {
            "b": {"operator": "X", "density": "0.1 * w", "temperature": 1, "secular": secular}
        },
        "observables": {"z": "sigmaz(q[0])"},
        **more,
    }


@pytest.mark.parametrize("secular", [True, False])
@pytest.mark.parametrize(
    "coupling", ["0", "0.3 * X", "0.2 * X + 0.3 * sigmay(q[0]) * sigmay(q[1])"]
)
def test_a_dark_singlet_is_not_taken_for_the_gibbs_state(secular, coupling):
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(two_qubits(secular, coupling))


def test_the_iteration_sees_a_second_steady_state():
    config = two_qubits(False, "dag(a)*a + 0.3 * X * (a + dag(a))")
    config["spaces"]["c"], config["operators"]["a"] = {"boson": 3}, "destroy(c)"
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(config)


@pytest.mark.parametrize("secular", [True, False])
def test_initial_picks_the_triplets(secular):
    start = "(1 + sigmaz(q[0])) * (1 + sigmaz(q[1]))"
    result = ss.solve(two_qubits(secular, "0", initial=start))
    assert result["z"] == pytest.approx(-2 * np.sinh(1) / (1 + 2 * np.cosh(1)), rel=1e-9)


@pytest.mark.parametrize("asked", ["number(c)", "gap()", "spectrum(dag(a), a, 1)"])
def test_a_negative_population_is_warned_of(asked):
    config = rabi((False, False), sweep={"T": [0.0]}, lindblad="0.03 * sigmaz(q)")
    config["spaces"]["c"] = {"levels": 5}  # so that no check of a Fock space reads the state
    config["baths"]["line"] |= {"density": "0.5 * w", "operator": "a + dag(a) + 0.5 * dag(a)*a"}
    config["baths"]["qubit"]["temperature"] = 0
    with pytest.warns(UserWarning, match="negative population"):
        least = np.linalg.eigvalsh(ss.solve(config, states=True).states[0])[0]
    with pytest.warns(UserWarning, match=f"negative population, down to {least:.1e}"):
        ss.solve(config | {"observables": {"x": asked}})


def test_rates_that_were_not_asked_for_bring_no_warning():
    """A derivative steps to negative rates, and a law's tail reaches them."""
    config = qubit({"density": "0.01 * w", "temperature": 0.1}, parameters={"g": 0, "pump": 0})
    config["baths"]["hot"] = {"operator": "sigmax(q)", "density": "g * w", "temperature": 5}
    config["lindblad"] = [{"rate": "pump", "operator": "sigmap(q)"}]
    slopes = {name: f"diff(sigmap(q) * sigmam(q), {name[3:]})" for name in ("by_g", "by_pump")}
    assert not ss.solve(config | {"observables": slopes}).diagnostics.warnings
    law = {"g": {"type": "gaussian", "center": 0.02, "sigma": 0.0032}}
    assert not ss.average(config | {"distribution": law}).diagnostics.warnings


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (qubit({"operator": "sigmam(q)"}), "not Hermitian"),
        (
            qubit({"operator": "sigmax(q) + e * sigmam(q)"}, sweep={"e": [0, 1]}),
            "Hermitian at e = 1",
        ),
        (qubit({"operator": "2"}), "this is a number"),
        (qubit({"density": "-0.1"}), "is negative"),
        (
            qubit({"density": "w * (2 - w)"}, sweep={"e": [1, 1.5, 3, *[1] * 20]}),
            "negative at w = 3, e = 3",
        ),
        (qubit({"density": "sqrt(0.5 - w)"}), "not finite at w = 1"),
        (qubit({"temperature": "-e"}), "temperature is negative"),
        (qubit({"secular": "maybe"}), "'true' or 'false'"),
        (qubit({"mu": 1}), "chemical_potential"),
        (qubit({}, floquet={"frequency": 1}), "under `floquet`"),
        (qubit({}, spaces={"q": {"spin": 0.5}, "s": {"dicke": 3}}), "with a `dicke` space"),
        (qubit({}, lindblad={"b": "sigmam(q)"}), "both a bath and a jump"),
        (qubit({}, observables={"x": "current(b)"}), "takes no particles"),
        (qubit({}, observables={"x": "heat(c)"}), "name of a bath"),
        (qubit({}, observables={"x": "transfer(sigmaz(q), e, 1)"}), "cannot modulate 'e'"),
    ],
)
def test_refusals(config, words):
    with pytest.raises(InputError, match=words) as caught:
        ss.solve(config)
    assert caught.value.at is not None


def bad_cavity(size):
    """Its coherences are too slow for iteration, so they are eliminated all at once."""
    return {
        "spaces": {"q": {"spin": 0.5}, "c": {"boson": size}},
        "hamiltonian": ["0.3 * sigmaz(q) + number(c)", "0.2 * sigmap(q) * destroy(c) + h.c."],
        "lindblad": "2 * destroy(c)",
        "baths": {"b": {"operator": "sigmax(q)", "density": "0.1 * w", "temperature": 0.3}},
        "observables": {"n": "number(c)"},
    }


def test_a_state_that_does_not_fit_in_memory_is_refused_for_that(monkeypatch):
    monkeypatch.setenv("STEADYSWEEP_MEMORY", "100MB")
    with pytest.raises(InputError, match="past the memory limit of 100 MB"):
        ss.solve(bad_cavity(20))


@pytest.mark.filterwarnings("ignore:.*negative population")
def test_an_automatic_size_does_not_chase_one_that_does_not_fit(monkeypatch):
    monkeypatch.setenv("STEADYSWEEP_MEMORY", "100MB")
    result = ss.solve(bad_cavity("auto"))
    assert result.diagnostics.details["fock_size_c"] <= 8
    assert result["n"] == pytest.approx(ss.solve(bad_cavity(10))["n"], rel=1e-8)


def test_a_slope_where_secular_frequencies_meet_says_so():
    ladder = {
        "spaces": {"s": {"spin": 1}},
        "parameters": {"u": 0},
        "hamiltonian": "Jz(s) + u * Jz(s)^2",
        "baths": {"b": {"operator": "Jx(s)", "density": "w", "temperature": 1, "secular": True}},
        "observables": {"x": "diff(spectrum(Jp(s), Jm(s), 1), u)"},
    }
    with pytest.raises(NoAnswerError, match="two Bohr frequencies meet"):
        ss.solve(ladder)
