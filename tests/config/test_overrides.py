import pytest
from config_shapes import CLEAN, marked, read, shape

from steadysweep.config import override, require_complete, restore
from steadysweep.errors import InputError

TWO_AXES = CLEAN + "  Gamma: [1, 2]\n"
GAUSSIAN = CLEAN + "distribution: {détuning: {type: gaussian, sigma: 2, center: 1}}\n"
TWO_LAWS = GAUSSIAN.replace("1}}", "1}, Gamma: {type: uniform, from: 1, to: 2}}")


def laws(config):
    return {
        name: (law.kind, {key: value.value for key, value in law.fields.items()})
        for name, law in config.distribution.items()
    }


def test_set_fixes_an_axis():
    config = override(read(TWO_AXES), set={"Omega": 0.1 + 0.2, "de\u0301tuning": "2*pi"})
    assert list(config.sweep) == ["Gamma"]
    assert config.parameters["Omega"].value == 0.1 + 0.2
    at = config.parameters["détuning"].at
    assert (at.source, marked(at)) == ("--set", "2*pi")
    assert restore(config.source) == config


def test_sweep_replaces_in_place_or_adds_last():
    config = override(read(TWO_AXES), sweep={"détuning": "-pi:pi:5", "Omega": "1e-3:1:4:log"})
    assert list(config.sweep) == ["Omega", "Gamma", "détuning"]
    assert shape(config.sweep["Omega"]) == ("Range", *[("Number", n) for n in (1e-3, 1, 4)], True)
    assert marked(config.sweep["détuning"].start.at) == "-pi"


def test_later_overrides_win():
    swept = override(read(CLEAN), sweep={"Gamma": "1:2:3"}, tolerance=1e-6)
    fixed = override(swept, set={"Gamma": 4})
    assert (list(fixed.sweep), fixed.tolerance) == (["Omega"], 1e-6)
    assert override(fixed, sweep={"Gamma": "1:2:7"}).sweep["Gamma"].points.value == 7


def test_a_template_can_leave_a_name_to_the_command_line():
    template = read(CLEAN.replace("  Gamma: 2*3\n", ""))
    assert override(template, set={"Gamma": 2}).parameters["Gamma"].value == 2


def test_an_averaged_parameter_needs_no_value():
    config = read(GAUSSIAN.replace("  détuning: -1.5e-3\n", "") + "units: {détuning: MHz}")
    assert laws(config) == {"détuning": ("gaussian", {"sigma": 2, "center": 1})}


@pytest.mark.parametrize(
    ("text", "flags", "name", "kind", "values"),
    [
        (GAUSSIAN, {"sigma": "3"}, "détuning", "gaussian", {"sigma": 3, "center": 1}),
        (GAUSSIAN, {"dist": "voigt"}, "détuning", "voigt", {"sigma": 2, "center": 1}),
        (GAUSSIAN, {"dist": "Lorentzian"}, "détuning", "lorentzian", {"center": 1}),
        (GAUSSIAN, {"dist": "laplace"}, "détuning", "laplace", {}),
        (GAUSSIAN, {"over": "Gamma"}, "Gamma", "gaussian", {"sigma": 2, "center": 1}),
        (CLEAN, {"sigma": "3"}, "Omega", "gaussian", {"sigma": 3}),
        (TWO_AXES + "perturbation: Gamma", {"hwhm": "3"}, "Gamma", "lorentzian", {"hwhm": 3}),
    ],
)
def test_each_flag_replaces_its_own_field(text, flags, name, kind, values):
    assert laws(override(read(text), distribution=flags)) == {name: (kind, values)}


def test_over_picks_one_of_several_laws():
    config = override(read(TWO_LAWS), distribution={"over": "détuning", "center": "0"})
    assert laws(config) == {
        "détuning": ("gaussian", {"sigma": 2, "center": 0}),
        "Gamma": ("uniform", {"from": 1, "to": 2}),
    }


def test_a_new_type_drops_an_earlier_flag():
    first = override(read(CLEAN), distribution={"sigma": "3", "center": "1"})
    second = override(first, distribution={"dist": "lorentzian", "hwhm": "4"})
    assert laws(second) == {"Omega": ("lorentzian", {"center": 1, "hwhm": 4})}


def test_a_missing_width_matters_only_to_an_average():
    config = read(GAUSSIAN.replace("sigma: 2, ", ""))
    with pytest.raises(InputError, match="--sigma"):
        require_complete(config.distribution["détuning"], "détuning")
    completed = override(config, distribution={"sigma": "1"})
    require_complete(completed.distribution["détuning"], "détuning")


@pytest.mark.parametrize(
    ("text", "change", "words"),
    [
        (CLEAN, {"set": {"Gama": 1}}, "Did you mean the parameter 'Gamma'"),
        (CLEAN, {"set": {"excited": 1}}, "no parameter"),
        (CLEAN, {"set": {"Gamma": "5 MHz"}}, "--set:1:9"),
        (CLEAN, {"set": {"Gamma": float("inf")}}, "finite"),
        (CLEAN, {"sweep": {"Omgea": "0:1:2"}}, "'Omega'"),
        (CLEAN, {"sweep": {"Omega": "0:1"}}, "FROM:TO:POINTS"),
        (CLEAN, {"sweep": {"Omega": "0::1:2"}}, "FROM:TO:POINTS"),
        (CLEAN, {"sweep": {"Omega": "0:1:2"}, "set": {"Omega": 1}}, "not both"),
        (CLEAN, {"tolerance": float("nan")}, "between 0 and 1"),
        (CLEAN, {"distribution": {"width": "1"}}, "sigma"),
        (TWO_AXES, {"distribution": {"sigma": "1"}}, "Add --over"),
        (TWO_LAWS, {"distribution": {"sigma": "1"}}, "Add --over"),
        (GAUSSIAN, {"distribution": {"hwhm": "1"}}, "--hwhm does not apply"),
    ],
)
def test_refusals(text, change, words):
    with pytest.raises(InputError, match=words):
        override(read(text), **change)
