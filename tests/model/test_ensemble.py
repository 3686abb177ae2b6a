"""Averages over more random variables than the Lindbladian can tell apart."""

import numpy as np
import pytest
from reference import ENGINES, assert_promised, atom, excited, periodic_state
from scipy import special

import steadysweep as ss
from steadysweep.api.studies import resolve
from steadysweep.assembly import build_model

pytestmark = pytest.mark.filterwarnings("error")
DETUNINGS = np.linspace(-3, 4, 8)
STEP = 1e-30j  # a complex step differentiates without rounding


def law(kind, **fields):
    return {"type": kind, **fields}


def integrals(config):
    return len(build_model(resolve(config)[0], True).spreads)


def line(detuning, sigma, hwhm=0, Omega=0.8, gamma=1):
    """`excited`, averaged over a Voigt law of the detuning."""
    own = (gamma**2 + 2 * Omega**2) ** 0.5 / 2
    return Omega**2 / 4 * np.pi / own * special.voigt_profile(detuning, sigma, own + hwhm)


def one_atom(shift, distribution, **keys):
    hamiltonian = [f"({shift} - Delta) * |e><e|", "Omega / 2 * |g><e| + h.c."]
    parameters = dict.fromkeys(distribution, 0) | keys.pop("parameters", {})
    keys = {"sweep": {"Delta": DETUNINGS}} | keys
    return atom(hamiltonian=hamiltonian, distribution=distribution, parameters=parameters, **keys)


@pytest.mark.parametrize("engine", ENGINES)
def test_gaussians_and_lorentzians_add_up_to_one_voigt_law(engine):
    laws = {
        "a": law("gaussian", sigma=0.7, center=0.2),
        "b": law("lorentzian", hwhm=0.3, center=-1),
        "c": law("voigt", sigma=0.4, hwhm=0.1),
        "d": law("lorentzian", hwhm=0.2),
    }
    config = one_atom("2*a - 3*b + c + d/2", laws)
    exact = line(DETUNINGS - 3.4, np.hypot(1.4, 0.4), 0.9 + 0.1 + 0.1)
    assert integrals(config) == 1
    assert_promised(ss.average(config, engine=engine)["excited"], exact)


@pytest.mark.parametrize(("kind", "width"), [("gaussian", "sigma"), ("lorentzian", "hwhm")])
def test_a_sum_whose_factor_width_and_centre_are_swept(kind, width):
    laws = {"a": law(kind, **{width: "w"}), "b": law(kind, **{width: 0.5})}
    k, w, a = np.array([-2.0, 0, 1]), np.array([0, 0.3]), np.array([0, 0.4])
    config = one_atom("k*a + b", laws, sweep={"k": k, "w": w, "a": a})
    k, w, a = np.ix_(k, w, a)
    widths = (np.hypot(k * w, 0.5), 0) if kind == "gaussian" else (0, abs(k) * w + 0.5)
    assert integrals(config) == 1
    assert_promised(ss.average(config)["excited"], line(0.3 - k * a, *widths))


def test_a_derivative_where_the_merged_width_has_a_kink():
    laws = {"a": law("gaussian", sigma=1, center=1), "b": law("gaussian", sigma=0.5)}
    observables = {"slope": "diff(|e><e|, k)"}
    config = one_atom("k*a + 2*k*b + w*b", laws, observables=observables)
    config["sweep"] = {"k": [0.0], "w": [0.0]}
    assert_promised(ss.average(config)["slope"], excited(0.3 - STEP).imag / STEP.imag)


def two_atoms(first="0.3*x + 0.4*z", second="-0.2*x + 0.5*y + 0.1*z", **keys):
    """Each has its own Doppler shift, so that their joint state is a product of closed forms."""
    parameters = {"x": 0, "y": 0, "z": 0, "Delta": 0.3, "Omega": 0.8, "gamma": 1, "s": 1}
    return {
        "spaces": {"a": {"levels": ["g", "e"]}, "b": {"levels": ["l", "u"]}},
        "parameters": parameters | keys.pop("parameters", {}),
        "hamiltonian": [
            f"({first}) * |e><e| + ({second} - Delta) * |u><u|",
            "Omega / 2 * (|g><e| + |l><u|) + h.c.",
        ],
        "lindblad": ["sqrt(gamma) * |g><e|", "sqrt(gamma) * |l><u|"],
        "distribution": {
            "x": law("gaussian", sigma="0.8 * s", center=0.5),
            "y": law("gaussian", sigma="0.6 * s"),
            "z": law("gaussian", sigma="0.5 * s", center=-1),
        },
        "observables": {"first": "|e><e|", "second": "|u><u|", "both": "|e><e| * |u><u|"},
        "sweep": {"Delta": DETUNINGS},
    } | keys


