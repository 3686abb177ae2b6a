"""The commands on a config with an atom."""

import re
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from steadysweep.atoms.recipe import AtomRecipe
from steadysweep.config import load
from steadysweep.output.plots import draw_atom

CELL = """\
atom:
  species: Rb87
  levels: {g: 5S1/2, e: 5P1/2}
  magnetic_field: {z: B G}
beams:
  probe: {couples: [g, e], detuning: Delta MHz, weak: true}
cell: {temperature: T C, length: L mm, transit: 0.2 MHz}
parameters: {B: 0, T: 30, L: 50, idle: 1}
observables: {depth: optical_depth(probe)}
sweep: {Delta: {from: -3500, to: -2000, points: 4}}
"""
PUMP = """\
  pump:
    couples: [g, e]
    line: {isotope: Rb87, g: 2, e: 1}
    polarization: sigma+
    direction: -z
    intensity: I mW/cm^2
cell"""
PUMPED = CELL.replace("cell", PUMP).replace("idle: 1", "idle: 1, I: 2")


@pytest.fixture(autouse=True)
def cells(atom):
    Path("cell.yaml").write_text(CELL)
    Path("pumped.yaml").write_text(PUMPED)


def entries(report):
    return dict(re.findall(r"^  (?:parameters)? +(\w+): (.*)$", report, re.MULTILINE))


def test_check_says_how_each_parameter_enters_an_atom(run):
    done = run("check", "pumped.yaml")
    found = entries(done.out)
    assert "atom (16), dimension 16\n" in done.out
    assert found["Delta"] == found["B"] == "linearly"
    assert "one function" in found["I"] and "velocities" in found["T"] and "length" in found["L"]
    assert "does not change" in found["idle"]
    assert "794.985 nm, intensity I mW/cm^2, along -z, polarized sigma+" in found["pump"]


def test_check_knows_the_closed_form_and_the_users_own_terms(run):
    found = entries(run("check", "cell.yaml").out)
    assert all("closed form" in found[name] for name in ("Delta", "B", "T"))
    found = entries(run("check", "-", stdin=CELL + "hamiltonian: [idle * Fx(g)]").out)
    assert found["idle"] == found["Delta"] == "linearly"


def test_check_draws_the_levels_of_each_config(run):
    assert run("check", "cell.yaml", "pumped.yaml", "--plot", "figures/").code == 0
    for name in ("cell", "pumped"):
        assert Path(f"figures/{name}.levels.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("check", "atom.yaml", "--plot", "a.png"), "has none"),
        (("check", "cell.yaml", "--plot", "a.txt"), "type of picture"),
        (("check", "cell.yaml", "pumped.yaml", "--plot", "a.png"), "folder"),
        (("check", "cell.yaml", "cell.yaml", "--plot", "a/"), "same name"),
        (("expand", "atom.yaml"), "no atom"),
        (("expand", "cell.yaml", "--set", "L=-1"), "negative"),
    ],
)
def test_what_cannot_be_drawn_or_expanded_is_refused(run, arguments, words):
    done = run(*arguments)
    assert done.code == 2 and words in done.err


def test_the_diagram_obeys_the_selection_rules():
    vapour = AtomRecipe(load("pumped.yaml"), ["Delta"], (), ()).vapour
    (panel,) = draw_atom(vapour, "a title").axes
    drawn = {each.get_label(): each.get_segments() for each in panel.collections}
    rows = sorted({line[0, 1] for line in drawn["sublevels"]})
    assert len(drawn["sublevels"]) == 16 and panel.get_xlabel().endswith("about z")
    assert sorted([[round(m), y] for m, y in line] for line in drawn["pump"]) == [
        [[m, rows[1]], [m + 1, rows[2]]] for m in (-2, -1, 0)
    ]
    assert {round(line[1, 0] - line[0, 0]) for line in drawn["probe"]} == {-1, 1}


def test_expand_prints_a_config_that_runs(run):
    printed = run("expand", "cell.yaml", "--set", "B=20")
    assert (printed.code, printed.err) == (0, "") and "`steadysweep average`" in printed.out
    expected = run("solve", "cell.yaml", "--set", "B=20").columns["depth"]
    assert_allclose(run("average", "-", stdin=printed.out).columns["depth"], expected, rtol=1e-7)


def test_moving_atoms_say_why_they_have_no_poles(run):
    moving = PUMPED.replace("optical_depth(probe)", "optical_depth(pump)")
    assert "doppler: false" in run("solve", "-", "--eigenbasis", "-o", "a.h5", stdin=moving).err
    refused = run("plot", "a.h5", "--poles")
    assert refused.code == 2 and "moving atoms" in refused.err
    still = moving.replace("transit", "doppler: false, transit")
    assert (
        run("solve", "-", "--sweep", "B=0:1:5", "--set", "Delta=0", "-o", "a.h5", stdin=still).code
        == 0
    )
    assert run("plot", "a.h5", "--poles").code == 0
