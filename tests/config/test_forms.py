"""Files as editors, word processors and other programs write them."""

import json
import os
import unicodedata

import numpy as np
import pytest
import scipy.sparse
import yaml
from config_shapes import CLEAN, marked, read, shape

from steadysweep.config import load, load_bytes, restore, walk
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError

AS_DICT = yaml.safe_load(CLEAN) | {"parameters": {"Gamma": "2*3", "détuning": -1.5e-3}}
FORMS = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "ctrl-z": CLEAN + "\x1a",
    "non-breaking spaces": CLEAN.replace(" ", "\xa0"),
    "zero-width spaces": CLEAN.replace("Gamma", "Gam\u200bma"),
    "trailing tabs": CLEAN.replace("\n", "\t \t\n\t\n\t# note\n"),
    "inner tabs": CLEAN.replace(": ", ":\t").replace("- ", "-\t"),
    "minus": CLEAN.replace("-", "−"),
    "en dash in cp1252": CLEAN.replace("-", "–").encode("cp1252"),
    "times": CLEAN.replace("*", "×"),
    "double quotes": CLEAN.replace('"|g><e|"', "“|g><e|”"),
    "single quotes": CLEAN.replace('"|g><e|"', "‘|g><e|’"),
    "angle brackets": CLEAN.replace("><", "⟩⟨"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "half decomposed": CLEAN.replace("-détuning", "-de\u0301tuning"),
    "fenced": f"```yaml\n{CLEAN}```\n",
    "document marks": f"---\n{CLEAN}---\n",
    "anchors": "x-ends: &ends {from: -1, to: 7}\nx-rate: &rate Gamma\n"
    + CLEAN.replace("from: -1,", "<<: *ends,").replace("rate: Gamma", "rate: *rate"),
    "json": json.dumps(AS_DICT),
    "compact json": json.dumps(AS_DICT, separators=(",", ":"), ensure_ascii=False),
    "json with tabs": json.dumps({"$schema": "schema.json"} | AS_DICT, indent="\t"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(form):
    assert shape(read(FORMS[form])) == shape(read(CLEAN))


def test_what_the_clean_file_says():
    config = read(CLEAN)
    assert (config.name, config.description, config.tolerance) == ("model", "Résonance", 1e-8)
    assert config.spaces["atom"].labels == ("g", "e")
    assert config.parameters["détuning"].value == -0.0015
    assert shape(config.sweep["Omega"]) == ("Range", *[("Number", n) for n in (-1, 1, 3)], False)
    (jump,) = config.lindblad
    assert (jump.rate.name, jump.operator.ket.text, jump.operator.bra.text) == ("Gamma", "g", "e")


def test_words_and_numbers_stay_as_typed():
    config = read(
        "spaces: {s: {levels: [off, no, null, 01, −1]}}\nparameters: {lambda: 010, y: 1e3}"
    )
    assert config.spaces["s"].labels == ("off", "no", "null", "01", "-1")
    assert [value.value for value in config.parameters.values()] == [10, 1000]


def test_ligatures_from_a_pdf():
    assert read(CLEAN + "ﬂoquet: {frequency: oﬀset}").floquet.frequency.name == "offset"


def test_json_escapes_beyond_the_basic_plane():
    assert read(json.dumps(AS_DICT | {"description": "𝛀"})).description == "𝛀"


def test_commas_and_indices_need_no_quotes_between_brackets():
    start = "spaces: {q: {spin: 1/2, copies: 3}}\nlindblad: "
    bare = read(start + "[{for: i in range(1, 3), operator: sigmam(q[i])}, q[0].|0><1|]")
    quoted = read(start + '[{for: "i in range(1, 3)", operator: "sigmam(q[i])"}, "q[0].|0><1|"]')
    assert shape(bare) == shape(quoted)
    assert [bound.value for bound in bare.lindblad[0].loops[0].bounds] == [1, 3]


@pytest.mark.parametrize(
    ("text", "names"),
    [("a", [None]), ("{rate: 1, operator: a}", [None]), ("{u: a, v: {operator: a}}", ["u", "v"])],
)
def test_forms_of_jumps(text, names):
    jumps = read(f"spaces: {{q: {{spin: 1}}}}\nlindblad: {text}").lindblad
    assert [(jump.name, jump.operator.name) for jump in jumps] == [(name, "a") for name in names]


@pytest.mark.parametrize(
    "value",
    [
        "alpha +\n    beta *\n\n      gamma",
        '"alpha +\n    beta \\\n    *\\t\\u0394 * gamma"',
        "'|e''><e| * alpha +\n  beta*gamma'",
        "|  # a note\n  alpha +\n    beta\n  * gamma\n",
        ">-\n  alpha + beta\n  * gamma",
    ],
)
def test_columns_in_values_that_span_lines(value):
    (tree,) = read(f"spaces: {{q: {{spin: 1}}}}\nhamiltonian: {value}").hamiltonian
    names = [node for node in walk(tree) if isinstance(node, syntax.Name) and len(node.name) > 1]
    assert [marked(node.at) for node in names] == ["alpha", "beta", "gamma"]


def test_files_are_found_beside_the_config_and_kept(tmp_path):
    folder = tmp_path / "мои данные 測定"
    (folder / "sub").mkdir(parents=True)
    table = folder / "sub" / unicodedata.normalize("NFD", "é 1.csv")
    table.write_text("a;OMEGA\nx;0,5\ny;2\n")
    (folder / "m.npy").write_bytes(b"left for the model to parse")
    text = CLEAN.replace("{from: -1, to: 1, points: 3}", r"{file: sub\é 1.csv}")
    (folder / "scan.v2.yaml").write_text(text + "operators: {M: {file: m.npy}}", encoding="utf-8")
    config = load(folder / "scan.v2.yaml")
    assert (config.name, config.sweep["Omega"].values) == ("scan.v2", (0.5, 2))
    assert config.files[config.operators["M"].file] == b"left for the model to parse"
    table.unlink()
    assert restore(config.source) == config


def test_standard_input_keeps_its_name():
    assert restore(load_bytes(CLEAN.encode()).source).name == "stdin"


@pytest.mark.parametrize(
    ("make", "words"),
    [(os.mkfifo, "not a regular file"), (os.mkdir, "not a regular file"), (str, "no file")],
)
def test_only_regular_files_are_read(tmp_path, make, words):
    make(tmp_path / "m.npy")
    with pytest.raises(InputError, match=words) as caught:
        read(CLEAN + "operators: {M: {file: m.npy}}", tmp_path)
    assert marked(caught.value.at) == "m.npy"


def test_a_dict_reads_as_its_file():
    assert shape(load(AS_DICT | {"name": "model"})) == shape(read(CLEAN))


def test_numpy_values_in_a_dict():
    config = load(
        {
            "spaces": {"q": {"levels": np.int64(2)}},
            "operators": {"M": {"matrix": np.array([[0, 1 - 0.1j], [1 / 3, 2]])}},
            "parameters": {"x": np.float32(0.5)},
            "sweep": {"short": np.linspace(0, 1, 4), "long": np.geomspace(1e-9, 1e9, 5_000)},
        }
    )
    assert config.spaces["q"].size.value == 2 and config.parameters["x"].value == 0.5
    (_, entry), (third, _) = config.operators["M"].rows
    assert (marked(entry.at), third.value) == ("1.0-0.1*1j", 1 / 3)
    assert [point.value for point in config.sweep["short"].values] == [0, 1 / 3, 2 / 3, 1]
    assert config.sweep["long"].values == tuple(np.geomspace(1e-9, 1e9, 5_000))
    assert restore(config.source) == config


@pytest.mark.parametrize("sparse", [False, True])
def test_large_matrices_in_a_dict_become_files(tmp_path, sparse):
    matrix = np.diag(np.arange(50) * 1j, 1)
    given = scipy.sparse.coo_array(matrix) if sparse else matrix
    config = load({"spaces": {"q": {"boson": 51}}, "operators": {"M": {"matrix": given}}})
    path = tmp_path / config.operators["M"].file
    path.write_bytes(config.files[path.name])
    assert np.array_equal(
        scipy.sparse.load_npz(path).toarray() if sparse else np.load(path), matrix
    )


@pytest.mark.parametrize("value", [float("nan"), True, object(), 10**400, "\ud800"])
def test_values_that_a_dict_cannot_hold(value):
    with pytest.raises(InputError):
        load(AS_DICT | {"parameters": {"x": value}})
