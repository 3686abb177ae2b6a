"""Matrix Market files as programs and people write them: read whole, or refused with the line."""

import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

import steadysweep as ss
from steadysweep.errors import Position
from steadysweep.model.hilbert.matrix_files import read_matrix


def file_of(kind, *lines):
    return "\n".join([f"%%MatrixMarket matrix {kind}", *lines, ""])


def read(text, size=2):
    data = text if isinstance(text, bytes) else text.encode()
    return sparse.csr_array(read_matrix("m.mtx", data, size, Position("c.yaml"))).toarray()


def test_a_drive_with_fortran_exponents_gives_the_two_level_line(tmp_path):
    path = tmp_path / "drive.mtx"
    path.write_text(file_of("array real symmetric", "2 2", "0.0D+00", "0.25D+00", "-1.5D-01"))
    config = {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "operators": {"H": {"file": path}},
        "hamiltonian": "H",
        "lindblad": ["|g><e|"],
        "observables": {"excited": "rho(e, e)"},
    }
    assert ss.solve(config)["excited"] == pytest.approx(0.5**2 / (4 * 0.15**2 + 1 + 2 * 0.5**2))


@pytest.mark.parametrize(
    ("written", "value"),
    [
        *((text, 0.5) for text in ("5.0D-01", "5d-1", "0.05Q+01", "+.5", "5.E-1", "5.0-001")),
        *((text, 0.5) for text in ("0.5 % half", "0.5 # half", "0.5;", "0.5,", "0.5 0.0")),
        ("1.0-100", 1e-100),
        ("-0.25+101", -0.25e101),
        ("\u22122.5e\u22121", -0.25),
    ],
)
def test_a_number_is_read_whole(written, value):
    text = file_of("coordinate real general", "2 2 2", "2 2 3", f"1 2 {written}")
    assert read(text).tolist() == [[0, value], [0, 3]]


@pytest.mark.parametrize(
    "written",
    ["0,5", "1/2", "0.5x", "0.5 MHz", "1.2.3", "5e", "1_0", "0x10", "2*0.5", "1+2j", "1-2", "nan"]
    + ["1e999", "0.5 0.25", "", "1 000.5", "*****"],
)
def test_anything_else_is_refused_with_its_line(written):
    text = file_of("coordinate real general", "% a comment", "2 2 2", "2 2 3", "", f"1 2 {written}")
    with pytest.raises(ss.InputError, match="m.mtx': line 6 "):
        read(text)


@pytest.mark.parametrize(
    ("kind", "lines", "matrix"),
    [
        ("coordinate real general", "2 2 0", [[0, 0], [0, 0]]),
        ("coordinate real symmetric", "2 2 0/% none", [[0, 0], [0, 0]]),
        ("coordinate pattern symmetric", "2 2 1/2 1", [[0, 1], [1, 0]]),
        ("coordinate integer general", "2 2 1/1.0 2.0 1e2", [[0, 100], [0, 0]]),
        ("coordinate real symmetric", "2 2 2/1 2 3/2 2 4", [[0, 3], [3, 4]]),
        ("coordinate real symmetric", "2 2 3/1 2 3/2 1 3/2 2 4", [[0, 3], [3, 4]]),
        ("coordinate real skew-symmetric", "2 2 3/1 2 -3/2 1 3/1 1 0", [[0, -3], [3, 0]]),
        ("coordinate complex hermitian", "2 2 2/1 2 1 -2/2 1 1 2D0", [[0, 1 - 2j], [1 + 2j, 0]]),
        ("coordinate complex symmetric", "2 2 2/1 1 0 1/2 1 1 2", [[1j, 1 + 2j], [1 + 2j, 0]]),
        ("array real general", "2 2/1/2/3/4", [[1, 3], [2, 4]]),
        ("array real symmetric", "2 2/1/2/2/4", [[1, 2], [2, 4]]),
        ("array real skew-symmetric", "2 2/0/2/0", [[0, -2], [2, 0]]),
    ],
)
def test_a_file_with_one_reading(kind, lines, matrix):
    assert read(file_of(kind, *lines.split("/"))).tolist() == matrix


@pytest.mark.parametrize(
    ("kind", "lines", "words"),
    [
        ("coordinate real", "2 2 0", "no known kind"),
        ("coordinate real general", "% nothing", "ends before"),
        ("coordinate real general", "2 2/1 2 3", "line 2 should hold the sizes"),
        ("coordinate real general", "2 2 2/1 2 3", "2 entries, but there are 1"),
        ("coordinate real general", "2 2 1/1 2 3/2 1 3", "from line 4 on"),
        ("coordinate real general", "2 2 1/0 1 3", "line 3 .* 1 to 2"),
        ("coordinate real general", "2 2 1/1 3 3", "line 3 .* 1 to 2"),
        ("coordinate real general", "2 2 1/1 1.5 3", "line 3 .* 1 to 2"),
        ("coordinate integer general", "2 2 1/1 2 1.5", "line 3 has a fraction"),
        ("coordinate pattern general", "2 2 1/1 2 0.5", "line 3 .* 2 numbers"),
        ("coordinate complex general", "2 2 1/1 2 1.0-100", "line 3 .* 4 numbers"),
        ("coordinate real symmetric", "2 2 2/1 2 3/2 1 4", "line 3 and line 4 contradict"),
        ("coordinate real skew-symmetric", "2 2 2/1 2 3/2 1 3", "contradict"),
        ("coordinate real skew-symmetric", "2 2 1/1 1 3", "line 3 .* diagonal"),
        ("coordinate complex hermitian", "2 2 1/1 1 3 1", "line 3 .* diagonal"),
        ("array real symmetric", "2 2/0/0/1/0", "line 4 and line 5 contradict"),
        ("array real symmetric", "2 2/1/2", "3 entries, but there are 2"),
        ("array real general", "2 2/1/2/3", "4 entries, but there are 3"),
        ("array real general", "2 2/1 2/3 4", "line 3 .* 1 number"),
    ],
)
def test_a_file_that_is_not_as_it_declares(kind, lines, words):
    with pytest.raises(ss.InputError, match=words):
        read(file_of(kind, *lines.split("/")))


def test_repeated_entries_add_up_with_a_warning():
    with pytest.warns(UserWarning, match="lines 3 and 5 of 'm.mtx'"):
        matrix = read(file_of("coordinate real symmetric", "2 2 3", "2 1 1", "1 1 5", "2 1 2"))
    assert matrix.tolist() == [[5, 3], [3, 0]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(encoding, ending):
    text = file_of("coordinate real general", "% in µs", "2 2 1", " 1\t2\u00a00.5 ")
    assert read(text.replace("\n", ending).encode(encoding)).tolist() == [[0, 0.5], [0, 0]]


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_what_scipy_writes_over_several_blocks(form, symmetry):
    m = np.random.default_rng(0).normal(size=(130, 130, 2)) @ [1, 1j]
    m = m + {"general": 0, "symmetric": m.T, "skew-symmetric": -m.T}.get(symmetry, m.conj().T)
    mmwrite(stream := io.BytesIO(), form(m), symmetry=symmetry)
    np.testing.assert_array_equal(read(data := stream.getvalue(), 130), m)
    last = data.count(b"\n")
    with pytest.raises(ss.InputError, match=f"line {last} has"):
        read(data.rstrip() + b"x", 130)
