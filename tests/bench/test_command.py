"""`steadysweep bench`, from its arguments to its table, file and picture."""

import csv
import io
import json
import math
from pathlib import Path

import pytest
import xarray
from threadpoolctl import threadpool_info

from steadysweep.bench import comparisons
from steadysweep.bench.baselines import choice, solvers, timing
from steadysweep.bench.report import break_even
from steadysweep.cli.app import app

BASELINES = {"Arnoldi, tuned", "Arnoldi, plain", "sparse LU", "dense LU", "QuTiP", "paper's recipe"}


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(model, *arguments, code=0):
        if model:
            Path("model.json").write_text(json.dumps(model))
        with pytest.raises(SystemExit) as ending:
            app(["bench", *["model.json"] * bool(model), *arguments], prog_name="steadysweep")
        out, err = capsys.readouterr()
        assert ending.value.code == code, err
        return out, err

    return call


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_sweep_is_printed_saved_and_drawn(bench, atom):
    rows = rows_of(bench(atom, "--plot", "speed.svg")[0])
    assert {(row["points"], row["method"]) for row in rows} == {
        (points, method) for points in ("7", "10", "100") for method in {"steadysweep", *BASELINES}
    }
    ours = {row["points"]: float(row["seconds"]) for row in rows if row["method"] == "steadysweep"}
    for row in rows:
        assert float(row["ratio"]) == pytest.approx(float(row["seconds"]) / ours[row["points"]])
        if row["method"] != "steadysweep":
            assert float(row["difference"]) < 1e-10
            assert (row["scaled"] == "no") == (row["method"] == "paper's recipe")
    with xarray.open_datatree("outputs/atom.bench.h5", engine="h5netcdf") as saved:
        assert saved["seconds"].values.tolist() == [float(row["seconds"]) for row in rows]
        assert saved["method"].values.tolist() == [row["method"] for row in rows]
        assert {"processor", "numpy", "scipy", "qutip", "blas"} <= saved["machine"].attrs.keys()
        assert json.loads(saved["comparisons/0"].attrs["config"]) == atom
    assert "sparse LU" in Path("speed.svg").read_text()


def test_timings_are_not_taken_for_a_result(bench, atom, capsys):
    bench(atom, "--jobs", "1")
    for arguments, said in [
        *(([c, "outputs/atom.bench.h5"], "holds timings") for c in ("show", "plot", "solve")),
        (["average"], "there is no result of solve"),
    ]:
        with pytest.raises(SystemExit) as ending:
            app(arguments, prog_name="steadysweep")
        out, err = capsys.readouterr()
        assert (ending.value.code, out) == (2, "") and said in err and "warning" not in err


def test_no_config_gives_the_papers_model(bench, monkeypatch):
    monkeypatch.setattr(comparisons, "SIZES", {4: (2, 2), 6: (3, 2)})
    out, _ = bench(None, "--format", "table")
    assert "optomechanics, d = 4\n" in out and "optomechanics, d = 6\n" in out
    assert "*: timed on some of the points" in out
    assert Path("outputs/paper.bench.h5").exists()


def test_an_average_shows_the_error_of_sampling_fall(bench, atom, monkeypatch):
    monkeypatch.setattr(comparisons, "_LONGEST_SAMPLING", 1e3)
    monkeypatch.setattr(choice, "_EFFORTS", [(solvers.DENSE_LU, 1)])
    law = "--dist", "gaussian", "--sigma", "5"
    rows = json.loads(bench(atom, *law, "--average", "--format", "json", "--plot", "a.png")[0])
    assert {row["command"] for row in rows} == {"average"}
    errors = {row["samples"]: row["difference"] for row in rows if row["method"] == "dense LU"}
    assert errors[10] > 0.1 > errors[100] > 1e-8 > errors[1_000]


@pytest.mark.parametrize("threads", [1, 2])
def test_both_sides_run_on_the_threads_asked_for(bench, atom, monkeypatch, threads):
    seen, timed = set(), timing.timed

    def watched(work):
        seen.update(library["num_threads"] for library in threadpool_info())
        return timed(work)

    monkeypatch.setattr(timing, "timed", watched)
    bench(atom, "--set", "Delta=1", "--threads", str(threads))
    assert seen == {threads}


