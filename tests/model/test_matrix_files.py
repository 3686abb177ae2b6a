"""Operators read from files."""

import pickle
import zipfile

import numpy as np
import pytest
from reference import assert_promised, atom, coherence
from scipy import io, sparse

import steadysweep as ss

COUPLING = np.array([[0, 0.4j], [-0.4j, -0.3]])
WRITERS = {
    "plain.npy": np.save,
    "fortran.npy": lambda path, m: np.save(path, np.asfortranarray(m)),
    "big-endian.npy": lambda path, m: np.save(path, m.astype(">c16")),
    "csr.npz": lambda path, m: sparse.save_npz(path, sparse.csr_array(m)),
    "csc.npz": lambda path, m: sparse.save_npz(path, sparse.csc_matrix(m), compressed=False),
    "dia.npz": lambda path, m: sparse.save_npz(path, sparse.dia_array(m)),
    "array.mtx": lambda path, m: io.mmwrite(path, m, symmetry="general"),
    "hermitian.mtx": lambda path, m: io.mmwrite(path, sparse.coo_array(m), symmetry="hermitian"),
}


def solve_with(path):
    return ss.solve(atom(operators={"H": {"space": "atom", "file": str(path)}}, hamiltonian="H"))


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_keeps_rows_and_columns(name, tmp_path):
    WRITERS[name](tmp_path / name, COUPLING)
    assert_promised(solve_with(tmp_path / name)["coherence"], 1j * coherence())


@pytest.mark.parametrize("name", WRITERS)
def test_wrong_size(name, tmp_path):
    WRITERS[name](tmp_path / name, np.eye(3, dtype=complex))
    with pytest.raises(ss.InputError, match="3 x 3.*2 x 2"):
        solve_with(tmp_path / name)


@pytest.mark.parametrize("name", WRITERS)
def test_file_that_was_cut_short(name, tmp_path):
    WRITERS[name](path := tmp_path / name, COUPLING)
    path.write_bytes(path.read_bytes()[:-15])
    with pytest.raises(ss.InputError, match="cannot read a matrix"):
        solve_with(path)


@pytest.mark.parametrize("matrix", [np.full((2, 2), np.nan), np.full((2, 2), "1"), np.ones(2)])
def test_entries_that_make_no_matrix(matrix, tmp_path):
    np.save(tmp_path / "bad.npy", matrix)
    with pytest.raises(ss.InputError):
        solve_with(tmp_path / "bad.npy")


def test_an_archive_that_declares_more_than_any_memory(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**15,)}
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("format.npy", "w") as to:
        np.lib.format.write_array_header_1_0(to, header)
    with pytest.raises(ss.InputError, match="fewer entries"):
        solve_with(tmp_path / "a.npz")


class Trace:
    """Leaves a file behind if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("objects.npy", np.save),
        ("objects.npz", lambda path, m: np.savez(path, format=m, data=m)),
        ("bare.npy", lambda path, m: path.write_bytes(pickle.dumps(m))),
    ],
)
def test_pickles_are_never_loaded(name, write, tmp_path):
    write(tmp_path / name, np.full((2, 2), Trace(tmp_path / "loaded")))
    with pytest.raises(ss.InputError, match="cannot read a matrix"):
        solve_with(tmp_path / name)
    assert not (tmp_path / "loaded").exists()
