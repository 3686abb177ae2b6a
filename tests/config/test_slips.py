"""Each usual slip gets its line, a caret under it, and a remedy."""

import pytest
from config_shapes import CLEAN, marked, read

from steadysweep.errors import InputError

AXIS = "{from: -1, to: 1, points: 3}"
SLIPS = [
    ("hamiltonian:", "hamiltonain:", 7, "hamiltonain", "Did you mean 'hamiltonian'?"),
    ("from: -1", "start: -1", 15, "start", "Did you mean 'from'?"),
    ("to: 1, ", "", 15, "{", "needs the key 'to'"),
    ("to: 1", "to:1", 15, "to:1", "space after the colon"),
    ("détuning: -1.5e-3", "Gamma: 1", 6, "Gamma", "first on line 5"),
    ("2*3", "6 MHz", 5, "MHz", "2*pi*6"),
    ("2*3", "0,5", 5, ",", "0.5"),
    ("to: 1", "to: 1,5", 15, "1,5", "0.5"),
    (AXIS, "[0,5, 1,5]", 15, "0,5", "one number or two"),
    (AXIS, "[0,05]", 15, "0,05", "one number or two"),
    (AXIS, "-5:5:11", 15, "-5:5:11", "from: -5"),
    (AXIS, "[]", 15, "[", "empty list"),
    ("points: 3", "points: 3, scale: ln", 15, "ln", "'log'"),
    ("points: 3}", "points: 3", 15, "{", "not closed"),
    ("2*3", ".nan", 5, ".", "finite"),
    ("2*3", '"2*3', 5, '"', "quote"),
    ("Gamma: 2*3", "Gamma:2*3", 5, "2", "a colon and a space"),
    ("Gamma: 2*3", "Gamma = 6", 5, "=", "a colon and a space"),
    ("Gamma: 2*3", "Gamma:", 5, "", "has no value"),
    ("Gamma: 2*3", "2Gamma: 1", 5, "2Gamma", "start with a letter"),
    ("  Gamma", "\tGamma", 5, "\t", "Indent with spaces"),
    ("  détuning:", "\tdétuning:", 6, "\t", "Indent with spaces"),
    ("/2 * |g>", "/2 |g>", 9, "|g><e|", "'*' is missing"),
    ("-détuning * ", "", 8, "|e>", "in quotes"),
    ('"|g><e|"', "|g><e|", 11, "|g>", "in quotes"),
    ("rho(e, e)", "|1⟩⟨1|", 13, "|1⟩", "in quotes"),
    ("-détuning *", "- détuning *", 8, "-", "remove the space"),
    ("  - Omega", "    - Omega", 9, "-", "new item or subtract"),
    ("- -détuning", "-détuning", 8, "-", "a space after each dash"),
    ("excited:", "Gamma:", 13, "Gamma", "a parameter already, on line 5"),
    ("excited:", "Omega:", 13, "Omega", "an axis already"),
    ("[g, e]", "[g, g]", 3, "g", "twice"),
    ("[g, e]", "[g, e], spin: 1", 3, "{", "exactly one kind"),
    ("2*3", "!!python/object/apply:os.getcwd []", 5, "!", "only data"),
    ("2*3", "*rate", 5, "*", "no anchor"),
    ("2*3", "\x1b[31m", 5, "?", "U+001B"),
    ("sweep:", "units: {exited: Hz}\nsweep:", 14, "exited", "Did you mean 'excited'?"),
    ("sweep:", "perturbation: Omgea\nsweep:", 14, "Omgea", "'Omega'"),
    ("sweep:", "tolerance: 0\nsweep:", 14, "0", "between 0 and 1"),
    ("sweep:", "---\nsweep:", 15, "s", "second YAML document"),
    ("sweep:", "operators: {M: {matrix: [[1, 2], [3]]}}\nsweep:", 14, "[", "not square"),
    ("sweep:", "floquet: {frequency: 1}\noperators: {t: 1}\nsweep:", 15, "t", "the time"),
    ("sweep:", "distribution: {Omega: {type: gaussian, hwhm: 1}}\nsweep:", 14, "hwhm", "sigma"),
]


@pytest.mark.parametrize(("old", "new", "line", "underlined", "words"), SLIPS)
def test_slip(old, new, line, underlined, words):
    with pytest.raises(InputError) as caught:
        read(CLEAN.replace(old, new, 1))
    error = caught.value
    assert (error.at.source, error.at.line, marked(error.at)) == ("model.yaml", line, underlined)
    assert words in str(error) and error.remedy and "\x1b" not in str(error)


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"# nothing\n", "empty"), (b"\x89HDF\r\n\0\0\x81", "not a text"), (b"name: a", "no spaces")],
)
def test_files_that_are_no_config(data, words):
    with pytest.raises(InputError, match=words):
        read(data)


def test_what_only_looks_like_a_slip():
    text = CLEAN.replace(AXIS, "[1,2,30]").replace("excited:", "P(e) / total:")
    config = read(text.replace("  Gamma:", "  t: 1\n  Omega: 0\n  Gamma:"))
    assert [point.value for point in config.sweep["Omega"].values] == [1, 2, 30]
    assert list(config.observables) == ["P(e) / total"]
    assert list(config.parameters)[:2] == ["t", "Omega"]
