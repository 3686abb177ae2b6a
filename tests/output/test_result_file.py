"""The HDF5 file: the round trip, what xarray sees, and files that we must refuse."""

from dataclasses import asdict, replace

import h5py
import numpy as np
import pytest
import xarray

import steadysweep as ss

CLASHING_AXES = {"row": 2, "base": 3, "errors": 2, "model": 2, "status": 1, "rho": 2, "files": 2}
CLASHING = ("a/b", "a_b", ".", "states", "mode", "harmonic", "row_", "base", "rho", "0", "Ω²", "")
SHAPES = {
    "no axes": {"sizes": {}},
    "one axis": {"sizes": {"x": 5}},
    "no modes": {"sizes": {"x": 5}, "modes": 0},
    "periodic": {"sizes": {"z2": 2, "a": 3}, "periodic": True},
    "clashing names": {"sizes": CLASHING_AXES, "names": CLASHING, "periodic": True},
}


@pytest.fixture
def saved(full_result, tmp_path):
    full_result({"g": 2, "x": 50}).save(tmp_path / "r.h5")
    return tmp_path / "r.h5"


@pytest.mark.parametrize("shape", SHAPES)
def test_everything_comes_back(shape, full_result, tmp_path):
    result = full_result(**SHAPES[shape])
    result.save(tmp_path / "r.h5")
    again = ss.read(tmp_path / "r.h5")
    np.testing.assert_equal(asdict(again), asdict(result))
    assert [*again.axes, *again.observables] == [*result.axes, *result.observables]
    assert [v.dtype for v in again.observables.values()] == [
        v.dtype for v in result.observables.values()
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", SHAPES)
def test_xarray_names_every_axis(shape, full_result, tmp_path):
    result = full_result(**SHAPES[shape])
    result.save(tmp_path / "r.h5")
    with xarray.open_datatree(tmp_path / "r.h5", engine="h5netcdf") as tree:
        tree.load()
        found = {v.attrs["long_name"]: v for v in tree.data_vars.values()}
        assert list(found) == list(result.observables)
        for name, variable in found.items():
            np.testing.assert_array_equal(variable, result[name])
            assert [tree[dim].attrs["long_name"] for dim in variable.dims] == list(result.axes)
        state = ("row", "col") if result.harmonics is None else ("harmonic", "row", "col")
        assert tree["states/rho"].dims == (*variable.dims, *state)
        assert tree["eigenbasis/modes"].dims == (*variable.dims[:-1], "mode", *state)
        xarray.testing.assert_equal(result.to_xarray()[variable.name], variable)


def test_the_documented_places(full_result, tmp_path):
    result = full_result({"g": 2, "x": 50})
    result.save(tmp_path / "r.h5")
    with h5py.File(tmp_path / "r.h5") as file:
        about = [file.attrs[key] for key in ("format", "format_version", "version", "command")]
        assert about == ["steadysweep", 1, ss.__version__, "solve"]
        assert (file["n"].attrs["units"], file["g"].attrs["units"]) == ("µW", "MHz")
        assert file["diagnostics"].attrs["direct_points"] == result.diagnostics.status.sum() > 0
        assert file["eigenbasis"].attrs["parameter"] == "x"
        assert file["eigenbasis/modes"].dtype == complex
        assert file["model/config"].asstr()[()] == "name: Ω\r\n"


def test_arrays_of_many_chunks_take_little_more_room_than_their_values(make_result, tmp_path):
    values = np.random.default_rng(0).normal(size=(7, 50_001))
    make_result({"a": range(7), "b": range(50_001)}, {"n": values}).save(tmp_path / "r.h5")
    np.testing.assert_array_equal(ss.read(tmp_path / "r.h5")["n"], values)
    assert (tmp_path / "r.h5").stat().st_size < 2.5 * values.nbytes  # with its errors and axes


def test_text_that_hdf5_cannot_hold_does_not_lose_the_result(make_result, tmp_path):
    result = make_result({}, {"a\0b": 1.5})
    replace(result, name="caf\udce9", description="a\0b").save(tmp_path / "r.h5")
    again = ss.read(tmp_path / "r.h5")
    assert (again.name, again.description, again["a\0b"]) == ("caf\ufffd", "a\ufffdb", 1.5)


def test_files_of_other_programs(tmp_path):
    (tmp_path / "text.h5").write_text("spaces: {}")
    h5py.File(tmp_path / "other.h5", "w").close()
    for name, words in [
        ("text.h5", "not an HDF5 file"),
        ("other.h5", "another program"),
        ("absent.h5", "No such file"),
        (".", "not a file"),
    ]:
        with pytest.raises(ss.InputError, match=words):
            ss.read(tmp_path / name)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(ss.InputError, match="(?s)format 2.*Upgrade"):
        ss.read(saved)


@pytest.mark.parametrize("kept", [0.01, 0.5, 0.99])
def test_a_file_cut_short(saved, kept):
    data = saved.read_bytes()
    saved.write_bytes(data[: int(kept * len(data))])
    with pytest.raises(ss.InputError, match="damaged"):
        ss.read(saved)


@pytest.mark.parametrize("part", ["array", "scalar", "config", "overrides"])
def test_one_flipped_bit_is_found(full_result, tmp_path, part):
    result = full_result({} if part == "scalar" else {"x": 50})
    result.save(path := tmp_path / "r.h5")
    data = bytearray(path.read_bytes())
    stored = {"config": "name: Ω".encode(), "overrides": b"0:1:3"}.get(part, result["n"].tobytes())
    data[data.index(stored) + 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(ss.InputError, match="damaged"):
        ss.read(path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("external link", "is a link"),
        ("soft link", "is a link"),
        ("external storage", "another file"),
        ("virtual", "another file"),
        ("never written", "missing"),
        ("short", "wrong shape"),
        ("text", "wrong shape or type"),
        ("gone", "missing"),
    ],
)
def test_an_observable_that_is_not_plain_values(saved, change, words):
    other = saved.with_name("other.h5")
    other.write_bytes(saved.read_bytes())
    with h5py.File(saved, "r+") as file:
        del file["n"]
        if change == "external link":
            file["n"] = h5py.ExternalLink(other, "n")
        elif change == "soft link":
            file["n"] = h5py.SoftLink("/z")
        elif change == "external storage":
            file.create_dataset("n", (2, 50), float, external=[(other, 0, 800)])
        elif change == "virtual":
            layout = h5py.VirtualLayout((2, 50), float)
            layout[:] = h5py.VirtualSource(other, "n", (2, 50))
            file.create_virtual_dataset("n", layout)
        elif change == "never written":
            file.create_dataset("n", (2, 50), float)
        elif change != "gone":
            file["n"] = np.zeros((2, 49)) if change == "short" else np.full((2, 50), b"a")
    with pytest.raises(ss.InputError, match=words):
        ss.read(saved)


def test_xarray_reads_a_unit_of_time_as_a_label(make_result, tmp_path):
    result = make_result(
        {"x": [0.5, 1.5]}, {"n": [1e-12, 2.0]}, units={"x": "seconds", "n": "days"}
    )
    result.save(tmp_path / "r.h5")
    with xarray.open_datatree(tmp_path / "r.h5", engine="h5netcdf") as tree:
        assert (tree["x"].values.tolist(), tree["n"].values.tolist()) == ([0.5, 1.5], [1e-12, 2.0])
