"""`check`, `show`, `plot`, `init`, `schema`, and the help of every command."""

import json
import os
import shlex
from pathlib import Path

import numpy as np
import pytest
import typer

import steadysweep as ss
from steadysweep.cli.app import COMMANDS, app


@pytest.mark.parametrize("name", [command.__name__ for command in COMMANDS])
def test_help_has_an_example_that_the_command_accepts(run, name):
    lines = [line.strip() for line in run(name, "--help").out.splitlines()]
    examples = [line.partition(" >")[0] for line in lines if line.startswith(f"steadysweep {name}")]
    assert examples
    for example in examples:
        typer.main.get_command(app).commands[name].make_context(name, shlex.split(example)[2:])


def test_version(run):
    assert run("--version").out == f"steadysweep {ss.__version__}\n"


def test_check_shows_both_plans_and_writes_nothing(run):
    done = run("check", "atom.yaml", "--sweep", "Omega=1:2:300", "--over", "Delta", "--sigma", "2")
    assert (done.code, os.listdir()) == (0, ["atom.yaml"])
    for words in ("atom (2)", "1,500 points", "Gamma: ", "\nsolve\n", "Delta (gaussian)", " MB"):
        assert words in done.out
    assert "average" not in run("check", "atom.yaml").out


def test_check_finds_what_solve_would_refuse(run, atom):
    Path("bad.yaml").write_text(atom.replace(" + h.c.", ""))
    done = run("check", "bad.yaml", "atom.yaml")
    assert (done.code, "Hermitian" in done.err, done.out.split()[0]) == (2, True, "atom")


def test_show_prints_what_solve_did(run, atom):
    solved = run("solve", "atom.yaml", "--set", "Omega=2 * pi")
    shown = run("show", "outputs/atom.h5")
    assert (shown.code, shown.out) == (0, solved.out)
    assert "--set 'Omega=2 * pi'" in shown.err
    assert run("show", "outputs/atom.h5", "--config").out == atom
    errors = run("show", "outputs/atom.h5", "--errors").columns["excitederror"]
    np.testing.assert_array_equal(errors, ss.read("outputs/atom.h5").diagnostics.errors["excited"])


@pytest.mark.parametrize("command", ["show", "plot"])
def test_a_config_is_not_a_result(run, command):
    done = run(command, "atom.yaml")
    assert (done.code, "not a steadysweep result" in done.err) == (2, True)


def test_plot_goes_beside_its_result_unless_told(run):
    run("solve", "atom.yaml", "--sweep", "Omega=1:3:3", "-o", "r.h5")
    assert run("plot", "r.h5").code == run("plot", "r.h5", "--poles").code == 0
    assert run("plot", "r.h5", "--at", "Omega=3", "--only", "excited", "-o", "cut.svg").code == 0
    assert sorted(os.listdir()) == ["atom.yaml", "cut.svg", "r.h5", "r.png", "r.poles.png"]
    assert "Omega = 3" in Path("cut.svg").read_text()
    assert run("plot", "r.h5", "--at", "Omega=much").code == 2


def test_every_listed_example_is_a_config(run):
    names = [line.split()[0] for line in run("init").out.splitlines()]
    assert "optomechanics" in names
    for name in names:
        Path("example.yaml").write_text(run("init", name).out)
        assert ss.load("example.yaml").description in run("init").out


def test_a_misspelt_example(run):
    done = run("init", "optomechanic")
    assert (done.code, done.out, "'optomechanics'" in done.err) == (2, "", True)


def test_schema(run):
    assert "hamiltonian" in json.loads(run("schema").out)["properties"]


def test_escape_codes_in_an_error_stay_text(run):
    done = run("show", "\x1b[2J[red].h5")
    assert (done.code, "\x1b" in done.err, "\\x1b[2J[red].h5" in done.err) == (2, False, True)


@pytest.mark.parametrize("command", [["check"], ["optimize", "--maximize", "excited"]])
def test_an_option_that_does_not_apply_may_only_repeat_its_default(run, command):
    assert run(*command, "atom.yaml", "--jobs", 1, "--no-eigenbasis", "--engine", "auto").code == 0
    refused = run(*command, "atom.yaml", "--jobs", 2)
    assert (refused.code, refused.out) == (2, "") and "--jobs does not apply" in refused.err


def test_the_name_of_an_example_is_told_from_a_file(run):
    assert "steadysweep init mollow > mollow.yaml" in run("solve", "mollow").err
    Path("mollow.yaml").touch()
    assert "Did you mean 'mollow.yaml'?" in run("solve", "mollow").err


def test_plot_sets_several_results_for_print(run):
    for omega in (1, 2):
        run("solve", "atom.yaml", "--set", f"Omega={omega}", "-o", f"{omega}.h5")
    scales = ["--log-of", "excited", "--limits", "Delta=-1:1", "--limits", ":1"]
    ended = run(
        "plot", "1.h5", "2.h5", *scales, "--label", "Delta=$x$", "--width", "3in", "-o", "p.svg"
    )
    picture = Path("p.svg").read_text()
    assert ended.code == 0 and 'width="216pt"' in picture
    assert all(f"<!-- {text} -->" in picture for text in ("Omega = 1", "Omega = 2", "$x$"))
    assert "LOW:HIGH" in run("plot", "1.h5", "--limits", "0,1").err


def test_a_configs_labels_reach_the_picture(run, atom):
    Path("atom.yaml").write_text(atom + r"labels: {excited: '$\rho_{ee}$'}")
    assert run("solve", "atom.yaml", "--plot", "p.svg").code == 0
    assert r"<!-- $\rho_{ee}$ -->" in Path("p.svg").read_text()


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (r'excited: "$\rho$"', "single quotes"),
        (r'Delta: "$\Delta$"', "single quotes"),
        ("excited: '$x'", "never closed"),
        ("exited: x", "Did you mean 'excited'"),
    ],
)
def test_slips_in_labels(run, atom, entry, words):
    ended = run("check", "-", stdin=f"{atom}labels:\n  {entry}\n")
    assert ended.code == 2 and words in ended.err
