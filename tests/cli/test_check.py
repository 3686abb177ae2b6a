"""What `check` says of each command, and the notice before a long run."""

import json
import re
import sys
from pathlib import Path

import pytest

import steadysweep as ss
from benchmarks.forecasts import Case, kerr, ladder, memory_agrees, span, with_laws
from steadysweep.distributions import Normal
from steadysweep.distributions.location_scale import law_nodes
from steadysweep.sweep.options import Options

# An atom that moves through a standing wave: at rest it has no period.
MOVING = """\
spaces: {atom: {levels: [g, e]}}
parameters: {k: 3, v: 0}
hamiltonian: ["0.1 * cos(2*k*v*t) * |e><g| + h.c."]
lindblad: ["|g><e|"]
floquet: {frequency: 2*k*v, order: 4}
observables: {excited: "rho(e, e)"}
distribution: {v: {type: uniform, from: 1, to: 2}}
"""


def saved(config):
    Path("model.yaml").write_text(config if isinstance(config, str) else json.dumps(config))
    return "model.yaml"


def sections(report):
    return dict(re.findall(r"^(\S+)\n((?:  .*\n)*)", report, re.MULTILINE))


def test_a_config_that_only_average_can_run_is_valid(run):
    done = run("check", saved(MOVING))
    shown = sections(done.out)
    assert (done.code, done.err) == (0, "")
    assert re.search(r"refused +model.yaml:5:\d+: the frequency .* be zero", shown["solve"])
    assert "engine" in shown["average"] and "engine" not in shown["solve"]
    assert [run(command, "model.yaml").code for command in ("solve", "average")] == [2, 0]


def test_a_parameter_may_have_a_law_and_no_value(run):
    done = run("check", saved(MOVING.replace(", v: 0", "")))
    assert done.code == 0 and "unknown name 'v'" in sections(done.out)["solve"]


def test_a_wrong_average_is_an_error_beside_the_plan_for_solve(run):
    done = run("check", saved(MOVING.replace("from: 1", "from: 3")), "--set", "v=1")
    assert (done.code, "'from' is above 'to'" in done.err) == (2, True)
    assert "engine" in sections(done.out)["solve"] and "refused" in sections(done.out)["average"]


def test_both_reasons_are_given_where_neither_command_can_run(run):
    done = run("check", saved(MOVING.replace("from: 1", "from: 3")))
    assert (done.code, done.out) == (2, "")
    assert "be zero" in done.err and "'from' is above 'to'" in done.err


@pytest.mark.parametrize(
    "engine, words", [("direct", "direct"), ("dense", "dense, poles in Delta")]
)
def test_only_an_expansion_has_poles(run, engine, words):
    done = run("check", "atom.yaml", "--engine", engine, "--over", "Delta", "--sigma", "2")
    assert re.findall(r"engine +(.*)", done.out) == [words, words]


def test_a_small_run_gets_no_exact_figure(run):
    assert re.search(r"memory +under 60 MB\n +time +under a second", run("check", "atom.yaml").out)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize(
    "case",
    [
        Case(kerr(22, 1, "diff(gap(), Delta, 2)", sweep={"Delta": [1]})),
        Case(kerr(20, 10_000, "purity()")),
        Case(ladder(10_000, *(f"{k} + rho(e, e)" for k in range(200)))),
        Case(ladder(30_000, "diff(sqrt(rho(e, e))/(1 + rho(g, g)), Delta, 10)")),
        Case(ladder(300_000), options=Options(states=True)),
    ],
    ids=["gap", "purity", "observables", "derivative", "states"],
)
def test_the_memory_is_that_of_a_real_run(case, monkeypatch, pytestconfig):
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    foretold, (peak, _) = case.foretold().memory, case.measured()
    assert peak > 75e6 and memory_agrees(foretold, peak), (foretold, peak)


def test_the_figure_that_check_shows_is_what_refuses_a_run(run, monkeypatch):
    path = saved(kerr(20, 10_000, "purity()"))
    (figure,) = re.findall(r"about (\d+ MB)", run("check", path).out)
    monkeypatch.setattr("steadysweep.memory.budget", lambda: 100_000_000)
    done = run("solve", path)
    assert done.code == 2 and f"needs {figure}, past the memory limit of 100 MB" in done.err


def test_as_many_points_as_a_refusal_offers_do_fit(monkeypatch):
    monkeypatch.setattr("steadysweep.memory.budget", lambda: 500_000_000)
    with pytest.raises(ss.InputError) as refusal:
        Case(ladder(10_000_000), options=Options(states=True)).foretold()
    points = int(re.search(r"About ([\d,]+) points", refusal.value.remedy)[1].replace(",", ""))
    assert 400e6 < Case(ladder(points), options=Options(states=True)).foretold().memory <= 500e6


def test_each_nested_law_multiplies_the_time_by_its_nodes():
    two, three, four = (Case(with_laws(n, 100), "average").foretold().seconds for n in (2, 3, 4))
    assert [three / two, four / three] == pytest.approx([len(law_nodes(Normal())[0])] * 2, rel=0.2)


class Started(Exception):
    pass


@pytest.fixture
def no_work(monkeypatch):
    def stop(*arguments):
        raise Started

    monkeypatch.setattr("steadysweep.study.run.sweep", stop)


@pytest.mark.parametrize("laws, flags, told", [(4, [], True), (4, ["-q"], False), (2, [], False)])
def test_a_long_run_says_so_before_it_starts(run, no_work, capsys, laws, flags, told):
    with pytest.raises(Started):
        run("average", saved(with_laws(laws, 100)), *flags)
    said = capsys.readouterr().err
    assert bool(re.search(r"about \d+ (minute|hour)s?: .* nested .* Leave out", said)) == told
    assert bool(said) == told


def test_a_long_sweep_says_so_too(run, no_work, capsys):
    with pytest.raises(Started):
        run("solve", saved(kerr(40, 1, "gap()", sweep={"Delta": span(0, 1, 1000)})))
    assert "1,600 unknowns at 1,000 point(s)" in capsys.readouterr().err


def test_python_warns_before_a_long_nested_average(no_work):
    with pytest.warns(UserWarning, match="may take about") as caught, pytest.raises(Started):
        ss.average(with_laws(4, 100))
    assert caught[0].filename == __file__