def mean_in_space(member, sigmas=(0.8, 0.6, 0.5)):
    """Of member(x, y, z), on a Gauss-Hermite grid in all three."""
    nodes, weights = special.roots_hermitenorm(36)
    x, y, z = np.ix_(*(c + s * nodes for c, s in zip((0.5, 0, -1), sigmas, strict=True)))
    weights = weights / weights.sum()
    return np.broadcast_to(member(x, y, z), (36,) * 3) @ weights @ weights @ weights


def both(x, y, z, Delta=0.3):
    return excited(0.3 * x + 0.4 * z) * excited(-0.2 * x + 0.5 * y + 0.1 * z - Delta)


@pytest.mark.parametrize(
    ("detunings", "keys"),
    [(DETUNINGS, {}), (DETUNINGS[:2], {}), (DETUNINGS[:2], {"perturbation": "z"})],
)
def test_three_gaussians_in_two_combinations(detunings, keys):
    config = two_atoms(sweep={"Delta": detunings}, **keys)
    exact = [mean_in_space(lambda *v, d=d: both(*v, d)) for d in detunings]
    assert integrals(config) == 2
    assert_promised(ss.average(config)["both"], exact)


def test_two_gaussians_turned_towards_the_swept_detuning():
    config = two_atoms("0.3*x + 0.1*y", "-0.2*x + 0.5*y")

    def member(x, y, z, d):
        return excited(0.3 * x + 0.1 * y) * excited(-0.2 * x + 0.5 * y - d)

    exact = [mean_in_space(lambda *v, d=d: member(*v, d)) for d in DETUNINGS]
    assert_promised(ss.average(config)["both"], exact)


def test_one_temperature_for_all_and_the_derivative_in_it():
    config = two_atoms(parameters={"s": "sqrt(T)"}, sweep={"T": [0.2, 1.0]})
    config["observables"]["slope"] = "diff(both, T)"
    result, sigmas = ss.average(config), np.array([0.8, 0.6, 0.5])
    exact = np.array([mean_in_space(both, sigmas * (T + STEP) ** 0.5) for T in (0.2, 1.0)])
    assert integrals(config) == 2
    assert_promised(result["both"], exact.real)
    assert_promised(result["slope"], exact.imag / STEP.imag)


def test_one_width_swept_by_itself():
    config = two_atoms(sweep={"w": [0.0, 0.9]})
    config["distribution"]["y"]["sigma"] = "w"
    config["observables"]["slope"] = "diff(both, w)"
    result = ss.average(config)
    exact = np.array([mean_in_space(both, (0.8, w + STEP, 0.5)) for w in (0.0, 0.9)])
    assert integrals(config) == 2
    assert_promised(result["both"], exact.real)
    assert_promised(result["slope"], exact.imag / STEP.imag)


def test_the_angle_between_the_beams_swept_from_zero():
    angles = np.array([0.0, 0.02, 1.0])
    second = "cos(angle) * (0.3*x + 0.4*z) + sin(angle) * 0.5*y"
    config = two_atoms(second=second, sweep={"angle": angles})

    def member(x, y, z, angle):
        first = 0.3 * x + 0.4 * z
        return excited(first) * excited(np.cos(angle) * first + np.sin(angle) * 0.5 * y - 0.3)

    assert integrals(config) == 2
    exact = [mean_in_space(lambda *v, angle=angle: member(*v, angle)) for angle in angles]
    assert_promised(ss.average(config)["both"], exact)


