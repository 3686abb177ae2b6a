"""A damaged result is refused, or gives the numbers that were saved."""

import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import steadysweep as ss

BLOCK = 512
FILLINGS = {"zeros": bytes, "ones": lambda n: b"\xff" * n, "noise": np.random.default_rng(0).bytes}


@pytest.fixture
def path(full_result, tmp_path):
    full_result({"g": 2, "x": 20}).save(tmp_path / "r.h5")
    return tmp_path / "r.h5"


def damaged(path, start, filling):
    data = bytearray(path.read_bytes())
    data[start : start + len(filling)] = filling
    (copy := path.with_name("damaged.h5")).write_bytes(data)
    return copy


def numbers_in(result):
    found, basis = result.diagnostics, vars(result.eigenbasis)
    return [result.axes, result.observables, found.errors, found.status, result.states, basis]


@pytest.mark.parametrize("command", ["show", "plot", "average"])
def test_zeros_among_the_texts_end_each_command(tmp_path, command):
    ss.solve(Path(__file__).parents[2] / "configs" / "two_level.yaml").save(tmp_path / "r.h5")
    call = [
        sys.executable,
        "-m",
        "steadysweep",
        command,
        damaged(tmp_path / "r.h5", 512, bytes(512)),
    ]
    ended = subprocess.run(call, capture_output=True, text=True, timeout=120, cwd=tmp_path)
    assert (ended.returncode, "is damaged" in ended.stderr) == (2, True)


@pytest.mark.parametrize("filling", FILLINGS)
def test_each_block_in_turn(path, filling):
    saved, refused = numbers_in(ss.read(path)), 0
    for start in (starts := range(0, path.stat().st_size, BLOCK)):
        try:
            again = ss.read(damaged(path, start, FILLINGS[filling](BLOCK)))
        except ss.InputError:
            refused += 1
        else:
            np.testing.assert_equal(numbers_in(again), saved)
    assert refused > len(starts) / 2


@pytest.mark.parametrize("filling", ["zeros", "ones"])
@pytest.mark.parametrize("name", ["x", "n", "diagnostics/errors/n", "eigenbasis/modes"])
def test_a_chunk_wiped_together_with_its_checksum(path, name, filling):
    with h5py.File(path) as file:
        chunk = file[name].id.get_chunk_info(0)
    with pytest.raises(ss.InputError, match="damaged"):
        ss.read(damaged(path, chunk.byte_offset, FILLINGS[filling](chunk.size)))


def test_a_text_that_claims_gigabytes(path):
    with h5py.File(path) as file:
        start = file["model/config"].id.get_offset()
    with pytest.raises(ss.InputError, match="text of 'config' is lost"):
        ss.read(damaged(path, start, b"\xff" * 4))


def test_long_texts_and_later_edits_are_no_damage(make_result, tmp_path):
    names = {f"observable {k}": np.zeros(3) for k in range(150)}
    make_result({"x": range(3)}, names, description="é" * 50_001).save(tmp_path / "r.h5")
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        file.attrs["name"] = "renamed"
    again = ss.read(tmp_path / "r.h5")
    assert (again.name, again.description) == ("renamed", "é" * 50_001)
    np.testing.assert_equal(again.observables, names)