@pytest.mark.parametrize(
    "changes, said, timed",
    [
        (
            {"observables": {"x": "rho(e, e)", "y": "diff(x, Delta)"}},
            "'y' takes a deriv",
            BASELINES,
        ),
        ({"observables": {"slowest": "gap()"}}, "none could give any", set()),
        ({"initial": "|g><g|"}, "`initial`", set()),
        ({"floquet": {"frequency": 1}}, "QuTiP is left out", BASELINES - {"QuTiP"}),
    ],
)
def test_what_a_baseline_cannot_do_is_said(bench, atom, changes, said, timed):
    out, err = bench(atom | changes | {"sweep": {"Delta": [0.5, 1]}})
    assert said in err
    assert {row["method"] for row in rows_of(out)} == {"steadysweep", *timed}


def test_a_factorization_that_would_take_too_long_is_not_begun(bench, atom, monkeypatch):
    monkeypatch.setattr(choice, "_LONGEST_POINT", 0.0)
    out, err = bench(atom)
    assert "sparse LU is left out: one point would take" in err
    assert "sparse LU" not in out


def test_a_point_with_no_state_is_kept_from_the_baselines(bench, atom):
    atom |= {"lindblad": [{"rate": "loss", "operator": "|g><e|"}], "sweep": {"loss": [1, 0, 2]}}
    out, err = bench(atom)
    assert "loss = 0" in err
    assert {row["method"] for row in rows_of(out) if float(row["difference"]) < 1e-10} == BASELINES


@pytest.mark.parametrize(
    "given, arguments, said",
    [
        (False, ["--set", "g=2"], "need a config"),
        (True, ["--average"], "no distribution"),
        (True, ["--no-average", "--sigma", "1"], "no distribution to change"),
        (True, ["--plot", "speed.txt"], ".png"),
        (True, ["-o", "model.json"], "is an input"),
    ],
)
def test_bad_input_is_refused_and_nothing_written(bench, atom, given, arguments, said):
    out, err = bench(atom if given else None, *arguments, code=2)
    assert said in err
    assert not out and not list(Path().rglob("*.h5"))


@pytest.mark.parametrize(
    "ours, theirs, expected",
    [
        ([2, 2, 2], [0.5, 5, 50], 40),
        ([2, 2, 2], [8, 80, 800], 3),
        ([2, 2, 2], [0.01, 0.1, 1], math.inf),
        ([1, 30, 30], [2, 20, 200], 150),  # ahead at first, but not for good
    ],
)
def test_break_even(ours, theirs, expected):
    assert break_even([10, 100, 1_000], ours, theirs) == expected


def vapour(doppler, **beams):
    """Potassium on its cycling line, with a strong beam."""
    levels = {"g": {"state": "4S1/2", "F": 2}, "e": {"state": "4P3/2", "F": 3}}
    beams = {"pump": {"rabi": "9 MHz", "polarization": "sigma+"}} | beams
    shared = {"couples": ["g", "e"], "detuning": "Delta MHz"}
    shared |= {"line": {"isotope": "K39", "g": 2, "e": 3}}
    return {
        "atom": {"species": "K39", "levels": levels},
        "beams": {name: shared | beam for name, beam in beams.items()},
        "cell": {"temperature": "0.3 K", "density": "1e10 cm^-3", "transit": "1 MHz"}
        | {"length": "1 cm", "doppler": doppler},
        "observables": {"depth": f"optical_depth({list(beams)[-1]})"},
        "sweep": {"Delta": [3]},
    }


def test_the_baselines_sample_the_velocities_of_moving_atoms(bench, monkeypatch):
    monkeypatch.setattr(comparisons, "_LONGEST_SAMPLING", 1e3)
    monkeypatch.setattr(choice, "_EFFORTS", [(solvers.SPARSE_LU, 1)])
    rows = json.loads(bench(vapour(True), "--format", "json")[0])
    errors = {row["samples"]: row["difference"] for row in rows if row["method"] == "sparse LU"}
    assert errors[10] > 1e-3 and errors[max(errors)] < 1e-8


def test_the_baselines_find_the_response_to_a_weak_beam(bench):
    out, err = bench(vapour(False, probe={"weak": True}))
    ours, *others = rows_of(out)
    assert ours["dimension"] == "12" and "failed" not in err
    assert {row["method"] for row in others} == {"Arnoldi, tuned", "Arnoldi, plain", "sparse LU"}
    assert all(float(row["difference"]) < 1e-9 for row in others)


def test_a_bare_exception_of_qutips_leaves_it_out(bench, atom, monkeypatch):
    def give_up(*_, **__):
        raise Exception("Failed to find steady state")

    monkeypatch.setattr("qutip.steadystate", give_up)
    assert "QuTiP is left out: it failed (Failed" in bench(atom, "--set", "Delta=1")[1]