@pytest.mark.parametrize("points", [2, 8])
@pytest.mark.parametrize("gamma", [1e-2, 1e-5])
def test_narrow_lines(gamma, points):
    detunings = np.linspace(-0.5, 0.4, points)
    config = two_atoms(parameters={"gamma": gamma, "Omega": gamma}, sweep={"Delta": detunings})
    result, narrow = ss.average(config), {"Omega": gamma, "gamma": gamma}
    assert_promised(result["first"], line(0.25, np.hypot(0.24, 0.2), **narrow))
    assert_promised(
        result["second"], line(detunings + 0.2, np.linalg.norm([0.16, 0.3, 0.05]), **narrow)
    )


def test_a_faint_third_combination_is_kept():
    config = two_atoms()
    config["hamiltonian"].append("1e-12 * z * |g><e| + h.c.")
    assert integrals(config) == 3


@pytest.mark.parametrize("named", ["a * |e><e|", "speed * |e><e|", "flux"])
def test_an_observable_that_names_a_variable_keeps_it_apart(named):
    laws = {name: law("gaussian", sigma=s) for name, s in zip("abc", (0.3, 0.2, 0.4), strict=True)}
    keys = {"parameters": {"speed": "a"}, "operators": {"flux": "speed * |e><e|"}}
    config = one_atom("a + b - c", laws, observables={"found": named}, sweep={}, **keys)
    exact = mean_in_space(
        lambda x, y, z: (x - 0.5) * excited(x - 0.5 + y - (z + 1) - 0.3), (0.3, 0.2, 0.4)
    )
    assert integrals(config) == 2
    assert_promised(ss.average(config)["found"], exact)


def test_a_guard_still_sees_its_variable():
    laws = {"a": law("gaussian", sigma=1, center=1), "b": law("gaussian", sigma=1, center=1)}
    config = one_atom("0", laws, lindblad=[{"rate": "a + b", "operator": "|g><e|"}])
    with pytest.raises(ss.InputError, match="a rate is negative.*'a'"):
        ss.average(config)


def test_a_sum_under_a_periodic_drive():
    laws = {"a": law("gaussian", sigma=0.03), "b": law("gaussian", sigma=0.02)}
    drive = {"floquet": {"frequency": 2, "order": 10}, "sweep": {}}
    config = one_atom("a - 2*b + 0.6*cos(2*t)", laws, **drive)

    def member(shift):
        def model_at(t):
            detuning = shift - 0.3 + 0.6 * np.cos(2 * t)
            return np.array([[0, 0.4], [0.4, detuning]]), [np.array([[0.0, 1], [0, 0]])]

        return periodic_state(model_at, 2)[:, 1, 1].real.mean()

    nodes, weights = special.roots_hermitenorm(6)
    assert integrals(config) == 1
    exact = np.average([member(0.05 * node) for node in nodes], weights=weights)
    assert_promised(ss.average(config)["excited"], exact)


def test_a_fit_of_the_temperature_and_a_wavenumber():
    laws = {name: law("gaussian", sigma="sqrt(T)") for name in "xyz"}
    config = one_atom("k * (0.6*x + 0.8*z)", laws, parameters={"T": 1, "k": 1.5})
    data = {"Delta": DETUNINGS, "excited": line(DETUNINGS, 1.5 * 0.7**0.5)}
    assert ss.fit(config, data, "T", average=True).values["T"] == pytest.approx(0.7, rel=1e-6)
    assert ss.fit(config, data, "k", average=True).values["k"] == pytest.approx(
        1.5 * 0.7**0.5, rel=1e-6
    )


@pytest.mark.parametrize("middle", [0.0, 1e-4, 0.37])
def test_an_integral_over_a_smeared_line_that_is_still_narrow(middle):
    narrow = {"parameters": {"gamma": 1e-6, "Omega": 1e-6}, "sweep": {"Delta": [-9, middle, 9]}}
    observables = {"area": "integral(|e><e|, Delta)"}
    config = one_atom("a", {"a": law("gaussian", sigma=1e-4)}, observables=observables, **narrow)
    own = 3**0.5 / 2 * 1e-6
    assert_promised(ss.average(config)["area"][-1], 1e-12 / 2 / own * np.arctan(9 / own))
