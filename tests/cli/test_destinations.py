"""Where results go, and the paths that are refused before any work is done."""

import os
from pathlib import Path

import pytest

from steadysweep.study import run as study


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(study, "solve", lambda *arguments: pytest.fail("the work started"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-o", "atom.yaml"], "is an input"),
        (["-o", "link.h5"], "is an input"),
        (["-o", "points.dat"], "is an input"),
        (["-o", "absent/r.h5"], "does not exist"),
        (["-o", "atom.yaml/"], "cannot write"),
        (["-o", "r.csv"], "--format csv"),
        (["-o", "-"], "--format"),
        (["--plot", "absent/p.png"], "does not exist"),
        (["atom.yaml", "-o", "r.h5"], "Give a folder"),
        (["atom.yaml", "--plot", "p.png"], "Give a folder"),
        (["-", "-"], "only once"),
        (["-o", os.devnull, "--resume"], "--resume needs"),
    ],
)
def test_refused_before_the_work(run, atom, no_work, arguments, words):
    text = atom.replace("from: -2, to: 2, points: 5", "file: points.dat")
    Path("atom.yaml").write_text(text)
    Path("points.dat").write_text("1\n2\n")
    Path("link.h5").symlink_to("atom.yaml")
    done = run("solve", "atom.yaml", *arguments)
    assert (done.code, words in done.err) == (2, True)
    assert (Path("atom.yaml").read_text(), Path("points.dat").read_text()) == (text, "1\n2\n")


def test_an_average_does_not_replace_its_source(run):
    run("solve", "atom.yaml", "-o", "r.h5")
    before = Path("r.h5").read_bytes()
    done = run("average", "r.h5", "--sigma", "1", "-o", "./r.h5")
    assert (done.code, "is an input" in done.err, Path("r.h5").read_bytes()) == (2, True, before)


def test_a_name_stays_inside_outputs(run, atom):
    done = run("solve", "-", stdin="name: ../away\n" + atom)
    assert done.code == 0
    assert sorted(map(str, Path().rglob("*.h5"))) == ["outputs/_away.h5"]


def test_the_null_device_asks_for_no_file(run):
    done = run("solve", "atom.yaml", "-o", os.devnull)
    assert (done.code, len(done.columns), os.listdir()) == (0, 5, ["atom.yaml"])


@pytest.mark.parametrize(
    ("failure", "code", "words"),
    [
        (None, 0, "Wrote"),
        (MemoryError(), 1, "out of memory"),
        (OSError(5, "Input/output error"), 1, "Input/output error"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_finished_chunks_are_kept_until_the_result_is_written(
    run, monkeypatch, failure, code, words
):
    solve = study.solve

    def with_chunks(config, options):
        result = solve(config, options)
        options.checkpoint.mkdir()
        (options.checkpoint / "0").touch()
        if failure:
            raise failure
        return result

    monkeypatch.setattr(study, "solve", with_chunks)
    done = run("solve", "atom.yaml")
    assert (done.code, words in done.err) == (code, True)
    assert os.listdir("outputs") == [".atom.h5.chunks" if failure else "atom.h5"]
